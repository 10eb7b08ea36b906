"""A worker: it warms up once, forks a process for each place on its stage's queues, and looks after them."""

import contextlib
import gc
import logging
import math
import mmap
import multiprocessing
import multiprocessing.connection
import os
import secrets
import signal
import socket
import struct
import threading
import time
from collections.abc import Callable

from probewise.jobs import sweeper
from probewise.jobs.consumer import consume
from probewise.jobs.errors import StoreUnavailable
from probewise.jobs.processes import describe_exit
from probewise.jobs.queues import long_queue
from probewise.jobs.settings import Settings
from probewise.jobs.store import JobStore

log = logging.getLogger(__name__)

_ROUND_SECONDS = 0.5
# A process whose watchdog thread has not run for this long is frozen.
_FROZEN_SECONDS = 40
_PULSE = struct.Struct("d")


def run_worker(settings: Settings, stage: str, warm_up: Callable[[], None], concurrency: int) -> None:
    """Serve a stage until SIGTERM or SIGINT. Steps in progress then go back to their queue."""
    store = JobStore(settings)
    log.info("Warming up")
    began = time.monotonic()
    warm_up()
    # What exists now is shared with every fork, as long as the collector leaves it alone.
    gc.collect()
    gc.freeze()
    log.info("Warm", extra={"seconds": round(time.monotonic() - began, 2)})

    stopping = threading.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: stopping.set())
    places = [_Place(store, queue) for queue in (stage, long_queue(stage)) for _ in range(concurrency)]
    complaint = ""
    try:
        while not stopping.is_set():
            try:
                sweeper.sweep(store)
                for place in places:
                    place.tend()
            except StoreUnavailable as error:
                if str(error) != complaint:
                    log.warning("Waiting for Redis: %s", error)
                complaint = str(error)
                time.sleep(_ROUND_SECONDS)
            else:
                complaint = ""
                running = [place.process.sentinel for place in places if place.process]
                multiprocessing.connection.wait(running, _ROUND_SECONDS)
                time.sleep(0.01)  # A process closes its sentinel a moment before it has an exit status.
    finally:
        for place in places:
            place.kill()
        with contextlib.suppress(StoreUnavailable):
            for place in places:
                place.clear(loss=None)


class _Place:
    """One process on one queue, replaced whenever it ends."""

    def __init__(self, store: JobStore, queue: str) -> None:
        self._store = store
        self._queue = queue
        self._owner = ""
        self._forked = -math.inf
        self.process: multiprocessing.process.BaseProcess | None = None
        self._pulse = mmap.mmap(-1, _PULSE.size)

    def tend(self) -> None:
        if self.process is not None:
            if time.monotonic() - _PULSE.unpack(self._pulse)[0] > _FROZEN_SECONDS:
                self.kill()
            if (status := self.process.exitcode) is None:
                return
            self.clear(loss=describe_exit(status) if status else None)
        if time.monotonic() - self._forked < _ROUND_SECONDS:
            return  # Processes that fail as they start must not take a whole core.
        self._forked = time.monotonic()
        self._owner = f"{self._queue}.{os.getpid()}.{secrets.token_hex(4)}@{socket.gethostname()}"
        self._beat()
        arguments = (self._store.settings, self._queue, self._owner, os.getpid(), self._beat)
        self.process = multiprocessing.get_context("fork").Process(target=consume, args=arguments)
        self.process.start()

    def kill(self) -> None:
        if self.process is not None:
            self.process.kill()
            self.process.join()

    def clear(self, loss: str | None) -> None:
        """Strike the dead process off the list of workers, and free its step."""
        if self.process is None:
            return
        self._store.scripts.run("beat", self._queue, self._owner, 0)
        sweeper.release(self._store, self._owner, loss=loss)
        if loss:
            log.warning("A worker process %s", loss, extra={"queue": self._queue})
        self.process.close()
        self.process = None

    def _beat(self) -> None:
        _PULSE.pack_into(self._pulse, 0, time.monotonic())
