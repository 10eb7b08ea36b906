"""Each limit, just under and far over, against a real gateway whose memory and time are capped."""

import contextlib
import dataclasses
import gzip
import json
import os
import sys
import time

import psutil
import pytest

from probewise.contracts import limits
from probewise.gateway.body import MAX_PARTS
from probewise.gateway.routes.catalog import MAX_ENTRY_BYTES, MAX_NAME
from probewise.gateway.submission import MAX_IDEMPOTENCY_KEY
from probewise.jobs.connection import connect
from probewise.jobs.rate import RateLimit
from probewise.jobs.settings import Settings
from tests.support.gateway import (
    BORE,
    PLAN,
    PROFILE,
    SUM,
    application,
    complaint,
    emptied,
    exchange,
    new_key,
    running_gateway,
    worker_process,
)

MB = 2**20
MAX_BODY = round(Settings.max_body_mb * MB)
GZIP = {"Content-Encoding": "gzip"}


@pytest.fixture(scope="module")
def gateway(redis_settings, tmp_path_factory):
    """With the default limits."""
    with running_gateway(emptied(redis_settings, tmp_path_factory.mktemp("data"))) as running:
        yield running


@contextlib.contextmanager
def capped(gateway, megabytes, cpu_seconds):
    """The gateway's process may grow by only so much, on pain of a 500, and must outlive the block."""
    worker = worker_process(gateway)
    used = sum(worker.cpu_times()[:2])
    if sys.platform == "linux":
        ceiling = worker.rlimit(psutil.RLIMIT_DATA)
        worker.rlimit(psutil.RLIMIT_DATA, (worker.memory_info().data + megabytes * MB, ceiling[1]))
    try:
        yield
    finally:
        if sys.platform == "linux":
            worker.rlimit(psutil.RLIMIT_DATA, ceiling)
    assert sum(worker.cpu_times()[:2]) - used < cpu_seconds
    assert worker_process(gateway).pid == worker.pid


def send(gateway, body, headers=None, method="POST", path="/v1/jobs"):
    status, _, answer = exchange(
        gateway, method, path, json.dumps(body) if isinstance(body, dict) else body, headers
    )
    return status, answer.get("detail", "")


def padded(document, size):
    return json.dumps(document).encode().ljust(size)


