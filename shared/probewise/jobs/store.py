"""The job store, as the gateway sees it: jobs in Redis, and behind them the archive on disk."""

import hashlib
import logging
import sys
import time
from collections.abc import Sequence
from importlib import metadata
from typing import TYPE_CHECKING, Any

from probewise.jobs.archive import Archive
from probewise.jobs.broker import Dispatcher
from probewise.jobs.codec import FORMAT, decode, dump_json, encode, load_json
from probewise.jobs.connection import Scripts, connect, translated
from probewise.jobs.errors import (
    BadCursor,
    IdempotencyConflict,
    JobTooLarge,
    QueueShareExceeded,
    StoreDown,
    StoreFull,
    StoreUnavailable,
)
from probewise.jobs.figures import Figures, QueueState, Readiness
from probewise.jobs.queues import QUEUES, STAGES, long_queue
from probewise.jobs.records import (
    RECORD,
    SUMMARY,
    Fields,
    Idempotency,
    JobFilter,
    JobRecord,
    Page,
    Upload,
    is_id,
    new_id,
)
from probewise.jobs.settings import Settings

if TYPE_CHECKING:
    from probewise.contracts.job import Job

log = logging.getLogger(__name__)

VERSION = metadata.version("probewise")
# New jobs are refused above this share of Redis's memory limit.
_FULL = 0.8
# Sorts after every id.
_NEWEST = "g"
# A job with more JSON than this, about 8,000 points, starts on the long queue.
_LONG_BYTES = 256 * 1024
# Once a client has this many unfinished jobs, and as many quick steps wait, its next jobs start there too.
_BURST = 100
_EVICTS = "Redis may evict jobs: set its maxmemory-policy to noeviction."


