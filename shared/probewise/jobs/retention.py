"""Moves finished jobs from Redis to the archive. Any number of gateway processes may do so at once."""

import logging
import threading

from probewise.jobs import archive
from probewise.jobs.connection import translated
from probewise.jobs.errors import StoreUnavailable
from probewise.jobs.store import JobStore

log = logging.getLogger(__name__)

# Above this share of Redis's memory limit, finished jobs go to the archive whatever their age.
_CROWDED = 0.5
_BATCH_JOBS = 200
_BATCH_BYTES = 32 * 2**20


def keep_archiving(store: JobStore, stop: threading.Event) -> None:
    """Archive what is due, every second, until `stop` is set. For a background thread."""
    pause, complaint = 0, ""
    while not stop.wait(pause):
        try:
            pause, complaint = 0 if archive_due(store) == _BATCH_JOBS else 1, ""
        except StoreUnavailable as error:
            if str(error) != complaint:
                log.warning("Archiving waits: %s", error)
            pause, complaint = 1, str(error)
        except Exception:
            log.exception("Archiving failed")
            pause = 10


def archive_due(store: JobStore) -> int:
    """Move one batch, oldest first, and say how many jobs it held."""
    due = _due(store)
    if not due:
        return 0
    moved, size = [], 0
    # Read under the archive's lock, so that a job deleted meanwhile is not brought back.
    with store.archive.transaction(write=True) as database:
        for job_id in due:
            if fields := store.fields(job_id):
                archive.insert(database, fields)
            moved.append(job_id)
            if (size := size + sum(map(len, fields.values()))) > _BATCH_BYTES:
                break
    store.scripts.run("evict", *moved)
    return len(moved)


@translated()
def _due(store: JobStore) -> list[str]:
    memory, settings = store.memory(), store.settings
    if 0 < _CROWDED * memory["maxmemory"] < memory["used_memory"]:
        count = _BATCH_JOBS
    else:
        seconds, microseconds = store.redis.time()
        oldest_kept = 1000 * (seconds + microseconds / 1e6 - settings.retention_seconds)
        expired = store.redis.zcount("pw:finished", "-inf", oldest_kept)
        count = min(max(expired, store.redis.zcard("pw:finished") - settings.retention_jobs), _BATCH_JOBS)
    return [job_id.decode() for job_id in store.redis.zrange("pw:finished", 0, count - 1)] if count else []
