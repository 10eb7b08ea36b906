"""The gateway under gunicorn: waiting, slow and broken clients, and outages."""

import contextlib
import dataclasses
import http.client
import json
import select
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from probewise.client import Client, ServiceUnavailable
from probewise.gateway.waiting import MAX_WAITING_PER_CLIENT
from probewise.jobs.connection import connect
from probewise.jobs.embedded import embedded_redis
from probewise.jobs.settings import Settings
from tests.support.gateway import BORE, SUM, application, emptied, exchange, running_gateway
from tests.support.service import environment, until

UPLOAD = b"POST /v1/jobs?type=line HTTP/1.1\r\nHost: localhost\r\nContent-Type: text/csv\r\n"


@pytest.fixture(scope="module")
def gateway(redis_settings, tmp_path_factory):
    with running_gateway(emptied(redis_settings, tmp_path_factory.mktemp("data"))) as running:
        yield running


def connection(gateway, request=b""):
    link = socket.create_connection(("127.0.0.1", int(gateway.url.rpartition(":")[2])), timeout=30)
    link.sendall(request)
    return link


def answer_on(link):
    with http.client.HTTPResponse(link) as answer:
        answer.begin()
        return answer.status, answer.headers["Content-Type"], json.loads(answer.read())


def long_poll(gateway, job_id):
    return connection(
        gateway, f"GET /v1/jobs/{job_id} HTTP/1.1\r\nHost: localhost\r\nPrefer: wait=200\r\n\r\n".encode()
    )


def blocked_clients(settings):
    with connect(settings) as redis:
        return redis.info("clients")["blocked_clients"]


def test_hundreds_of_long_polls_hold_up_nobody_and_all_end_with_the_job(gateway):
    job_id = gateway.submit(SUM)
    with contextlib.ExitStack() as stack:
        polls = [stack.enter_context(long_poll(gateway, job_id)) for _ in range(MAX_WAITING_PER_CLIENT + 1)]
        # The one too many is answered without waiting.
        (last,) = select.select(polls, [], [], 60)[0]
        assert answer_on(last)[2]["status"] == "queued"
        polls.remove(last)
        gateway.submit(SUM)
        gateway.call("POST", f"/v1/jobs/{job_id}/cancel")
        assert {answer_on(link)[2]["status"] for link in polls} == {"cancelled"}


def test_clients_that_stall_or_never_close_hold_up_nobody(gateway):
    # gunicorn on its own would spend 2 s on each of the last kind, in the thread that serves everyone.
    requests = [
        b"",
        b"GET /hea",
        UPLOAD + b"Content-Length: 9\r\n\r\n{",
        b"GET /healthz HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n",
    ]
    with contextlib.ExitStack() as stack:
        started = time.monotonic()
        links = [stack.enter_context(connection(gateway, request)) for request in requests * 20]
        assert {answer_on(link)[0] for link in links[3::4]} == {200}
        gateway.submit(SUM)
        assert time.monotonic() - started < 15


@pytest.mark.parametrize(
    ("request_", "status"),
    [
        (b"not \xff http\r\n\r\n", 400),
        (b"GET /" + b"a" * 5000 + b" HTTP/1.1\r\n\r\n", 414),
        (b"GET /healthz HTTP/1.1\r\nHost: localhost\r\nA: " + b"a" * 9000 + b"\r\n\r\n", 431),
        (
            UPLOAD + b"Transfer-Encoding: chunked\r\n\r\nx\r\n",
            400,
        ),
        (
            UPLOAD + b"Content-Length: 99\r\n\r\n0 0\n1 1\n2 2\n3 4",
            400,
        ),
    ],
    ids=["request line", "long path", "long header", "bad chunk", "half a point file"],
)
def test_broken_http_gets_a_problem_too(gateway, request_, status):
    with connection(gateway, request_) as link:
        link.shutdown(socket.SHUT_WR)
        got, media_type, problem = answer_on(link)
    assert (got, media_type, problem["status"]) == (status, "application/problem+json", status)


