"""Callbacks: a signed POST of a job's record when it ends, tried until the receiver takes it.

The step that ends a job puts its id in a sorted set, by the time it is due. Any gateway may claim it.
A claim is a lease, so a gateway that dies delays a callback and never loses it.
"""

import hashlib
import hmac
import http.client
import logging
import socket
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from urllib.parse import SplitResult, urlsplit

from redis import Redis

log = logging.getLogger(__name__)

DUE = "pw:callbacks"
ATTEMPTS = "pw:callbacks:attempts"
OUTCOMES = "pw:callbacks:outcomes"
OUTCOME_NAMES = ("delivered", "retried", "abandoned", "dropped")

RETRY_SECONDS = (1, 2, 5, 15, 60, 300, 900, 3600, 4 * 3600, 8 * 3600, 12 * 3600)
ANSWER_SECONDS = 10
LEASE_SECONDS = 40
POLL_SECONDS = 0.25
AT_ONCE = 32

_CLAIM = """#!lua flags=allow-oom
local id = redis.call('ZRANGE', KEYS[1], '-inf', ARGV[1], 'BYSCORE', 'LIMIT', 0, 1)[1]
if not id then return false end
redis.call('ZADD', KEYS[1], ARGV[2], id)
return {id, redis.call('HINCRBY', KEYS[2], id, 1)}
"""
_SETTLE = """#!lua flags=allow-oom
if ARGV[2] == 'retried' then
  redis.call('ZADD', KEYS[1], 'XX', ARGV[3], ARGV[1])
else
  redis.call('ZREM', KEYS[1], ARGV[1])
  redis.call('HDEL', KEYS[2], ARGV[1])
end
redis.call('HINCRBY', KEYS[3], ARGV[2], 1)
"""


def check_url(url: str, allowed_hosts: Iterable[str]) -> SplitResult:
    """The parts of the URL, or ValueError. An allowed host is "name" for any port, or "name:port"."""
    if not (url.isascii() and url.isprintable()) or " " in url or "\\" in url:
        raise ValueError(
            "A callback URL holds only ASCII, with no spaces or backslashes. Percent-encode the rest."
        )
    try:
        parts = urlsplit(url)
        port = _port(parts)
    except ValueError as error:
        raise ValueError(f"The callback is not a URL: {error}.") from None
    if parts.scheme not in ("http", "https") or not parts.hostname or "@" in parts.netloc:
        raise ValueError("A callback is an http:// or https:// URL with a host and no user name.")
    host = f"[{parts.hostname}]" if ":" in parts.hostname else parts.hostname
    if not {host, f"{host}:{port}"} & {entry.lower() for entry in allowed_hosts}:
        raise ValueError(
            f"Callbacks to {host}:{port} are not allowed. The operator lists hosts in "
            "PROBEWISE_CALLBACK_HOSTS."
        )
    return parts


def _port(parts: SplitResult) -> int:
    return parts.port or (443 if parts.scheme == "https" else 80)


def signature(secret: str, timestamp: int, body: bytes) -> str:
    """The Probewise-Signature header: HMAC-SHA256 of the time, a full stop and the body."""
    digest = hmac.new(secret.encode(), b"%d.%b" % (timestamp, body), hashlib.sha256).hexdigest()
    return f"t={timestamp},v1={digest}"


def post(target: SplitResult, body: bytes, headers: dict[str, str]) -> int:
    """Send straight to the host, with no proxy and no redirect, and return the status."""
    kind = http.client.HTTPSConnection if target.scheme == "https" else http.client.HTTPConnection
    connection = kind(target.hostname or "", _port(target), timeout=ANSWER_SECONDS)

    def hang_up() -> None:
        with suppress(OSError, AttributeError):
            connection.sock.shutdown(socket.SHUT_RDWR)

    # The socket's own timeout starts again with each byte, so a trickling receiver would outlast it.
    deadline = threading.Timer(ANSWER_SECONDS, hang_up)
    deadline.daemon = True
    deadline.start()
    try:
        path = (target.path or "/") + (f"?{target.query}" if target.query else "")
        connection.request("POST", path, body, headers)
        with connection.getresponse() as answer:
            return answer.status
    finally:
        deadline.cancel()
        connection.close()


class Courier:
    """Delivers due callbacks. `load` gives a job's URL and record, or None if the job is gone."""

    def __init__(
        self,
        redis: Redis,
        load: Callable[[str], tuple[str, bytes] | None],
        allowed_hosts: Sequence[str],
        secret: str,
        retry_seconds: Sequence[float] = RETRY_SECONDS,
    ) -> None:
        self._claim = redis.register_script(_CLAIM)
        self._settle = redis.register_script(_SETTLE)
        self._load = load
        self._allowed_hosts = allowed_hosts
        self._secret = secret
        self._retry_seconds = retry_seconds
        self._slots = threading.Semaphore(AT_ONCE)

    def run(self, stop: threading.Event) -> None:
        """Deliver until `stop` is set, each callback in a thread of its own."""
        while not stop.is_set():
            self._slots.acquire()
            try:
                now = time.time()
                claimed = self._claim([DUE, ATTEMPTS], [now, now + LEASE_SECONDS])
            except Exception as error:
                log.debug("Callbacks wait for Redis: %s", error)
                claimed = None
            if claimed:
                threading.Thread(
                    target=self._deliver, args=(claimed[0].decode(), claimed[1]), daemon=True
                ).start()
            else:
                self._slots.release()
                stop.wait(POLL_SECONDS)

    def _deliver(self, job_id: str, attempt: int) -> None:
        try:
            outcome, reason = self._attempt(job_id, attempt)
            due = 0.0
            if outcome == "retried" and attempt > len(self._retry_seconds):
                outcome = "abandoned"
            elif outcome == "retried":
                due = time.time() + self._retry_seconds[attempt - 1]
            self._settle([DUE, ATTEMPTS, OUTCOMES], [job_id, outcome, due])
            level = logging.INFO if outcome == "delivered" else logging.WARNING
            log.log(
                level, "Callback %s at attempt %d: %s", outcome, attempt, reason, extra={"job_id": job_id}
            )
        except Exception as error:
            log.warning("Callback left to its lease: %s", error, extra={"job_id": job_id})
        finally:
            self._slots.release()

    def _attempt(self, job_id: str, attempt: int) -> tuple[str, str]:
        if (found := self._load(job_id)) is None:
            return "dropped", "the job was deleted"
        url, body = found
        try:
            # The operator may have taken the host off the list since the job was sent.
            target = check_url(url, self._allowed_hosts)
        except ValueError as error:
            return "dropped", str(error)
        headers = {
            "Content-Type": "application/json",
            "User-Agent": "Probewise",
            "Probewise-Job": job_id,
            "Probewise-Attempt": str(attempt),
            "Probewise-Signature": signature(self._secret, int(time.time()), body),
        }
        try:
            status = post(target, body, headers)
        except (OSError, ValueError, http.client.HTTPException) as error:
            return "retried", f"{target.netloc}: {error!r}"
        return "delivered" if 200 <= status < 300 else "retried", f"{target.netloc} answered {status}"
