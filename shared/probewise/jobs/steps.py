"""A step of a job, as the worker that holds its lease sees it.

A step's values are stored, its successors opened and the step closed in one script, which only the first
worker to finish gets through. So any step may run twice without harm.
"""

import contextlib
import logging
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

from probewise.contracts.job import Job, load_job
from probewise.contracts.problem import Problem
from probewise.jobs.codec import decode, dump_json, encode, load_json
from probewise.jobs.connection import translated
from probewise.jobs.errors import StoreUnavailable
from probewise.jobs.queues import is_long, long_queue, stage_of
from probewise.jobs.store import VERSION, JobStore, first_step

log = logging.getLogger(__name__)

T = TypeVar("T")

# Redis takes no value above 512 MB.
_MOST_BYTES = 500 * 2**20


class StepClosed(Exception):
    """The job was cancelled, or another worker finished this step first."""


class Step:
    def __init__(self, store: JobStore, owner: str, queue: str, job_id: str, name: str) -> None:
        self.store = store
        self.settings = store.settings
        self.owner = owner
        self.queue = queue
        self.job_id = job_id
        self.name = name
        self.tries = 1
        self.last_loss = ""
        self.seconds_before = 0.0
        # A merge that was leased to this worker when it closed this step.
        self.successor: Step | None = None
        self._began = time.monotonic()
        self._stalled_at: float | None = None
        self._cpu_began = time.process_time()
        self._lease = int(1000 * self.settings.lease_seconds)

    @property
    def arguments(self) -> list[int]:
        return [int(word) for word in self.name.split(":")[1:]]

    @property
    def seconds(self) -> float:
        """Time on the clock so far, without that spent waiting for Redis to come back."""
        return (self._stalled_at or time.monotonic()) - self._began

    @property
    def cpu_seconds(self) -> float:
        return time.process_time() - self._cpu_began

    @property
    def context(self) -> dict[str, Any]:
        """The fields of a log entry about this step."""
        return {"job_id": self.job_id, "step": self.name}

    def claim(self) -> bool:
        claimed = self.store.scripts.run("claim", self.job_id, self.name, self.queue, self.owner, self._lease)
        if claimed:
            self.tries, self.last_loss, self.seconds_before = (
                claimed[0],
                claimed[1].decode(),
                float(claimed[2]),
            )
        return bool(claimed)

    def renew(self) -> bool:
        """Extend the lease. False if the step is no longer open."""
        return bool(self.store.scripts.run("renew", self.job_id, self.name, self.owner, self._lease))

    def job(self) -> Job:
        document = self._patiently(lambda: self.store.redis.hget(f"pw:job:{self.job_id}", "document"))
        if document is None:
            raise StepClosed
        return load_job(load_json(document))

    def load(self, *names: str) -> list[Any]:
        """Values that earlier steps stored; None for those they did not."""
        stored = self._patiently(lambda: self.store.redis.hmget(f"pw:work:{self.job_id}", names))
        return [None if value is None else decode(value) for value in stored]

    def require(self, name: str) -> Any:
        """A value that is there for as long as this step is open."""
        if (value := self.load(name)[0]) is None:
            raise StepClosed
        return value

    def workers(self, queue: str) -> int:
        return self._patiently(lambda: self.store.queues([queue])[queue].workers)

    def advance(self, stage: str, **values: object) -> None:
        """Store values and pass the job on. A job that was long in one stage is long in the next."""
        self.complete(values, opened={stage: long_queue(stage) if is_long(self.queue) else stage})

    def succeed(self, result: Mapping[str, Any], *, trials: int = 0) -> None:
        self._close(
            {"status": "succeeded", "trials": trials}, {"result": dump_json(result), "progress": b"1"}
        )

    def fail(self, problem: Problem) -> None:
        self._close({"status": "failed"}, {"error": dump_json(problem.to_dict())})

    def restart(self) -> bool:
        """Drop the job's values and begin again, as after an upgrade. False if this version did so before."""
        key = f"pw:job:{self.job_id}"
        kind, restarted = self._patiently(lambda: self.store.redis.hmget(key, "kind", "restarted_by"))
        if kind is None or restarted == VERSION.encode():
            return False
        first = first_step(kind.decode())
        self._close(
            {"restart": True, "open": {first: first}}, {"restarted_by": VERSION.encode(), "progress": b"0"}
        )
        return True

    def complete(
        self,
        values: Mapping[str, object],
        *,
        opened: Mapping[str, str] | None = None,
        dropped: Sequence[str] = (),
        record: Mapping[str, object] | None = None,
        head: int | None = None,
        trials: int = 0,
    ) -> None:
        """Close the step: store `values`, open steps on their queues, and set fields of the job's record.

        Once the value "shard:HEAD" is stored, the step "merge:HEAD" opens by itself.
        """
        work = {name: encode(value) for name, value in values.items()}
        if head is not None:
            work["head"] = b"%d" % head
        fields = {name: dump_json(value) for name, value in (record or {}).items()}
        self._close({"open": opened or {}, "drop": dropped, "trials": trials}, fields, work)

    def _close(
        self, change: dict[str, Any], record: dict[str, bytes], work: dict[str, bytes] | None = None
    ) -> None:
        work = work or {}
        change = {"open": {}, "drop": [], "trials": 0, **change, "record": list(record), "work": list(work)}
        change |= {
            "id": self.job_id,
            "step": self.name,
            "stage": stage_of(self.queue),
            "seconds": self.seconds,
        }
        change |= {"owner": self.owner, "lease": self._lease, "merge_queue": self.queue}
        arguments = (dump_json(change), *record.values(), *work.values())
        if sum(map(len, arguments)) > _MOST_BYTES:
            detail = f"The step {self.name} gives more than the {_MOST_BYTES // 2**20} MB that can be stored."
            raise Problem(
                422, "Memory limit exceeded", [("", f"{detail} Ask for fewer results or settings.")]
            )
        merge = self._patiently(lambda: self.store.scripts.run("complete", *arguments))
        if merge is None:
            raise StepClosed
        for name, queue in change["open"].items():
            self.store.dispatcher.send(self.job_id, name, queue)
        if merge:
            self.successor = Step(self.store, self.owner, self.queue, self.job_id, merge.decode())
        context = self.context | {"seconds": round(change["seconds"], 4)}
        if "status" in change:
            log.info("Job %s", change["status"], extra=context)
        else:
            log.log(logging.DEBUG if self.arguments else logging.INFO, "Step done", extra=context)

    def _patiently(self, call: Callable[[], T]) -> T:
        """Keep trying while Redis is away, so that finished work is not thrown out."""
        try:
            while True:
                with contextlib.suppress(StoreUnavailable), translated():
                    return call()
                self._stalled_at = self._stalled_at or time.monotonic()
                time.sleep(0.2)
        finally:
            if self._stalled_at:
                self._began += time.monotonic() - self._stalled_at
                self._stalled_at = None
