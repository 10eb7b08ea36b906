"""A real worker meets jobs that kill it, hang it or exhaust it, and goes on."""

import contextlib
import json
import sys

import pytest

from probewise.jobs.runner import overdue
from probewise.jobs.steps import Step
from probewise.jobs.store import JobStore
from tests.support import troubled_worker
from tests.support.jobs import submit, sum_job
from tests.support.service import START_SECONDS, bare_redis, environment, running, until


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    return tmp_path_factory.mktemp("worker") / "log"


@contextlib.contextmanager
def troubled(log, **settings):
    with bare_redis(**settings) as settings:
        store = JobStore(settings)
        with running(
            [sys.executable, troubled_worker.__file__], environment() | settings.to_environment(), log
        ):
            until(lambda: store.readiness().workers["budget"], START_SECONDS)
            yield store


@pytest.fixture(scope="module")
def store(log):
    with troubled(log, lease_seconds=2, job_attempts=3, job_memory_mb=256) as store:
        yield store


def ended(store, title=None):
    return store.wait(submit(store, sum_job(**{"title": title} if title else {})), 60)


def started(store, title):
    job_id = submit(store, sum_job(title=title))
    until(lambda: store.get(job_id).status == "running")
    return job_id


def assert_still_works(store):
    assert ended(store).result["results"]["y"]["u"] == pytest.approx(0.5)


def test_a_job_that_kills_its_worker_fails_after_a_few_tries(store):
    lost = store.figures().lost_steps["budget"]
    record = ended(store, "die")
    assert record.status == "failed"
    assert "3 times" in record.error["detail"]
    assert "SIGKILL" in record.error["detail"]
    assert store.figures().lost_steps["budget"] == lost + 3
    assert_still_works(store)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")
def test_the_memory_limit(store):
    assert "256 MB of memory (PROBEWISE_JOB_MEMORY_MB)" in ended(store, "hoard").error["detail"]
    assert_still_works(store)


def test_the_time_limit_of_a_step(tmp_path):
    with troubled(tmp_path / "log", step_seconds=1.5) as store:
        assert "1.5 s (PROBEWISE_STEP_SECONDS)" in ended(store, "hang").error["detail"]
        assert_still_works(store)


def test_the_time_limit_of_a_job_counts_its_earlier_steps():
    with bare_redis(job_seconds=100) as settings:
        store = JobStore(settings)
        job_id = submit(store, sum_job())
        first, second = (Step(store, "one", stage, job_id, stage) for stage in ("budget", "montecarlo"))
        first.claim()
        assert overdue(first) is None
        first._began -= 101
        first.advance("montecarlo")
        second.claim()
        assert "100 s of workers' time (PROBEWISE_JOB_SECONDS)" in overdue(second).detail


def test_a_fault_of_ours_fails_the_job_and_is_logged_under_its_id(store, log):
    record = ended(store, "crash")
    assert (record.status, record.error["status"]) == ("failed", 500)
    assert "ZeroDivisionError" not in str(record.error)
    entries = [json.loads(line) for line in log.read_text().splitlines()]
    assert any(
        "ZeroDivisionError" in each.get("traceback", "") and each["job_id"] == record.id for each in entries
    )


def test_accepted_jobs_finish_while_redis_is_past_its_memory_limit(store):
    """Even one that needs new messages and a new process on its way."""
    blocker = started(store, "hang")
    doomed, sound = submit(store, sum_job(title="die")), submit(store, sum_job())
    limit = store.memory()["maxmemory"]
    store.redis.config_set("maxmemory", 1)
    try:
        store.cancel(blocker)
        assert [store.wait(job_id, 60).status for job_id in (doomed, sound)] == ["failed", "succeeded"]
    finally:
        store.redis.config_set("maxmemory", limit)


def test_a_step_that_outlasts_its_lease_keeps_it(store):
    lost = store.figures().lost_steps
    assert ended(store, "doze").status == "succeeded"
    assert store.figures().lost_steps == lost


def test_cancelling_frees_the_worker_in_mid_step(store):
    assert store.cancel(started(store, "hang")).status == "cancelled"
    assert_still_works(store)


def test_a_slow_step_makes_way_for_quick_ones(store):
    slow = started(store, "spin")
    assert_still_works(store)
    assert store.get(slow).status == "running"
    assert json.loads(store.redis.hget(f"pw:steps:{slow}", "budget"))["queue"] == "budget.long"
    store.cancel(slow)


def test_a_process_that_stops_consuming_is_replaced(store, log):
    assert ended(store, "deafen").status == "succeeded"
    assert_still_works(store)
    assert "stopped taking messages" in log.read_text()
