"""The client of a Probewise service."""

import json
import os
import time
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlencode

from probewise.client.transport import Transport, to_json, to_multipart
from probewise.contracts.problem import Problem

Document = dict[str, Any]
Progress = Callable[[Document], None]
FilePath = str | os.PathLike[str]

DEFAULT_URL = "http://127.0.0.1:8000"
# An accepted job outlives a restart of the service, so waiting for it does too.
OUTAGE_SECONDS = 60
_JSON = "application/json"


def _path(collection: str, name: str) -> str:
    return f"/v1/{collection}/{quote(name, safe='')}"


class Client:
    """Sends jobs to a service and fetches what it holds. One client can serve several threads.

    `url` and `key` default to the variables PROBEWISE_URL and PROBEWISE_API_KEY. A refusal raises
    `Problem`. A service that is down or busy is tried again for `retry_for` seconds, which never stores
    a job twice, and then raises `ServiceUnavailable`.
    """

    def __init__(
        self, url: str | None = None, key: str | None = None, *, timeout: float = 120, retry_for: float = 0
    ) -> None:
        url = url or os.environ.get("PROBEWISE_URL") or DEFAULT_URL
        self._transport = Transport(url, key or os.environ.get("PROBEWISE_API_KEY"), timeout)
        self._retry_for = retry_for
        self.url = self._transport.url

    def run(
        self, job: Mapping[str, Any], *, timeout: float | None = None, progress: Progress | None = None
    ) -> Document:
        """Send a job, wait for it and return its result. A job that fails raises `Problem`."""
        return self.result(self.submit(job)["id"], timeout=timeout, progress=progress)

    def submit(
        self, job: Mapping[str, Any], *, wait: float = 0, idempotency_key: str | None = None
    ) -> Document:
        """Send a job and return its record, which is the finished one if it ends within `wait` seconds."""
        return self._post(to_json(dict(job)), _JSON, wait, idempotency_key)

    def upload(
        self,
        files: FilePath | Iterable[FilePath],
        *,
        wait: float = 0,
        idempotency_key: str | None = None,
        **fields: object,
    ) -> Document:
        """Send point, QIF or job files as one job. `fields` are those of the form, such as `plan`."""
        paths = [Path(files)] if isinstance(files, str | os.PathLike) else [Path(file) for file in files]
        body, media_type = to_multipart([(path.name, path.read_bytes()) for path in paths], fields)
        return self._post(body, media_type, wait, idempotency_key)

    def get(self, job_id: str) -> Document:
        """The job's record as it is now."""
        return self._call("GET", _path("jobs", job_id))

    def wait(
        self, job_id: str, *, timeout: float | None = None, progress: Progress | None = None
    ) -> Document:
        """The job's record once it has ended, however it ended.

        `progress` gets the record about once a second. After `timeout` seconds, `TimeoutError` is raised
        and the job goes on.
        """
        deadline = time.monotonic() + (float("inf") if timeout is None else timeout)
        while True:
            asked = time.monotonic()
            left = deadline - asked
            answer = self._transport.send(
                "GET",
                _path("jobs", job_id),
                wait=min(left, 1 if progress else 30),
                retry_for=min(left, max(self._retry_for, OUTAGE_SECONDS)),
            )
            record: Document = json.loads(answer)
            if progress:
                progress(record)
            if record["status"] not in ("queued", "running"):
                return record
            if time.monotonic() >= deadline:
                raise TimeoutError(f"Job {job_id} is still {record['status']} after {timeout} s.")
            # A crowded gateway answers without waiting.
            time.sleep(max(0, asked + 0.5 - time.monotonic()))

    def result(
        self, job_id: str, *, timeout: float | None = None, progress: Progress | None = None
    ) -> Document:
        """Wait for the job and return its result. A failed or cancelled job raises `Problem`."""
        record = self.wait(job_id, timeout=timeout, progress=progress)
        if record["status"] == "cancelled":
            raise Problem(
                409, "The job was cancelled", [("", f"Job {job_id} was cancelled before it ended.")]
            )
        if record["status"] == "failed":
            raise Problem.from_dict(record["error"])
        result: Document = record["result"]
        return result

    def document(self, job_id: str, *, resolved: bool = False) -> Document:
        """The job as it was sent, or with the stored plan and machine profile written out as they were."""
        return self._call("GET", f"{_path('jobs', job_id)}/document?resolved={str(resolved).lower()}")

    def report(self, job_id: str, format: str = "html") -> bytes:
        """The result as a file: html, csv, xlsx, qif or dfq."""
        path = f"{_path('jobs', job_id)}/report?{urlencode({'format': format})}"
        return self._transport.send("GET", path, retry_for=self._retry_for)

    def jobs(
        self, *, status: str | None = None, kind: str | None = None, label: str | Iterable[str] = ()
    ) -> Iterator[Document]:
        """Records without results, newest first. A `label` is "name=value"; all that are given must match."""
        query = {"status": status, "kind": kind, "label": [label] if isinstance(label, str) else list(label)}
        while True:
            given = {name: value for name, value in query.items() if value}
            page = self._call("GET", f"/v1/jobs?{urlencode(given, doseq=True)}")
            yield from page["jobs"]
            if not page["next_cursor"]:
                return
            query["cursor"] = page["next_cursor"]

    def cancel(self, job_id: str) -> Document:
        """Stop a job and return its record."""
        return self._call("POST", f"{_path('jobs', job_id)}/cancel")

    def delete(self, job_id: str) -> None:
        """Remove a job with its result, from the archive too."""
        self._call("DELETE", _path("jobs", job_id))

    def machines(self) -> list[str]:
        """The names of the stored machine profiles that this client can use."""
        return self._names("machines")

    def put_machine(self, name: str, profile: Mapping[str, Any]) -> None:
        self._call("PUT", _path("machines", name), to_json(dict(profile)))

    def get_machine(self, name: str) -> Document:
        return self._call("GET", _path("machines", name))

    def delete_machine(self, name: str) -> None:
        self._call("DELETE", _path("machines", name))

    def plans(self) -> list[str]:
        """The names of the stored inspection plans that this client can use."""
        return self._names("plans")

    def put_plan(self, name: str, plan: Mapping[str, Any]) -> None:
        self._call("PUT", _path("plans", name), to_json(dict(plan)))

    def get_plan(self, name: str) -> Document:
        return self._call("GET", _path("plans", name))

    def delete_plan(self, name: str) -> None:
        self._call("DELETE", _path("plans", name))

    def _names(self, collection: str) -> list[str]:
        return [entry["name"] for entry in self._call("GET", f"/v1/{collection}")[collection]]

    def _post(self, body: bytes, media_type: str, wait: float, idempotency_key: str | None) -> Document:
        headers = {"Content-Type": media_type}
        if idempotency_key or self._retry_for:
            headers["Idempotency-Key"] = idempotency_key or str(uuid.uuid4())
        answer = self._transport.send("POST", "/v1/jobs", body, headers, wait=wait, retry_for=self._retry_for)
        record: Document = json.loads(answer)
        return record

    def _call(self, method: str, path: str, body: bytes | None = None) -> Document:
        headers = {"Content-Type": _JSON} if body else {}
        answer = self._transport.send(method, path, body, headers, retry_for=self._retry_for)
        document: Document = json.loads(answer) if answer else {}
        return document