class JobStore:
    """Safe in threads; make one in each process. Any method but `readiness` may raise StoreUnavailable."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.redis = connect(settings)
        self.scripts = Scripts(self.redis, settings)
        self.dispatcher = Dispatcher(settings)
        self.archive = Archive(settings.data_dir / "archive.sqlite")

    def submit(
        self,
        job: "Job",
        *,
        client: str,
        sent: bytes | None = None,
        upload: Upload | None = None,
        idempotency: Idempotency | None = None,
        queue_share: int | None = None,
    ) -> JobRecord:
        """Store a job and queue it, or give the job that this client's idempotency key already stands for.

        `sent` is the JSON as it came, where the gateway has changed it to make `job.document`.
        """
        fields = {
            "format": b"%d" % FORMAT,
            "id": new_id().encode(),
            "kind": job.kind.encode(),
            "client": client.encode(),
            "title": dump_json(job.title),
            "labels": dump_json(dict(job.labels)),
            "version": VERSION.encode(),
            "sha256": job.sha256.encode(),
            "document": dump_json(job.document),
        }
        if job.callback is not None:
            fields["callback"] = dump_json(job.document["callback"])
        if sent is not None:
            fields["sent"] = sent
        if upload is not None:
            fields["upload"] = encode((upload.content, upload.filename, upload.media_type))
        request: dict[str, Any] = {"share": queue_share or self.settings.queue_share}
        if idempotency is not None:
            request |= {
                "key": _idempotency_key(client, idempotency),
                "fingerprint": idempotency.fingerprint,
                "key_seconds": self.settings.idempotency_seconds,
            }
        is_long = bool(job.solve) or len(fields["document"]) > _LONG_BYTES
        step = first_step(job.kind)
        fields["first_queue"] = (long_queue(step) if is_long else step).encode()
        try:
            return self._enqueue(fields, request | {"burst": _BURST, "stages": STAGES})
        except StoreFull:
            self._check_size(sum(map(len, fields.values())))
            raise

    def resubmit(self, fields: Fields) -> JobRecord:
        """Queue an unfinished job from a backup, under its own id. It starts from the beginning."""
        kept = {name: fields[name] for name in fields.keys() - {"started", "seconds_left", "estimate"}}
        return self._enqueue(kept, {"share": sys.maxsize})

    def repeated(self, client: str, idempotency: Idempotency) -> JobRecord | None:
        """The job that an idempotency key stands for, if any. `submit` checks this too, atomically."""
        with translated():
            earlier = self.redis.get(_idempotency_key(client, idempotency))
        return self._earlier_job(earlier, idempotency.fingerprint) if earlier else None

    def get(self, job_id: str, *, with_result: bool = True) -> JobRecord | None:
        fields, archived = self._read(job_id, RECORD if with_result else SUMMARY)
        return JobRecord.from_fields(fields, archived=archived) if fields else None

    def wait(self, job_id: str, seconds: float, latest: JobRecord | None = None) -> JobRecord | None:
        """The record as soon as the job has ended, or as it stands after `seconds`.

        `latest` is the record as the caller has just seen it, which spares the first reading.
        """
        deadline, record = time.monotonic() + seconds, latest or self.get(job_id)
        while record and not record.ended and (left := deadline - time.monotonic()) > 0:
            with translated():
                self.redis.xread({f"pw:ended:{job_id}": 0}, block=max(1, int(1000 * min(left, 1))))
            record = self.get(job_id)
        return record

    def document(self, job_id: str) -> dict[str, Any] | None:
        """The job as the workers read it, with stored profiles and plans written out."""
        fields, _ = self._read(job_id, ("id", "document"))
        return load_json(fields["document"]) if fields else None

    def sent(self, job_id: str) -> bytes | None:
        """The job's JSON as the client sent it."""
        fields, _ = self._read(job_id, ("id", "sent", "document"))
        return fields.get("sent", fields["document"]) if fields else None

    def upload(self, job_id: str) -> Upload | None:
        fields, _ = self._read(job_id, ("id", "upload"))
        return Upload(*decode(fields["upload"])) if "upload" in fields else None

    def list(self, wanted: JobFilter, *, cursor: str | None = None, limit: int = 50) -> Page:
        if cursor is not None and not is_id(cursor):
            raise BadCursor("This is not a cursor that a listing gave.")
        # Redis first: a job that moves meanwhile is then seen twice, never missed.
        records = [
            JobRecord.from_fields(each) for each in self._summaries(wanted, cursor or _NEWEST, limit + 1)
        ]
        for fields in self.archive.summaries(wanted, cursor or _NEWEST, limit + 1):
            records.append(JobRecord.from_fields(fields, archived=True))
        by_id = {record.id: record for record in records}
        ids = sorted(by_id, reverse=True)
        return Page([by_id[job_id] for job_id in ids[:limit]], ids[limit - 1] if len(ids) > limit else None)

    def cancel(self, job_id: str) -> JobRecord | None:
        """End a job as cancelled. One that has ended already stays as it is."""
        if is_id(job_id) and self.scripts.run("cancel", job_id):
            log.info("Job cancelled", extra={"job_id": job_id})
        return self.get(job_id)

    def delete(self, job_id: str) -> bool:
        """Stop a job and remove every copy of it. False if there was none."""
        if not is_id(job_id):
            return False
        # In this order, a job on its way to the archive is caught there.
        found = bool(self.scripts.run("delete", job_id)) | self.archive.delete(job_id)
        if found:
            log.info("Job deleted", extra={"job_id": job_id})
        return found

    def queues(self, names: Sequence[str] = QUEUES) -> dict[str, QueueState]:
        states = self.scripts.run("queues", *names)
        return {
            name: QueueState(workers, depth, age / 1000)
            for name, (workers, depth, age) in zip(names, states, strict=True)
        }

    def readiness(self) -> Readiness:
        try:
            workers = {name: state.workers for name, state in self.queues().items()}
            memory = self.memory()
        except StoreUnavailable as error:
            return Readiness(False, dict.fromkeys(QUEUES, 0), [str(error)])
        problems = [f"No worker is ready on the queue {name}." for name in QUEUES if not workers[name]]
        if memory["maxmemory"] and memory["maxmemory_policy"] != "noeviction":
            problems.append(_EVICTS)
        return Readiness(True, workers, problems)

    @translated()
    def figures(self) -> Figures:
        memory = self.memory()
        return Figures.read(
            self.redis.hgetall("pw:metrics"), self.queues(), memory["used_memory"], memory["maxmemory"]
        )

    @translated()
    def memory(self) -> dict[str, Any]:
        """Redis's INFO on memory."""
        return dict(self.redis.info("memory"))

    @translated()
    def fields(self, job_id: str) -> Fields:
        """All that Redis holds in a job's record: nothing, if it is archived or gone."""
        return {name.decode(): value for name, value in self.redis.hgetall(f"pw:job:{job_id}").items()}

    def _enqueue(self, fields: Fields, request: dict[str, Any]) -> JobRecord:
        fields = fields | {"status": b"queued", "progress": b"0"}
        job_id, kind, client = (fields[name].decode() for name in ("id", "kind", "client"))
        step, queue = first_step(kind), fields["first_queue"].decode()
        request = request | {"id": job_id, "kind": kind, "client": client, "step": step, "queue": queue}
        request |= {"long_queue": long_queue(queue), "size": sum(map(len, fields.values())), "full": _FULL}
        flat = [part for pair in fields.items() for part in pair]
        match self.scripts.run("submit", dump_json(request), *flat):
            case [b"stored", created, chosen]:
                self.dispatcher.send(job_id, step, chosen.decode())
                log.info("Job accepted", extra={"job_id": job_id, "kind": kind, "client": client})
                return JobRecord.from_fields(fields | {"created": created})
            case [b"repeated", earlier]:
                return self._earlier_job(earlier, request["fingerprint"]) or self._enqueue(
                    fields, request | {"replaces": earlier.decode()}
                )
            case [b"share"]:
                raise QueueShareExceeded(request["share"])
            case [b"evicts"]:
                raise StoreDown(_EVICTS)
            case _:
                raise StoreFull("Redis has no room for this job at present.")

    def _check_size(self, size: int) -> None:
        # Redis holds a job twice while it stores it: as the command, and in the record.
        most = _FULL * self.memory()["maxmemory"] / 2
        # Where not even a small job fits, the fault is Redis's and the client should try again.
        if most and size > max(most, _LONG_BYTES):
            raise JobTooLarge(
                f"This job takes {size:,} bytes to store. The limit is {most:,.0f}, which is "
                f"{_FULL / 2:.0%} of Redis's memory (PROBEWISE_REDIS_MEMORY_MB, or maxmemory)."
            )

    def _earlier_job(self, entry: bytes, fingerprint: str) -> JobRecord | None:
        """The job behind an idempotency key. Deleting the job frees the key."""
        record = self.get(entry[:32].decode())
        if record is not None and entry[32:].decode() != fingerprint:
            raise IdempotencyConflict("This Idempotency-Key was already used for a different request.")
        return record

    def _read(self, job_id: str, names: Sequence[str]) -> tuple[Fields, bool]:
        """The named fields, none if there is no such job, and whether they came from the archive."""
        if not is_id(job_id):
            return {}, False
        with translated():
            fields = _present(names, self.redis.hmget(f"pw:job:{job_id}", names))
        return (fields, False) if fields else (self.archive.read(job_id, names) or {}, True)

    def _summaries(self, wanted: JobFilter, before: str, limit: int) -> Sequence[Fields]:
        query = {name: value for name, value in vars(wanted).items() if value is not None}
        query["labels"] = dict(wanted.labels)
        found: list[Fields] = []
        while before:
            stretch = query | {"before": before, "limit": limit - len(found)}
            last, rows = self.scripts.run("list", dump_json(stretch), *SUMMARY)
            found += [_present(SUMMARY, row) for row in rows]
            before = last and last.decode()
        return found


def first_step(kind: str) -> str:
    return "fitting" if kind == "inspection" else "budget"


def _idempotency_key(client: str, idempotency: Idempotency) -> str:
    return "pw:idempotency:" + hashlib.sha256(dump_json([client, idempotency.key])).hexdigest()


def _present(names: Sequence[str], values: Sequence[bytes | None]) -> Fields:
    return {name: value for name, value in zip(names, values, strict=True) if value is not None}
