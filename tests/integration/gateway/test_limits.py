"""Each limit, just under and far over, against a real gateway whose memory and time are capped."""

import contextlib
import dataclasses
import gzip
import itertools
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
RATE, SHARE = 60, 3


@pytest.fixture(scope="module")
def gateway(redis_settings, tmp_path_factory):
    """With the default limits."""
    with running_gateway(emptied(redis_settings, tmp_path_factory.mktemp("data"))) as running:
        yield running


@pytest.fixture(scope="module")
def strict(redis_settings, tmp_path_factory):
    """With limits that a test can reach in a moment. Each test brings its own client's key."""
    folder = tmp_path_factory.mktemp("data")
    chosen = emptied(redis_settings, folder, max_body_mb=1, requests_per_minute=RATE, queue_share=SHARE)
    with running_gateway(chosen) as running:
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


def padded_form(parts):
    part = '--x\r\nContent-Disposition: form-data; name="n%d"\r\n\r\n\r\n'
    job = part.replace('"n%d"', '"file"; filename="a.json"')[:-2] + json.dumps(SUM) + "\r\n--x--"
    return "".join(part % n for n in range(parts - 1)) + job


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


def with_characteristics(count):
    return BORE | {"characteristics": {f"d{n}": BORE["characteristics"]["diameter"] for n in range(count)}}


def with_equations(count):
    return SUM | {"model": [f"y{n} = a + b" for n in range(count)]}