def with_points(count):
    rows = b",".join([b"[0,1],[1,0]"] * (count // 2))
    return b'{"kind":"inspection","features":{"a":{"type":"line","points":[%b]}}}' % rows


def with_features(count):
    return {"kind": "inspection", "features": {f"f{n}": BORE["features"]["bore"] for n in range(count)}}


def with_sweep(*counts):
    places = ("/inputs/a/value", "/inputs/b/value")
    return SUM | {
        "sweep": [
            {"vary": at, "values": list(range(count))} for at, count in zip(places, counts, strict=False)
        ]
    }


def with_inputs(count):
    names = [f"x{n}" for n in range(count)]
    model = [f"y{n} = {' + '.join(names[n::50][:20])}" for n in range(50)]
    return {"kind": "budget", "model": model, "inputs": {name: {"u": 1} for name in names}}


@pytest.mark.parametrize(
    ("make", "limit", "far_over"),
    [
        (with_points, limits.MAX_POINTS, [10 * limits.MAX_POINTS]),
        (with_features, limits.MAX_FEATURES, [20 * limits.MAX_FEATURES]),
        (with_inputs, limits.MAX_INPUTS, [100 * limits.MAX_INPUTS]),
        (lambda count: SUM | {"monte_carlo": {"trials": count}}, limits.MAX_TRIALS, [10**18]),
        (with_sweep, limits.MAX_SWEEP_SETTINGS, [limits.MAX_SWEEP_SETTINGS] * 2),
        (
            lambda count: SUM | {"labels": dict.fromkeys(map(str, range(count)), "")},
            limits.MAX_LABELS,
            [50_000],
        ),
    ],
    ids=["points", "features", "inputs", "trials", "sweep", "labels"],
)
def test_limits_on_a_jobs_content(gateway, make, limit, far_over):
    with capped(gateway, megabytes=1000, cpu_seconds=20):
        assert send(gateway, make(limit)) == (202, "")
    for size in ([limit + 2], far_over):
        with capped(gateway, megabytes=1000 if make is with_points else 100, cpu_seconds=10):
            status, detail = send(gateway, make(*size))
        assert status == 422
        assert str(limit) in detail.replace(",", "") or f"{limit:g}" in detail


def test_nesting_far_over(gateway):
    with capped(gateway, megabytes=100, cpu_seconds=2):
        status, detail = send(gateway, b"[" * 2_000_000)
    assert (status, "nesting" in detail) == (422, True)


def test_a_declared_size_is_refused_before_the_body_is_sent(gateway):
    with capped(gateway, megabytes=50, cpu_seconds=1):
        status, detail = send(gateway, b"", {"Content-Length": str(10**12)})
    assert (status, "PROBEWISE_MAX_BODY_MB" in detail) == (413, True)


def test_a_small_gzip_body_that_holds_ten_gigabytes(gateway):
    with capped(gateway, megabytes=2 * MAX_BODY // MB, cpu_seconds=5):
        status, detail = send(gateway, gzip.compress(b" " * 10 * MB) * 1000, GZIP)
    assert (status, f"{MAX_BODY:,}" in detail) == (413, True)


def test_a_body_of_countless_small_values_is_never_parsed(gateway):
    with capped(gateway, megabytes=400, cpu_seconds=5):
        status, detail = send(gateway, gzip.compress(b"{}," * MB) * 30, GZIP)
    assert (status, "limit" in detail) == (422, True)


def test_body_size_plain_zipped_and_chunked(settings):
    with running_gateway(dataclasses.replace(settings, max_body_mb=1)) as small:
        for size, status in [(MB, 202), (MB + 1, 413), (60 * MB, 413)]:
            body = padded(SUM, size)
            with capped(small, megabytes=50, cpu_seconds=3):
                assert send(small, body)[0] == status
                assert send(small, gzip.compress(body, 1), GZIP)[0] == status
                assert send(small, iter([body]))[0] == status


def test_size_name_and_number_of_stored_entries(api, monkeypatch):
    def put(name, size=0):
        return api.put(f"/v1/plans/{name}", data=padded(PLAN, size), content_type="application/json")

    assert put("a" * MAX_NAME, MAX_ENTRY_BYTES).status_code == 201
    assert f"{MAX_ENTRY_BYTES:,}" in complaint(put("a", 5 * MAX_ENTRY_BYTES), 413)
    assert str(MAX_NAME) in complaint(put("a" * 20 * MAX_NAME), 422)
    monkeypatch.setattr("probewise.jobs.catalog.MAX_ENTRIES", 2)
    assert [put(name).status_code for name in "bcb"] == [201, 422, 200]


def test_length_of_an_idempotency_key(api):
    assert (
        api.post("/v1/jobs", json=SUM, headers={"Idempotency-Key": "k" * MAX_IDEMPOTENCY_KEY}).status_code
        == 202
    )
    assert "255" in complaint(api.post("/v1/jobs", json=SUM, headers={"Idempotency-Key": "k" * 8000}), 422)


def test_parts_of_a_form(api):
    def post(count):
        part = '--x\r\nContent-Disposition: form-data; name="n%d"\r\n\r\n\r\n'
        job = part.replace('"n%d"', '"file"; filename="a.json"')[:-2] + json.dumps(SUM) + "\r\n--x--"
        body = "".join(part % n for n in range(count - 1)) + job
        return api.post("/v1/jobs", data=body, content_type="multipart/form-data; boundary=x")

    assert post(MAX_PARTS).status_code == 202
    assert str(MAX_PARTS) in complaint(post(100 * MAX_PARTS), 413)


def test_rate_is_each_clients_own_and_holds_across_gateways(settings):
    gateways = [application(dataclasses.replace(settings, requests_per_minute=6)) for _ in range(2)]
    eager, calm = new_key(settings, "eager"), new_key(settings, "calm")
    answers = [gateways[n % 2].get("/v1/jobs", headers=eager) for n in range(100)]
    assert [answer.status_code for answer in answers] == [200] * 6 + [429] * 94
    assert "6 requests a minute" in complaint(answers[-1], 429)
    assert 1 <= int(answers[-1].headers["Retry-After"]) <= 10
    assert gateways[0].get("/v1/jobs", headers=calm).status_code == 200
    assert gateways[0].get("/healthz", headers=eager).status_code == 200


def test_a_large_rate_is_drawn_in_batches_and_still_holds(settings):
    with connect(settings) as redis:
        processes = [RateLimit(redis, 5000) for _ in range(2)]
        started = time.monotonic()
        allowed = sum(not processes[n % 2].take("eager") for n in range(6000))
    assert 4990 <= allowed <= 5000 * (1 + (time.monotonic() - started) / 60) < 6000


def test_a_client_that_heeds_retry_after_is_let_in(settings):
    api = application(dataclasses.replace(settings, requests_per_minute=120))
    refused = next(answer for _ in range(1000) if (answer := api.get("/v1/plans")).status_code == 429)
    time.sleep(int(refused.headers["Retry-After"]))
    assert api.get("/v1/plans").status_code == 200


def test_queue_share(settings):
    api = application(dataclasses.replace(settings, queue_share=3))
    eager, calm = new_key(settings, "eager"), new_key(settings, "calm")
    answers = [api.post("/v1/jobs", json=SUM, headers=eager) for _ in range(50)]
    assert [answer.status_code for answer in answers] == [202] * 3 + [429] * 47
    assert "queue share of 3" in complaint(answers[-1], 429)
    assert "Retry-After" in answers[-1].headers
    assert api.post("/v1/jobs", json=SUM, headers=calm).status_code == 202
    api.post(f"{answers[0].location}/cancel", headers=eager)
    assert api.post("/v1/jobs", json=SUM, headers=eager).status_code == 202


def test_a_full_redis_takes_nothing_new_but_can_be_read_and_emptied(settings, api):
    location = api.post("/v1/jobs", json=SUM).location
    api.put("/v1/machines/old", json=PROFILE)
    with connect(settings) as redis:
        redis.set("ballast", os.urandom(4 * MB))
        redis.config_set("maxmemory", 3 * MB)
        try:
            for answer in (api.post("/v1/jobs", json=SUM), api.put("/v1/machines/new", json=PROFILE)):
                assert "Redis" in complaint(answer, 503)
                assert "Retry-After" in answer.headers
            assert [api.get(path).status_code for path in (location, "/v1/jobs", "/metrics")] == [200] * 3
            assert [api.delete(path).status_code for path in (location, "/v1/machines/old")] == [204] * 2
        finally:
            redis.config_set("maxmemory", settings.redis_memory_mb * MB)
    assert api.post("/v1/jobs", json=SUM).status_code == 202
