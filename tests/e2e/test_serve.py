"""`probewise serve` as its operator meets it."""

import contextlib
import json
import socket
import stat
import subprocess
from pathlib import Path

import psutil
import pytest

from probewise.client.local import evaluate
from probewise.jobs.connection import redis_url
from probewise.jobs.store import JobStore
from tests.support.jobs import campaign_job, collinear_job, sum_job
from tests.support.service import PROBEWISE, environment, free_port, running_service, until


def probewise(*arguments, **settings):
    command = [*PROBEWISE, *map(str, arguments)]
    return subprocess.run(command, env=environment(**settings), capture_output=True, text=True, timeout=120)


def survivors(processes):
    alive = []
    for process in processes:
        with contextlib.suppress(psutil.NoSuchProcess):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                alive.append(process)
    return alive


def test_a_service_from_its_start_through_a_kill_and_a_restart_to_its_stop(tmp_path):
    """One story, since every start takes seconds."""
    # Too long for a socket's path, and awkward in a URL.
    folder = tmp_path / ("Meßraum #1? " + "x" * 110)
    campaign = campaign_job(3_000_000)
    with running_service(folder, lease_seconds=2, shard_seconds=0.05) as service:
        small = service.run(campaign_job(5000))
        assert small["result"] == evaluate(campaign_job(5000))
        failed = service.run(collinear_job())
        assert (failed["status"], failed["error"]["status"]) == ("failed", 422)
        assert failed["error"]["errors"][0]["pointer"].startswith("/features/bore")
        assert_private(service)
        assert_logged(service, small["id"])

        second = probewise("serve", "--data-dir", folder, "--port", free_port())
        assert (second.returncode, "in use by another" in second.stderr) == (2, True)

        job_id = service.submit(campaign)
        until(lambda: service.call("GET", f"/v1/jobs/{job_id}")[1]["progress"] > 0.1)
        processes, stale_socket = service.descendants(), redis_url(service.settings())
        service.process.kill()
        until(lambda: not survivors(processes), 20)

    port = int(service.url.rpartition(":")[2])
    with running_service(folder, port=port, lease_seconds=2) as service:
        assert not Path(stale_socket.removeprefix("unix://")).parent.exists()
        assert service.finished(small["id"]) == small
        assert "identical" in probewise("replay", small["id"], "--url", service.url).stdout
        assert service.finished(job_id)["result"] == evaluate(campaign)
        # Only a finished shard adds its trials, so one that ran again after the restart would show here.
        assert JobStore(service.settings()).figures().trials == 3_000_000 + 5000
        assert service.run(sum_job())["status"] == "succeeded"
        processes = service.descendants()
    assert service.process.returncode == 0
    until(lambda: not survivors(processes), 20)


def assert_private(service):
    socket_path = Path(redis_url(service.settings()).removeprefix("unix://"))
    for path in (service.data_dir, service.data_dir / "redis", socket_path.parent, socket_path):
        assert stat.S_IMODE(path.stat().st_mode) & 0o077 == 0, path
    assert service.child("redis").net_connections("inet") == []
    listening = [each for each in service.child("gateway").net_connections() if each.status == "LISTEN"]
    assert {each.laddr.ip for each in listening} == {"127.0.0.1"}


def assert_logged(service, job_id):
    def services():
        entries = [json.loads(line) for line in service.log.read_text().splitlines() if job_id in line]
        return {entry["service"] for entry in entries if entry.get("job_id") == job_id}

    until(lambda: services() == {"gateway", "fitting", "budget", "montecarlo"}, 10)


def test_a_port_in_use_is_named(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        done = probewise("serve", "--data-dir", tmp_path, "--port", port)
    assert (done.returncode, f"port {port}: Address already in use" in done.stderr) == (2, True)


@pytest.mark.parametrize(
    ("arguments", "settings", "words"),
    [
        (["serve"], {"durability": "sometimes"}, "PROBEWISE_DURABILITY must be one of always, everysec"),
        (["worker", "budget"], {}, "Set PROBEWISE_REDIS_URL"),
    ],
)
def test_bad_settings_get_a_message(tmp_path, arguments, settings, words):
    done = probewise(*arguments, data_dir=tmp_path, **settings)
    assert (done.returncode, words in done.stderr, "Traceback" in done.stderr) == (2, True, False)
