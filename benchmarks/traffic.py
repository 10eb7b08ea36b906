"""Clients for the benchmarks of the service."""

import http.client
import json
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlsplit


def job_sender(url: str, job: dict[str, object]) -> Callable[[], bool]:
    """Gives a call that sends the job, waits and says if it succeeded. Threads keep their connection."""
    body, local = json.dumps(job).encode(), threading.local()

    def send() -> bool:
        if not hasattr(local, "connection") or time.monotonic() - local.used > 1:
            local.connection = http.client.HTTPConnection(urlsplit(url).netloc, timeout=90)
        local.connection.request(
            "POST", "/v1/jobs", body, {"Content-Type": "application/json", "Prefer": "wait=60"}
        )
        record = json.load(local.connection.getresponse())
        local.used = time.monotonic()
        return bool(record["status"] == "succeeded")

    return send


def timed_calls(call: Callable[[], bool], count: int, clients: int) -> tuple[float, list[float], int]:
    """Calls a second, each call's latency in seconds, and how many failed."""

    def timed(_: int) -> tuple[float, bool]:
        began = time.perf_counter()
        succeeded = call()
        return time.perf_counter() - began, succeeded

    began = time.perf_counter()
    with ThreadPoolExecutor(clients) as pool:
        latencies, successes = zip(*pool.map(timed, range(count)), strict=True)
    return count / (time.perf_counter() - began), list(latencies), successes.count(False)
