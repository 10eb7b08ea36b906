"""Recovery: puts steps back in their queue when their worker or their message is lost.

Every worker sweeps. The scripts are atomic, so they do not get in each other's way.
"""

import logging

from probewise.jobs.codec import dump_json
from probewise.jobs.queues import QUEUES
from probewise.jobs.store import JobStore

log = logging.getLogger(__name__)

# How long a message may be on its way to its queue, or from there to its claim.
MESSAGE_SECONDS = 2.0


def sweep(store: JobStore, message_seconds: float = MESSAGE_SECONDS) -> None:
    expired = store.scripts.run("release", dump_json({"loss": "stopped renewing its lease"}))
    _send(store, expired, "Lease ran out; step queued again")
    _send(
        store, store.scripts.run("unsent", int(1000 * message_seconds), *QUEUES), "Message lost; sent again"
    )


def release(store: JobStore, owner: str, *, loss: str | None = None, queue: str | None = None) -> None:
    """Take a worker process's step from it, at once.

    `loss` says how the process died, and makes the try count against the job. `queue` moves the step.
    """
    request = {name: value for name, value in {"owner": owner, "loss": loss, "queue": queue}.items() if value}
    reason = f"Its worker {loss}; step queued again" if loss else "Step handed back"
    _send(store, store.scripts.run("release", dump_json(request)), reason)


def _send(store: JobStore, steps: list[list[bytes]], reason: str) -> None:
    for member, queue in steps:
        job_id, name = member.decode().split("/")
        log.warning(reason, extra={"job_id": job_id, "step": name, "queue": queue.decode()})
        store.dispatcher.send(job_id, name, queue.decode())
