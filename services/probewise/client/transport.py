"""HTTP for the client, on the standard library alone: requests, retries and errors."""

import http.client
import ipaddress
import json
import secrets
import time
import urllib.error
import urllib.parse
import urllib.request
from collections.abc import Iterable, Mapping
from typing import Any

from probewise.contracts.problem import Problem


class ServiceUnavailable(Problem):
    """The service cannot be reached or asks for a pause. The same request may succeed later."""

    retry_after = 1.0


def to_json(value: object) -> bytes:
    """JSON with numpy's arrays as lists. NaN is sent as it is, so that the service names its place."""

    def plain(item: Any) -> Any:
        if hasattr(item, "tolist"):
            return item.tolist()
        raise TypeError(f"{type(item).__name__} cannot be sent as JSON")

    return json.dumps(value, default=plain, separators=(",", ":")).encode()


def to_multipart(files: Iterable[tuple[str, bytes]], fields: Mapping[str, object]) -> tuple[bytes, str]:
    """A multipart/form-data body (RFC 7578) and its media type. Fields other than text go as JSON."""

    def quoted(text: str) -> str:
        return text.translate({34: "%22", 92: "\\\\", 13: "%0D", 10: "%0A"})

    parts = [
        (f'name="{quoted(name)}"', value.encode() if isinstance(value, str) else to_json(value))
        for name, value in fields.items()
        if value is not None
    ]
    parts += [(f'name="file"; filename="{quoted(name)}"', content) for name, content in files]
    boundary = secrets.token_hex(16)
    body = b"".join(
        f"--{boundary}\r\nContent-Disposition: form-data; {names}\r\n\r\n".encode(errors="replace")
        + content
        + b"\r\n"
        for names, content in parts
    )
    return body + f"--{boundary}--\r\n".encode(), f"multipart/form-data; boundary={boundary}"


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


class Transport:
    def __init__(self, url: str, key: str | None, timeout: float) -> None:
        self.url = (url if "://" in url else f"http://{url}").rstrip("/")
        parts = urllib.parse.urlsplit(self.url)
        if parts.scheme not in ("http", "https") or not parts.hostname:
            raise ValueError(f"{url!r} is not the address of a service, such as http://127.0.0.1:8000")
        self._timeout = timeout
        self._headers = {"Authorization": f"Bearer {key.strip()}"} if key else {}
        # No redirect handler: it would hand the key to another host, and turn a POST into a GET.
        self._opener = urllib.request.OpenerDirector()
        self._opener.add_handler(urllib.request.ProxyHandler({} if _is_loopback(parts.hostname) else None))
        is_secure = parts.scheme == "https"
        self._opener.add_handler(urllib.request.HTTPSHandler() if is_secure else urllib.request.HTTPHandler())

    def send(
        self,
        method: str,
        path: str,
        body: bytes | None = None,
        headers: Mapping[str, str] | None = None,
        *,
        wait: float = 0,
        retry_for: float = 0,
    ) -> bytes:
        """The body of the answer. While the service is unavailable, try again for `retry_for` seconds."""
        all_headers = {**self._headers, **(headers or {})}
        if wait > 0:
            all_headers["Prefer"] = f"wait={max(1, round(wait))}"
        deadline = None
        while True:
            try:
                request = urllib.request.Request(self.url + path, body, all_headers, method=method)
                return self._exchange(request, self._timeout + wait)
            except ServiceUnavailable as error:
                deadline = deadline or time.monotonic() + retry_for
                left = deadline - time.monotonic()
                if left <= 0:
                    raise
                time.sleep(min(error.retry_after, left))

    def _exchange(self, request: urllib.request.Request, timeout: float) -> bytes:
        try:
            with self._opener.open(request, timeout=timeout) as answer:
                content: bytes = answer.read()
        except (OSError, http.client.HTTPException) as error:
            reason = error.reason if isinstance(error, urllib.error.URLError) else error
            detail = f"No answer from {self.url}: {reason}. Is the service running?"
            raise ServiceUnavailable(503, "The service cannot be reached", [("", detail)]) from None
        if answer.status < 300:
            return content
        kind = ServiceUnavailable if answer.status in (429, 502, 503, 504) else Problem
        if answer.headers.get_content_type() == "application/problem+json":
            problem = kind.from_dict(json.loads(content))
        else:
            detail = f"{self.url} answered {answer.status} {answer.reason}, and not as Probewise does."
            problem = kind(answer.status, "Unexpected answer", [("", detail)])
        if isinstance(problem, ServiceUnavailable) and answer.headers.get("Retry-After", "").isdecimal():
            problem.retry_after = float(answer.headers["Retry-After"])
        raise problem
