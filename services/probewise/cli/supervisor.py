"""Starts and watches the processes of `probewise serve`."""

import contextlib
import http.client
import logging
import os
import sys
import time
from dataclasses import dataclass, field

import click

from probewise.jobs.connection import translated
from probewise.jobs.errors import StoreUnavailable
from probewise.jobs.processes import Child, describe_exit
from probewise.jobs.queues import QUEUES, STAGES, long_queue
from probewise.jobs.settings import Settings
from probewise.jobs.store import JobStore

log = logging.getLogger(__name__)

_ROUND_SECONDS = 0.1
_CHECK_SECONDS = 2
# A worker that was ready, and then has no process on one of its queues for this long, is replaced.
_ABSENT_SECONDS = 45
_STOP_SECONDS = 5
_MOST_MONTECARLO_WORKERS = 16


@dataclass
class _Watched:
    child: Child
    started: float = field(default_factory=time.monotonic)
    quick_exits: int = 0
    restart_at: float | None = None
    last_seen: float | None = None


class Supervisor:
    """`redis` is the embedded server, already running. Its owner stops it, after all the rest."""

    def __init__(self, settings: Settings, redis: Child | None) -> None:
        self._settings = settings
        self._store = JobStore(settings)
        self._redis = redis
        self._was_ready = False
        environment = os.environ | settings.to_environment()
        # -P keeps files in the working folder from shadowing modules.
        program = [sys.executable, "-P", "-m", "probewise.cli"]
        commands = {stage: ["worker", stage] for stage in STAGES}
        commands["montecarlo"] += ["--concurrency", str(settings.montecarlo_workers or _cores())]
        commands["gateway"] = ["gateway", "--host", settings.host, "--port", str(settings.port)]
        self._children = [
            Child(name, program + words, environment=environment) for name, words in commands.items()
        ]

    def run(self) -> None:
        """Run until interrupted. Nothing that was started is left running."""
        try:
            if self._redis:
                # Workers of an earlier run, if it was killed, must not count as ready.
                with translated():
                    self._store.redis.delete(*(f"pw:workers:{queue}" for queue in QUEUES))
            log.info("Starting. The first start compiles the kernels, which can take a few minutes.")
            for child in self._children:
                child.start()
            self._watch([_Watched(child) for child in (self._redis, *self._children) if child])
        finally:
            for child in self._children:
                child.ask_to_stop()
            deadline = time.monotonic() + _STOP_SECONDS
            for child in self._children:
                child.wait_or_kill(max(0, deadline - time.monotonic()))

    def _watch(self, watched: list[_Watched]) -> None:
        next_check = 0.0
        while True:
            for each in watched:
                self._revive(each)
            if time.monotonic() >= next_check:
                self._replace_absent(watched)
                self._announce()
                next_check = time.monotonic() + (_CHECK_SECONDS if self._was_ready else 0.25)
            time.sleep(_ROUND_SECONDS)

    def _revive(self, watched: _Watched) -> None:
        child, now = watched.child, time.monotonic()
        if watched.restart_at is not None:
            if now >= watched.restart_at:
                child.start()
                watched.started, watched.restart_at, watched.last_seen = now, None, None
        elif (status := child.poll()) is not None:
            child.kill()
            if status > 0 and not self._was_ready:
                raise click.ClickException(
                    f"The {child.name} process did not start: it {describe_exit(status)}."
                )
            watched.quick_exits = watched.quick_exits + 1 if status > 0 and now - watched.started < 30 else 0
            watched.restart_at = now + min(watched.quick_exits, 10)
            log.warning("The %s process %s; starting it again", child.name, describe_exit(status))

    def _replace_absent(self, watched: list[_Watched]) -> None:
        readiness, now = self._store.readiness(), time.monotonic()
        for each in watched:
            stage = each.child.name
            if stage not in STAGES:
                continue
            if not readiness.redis:
                each.last_seen = each.last_seen and now
            elif readiness.workers[stage] and readiness.workers[long_queue(stage)]:
                # For a while after a kill, the list still shows the processes that died.
                each.last_seen = now if now - each.started > 15 else None
            elif each.last_seen and now - each.last_seen > _ABSENT_SECONDS:
                log.warning("The %s worker has stopped consuming", stage)
                each.child.kill()

    def _announce(self) -> None:
        if self._was_ready or not self._store.readiness().ready:
            return
        host = self._settings.host.strip("[]")
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
        with (
            contextlib.suppress(OSError, http.client.HTTPException, StoreUnavailable),
            contextlib.closing(http.client.HTTPConnection(host, self._settings.port, timeout=1)) as gateway,
        ):
            gateway.request("GET", "/healthz")
            gateway.getresponse()
            self._was_ready = True
            url = f"http://{f'[{host}]' if ':' in host else host}:{self._settings.port}"
            click.echo(f"Probewise is ready at {url} (data in {self._settings.data_dir}). Ctrl-C stops it.")


def _cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, _MOST_MONTECARLO_WORKERS)
