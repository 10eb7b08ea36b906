"""What is kept about a job, and the flat fields in which Redis and the archive hold it."""

import re
import secrets
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from typing import Any

from probewise.jobs.codec import FORMAT, load_json
from probewise.jobs.errors import NewerFormat

STATUSES = ("queued", "running", "succeeded", "failed", "cancelled")
ENDED = STATUSES[2:]

Fields = dict[str, bytes]
# What a listing reads. A whole record adds `result`; `document`, `sent` and `upload` are read on demand.
SUMMARY = (
    *("format", "id", "kind", "status", "progress", "created", "started", "finished", "client", "title"),
    *("labels", "callback", "version", "sha256", "seconds_left", "estimate", "error"),
)
RECORD = (*SUMMARY, "result")


@dataclass(frozen=True)
class JobRecord:
    """A job's state. Times are RFC 3339 text in UTC. `version` is that of the service that accepted it."""

    id: str
    kind: str
    status: str
    progress: float
    created: str
    started: str | None
    finished: str | None
    client: str
    title: str | None
    labels: dict[str, str]
    callback: Any
    version: str
    sha256: str
    seconds_left: float | None
    estimate: dict[str, Any] | None
    error: dict[str, Any] | None
    result: dict[str, Any] | None
    archived: bool

    @property
    def ended(self) -> bool:
        return self.status in ENDED

    def to_dict(self, *, with_result: bool = True) -> dict[str, Any]:
        """The job record of the HTTP API."""
        hidden = {"callback", "version", "sha256"} | (set() if with_result else {"result"})
        return {name: value for name, value in vars(self).items() if name not in hidden}

    @classmethod
    def from_fields(cls, stored: Mapping[str, bytes], *, archived: bool = False) -> "JobRecord":
        if int(stored["format"]) > FORMAT:
            raise NewerFormat(f"Job {stored['id'].decode()} was stored by a later version of Probewise.")

        def parsed(name: str) -> Any:
            return load_json(stored[name]) if name in stored else None

        return cls(
            id=stored["id"].decode(),
            kind=stored["kind"].decode(),
            status=stored["status"].decode(),
            progress=float(stored["progress"]),
            created=_timestamp(stored["created"]),
            started=_timestamp(stored["started"]) if "started" in stored else None,
            finished=_timestamp(stored["finished"]) if "finished" in stored else None,
            client=stored["client"].decode(),
            title=parsed("title"),
            labels=parsed("labels"),
            callback=parsed("callback"),
            version=stored["version"].decode(),
            sha256=stored["sha256"].decode(),
            seconds_left=parsed("seconds_left"),
            estimate=parsed("estimate"),
            error=parsed("error"),
            result=parsed("result"),
            archived=archived,
        )


@dataclass(frozen=True)
class Upload:
    """The file from which a job was made, byte for byte."""

    content: bytes
    filename: str = ""
    media_type: str = "application/octet-stream"


@dataclass(frozen=True)
class Idempotency:
    """An Idempotency-Key, and a digest of the request that came with it."""

    key: str
    fingerprint: str


@dataclass(frozen=True)
class JobFilter:
    """Which jobs to list. None matches anything; as a label's value, it asks only that the label be there."""

    client: str | None = None
    status: str | None = None
    kind: str | None = None
    labels: Mapping[str, str | None] = field(default_factory=dict)


@dataclass(frozen=True)
class Page:
    """Records without results, newest first. `cursor` leads to the next page, if there is one."""

    records: list[JobRecord]
    cursor: str | None


def new_id() -> str:
    """32 hexadecimal digits that sort by time: 14 of microseconds since 1970, then 18 random ones."""
    return f"{time.time_ns() // 1000:014x}{secrets.token_hex(9)}"


def is_id(text: str) -> bool:
    return re.fullmatch("[0-9a-f]{32}", text) is not None


def _timestamp(milliseconds: bytes) -> str:
    moment = datetime.fromtimestamp(0, UTC) + timedelta(milliseconds=int(milliseconds))
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")
