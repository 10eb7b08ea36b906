"""Campaigns on real Celery workers, each started as `probewise worker`."""

import contextlib
import dataclasses
import json

import psutil
import pytest

from probewise.client.local import evaluate
from probewise.jobs.queues import STAGES
from probewise.jobs.store import JobStore
from tests.support.jobs import bore_job, campaign_job, submit, sum_job
from tests.support.service import START_SECONDS, bare_redis, kill_in_mid_shard, running_worker, until

SHARDS = "montecarlo.long"
ENDLESS = 10**9


@pytest.fixture(scope="module")
def store():
    with bare_redis(shard_seconds=0.02, lease_seconds=2) as settings, contextlib.ExitStack() as stack:
        for stage in STAGES:
            stack.enter_context(running_worker(settings, stage))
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


def test_values_that_this_version_cannot_read_restart_the_job(store):
    job = sum_job(monte_carlo={"trials": 20_000_000, "seed": 3})
    job_id = under_way(store, job)
    # Spoilt in one atomic step with the check, or it could hit the job's second run too.
    spoil = """if redis.call('HEXISTS', KEYS[1], 'restarted_by') == 1 then return 1 end
               redis.call('HSET', KEYS[2], 'campaign', 'junk')"""
    until(lambda: store.redis.eval(spoil, 2, f"pw:job:{job_id}", f"pw:work:{job_id}"))
    assert result(store, job_id) == json.dumps(evaluate(job))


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
