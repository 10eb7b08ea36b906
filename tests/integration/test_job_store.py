"""The store and its steps on a real Redis. The tests play the workers."""

import dataclasses
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from probewise.jobs import sweeper
from probewise.jobs.embedded import embedded_redis
from probewise.jobs.errors import (
    BadCursor,
    IdempotencyConflict,
    JobTooLarge,
    NewerFormat,
    QueueShareExceeded,
    StoreDown,
    StoreFull,
)
from probewise.jobs.records import Idempotency, JobFilter, Upload
from probewise.jobs.retention import archive_due
from probewise.jobs.settings import Settings
from probewise.jobs.steps import Step, StepClosed
from probewise.jobs.store import JobStore
from tests.support.jobs import bore_job, submit, sum_job
from tests.support.service import bare_redis, free_port, until


@pytest.fixture
def store():
    with bare_redis(lease_seconds=1) as settings:
        yield JobStore(settings)


def with_settings(store, **changes):
    return JobStore(dataclasses.replace(store.settings, **changes))


def claimed(store, job_id, name="budget", owner="one", queue="budget"):
    step = Step(store, owner, queue, job_id, name)
    assert step.claim()
    return step


def listed(store, limit=3, **wanted):
    page = store.list(JobFilter(**wanted), limit=limit)
    records = page.records
    while page.cursor:
        page = store.list(JobFilter(**wanted), cursor=page.cursor, limit=limit)
        records += page.records
    return [record.id for record in records]


def test_a_job_goes_from_queued_to_succeeded(store):
    job_id = submit(store, bore_job(title="Bore", labels={"part": "4711"}))
    record = store.get(job_id)
    assert (record.status, record.title, record.labels) == ("queued", "Bore", {"part": "4711"})
    fitting = claimed(store, job_id, "fitting", queue="fitting")
    assert store.get(job_id).status == "running"
    fitting.advance("budget", fitted=(1.5, "x"))
    budget = claimed(store, job_id)
    assert budget.require("fitted") == (1.5, "x")
    budget.succeed({"results": {}})
    record = store.get(job_id)
    assert (record.status, record.progress, record.result) == ("succeeded", 1, {"results": {}})
    assert record.created <= record.started <= record.finished
    assert store.redis.exists(f"pw:work:{job_id}", f"pw:steps:{job_id}", "pw:leases") == 0


def test_waiting_ends_with_the_job_or_the_time(store):
    job_id = submit(store, sum_job())
    assert store.wait(job_id, 0.05).status == "queued"
    threading.Timer(0.1, store.cancel, [job_id]).start()
    with ThreadPoolExecutor(3) as pool:
        assert [record.status for record in pool.map(store.wait, [job_id] * 3, [60] * 3)] == ["cancelled"] * 3


def test_a_step_that_runs_twice_counts_once(store):
    job_id = submit(store, sum_job())
    slow = claimed(store, job_id)
    assert not Step(store, "two", "budget", job_id, "budget").claim()
    until(lambda: sweeper.sweep(store) or store.queues()["budget"].depth)
    second = claimed(store, job_id, owner="two")
    assert (second.tries, second.last_loss) == (2, "stopped renewing its lease")
    slow.succeed({"by": "one"}, trials=10)
    assert not second.renew()
    with pytest.raises(StepClosed):
        second.succeed({"by": "two"}, trials=10)
    figures = store.figures()
    assert store.get(job_id).result == {"by": "one"}
    assert (figures.ended, figures.trials, figures.lost_steps["budget"]) == (
        {("budget", "succeeded"): 1},
        10,
        1,
    )
    assert figures.stage_duration["budget"].buckets[-1][1] == 1
    assert figures.queue_wait["budget"].buckets[-1][1] == 2


def test_a_step_handed_back_costs_no_try(store):
    job_id = submit(store, sum_job())
    claimed(store, job_id)
    sweeper.release(store, "one")
    assert claimed(store, job_id).tries == 1


def test_lost_messages_are_sent_again_but_a_backlog_is_not(store):
    for _ in range(5):
        submit(store, sum_job())
    sweeper.sweep(store, message_seconds=0)
    assert store.redis.llen("budget") == 5
    store.redis.rpop("budget", 2)
    sweeper.sweep(store, message_seconds=0)
    assert store.redis.llen("budget") == 5


