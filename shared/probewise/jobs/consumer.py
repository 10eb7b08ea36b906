"""One worker process: a Celery worker on one queue, and a thread that watches over it.

Whatever goes wrong, the process exits, and its parent forks a warm one within milliseconds.
"""

import logging
import os
import resource
import signal
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import NoReturn

import redis
from celery.exceptions import WorkerShutdown, WorkerTerminate
from celery.worker import WorkController
from kombu.exceptions import KombuError

from probewise.jobs import sweeper
from probewise.jobs.connection import translated
from probewise.jobs.errors import StoreUnavailable
from probewise.jobs.queues import is_long, long_queue
from probewise.jobs.runner import Runner, overdue
from probewise.jobs.settings import Settings
from probewise.jobs.steps import Step, StepClosed
from probewise.jobs.store import JobStore

log = logging.getLogger(__name__)

_TICK_SECONDS = 0.4
_BEAT_SECONDS = 2
_ALIVE_MILLISECONDS = 10_000
# A process that takes nothing from a queue that has messages, for this many beats, has stopped consuming.
_DEAF_BEATS = 4
# A step that holds up a quick queue moves to the long one after this much processor time.
_QUICK_SECONDS = 2
_LONG_NICENESS = 10
# An idle process that still holds this much more than at its start makes way for a fresh one.
_BLOATED_BYTES = 256 * 2**20


def consume(settings: Settings, queue: str, owner: str, parent: int, pulse: Callable[[], None]) -> NoReturn:
    """Run the queue's steps until there is a reason to exit. `pulse` tells the parent that we still run."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    store = JobStore(settings)
    app, runner = store.dispatcher.app, Runner(store, owner, queue)
    runner.register(app)
    app.set_current()
    watchdog = _Watchdog(runner, parent, pulse)
    threading.Thread(target=watchdog.watch, daemon=True).start()
    _limit_memory(settings.job_memory_mb * 2**20)
    # Celery reports a lost connection with pages of traceback.
    logging.getLogger("celery.worker").setLevel(logging.DEBUG if settings.log_level == "debug" else 100)

    def ready(_: object) -> None:
        # On Linux this holds for the calling thread alone, so leases are still renewed on a busy machine.
        os.nice(_LONG_NICENESS if is_long(queue) else 0)
        watchdog.consuming.set()

    worker = WorkController(
        app=app,
        hostname=owner,
        queues=[queue],
        pool_cls="solo",
        concurrency=1,
        without_mingle=True,
        without_gossip=True,
        without_heartbeat=True,
        ready_callback=ready,
    )
    try:
        worker.blueprint.start(worker)
    except (WorkerShutdown, WorkerTerminate, KombuError, redis.RedisError, OSError):
        pass
    except Exception:
        log.exception("The Celery worker failed")
        os._exit(1)
    _leave("it lost its connection to Redis")


class _Watchdog:
    """Renews the lease, keeps the time limits, and reports the process as alive."""

    def __init__(self, runner: Runner, parent: int, pulse: Callable[[], None]) -> None:
        self.consuming = threading.Event()
        self._runner = runner
        self._store = runner.store
        self._parent = parent
        self._pulse = pulse
        self._closed: Step | None = None
        self._last_beat = -float("inf")
        self._deaf_beats = 0
        self._first_size = _data_size()

    def watch(self) -> None:
        while os.getppid() == self._parent:
            self._pulse()
            try:
                if (step := self._runner.current) and step.seconds > _TICK_SECONDS:
                    self._check(step)
                if self.consuming.is_set() and time.monotonic() - self._last_beat >= _BEAT_SECONDS:
                    self._beat()
            except (StoreUnavailable, StepClosed, MemoryError):
                pass  # The next tick tries again.
            if self.consuming.is_set():
                time.sleep(_TICK_SECONDS)
            else:
                self.consuming.wait(_TICK_SECONDS)
        _leave("its parent is gone")

    @translated()
    def _check(self, step: Step) -> None:
        queue = self._runner.queue
        if not step.renew():
            # Seen twice, it is not a step that this process has only just finished.
            if self._closed is step:
                _leave("its step is no longer wanted", step)
            self._closed = step
        elif problem := overdue(step):
            step.fail(problem)
            _leave("its job is out of time", step)
        elif not is_long(queue) and step.cpu_seconds > _QUICK_SECONDS and self._store.redis.llen(queue):
            sweeper.release(self._store, step.owner, queue=long_queue(queue))
            _leave("its step has moved to the long queue", step)

    def _beat(self) -> None:
        runner = self._runner
        messages = self._store.scripts.run("beat", runner.queue, runner.owner, _ALIVE_MILLISECONDS)
        is_idle = runner.current is None and runner.last_active < self._last_beat
        self._last_beat = time.monotonic()
        self._deaf_beats = self._deaf_beats + 1 if is_idle and messages else 0
        if self._deaf_beats >= _DEAF_BEATS:
            _leave("it has stopped taking messages")
        if is_idle and _data_size() - self._first_size > _BLOATED_BYTES:
            _leave("a large job has left it holding memory")


def _leave(reason: str, step: Step | None = None) -> NoReturn:
    """Exit from either thread. Status 0 tells the parent that no job is to blame."""
    log.info("Worker process exits: %s", reason, extra=step.context if step else None)
    os._exit(0)


def _data_size() -> int:
    """Bytes of private, writable memory, on Linux; elsewhere 0."""
    if sys.platform != "linux":
        return 0
    return int(Path("/proc/self/statm").read_text().split()[5]) * resource.getpagesize()


def _limit_memory(allowance: int) -> None:
    """Make allocations fail with MemoryError once a job holds `allowance` bytes. Only Linux can."""
    if size := _data_size():
        _, hard = resource.getrlimit(resource.RLIMIT_DATA)
        soft = size + allowance
        resource.setrlimit(
            resource.RLIMIT_DATA, (soft if hard == resource.RLIM_INFINITY else min(soft, hard), hard)
        )
