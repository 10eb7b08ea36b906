"""Campaigns on real Celery workers, each started as `probewise worker`."""

import contextlib
import dataclasses
import json

import jsonschema
import psutil
import pytest

from probewise.client.local import evaluate
from probewise.contracts.problem import Problem
from probewise.gateway.openapi import document
from probewise.jobs.queues import STAGES
from probewise.jobs.store import JobStore
from tests.support.drawing_job import drawing_job
from tests.support.jobs import bore_job, campaign_job, submit, sum_job
from tests.support.service import START_SECONDS, bare_redis, kill_in_mid_shard, running_worker, until

SHARDS = "montecarlo.long"
ENDLESS = 10**9


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    return tmp_path_factory.mktemp("workers") / "log"


@pytest.fixture(scope="module")
def store(log):
    with bare_redis(shard_seconds=0.02, lease_seconds=2) as settings, contextlib.ExitStack() as stack:
        with pytest.MonkeyPatch.context() as patch:
            # numba then prints a line whenever it loads a kernel, or has compiled one.
            patch.setenv("NUMBA_DEBUG_CACHE", "1")
            patch.setenv("PYTHONUNBUFFERED", "1")
            for stage in STAGES:
                stack.enter_context(running_worker(settings, stage, log=log))
        store = JobStore(settings)
        until(lambda: store.readiness().ready, START_SECONDS, pause=0.1)
        yield store


def result(store, job_id):
    record = store.wait(job_id, 180)
    assert record.status == "succeeded", record
    return json.dumps(record.result)


def under_way(store, job):
    job_id = submit(store, job)
    until(lambda: store.get(job_id).estimate)
    return job_id


@contextlib.contextmanager
def shards_held(store):
    """Freeze the processes that take shards, so that a campaign stays after its first step."""
    names = store.redis.zrange(f"pw:workers:{SHARDS}", 0, -1)
    workers = {int(name.split(b".")[2]) for name in names}
    started = [each for each in psutil.Process().children() if each.pid in workers]
    # Only they run at a lower priority.
    processes = [child for each in started for child in each.children() if child.nice() > each.nice()]
    for process in processes:
        process.suspend()
    try:
        yield
    finally:
        for process in processes:
            process.resume()


def test_tolerances_and_zone_fits_find_their_kernels_ready_and_give_the_result_of_run(store, log):
    loaded, job = log.read_text().count("[cache]"), drawing_job(trials=5000)
    served = result(store, submit(store, job))
    assert log.read_text().count("[cache]") == loaded > 0
    assert served == json.dumps(evaluate(job))

    # Closed here, so that a field which the document lacks is found too.
    schemas = {
        name: schema | {"additionalProperties": False} if "properties" in schema else schema
        for name, schema in document()["components"]["schemas"].items()
    }
    for name, instance in (("InspectionJob", job), ("Result", json.loads(served))):
        schema = {"$ref": f"#/components/schemas/{name}", "components": {"schemas": schemas}}
        jsonschema.Draft202012Validator(schema).validate(instance)


def test_a_campaign_shows_progress_time_left_and_a_running_estimate(store):
    job_id = under_way(store, sum_job(monte_carlo={"trials": ENDLESS, "seed": 1}))
    early = store.get(job_id)
    later = until(
        lambda: (record := store.get(job_id)).estimate["trials"] > early.estimate["trials"] and record
    )
    assert 0 < early.progress < later.progress < 1
    assert later.seconds_left > 0
    assert later.estimate["results"]["y"]["u"] == pytest.approx(0.5, rel=0.05)
    assert store.redis.hlen(f"pw:steps:{job_id}") <= 4

    record = store.cancel(job_id)
    trials = store.figures().trials
    assert (record.status, record.seconds_left) == ("cancelled", None)
    until(lambda: store.redis.llen(SHARDS) == 0)
    assert store.figures().trials == trials


