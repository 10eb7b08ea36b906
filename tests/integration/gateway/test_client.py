"""`probewise.client` against a gateway with keys, and a budget worker."""

import math
import socket
import subprocess
import sys

import numpy as np
import pytest

from probewise.client import Client, Problem, ServiceUnavailable, evaluate
from probewise.jobs.keys import KeyFile, Role
from tests.support.gateway import BORE, PLAN, PROFILE, RING, SUM, emptied, receiver, running_gateway
from tests.support.service import running_worker


@pytest.fixture(scope="module")
def client(redis_settings, tmp_path_factory):
    """Inspections stay queued, since no worker fits."""
    settings = emptied(redis_settings, tmp_path_factory.mktemp("data"))
    key = KeyFile(settings.data_dir).add("notebook", Role.SUBMIT)[1]
    with running_worker(settings, "budget"), running_gateway(settings) as gateway:
        yield Client(gateway.url, key)


def reading(value, **more):
    return {
        "kind": "budget",
        "model": ["y = x"],
        "inputs": {"x": {"value": value, "u": 0.5, "unit": "um"}},
    } | more


def test_run_gives_the_result_that_evaluate_gives(client):
    seen = []
    result = client.run(SUM, progress=seen.append)
    assert (result["results"]["y"]["value"], result["results"]["y"]["u"]) == (3, pytest.approx(0.5))
    assert result == evaluate(SUM)
    assert (seen[-1]["status"], seen[-1]["progress"]) == ("succeeded", 1)


def test_a_wait_returns_the_finished_record_and_reports_follow(client):
    record = client.submit(SUM | {"labels": {"lot": "a&b"}}, wait=120)
    assert record["status"] == "succeeded"
    assert client.report(record["id"], "xlsx").startswith(b"PK")
    assert b"\r\ny,3.0," in client.report(record["id"], "csv")
    assert [job["id"] for job in client.jobs(label="lot=a&b")] == [record["id"]]
    client.delete(record["id"])
    with pytest.raises(Problem, match="no job") as caught:
        client.get(record["id"])
    assert caught.value.status == 404


def test_refusals_and_failures_raise_the_same_error_as_evaluate(client):
    undefined = {"kind": "budget", "model": ["y = ln(x)"], "inputs": {"x": {"value": -1, "u": 0.1}}}
    for job in (SUM | {"modle": []}, undefined):
        with pytest.raises(Problem) as remote:
            client.run(job)
        with pytest.raises(Problem) as local:
            evaluate(job)
        assert remote.value.to_dict() == local.value.to_dict()


def test_arrays_are_sent_and_a_nan_in_one_is_named(client):
    points = np.array(RING)
    job = BORE | {"features": {"bore": {"type": "circle", "points": points}}}
    assert client.submit(job)["status"] == "queued"
    points[3, 1] = math.nan
    with pytest.raises(Problem, match=r"/features/bore/points/3/1: .*NaN"):
        client.submit(job)


def test_timeout_cancel_and_paging(client):
    ids = [client.submit(BORE | {"labels": {"batch": "paging"}})["id"] for _ in range(53)]
    assert [job["id"] for job in client.jobs(kind="inspection", label=["batch"])] == ids[::-1]
    with pytest.raises(TimeoutError, match="queued"):
        client.wait(ids[0], timeout=0.1)
    assert client.cancel(ids[0])["status"] == "cancelled"
    with pytest.raises(Problem, match="cancelled"):
        client.result(ids[0])


def test_plans_machines_and_uploads(client, tmp_path):
    client.put_machine("Halle 3?", PROFILE)
    client.put_plan("bore", PLAN | {"machine": "Halle 3?"})
    assert (client.machines(), client.plans(), client.get_machine("Halle 3?")) == (
        ["Halle 3?"],
        ["bore"],
        PROFILE,
    )
    path = tmp_path / 'Gehäuse "7".csv'
    np.savetxt(path, RING, delimiter=",", header="x,y", comments="")
    record = client.upload(path, plan="bore", job={"labels": {"part": "7"}})
    assert (record["title"], record["labels"]) == (path.name, {"part": "7"})
    assert client.document(record["id"], resolved=True)["machine"] == PROFILE["machine"]
    client.delete_plan("bore")
    client.delete_machine("Halle 3?")
    assert client.machines() == client.plans() == []


def test_a_series_takes_values_and_coverage_from_finished_jobs(client):
    ids = [
        client.submit(reading(value, coverage={"probability": 0.95}), wait=120)["id"] for value in (9, 10, 14)
    ]
    result = client.run({"kind": "series", "jobs": ids, "result": "y"})
    mean = result["results"]["y"]
    assert (mean["value"], mean["unit"], mean["probability"]) == (pytest.approx(11), "um", 0.95)
    # U = 1.96 · 0.5 = 0.98, and the values lie 2, 1 and 3 from their mean.
    assert result["series"]["exceedances"] == 3

    def other(job):
        return {"jobs": [*ids, client.submit(job, wait=120 * (job is not BORE))["id"]]}

    for change, words in [
        ({"result": "Y y"}, "/jobs/0: .* no result named"),
        ({"jobs": [*ids, ids[0]]}, "2 times"),
        ({"values": [1, 2, 3]}, "/values: Give either"),
        ({"unit": "mm"}, "/unit"),
        ({"coverage": {"k": 3}}, "/coverage"),
        (other(reading(11, coverage={"k": 3})), "different coverages"),
        (other(reading(11, outputs={"y": {"unit": "mm"}})), "/jobs/3: .* 'mm'"),
        (other(BORE), "/jobs/3: .* queued"),
    ]:
        with pytest.raises(Problem, match=words):
            client.submit({"kind": "series", "jobs": ids, "result": "y"} | change)


def test_a_missing_key_and_a_missing_service_are_explained(client, monkeypatch):
    monkeypatch.delenv("PROBEWISE_API_KEY", raising=False)
    with pytest.raises(Problem, match="API key"):
        Client(client.url).submit(SUM)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(ServiceUnavailable, match="Is the service running"):
            Client(f"127.0.0.1:{deaf.getsockname()[1]}").submit(SUM)


def test_a_key_goes_to_neither_a_proxy_nor_a_redirect(monkeypatch):
    with receiver() as other, receiver(302, location=f"http://{other.host}/") as server:
        monkeypatch.setenv("http_proxy", f"http://{other.host}")
        monkeypatch.setenv("no_proxy", "")
        with pytest.raises(Problem, match="302"):
            Client(f"http://{server.host}", "key").get("1")
    assert other.calls == []


def test_a_retry_carries_the_same_idempotency_key():
    with receiver(503, 400) as server, pytest.raises(Problem, match="400"):
        Client(f"http://{server.host}", retry_for=0.1).submit(SUM)
    first, second = (headers["Idempotency-Key"] for _, headers, _ in server.calls)
    assert first
    assert first == second


def test_the_client_loads_nothing_heavy_or_unix_only():
    unwanted = {"numba", "scipy", "flask", "celery", "fcntl"}
    code = f"import sys, probewise.client; print({unwanted} & sys.modules.keys())"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
