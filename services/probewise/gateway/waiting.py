"""`Prefer: wait` (RFC 7240). A waiting request holds a thread, so some threads are kept for the others."""

import re
import threading
import time
from collections import Counter

from probewise.jobs.records import JobRecord
from probewise.jobs.store import JobStore

THREADS = 512
MAX_WAITING = 400
MAX_WAITING_PER_CLIENT = 250
MAX_WAIT_SECONDS = 300

_WAIT = re.compile(r'(?:^|,)\s*wait\s*=\s*"?([0-9]+(?:\.[0-9]+)?)"?\s*(?:$|[,;])', re.IGNORECASE)


def preferred_wait(header: str) -> float:
    """The seconds that a Prefer header asks for. What is not understood is ignored, as the RFC demands."""
    match = _WAIT.search(header)
    return min(float(match[1]), MAX_WAIT_SECONDS) if match else 0


class WaitingRoom:
    def __init__(self, store: JobStore, stopping: threading.Event) -> None:
        self._store = store
        self._stopping = stopping
        self._lock = threading.Lock()
        self._waiting: Counter[str] = Counter()

    def wait(self, client: str, record: JobRecord, seconds: float) -> JobRecord | None:
        """The record when the job ends or the time is up; at once if the room is full. None if deleted."""
        if record.ended or not seconds:
            return record
        with self._lock:
            if self._waiting.total() >= MAX_WAITING or self._waiting[client] >= MAX_WAITING_PER_CLIENT:
                return record
            self._waiting[client] += 1
        try:
            deadline = time.monotonic() + seconds
            while latest := self._store.wait(record.id, min(deadline - time.monotonic(), 1), record):
                if latest.ended or self._stopping.is_set() or time.monotonic() >= deadline:
                    break
                record = latest
            return latest
        finally:
            with self._lock:
                self._waiting[client] -= 1