def test_small_jobs_pass_campaigns_and_campaigns_take_turns(store):
    first, second = (under_way(store, campaign_job(ENDLESS, seed)) for seed in (1, 2))
    for small in (bore_job(), campaign_job(2000)):
        assert result(store, submit(store, small)) == json.dumps(evaluate(small))

    def gains(since):
        return [
            store.get(job_id).progress - before for job_id, before in zip((first, second), since, strict=True)
        ]

    def steps():
        return store.figures().stage_duration["montecarlo"].buckets[-1][1]

    began, steps_then = gains((0, 0)), steps()
    until(lambda: steps() > steps_then + 100)
    assert 1 / 3 < gains(began)[0] / gains(began)[1] < 3
    store.cancel(first)
    store.cancel(second)


def test_sweeps_take_turns_and_give_the_result_of_run(store):
    def sweep(count, **more):
        return bore_job(
            sweep=[{"vary": "/characteristics/d/upper", "values": list(range(26, 26 + count))}], **more
        )

    large = submit(store, sweep(2000))
    until(lambda: store.get(large).seconds_left)
    for job in (sweep(40), sweep(12, monte_carlo={"trials": 1000})):
        assert result(store, submit(store, job)) == json.dumps(evaluate(job))
        assert store.cancel(large).status == "cancelled"


def test_a_solve_takes_turns_and_gives_the_result_of_run(store):
    def solve(last, expanded):
        ring = {
            "type": "circle",
            "scatter": "2 um",
            "pattern": {"center": [0, 0], "diameter": 50, "count": 8},
        }
        search = {"vary": "/features/bore/pattern/count", "from": 4, "to": last, "result": "d"}
        return bore_job(features={"bore": ring}, coverage={"k": 2}, solve=search | {"expanded": expanded})

    large = submit(store, solve(100_000, "1 nm"))
    until(lambda: store.get(large).progress)
    # U is 8 µm/√n, which reaches 1.5 µm at 29 points.
    reached, unreached = (store.wait(submit(store, solve(last, "1.5 um")), 180) for last in (500, 28))
    assert store.cancel(large).status == "cancelled"
    assert reached.result["solve"]["setting"] == 29
    assert json.dumps(reached.result) == json.dumps(evaluate(solve(500, "1.5 um")))
    with pytest.raises(Problem) as caught:
        evaluate(solve(28, "1.5 um"))
    assert unreached.error == caught.value.to_dict()


def test_values_that_this_version_cannot_read_restart_the_job(store):
    job = sum_job(monte_carlo={"trials": 20_000_000, "seed": 3})
    with shards_held(store):
        job_id = under_way(store, job)
        store.redis.hset(f"pw:work:{job_id}", "campaign", "junk")
    assert result(store, job_id) == json.dumps(evaluate(job))
    assert "restarted_by" in store.fields(job_id)


def test_the_result_is_the_same_to_the_bit_from_one_worker_from_three_and_with_one_killed(store):
    fixed = campaign_job(3_000_000)
    jobs = [
        fixed,
        sum_job(monte_carlo={"digits": 3, "seed": 2}, sweep=[{"vary": "/inputs/a/u", "values": [0.01, 1.2]}]),
        sum_job(monte_carlo={"trials": 2**21, "seed": 2, "sampling": "sobol"}),
    ]
    expected = [json.dumps(evaluate(job)) for job in jobs]
    assert [result(store, submit(store, job)) for job in jobs] == expected

    # The two that join cut shards of another size.
    others = dataclasses.replace(store.settings, shard_seconds=0.05)
    with running_worker(others, "montecarlo"), running_worker(others, "montecarlo") as doomed:
        until(lambda: store.readiness().workers[SHARDS] == 3, START_SECONDS)
        assert [result(store, submit(store, job)) for job in jobs] == expected

        before = store.figures()
        job_id = submit(store, fixed)
        kill_in_mid_shard(store, job_id, psutil.Process(doomed.pid))
        assert result(store, job_id) == expected[0]
        after = store.figures()
        assert after.lost_steps[SHARDS] > before.lost_steps[SHARDS]
        assert after.trials - before.trials == 3_000_000