def with_readings(count):
    return SUM | {"inputs": SUM["inputs"] | {"a": {"readings": [1, 2] * (count // 2)}}}


def with_series(count):
    return {"kind": "series", "values": [1, 2] * (count // 2), "expanded": [1] * count}


@pytest.mark.parametrize(
    ("make", "limit", "far_over"),
    [
        (with_points, limits.MAX_POINTS, [10 * limits.MAX_POINTS]),
        (with_features, limits.MAX_FEATURES, [20 * limits.MAX_FEATURES]),
        (with_characteristics, limits.MAX_CHARACTERISTICS, [20 * limits.MAX_CHARACTERISTICS]),
        (with_equations, limits.MAX_EQUATIONS, [100 * limits.MAX_EQUATIONS]),
        (with_readings, limits.MAX_READINGS, [10 * limits.MAX_READINGS]),
        (with_series, limits.MAX_SERIES_VALUES, [5 * limits.MAX_SERIES_VALUES]),
        (with_inputs, limits.MAX_INPUTS, [100 * limits.MAX_INPUTS]),
        (lambda count: SUM | {"monte_carlo": {"trials": count}}, limits.MAX_TRIALS, [10**18]),
        (with_sweep, limits.MAX_SWEEP_SETTINGS, [limits.MAX_SWEEP_SETTINGS] * 2),
        (
            lambda count: SUM | {"labels": dict.fromkeys(map(str, range(count)), "")},
            limits.MAX_LABELS,
            [50_000],
        ),
    ],
)
def test_limits_on_a_jobs_content(gateway, make, limit, far_over):
    with capped(gateway, megabytes=1000, cpu_seconds=20):
        assert send(gateway, make(limit)) == (202, "")
    # orjson reserves about 250 bytes for each item of a list. It never touches them, but the cap counts them.
    megabytes = {with_points: 1000, with_readings: 400, with_series: 400}.get(make, 100)
    for size in ([limit + 2], far_over):
        with capped(gateway, megabytes, cpu_seconds=10):
            status, detail = send(gateway, make(*size))
        assert status == 422
        assert str(limit) in detail.replace(",", "") or f"{limit:g}" in detail


def test_nesting(gateway):
    def nested(levels):
        return send(gateway, b"[" * levels + b"]" * levels)[1]

    with capped(gateway, megabytes=100, cpu_seconds=2):
        assert "A job is an object" in nested(limits.MAX_NESTING)
        assert f"levels of nesting; the limit is {limits.MAX_NESTING}" in nested(limits.MAX_NESTING + 1)
        assert "levels of nesting" in nested(2_000_000)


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


def test_body_size_plain_zipped_and_chunked(strict):
    for size, status in [(MB, 202), (MB + 1, 413), (60 * MB, 413)]:
        body, key = padded(SUM, size), new_key(strict, f"size-{size}")
        with capped(strict, megabytes=50, cpu_seconds=3):
            assert send(strict, body, key)[0] == status
            assert send(strict, gzip.compress(body, 1), GZIP | key)[0] == status
            assert send(strict, iter([body]), key)[0] == status


def test_size_and_name_of_a_stored_entry(gateway):
    def put(name, size=0):
        return send(gateway, padded(PLAN, size), method="PUT", path=f"/v1/plans/{name}")

    with capped(gateway, megabytes=100, cpu_seconds=3):
        assert put("a" * MAX_NAME, MAX_ENTRY_BYTES)[0] == 201
        large, long = put("a", 5 * MAX_ENTRY_BYTES), put("a" * 20 * MAX_NAME)
    assert (large[0], f"{MAX_ENTRY_BYTES:,}" in large[1]) == (413, True)
    assert (long[0], str(MAX_NAME) in long[1]) == (422, True)


def test_number_of_stored_entries(api, monkeypatch):
    monkeypatch.setattr("probewise.jobs.catalog.MAX_ENTRIES", 2)
    assert [api.put(f"/v1/plans/{name}", json=PLAN).status_code for name in "abcb"] == [201, 201, 422, 200]


def test_length_of_an_idempotency_key(gateway):
    with capped(gateway, megabytes=50, cpu_seconds=1):
        assert send(gateway, SUM, {"Idempotency-Key": "k" * MAX_IDEMPOTENCY_KEY})[0] == 202
        status, detail = send(gateway, SUM, {"Idempotency-Key": "k" * 8000})
    assert (status, str(MAX_IDEMPOTENCY_KEY) in detail) == (422, True)


def test_parts_of_a_form(gateway):
    form = {"Content-Type": "multipart/form-data; boundary=x"}
    with capped(gateway, megabytes=100, cpu_seconds=5):
        assert send(gateway, padded_form(MAX_PARTS), form)[0] == 202
        status, detail = send(gateway, padded_form(100 * MAX_PARTS), form)
    assert (status, str(MAX_PARTS) in detail) == (413, True)


def test_rate_is_each_clients_own_and_holds_across_gateways(strict, settings):
    eager, calm = new_key(strict, "eager"), new_key(strict, "calm")
    second = application(dataclasses.replace(settings, data_dir=strict.data_dir, requests_per_minute=RATE))
    started, statuses = time.monotonic(), []
    with capped(strict, megabytes=50, cpu_seconds=5):
        while statuses.count(429) < 10 * RATE:
            status, headers, problem = exchange(strict, "GET", "/v1/plans", None, eager)
            statuses += [status, second.get("/v1/plans", headers=eager).status_code]
            if status == 429:
                assert f"{RATE} requests a minute" in problem["detail"]
                assert headers["Retry-After"] == "1"
    assert statuses[:RATE] == [200] * RATE
    assert len(statuses) - statuses.count(429) <= RATE * (1 + (time.monotonic() - started) / 60)
    assert exchange(strict, "GET", "/v1/plans", None, calm)[0] == 200
    assert exchange(strict, "GET", "/healthz", None, eager)[0] == 200


def test_a_large_rate_is_drawn_in_batches_and_still_holds(settings):
    with connect(settings) as redis:
        processes = [RateLimit(redis, 5000) for _ in range(2)]
        started = time.monotonic()
        allowed = next(n for n in itertools.count() if processes[n % 2].take("eager"))
    assert 4990 <= allowed <= 5000 * (1 + (time.monotonic() - started) / 60)


def test_a_client_that_heeds_retry_after_is_let_in(settings):
    api = application(dataclasses.replace(settings, requests_per_minute=120))
    refused = next(answer for _ in range(1000) if (answer := api.get("/v1/plans")).status_code == 429)
    time.sleep(int(refused.headers["Retry-After"]))
    assert api.get("/v1/plans").status_code == 200


def test_queue_share(strict):
    eager, calm = new_key(strict, "hall-1"), new_key(strict, "hall-2")
    with capped(strict, megabytes=50, cpu_seconds=3):
        answers = [exchange(strict, "POST", "/v1/jobs", json.dumps(SUM), eager) for _ in range(50)]
    assert [status for status, _, _ in answers] == [202] * SHARE + [429] * (50 - SHARE)
    _, headers, problem = answers[-1]
    assert f"queue share of {SHARE}" in problem["detail"]
    assert "Retry-After" in headers
    strict.submit(SUM, calm)
    strict.call("POST", f"/v1/jobs/{answers[0][2]['id']}/cancel", None, eager)
    strict.submit(SUM, eager)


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