def test_without_redis_it_answers_503_and_then_resumes(tmp_path):
    with (
        embedded_redis(Settings(data_dir=tmp_path)) as (settings, redis),
        running_gateway(settings) as gateway,
    ):
        job_id = gateway.submit(SUM)
        with ThreadPoolExecutor() as pool:
            accepted = pool.submit(
                exchange, gateway, "POST", "/v1/jobs", json.dumps(SUM), {"Prefer": "wait=60"}
            )
            until(lambda: blocked_clients(settings))
            redis.kill()
            assert accepted.result()[0] == 202
        for method, path in [
            ("POST", "/v1/jobs"),
            ("GET", f"/v1/jobs/{job_id}"),
            ("GET", "/v1/plans"),
            ("GET", "/readyz"),
        ]:
            status, headers, problem = exchange(gateway, method, path, json.dumps(SUM))
            assert (status, headers["Retry-After"], problem["detail"]) == (503, "2", "Redis does not answer.")
        assert gateway.call("GET", "/healthz")[0] == 200
        assert b"probewise_redis_up 0.0" in gateway.call("GET", "/metrics")[1]
        with pytest.raises(ServiceUnavailable):
            Client(gateway.url).submit(SUM)

        threading.Timer(0.2, redis.start).start()
        Client(gateway.url, retry_for=30).submit(SUM)
        assert len(gateway.call("GET", "/v1/jobs")[1]["jobs"]) == 3

        with long_poll(gateway, job_id) as poll:
            until(lambda: blocked_clients(settings))
            gateway.process.terminate()
            assert answer_on(poll)[2]["status"] == "queued"
        assert gateway.process.wait(30) == 0
    assert all(json.loads(line)["service"] == "gateway" for line in gateway.log.read_text().splitlines())


def test_a_frozen_redis_holds_up_only_the_first_request(tmp_path):
    with embedded_redis(Settings(data_dir=tmp_path)) as (settings, redis):
        api = application(dataclasses.replace(settings, redis_url=f"{settings.redis_url}?socket_timeout=0.3"))
        server = psutil.Process(redis.pid)
        # Redis then knows the script, so a command that reached it late would store a job.
        stored = until(
            lambda: api.post("/v1/jobs", json=SUM, headers={"Idempotency-Key": "1"}).json.get("id")
        )
        server.suspend()
        try:
            answers = [api.get("/v1/jobs"), *(api.post("/v1/jobs", json=SUM) for _ in range(5))]
        finally:
            server.resume()
        assert {(answer.status_code, answer.headers["Retry-After"]) for answer in answers} == {(503, "2")}
        assert [job["id"] for job in until(lambda: api.get("/v1/jobs").json.get("jobs"))] == [stored]


_EVERY_PATH = """
import json, sys
from probewise.gateway import server
from probewise.jobs.settings import Settings

api = server.create_app(Settings.from_environment()).test_client()
statuses = [api.post("/v1/jobs", json=job).status_code for job in json.load(sys.stdin)]
statuses += [api.post("/v1/jobs?type=line", data="0 0\\n1 1\\n2 3\\n", content_type="text/csv").status_code]
statuses += [api.get(path).status_code for path in ("/metrics", "/openapi.json")]
print(json.dumps([statuses, sorted({"numba", "scipy", "llvmlite"} & sys.modules.keys())]))
"""


def test_the_gateway_loads_neither_numba_nor_scipy(redis_settings):
    quantities = {"a": {"value": 1, "expanded": "2 mPa", "probability": 0.95, "dof": 5, "unit": "kPa"}}
    jobs = [
        {
            "kind": "budget",
            "model": ["y = a"],
            "inputs": quantities,
            "monte_carlo": {"trials": 1024, "sampling": "sobol"},
        },
        BORE | {"machine": {"length_error": "2 + L/300", "geometry": "simulated"}},
        SUM | {"sweep": [{"vary": "/inputs/a/u", "values": [1, 2]}]},
        {"kind": "black_box", "value": 2, "repeatability": {"readings": [1, 2, 3]}},
        {"kind": "series", "values": [1, 2, 3], "expanded": [1, 1, 1]},
    ]
    env = environment() | redis_settings.to_environment()
    output = subprocess.check_output(
        [sys.executable, "-c", _EVERY_PATH], input=json.dumps(jobs).encode(), env=env
    )
    assert json.loads(output) == [[202] * 6 + [200] * 2, []]