def test_a_message_on_its_way_to_a_worker_is_not_taken_for_lost(store):
    ids = [submit(store, sum_job()) for _ in range(5)]
    store.redis.zadd("pw:waiting:budget", {f"{job_id}/budget": 0 for job_id in ids})
    store.redis.rpop("budget")
    sweeper.sweep(store, message_seconds=60)
    claimed(store, ids[0])
    sweeper.sweep(store, message_seconds=60)
    assert (store.redis.llen("budget"), store.redis.exists("pw:short")) == (4, 0)
    store.redis.rpop("budget")
    until(lambda: sweeper.sweep(store, message_seconds=0.05) or store.redis.llen("budget") == 4)


def test_a_merge_opens_only_when_the_next_shard_is_in(store):
    job_id = submit(store, sum_job())
    claimed(store, job_id).complete({}, opened={"shard:0:4": "budget", "shard:4:4": "budget"}, head=0)
    first, second = claimed(store, job_id, "shard:0:4"), claimed(store, job_id, "shard:4:4", owner="two")
    second.complete({"shard:4": "late"})
    assert second.successor is None
    first.complete({"shard:0": "early"})
    assert first.successor.name == "merge:0"
    first.successor.complete({}, dropped=["shard:0"], head=4)
    assert first.successor.successor.name == "merge:4"


def test_a_job_ends_once(store):
    cancelled, done = submit(store, sum_job()), submit(store, sum_job())
    step = claimed(store, cancelled)
    store.cancel(cancelled)
    with pytest.raises(StepClosed):
        step.succeed({})
    claimed(store, done).succeed({})
    assert (store.get(cancelled).status, store.cancel(done).status) == ("cancelled", "succeeded")


def test_an_idempotency_key_stands_for_one_job_of_one_client(store):
    key = Idempotency("part 17", "digest")
    with ThreadPoolExecutor(8) as pool:
        (job_id,) = set(pool.map(lambda _: submit(store, sum_job(), idempotency=key), range(8)))
    with pytest.raises(IdempotencyConflict):
        submit(store, sum_job(2), idempotency=Idempotency("part 17", "other"))
    assert submit(store, sum_job(), client="cell-2", idempotency=key) != job_id
    store.cancel(job_id)
    archive_due(with_settings(store, retention_jobs=0))
    assert submit(store, sum_job(), idempotency=key) == store.repeated("cell-1", key).id == job_id
    store.delete(job_id)
    assert submit(store, sum_job(), idempotency=key) != job_id


def test_the_queue_share_counts_a_clients_unfinished_jobs(store):
    store = with_settings(store, queue_share=2)
    first, _ = submit(store, sum_job()), submit(store, sum_job())
    with pytest.raises(QueueShareExceeded, match="2 unfinished jobs"):
        submit(store, sum_job())
    submit(store, sum_job(), client="cell-2")
    store.cancel(first)
    submit(store, sum_job())


def test_archived_jobs_are_served_and_deleted_like_the_rest(store):
    upload = Upload(bytes(range(256)), "bore.qif", "application/xml")
    job_id = submit(store, sum_job(title="µ"), sent=b'{"plan": "x"}', upload=upload)
    claimed(store, job_id).succeed({"results": {"y": 0.1}})
    before = store.get(job_id)
    assert archive_due(store) == 0
    assert until(lambda: archive_due(with_settings(store, retention_seconds=0.01))) == 1
    assert store.fields(job_id) == {}
    assert store.get(job_id) == store.wait(job_id, 5) == dataclasses.replace(before, archived=True)
    assert (store.sent(job_id), store.upload(job_id)) == (b'{"plan": "x"}', upload)
    assert store.document(job_id) == sum_job(title="µ")
    assert store.delete(job_id)
    assert (store.get(job_id), store.document(job_id), store.delete(job_id)) == (None, None, False)
    assert job_id.encode() not in store.archive.path.read_bytes()


def test_listing_pages_and_filters_across_redis_and_the_archive(store):
    ids = [
        submit(store, sum_job(labels={"part": f"'{n % 3}"} if n else {}), client=f"cell-{n % 2}")
        for n in range(14)
    ]
    for job_id in ids[2:10]:
        store.cancel(job_id)
    assert archive_due(with_settings(store, retention_jobs=3)) == 5
    assert listed(store) == ids[::-1]
    assert listed(store, client="cell-1") == ids[1::2][::-1]
    assert listed(store, status="cancelled", limit=4) == ids[2:10][::-1]
    assert listed(store, labels={"part": "'1"}, client="cell-0") == [ids[10], ids[4]]
    assert listed(store, labels={"part": None}) == ids[1:][::-1]
    assert listed(store, kind="series") == []
    with pytest.raises(BadCursor):
        store.list(JobFilter(), cursor="page 2")


