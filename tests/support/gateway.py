"""A gateway for tests: the application in this process, or `probewise gateway` under gunicorn."""

import contextlib
import dataclasses
import http.client
import json
import math
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import psutil

from probewise.gateway.app import create_app
from probewise.jobs.connection import connect
from probewise.jobs.keys import KeyFile, Role
from tests.support.service import PROBEWISE, Service, environment, free_port, running, until

# u = √(0.3² + 0.4²) = 0.5
SUM = {
    "kind": "budget",
    "model": ["y = a + b"],
    "inputs": {"a": {"value": 1, "u": 0.3}, "b": {"value": 2, "u": 0.4}},
}
RING = [[10 * math.cos(n * math.pi / 4), 10 * math.sin(n * math.pi / 4)] for n in range(8)]
BORE = {
    "kind": "inspection",
    "features": {"bore": {"type": "circle", "side": "inner", "scatter": 0.002, "points": RING}},
    "characteristics": {"diameter": {"type": "diameter", "of": "bore"}},
}
PLAN = BORE | {"features": {"bore": {"type": "circle", "side": "inner", "scatter": 0.002}}}
PROFILE = {"machine": {"length_error": "2 + L/300"}}


def emptied(settings, folder, **changes):
    """Settings for the same Redis, now empty, with a data folder of their own."""
    with connect(settings) as redis:
        redis.flushall()
    return dataclasses.replace(settings, data_dir=folder, **changes)


def application(settings):
    """Flask's test client for a new gateway."""
    return create_app(settings).test_client()


def new_key(settings, client, role=Role.SUBMIT):
    """The headers with which a new key is sent."""
    return {"Authorization": f"Bearer {KeyFile(settings.data_dir).add(client, role)[1]}"}


def complaint(answer, status):
    """What a problem says, once its status and shape are checked."""
    assert answer.status_code == status, answer.text
    assert answer.content_type == "application/problem+json"
    assert answer.json["status"] == status
    return " ".join(f"{error['pointer']} {error['detail']}" for error in answer.json["errors"])


def exchange(gateway, method, path, body=None, headers=None):
    """One request on a connection of its own: the status, the headers and the parsed body."""
    with contextlib.closing(
        http.client.HTTPConnection(gateway.url.removeprefix("http://"), timeout=60)
    ) as link:
        link.request(method, path, body, {"Content-Type": "application/json", **(headers or {})})
        answer = link.getresponse()
        return answer.status, answer.headers, json.loads(answer.read() or "null")


def is_alive(gateway):
    assert gateway.process.poll() is None, gateway.log.read_text()[-4000:]
    with contextlib.suppress(OSError):
        return gateway.call("GET", "/healthz")[0] == 200
    return False


@contextlib.contextmanager
def running_gateway(settings, port=None):
    """`probewise gateway` on loopback, against the Redis of `settings`."""
    port, log = port or free_port(), settings.data_dir / "gateway.log"
    command = [*PROBEWISE, "gateway", "--port", str(port)]
    with running(command, environment() | settings.to_environment(), log) as process:
        gateway = Service(f"http://127.0.0.1:{port}", settings.data_dir, process, log)
        until(lambda: is_alive(gateway), pause=0.05)
        yield gateway


def worker_process(gateway):
    (worker,) = psutil.Process(gateway.process.pid).children()
    return worker


@contextlib.contextmanager
def receiver(*statuses, location=None):
    """A loopback server that answers with `statuses` in turn, then with 204. Its `calls` are what it got."""
    calls, answers = [], iter(statuses)

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            calls.append(
                (self.path, self.headers, self.rfile.read(int(self.headers.get("Content-Length", 0))))
            )
            self.send_response(next(answers, 204))
            if location:
                self.send_header("Location", location)
            self.end_headers()

        do_GET = do_POST

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.calls, server.host = calls, f"127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
