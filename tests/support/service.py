"""Real processes for tests and benchmarks: a bare Redis, single workers, and all of `probewise serve`."""

import contextlib
import json
import os
import socket
import subprocess
import sys
import tempfile
import time
import urllib.error
import urllib.request
from dataclasses import dataclass
from pathlib import Path

import psutil

from probewise.jobs.embedded import embedded_redis
from probewise.jobs.settings import PREFIX, Settings, variable

PROBEWISE = (sys.executable, "-m", "probewise.cli")
# The first start compiles the kernels.
START_SECONDS = 400
_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def free_port():
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        return free.getsockname()[1]


def until(condition, seconds=60, pause=0.02):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still not so after {seconds} s"
        time.sleep(pause)
    return value


def environment(**settings):
    """This process's environment with just these settings, such as `job_seconds=5`."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith(PREFIX)}
    return inherited | {variable(name): str(value) for name, value in settings.items()}


@contextlib.contextmanager
def bare_redis(data_dir=None, **settings):
    """A Redis with no workers and no gateway. Gives the Settings that reach it."""
    with tempfile.TemporaryDirectory(prefix="probewise-") as scratch:
        chosen = Settings(data_dir=Path(data_dir or scratch), **{"durability": "everysec", **settings})
        with embedded_redis(chosen) as (reaching, _):
            yield reaching


@contextlib.contextmanager
def running(command, env, log=None):
    """A process that is stopped at the end. Its output goes to the file `log`, or else to ours."""
    with open(log, "ab") if log else contextlib.nullcontext() as output:
        process = subprocess.Popen(command, env=env, stdin=subprocess.DEVNULL, stdout=output, stderr=output)
    try:
        yield process
    finally:
        process.terminate()
        try:
            process.wait(60)
        finally:
            process.kill()


def running_worker(settings, stage, *arguments, log=None):
    """`probewise worker STAGE` against the Redis of `settings`. It may not be warm yet."""
    return running([*PROBEWISE, "worker", stage, *arguments], environment() | settings.to_environment(), log)


def kill_in_mid_shard(store, job_id, worker):
    """SIGKILL a whole Monte Carlo worker at a moment when it is sure to hold a step of this campaign."""
    processes = worker.children()

    def frozen_with_a_lease():
        assert not store.get(job_id).ended
        for process in processes:
            process.suspend()
        time.sleep(0.03)  # For a command that is already on its way to Redis.
        owners = [json.loads(step).get("owner", "") for step in store.redis.hvals(f"pw:steps:{job_id}")]
        if any(owner.startswith(f"montecarlo.long.{worker.pid}.") for owner in owners):
            return True
        for process in processes:
            process.resume()
        return False

    until(frozen_with_a_lease)
    for process in (worker, *processes):
        with contextlib.suppress(psutil.NoSuchProcess):
            process.kill()


@dataclass
class Service:
    url: str
    data_dir: Path
    process: subprocess.Popen
    log: Path

    def call(self, method, path, body=None, headers=None):
        """The status and the parsed JSON (or else the bytes) of the answer."""
        data = None if body is None else json.dumps(body).encode()
        headers = {"Content-Type": "application/json", **(headers or {})}
        try:
            reply = _DIRECT.open(
                urllib.request.Request(self.url + path, data, headers, method=method), timeout=90
            )
        except urllib.error.HTTPError as error:
            reply = error
        with reply:
            content = reply.read()
        is_json = content and "json" in reply.headers.get("Content-Type", "")
        return reply.status, json.loads(content) if is_json else content

    def submit(self, job, headers=None):
        """The id of the accepted job."""
        status, record = self.call("POST", "/v1/jobs", job, headers)
        assert status == 202, record
        return record["id"]

    def finished(self, job_id, headers=None, seconds=180):
        """The job's record, once it has ended."""

        def ended():
            status, record = self.call(
                "GET", f"/v1/jobs/{job_id}", None, {"Prefer": "wait=5", **(headers or {})}
            )
            assert status in (200, 503), record
            return status == 200 and record["finished"] and record

        return until(ended, seconds)

    def run(self, job, headers=None):
        return self.finished(self.submit(job, headers), headers)

    def is_ready(self):
        assert self.process.poll() is None, self.log.read_text()[-4000:]
        try:
            return self.call("GET", "/readyz")[0] == 200
        except OSError:
            return False

    def settings(self, **more):
        """Settings with which a JobStore reaches this service's jobs."""
        return Settings(data_dir=self.data_dir, **more)

    def descendants(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    def child(self, name):
        """The process of `redis`, `gateway`, `fitting`, `budget` or `montecarlo`; None while it is down."""
        for child in psutil.Process(self.process.pid).children():
            with contextlib.suppress(psutil.Error):
                if name in child.cmdline() or (name == "redis" and child.name().endswith("-server")):
                    return child
        return None


@contextlib.contextmanager
def running_service(data_dir=None, *, port=None, program=PROBEWISE, **settings):
    """`probewise serve` on a free loopback port, ready. Keywords are settings, such as `queue_share=3`."""
    with tempfile.TemporaryDirectory(prefix="probewise-") as scratch:
        data_dir, port, log = Path(data_dir or f"{scratch}/data"), port or free_port(), Path(scratch) / "log"
        command = [*program, "serve", "--port", str(port), "--data-dir", str(data_dir)]
        with running(command, environment(**{"montecarlo_workers": 1, **settings}), log) as process:
            service = Service(f"http://127.0.0.1:{port}", data_dir, process, log)
            until(service.is_ready, START_SECONDS, pause=0.1)
            yield service
