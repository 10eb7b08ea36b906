"""A backup: one SQLite file, laid out like the archive, with one more table for what is not a job.

It is made while the service runs, and holds nothing in Redis's own formats, so it moves between an embedded
Redis and any other.
"""

import os
import sqlite3
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from probewise.jobs import archive
from probewise.jobs.archive import Archive
from probewise.jobs.connection import translated
from probewise.jobs.keys import KeyFile
from probewise.jobs.records import ENDED, Fields
from probewise.jobs.store import JobStore

_PAGE = 200
_CALLBACKS = "pw:callbacks"


class BackupError(ValueError):
    """A file that cannot be written or read as a backup."""


@dataclass(frozen=True)
class Restored:
    finished: int
    unfinished: int
    present: int
    keys_differ: bool


def back_up(store: JobStore, path: Path) -> int:
    """Write every job accepted so far, with keys, profiles and plans. Gives the number of jobs."""
    try:
        # Made beside its place and then renamed, so that a file of this name is always whole.
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=".backup-") as scratch:
            draft = Archive(Path(scratch) / "backup")
            with draft.transaction(write=True) as database:
                # Redis first: jobs move only from there to the archive, so none slips between the two.
                for fields in _live_jobs(store):
                    archive.insert(database, fields)
                for page in _pages(store.archive):
                    for job_id in page:
                        if stored := store.archive.read(job_id):
                            archive.insert(database, stored)
                database.execute("CREATE TABLE state (kind TEXT, key BLOB, field BLOB, value BLOB)")
                database.executemany("INSERT INTO state VALUES (?, ?, ?, ?)", _state(store))
                count: int = database.execute("SELECT count(*) FROM jobs").fetchone()[0]
            os.replace(draft.path, path)
    except OSError as error:
        raise BackupError(f"{path} cannot be written: {error.strerror}.") from error
    return count


def restore(store: JobStore, path: Path) -> Restored:
    """Add what the backup has and the service lacks. Nothing is overwritten, so it can be run again."""
    state = _read_state(path)
    # Keys first: while there are none, a running service shows every job to anyone on this machine.
    keys = KeyFile(store.settings.data_dir).path
    keys_differ = any(not _restore_keys(keys, row[3]) for row in state if row[0] == "keys")
    source = Archive(path)
    finished = unfinished = present = 0
    for page in _pages(source):
        missing = [job_id for job_id in page if store.get(job_id, with_result=False) is None]
        present += len(page) - len(missing)
        with store.archive.transaction(write=True) as database:
            for fields in filter(None, map(source.read, missing)):
                if fields["status"].decode() in ENDED:
                    archive.insert(database, fields)
                    finished += 1
                else:
                    store.resubmit(fields)
                    unfinished += 1
    with translated():
        for kind, key, field, value in state:
            if kind == "catalog":
                store.redis.hsetnx(key, field, value)
            elif kind == "idempotency":
                store.redis.set(key, value, nx=True, ex=store.settings.idempotency_seconds)
            elif kind == "callback":
                store.redis.zadd(_CALLBACKS, {key: 0}, nx=True)
    return Restored(finished, unfinished, present, keys_differ)


def _live_jobs(store: JobStore) -> Iterator[Fields]:
    with translated():
        ids = store.redis.zrange("pw:jobs", 0, -1)
    return filter(None, (store.fields(job_id.decode()) for job_id in ids))


def _pages(source: Archive) -> Iterator[list[str]]:
    """The ids in an archive, a page at a time, so that its lock is never held for long."""
    last = ""
    while page := source.ids(after=last, limit=_PAGE):
        yield page
        last = page[-1]


def _state(store: JobStore) -> Iterator[tuple[str, bytes, bytes, bytes]]:
    if (keys := KeyFile(store.settings.data_dir).path).exists():
        yield "keys", b"", b"", keys.read_bytes()
    with translated():
        for key in store.redis.scan_iter("pw:catalog:*", count=1000):
            for field, value in store.redis.hgetall(key).items():
                yield "catalog", key, field, value
        for key in store.redis.scan_iter("pw:idempotency:*", count=1000):
            if value := store.redis.get(key):
                yield "idempotency", key, b"", value
        for job_id in store.redis.zrange(_CALLBACKS, 0, -1):
            yield "callback", job_id, b"", b""


def _read_state(path: Path) -> list[tuple[str, bytes, bytes, bytes]]:
    database = sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)
    try:
        if (verdict := database.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
            raise sqlite3.DatabaseError(verdict)
        state = database.execute("SELECT * FROM state").fetchall()
    except sqlite3.DatabaseError as error:
        raise BackupError(f"{path} is not a whole Probewise backup ({error}).") from error
    finally:
        database.close()
    Archive(path).ids(after="", limit=1)  # Refuses a later version's format before anything is restored.
    return state


def _restore_keys(path: Path, content: bytes) -> bool:
    """False if other keys are there. They stay, lest a key that was revoked since come back."""
    if path.exists():
        return path.read_bytes() == content
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    os.replace(file.name, path)
    return True