def test_listing_finds_a_job_behind_many_others(store):
    wanted = submit(store, sum_job(), client="rare")
    fields = store.fields(submit(store, sum_job()))
    for number in range(510):
        store.resubmit(fields | {"id": b"f%031x" % number})
    assert listed(store, client="rare") == [wanted]


def test_a_full_redis_refuses_new_jobs_finishes_old_ones_and_recovers():
    with bare_redis(redis_memory_mb=8) as settings:
        store, ids = JobStore(settings), []
        with pytest.raises(StoreFull):  # noqa: PT012
            for _ in range(100):
                ids.append(submit(store, sum_job(), upload=Upload(bytes(200_000))))
        for job_id in ids:
            claimed(store, job_id).succeed({})
        assert archive_due(store) == len(ids) > 10
        assert {store.get(job_id).status for job_id in ids} == {"succeeded"}
        submit(store, sum_job(), upload=Upload(bytes(200_000)))
        for size in (4_000_000, 20_000_000):
            with pytest.raises(JobTooLarge, match="PROBEWISE_REDIS_MEMORY_MB"):
                submit(store, sum_job(), upload=Upload(bytes(size)))


def test_one_clients_burst_does_not_hold_up_the_small_jobs_of_others(store):
    def depths():
        return [store.redis.llen(queue) for queue in ("budget", "budget.long")]

    burst = [submit(store, sum_job(), client="import") for _ in range(130)]
    submit(store, sum_job(), client="cmm")
    assert depths() == [101, 30]
    claimed(store, burst[-1], queue="budget.long").succeed({})
    # Many unfinished jobs, as of campaigns, are no reason while the quick queues are short.
    for job_id in burst[:10]:
        claimed(store, job_id)
    submit(store, sum_job(), client="import")
    assert depths() == [102, 30]


@pytest.mark.parametrize(
    "tail", [bytes(100_000), b"*3\r\n$3\r\nSE" + bytes(4096)], ids=["zeros", "half a command"]
)
def test_redis_starts_after_a_power_cut_in_mid_write(tmp_path, tail):
    with bare_redis(tmp_path) as settings:
        job_id = submit(JobStore(settings), sum_job(), upload=Upload(bytes(1000)))
    (log,) = tmp_path.glob("redis/appendonlydir/*.incr.aof")
    log.write_bytes(log.read_bytes() + tail)
    with bare_redis(tmp_path) as settings:
        assert JobStore(settings).upload(job_id) == Upload(bytes(1000))


def test_past_its_memory_limit_redis_still_reads_ends_and_deletes(store):
    first, second = submit(store, sum_job()), submit(store, sum_job())
    store.redis.config_set("maxmemory", 1)
    with pytest.raises(StoreFull):
        submit(store, sum_job())
    claimed(store, first).succeed({})
    assert store.delete(second)
    assert listed(store, status="succeeded") == [first]


def test_a_redis_that_may_evict_gets_no_job(store):
    store.redis.config_set("maxmemory-policy", "allkeys-lru")
    with pytest.raises(StoreDown, match="noeviction"):
        submit(store, sum_job())
    assert "noeviction" in store.readiness().problems[-1]


def test_a_killed_redis_loses_no_job_and_a_worker_waits_to_store_its_result(tmp_path):
    with embedded_redis(Settings(data_dir=tmp_path)) as (settings, server):
        store = JobStore(settings)
        job_id = submit(store, sum_job())
        step = claimed(store, job_id)
        server.kill()
        with pytest.raises(StoreDown):
            submit(store, sum_job())
        assert not store.readiness().redis
        with ThreadPoolExecutor(1) as pool:
            finishing = pool.submit(step.succeed, {"kept": True})
            time.sleep(0.3)
            server.start()
            finishing.result(30)
        assert store.get(job_id).result == {"kept": True}


def test_records_and_messages_meet_in_a_redis_with_a_port_a_password_and_a_database(store):
    port = free_port()
    store.redis.config_set("bind", "127.0.0.1", "port", port, "requirepass", "p@ss/+word")
    remote = with_settings(store, redis_url=f"redis://:p%40ss%2F%2Bword@127.0.0.1:{port}/3")
    submit(remote, sum_job())
    assert (remote.redis.llen("budget"), store.redis.llen("budget")) == (1, 0)
    with pytest.raises(StoreDown, match="password"):
        submit(with_settings(store, redis_url=f"redis://:other@127.0.0.1:{port}/3"), sum_job())


def test_a_later_versions_record_is_not_guessed_at(store):
    job_id = submit(store, sum_job())
    store.redis.hset(f"pw:job:{job_id}", "format", 2)
    with pytest.raises(NewerFormat):
        store.get(job_id)
