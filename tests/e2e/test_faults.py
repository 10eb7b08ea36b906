"""500 mixed jobs, while SIGKILL hits worker children, whole workers, the gateway and Redis."""

import collections
import contextlib
import http.client
import json
import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import redis

from probewise.client.local import evaluate
from probewise.contracts.problem import Problem
from probewise.jobs.queues import STAGES
from probewise.jobs.records import JobFilter
from probewise.jobs.store import JobStore
from tests.support.drawing_job import drawing_job
from tests.support.jobs import bore_job, campaign_job, collinear_job, sum_job
from tests.support.service import kill_in_mid_shard, running_service, until

JOBS = 500
VICTIMS = [
    "fitting",
    "budget",
    "gateway",
    *["redis"] * 3,
    *[f"{name} children" for name in (*STAGES, "gateway")] * 2,
]


def mixed_job(number):
    if number % 50 == 0:
        return campaign_job(300_000 if number else 2_000_000, seed=number)
    if number % 50 == 1:
        return sum_job(number, sweep=[{"vary": "/inputs/a/u", "values": [0.1, 0.2, 0.3]}])
    if number % 50 == 2:
        return collinear_job()
    if number % 100 == 3:
        return drawing_job(number, trials=200)
    if number % 50 == 4:
        search = {"vary": "/inputs/a/u", "from": 1, "to": 0.01, "result": "y", "expanded": 1}
        return sum_job(number, solve=search)
    return [
        sum_job(number),
        bore_job(number),
        sum_job(number, monte_carlo={"trials": 10_000, "seed": number}),
        bore_job(number, monte_carlo={"trials": 2000}),
        {"kind": "black_box", "unit": "um", "name": "Ra", "value": number, "repeatability": {"u": "4 nm"}},
    ][number % 5]


def outcome_of_run(job):
    try:
        return "succeeded", evaluate(job), None
    except Problem as problem:
        return "failed", None, problem.to_dict()


def persist(service, method, path, body=None, headers=None):
    """Ask as a client should: again, until the service answers."""

    def answer():
        with contextlib.suppress(OSError, http.client.HTTPException):
            status, record = service.call(method, path, body, headers)
            assert status in (200, 202, 503), record
            return status != 503 and record

    return until(answer, 180, pause=0.1)


def await_work(store, stage):
    """Give a stage half a second to be in the middle of a step. Most of the time it is between two."""
    deadline = time.monotonic() + 0.5
    with contextlib.suppress(redis.RedisError):
        while stage in STAGES and time.monotonic() < deadline:
            steps = [member.decode().partition("/")[2] for member in store.redis.zrange("pw:leases", 0, -1)]
            if any(step == stage or (stage == "montecarlo" and ":" in step) for step in steps):
                return
            time.sleep(0.001)


def kill(service, store, victim):
    """Whether there was anything to kill: it may not be back from its last death yet."""
    name, _, children = victim.partition(" ")
    with contextlib.suppress(psutil.NoSuchProcess):
        if parent := service.child(name):
            targets = parent.children() if children else [parent]
            await_work(store, name)
            for process in targets:
                process.kill()
            return bool(targets)
    return False


def test_every_accepted_job_ends_once_with_the_result_of_run():
    jobs = [mixed_job(number) for number in range(JOBS)]
    victims = random.Random(7).sample(VICTIMS, len(VICTIMS))
    # One kill for every so many jobs, so that each falls among jobs in flight on a machine of any speed.
    spacing, killing = JOBS // (len(victims) + 1), threading.Lock()
    settings = {"lease_seconds": 3, "shard_seconds": 0.02, "retention_jobs": 100, "montecarlo_workers": 2}
    with running_service(requests_per_minute=0, **settings) as service:

        def send(number):
            if number % spacing == spacing - 1:
                with killing:
                    if victims:
                        victim = victims.pop()
                        until(lambda: kill(service, store, victim), 180, pause=0.1)
            headers = {"Idempotency-Key": f"job-{number}", "Prefer": f"wait={number % 2}"}
            return persist(service, "POST", "/v1/jobs", jobs[number], headers)["id"]

        def ended(job_id):
            record = persist(service, "GET", f"/v1/jobs/{job_id}", None, {"Prefer": "wait=5"})
            return record["finished"] and record

        store, ids = JobStore(service.settings()), [send(0)]
        kill_in_mid_shard(store, ids[0], service.child("montecarlo"))
        with ThreadPoolExecutor(16) as pool:
            ids += pool.map(send, range(1, JOBS))
        assert victims == []
        records = [until(lambda job_id=job_id: ended(job_id), 180) for job_id in ids]

        figures = store.figures()
        assert sorted(record.id for record in store.list(JobFilter(), limit=2 * JOBS).records) == sorted(
            set(ids)
        )
        assert store.redis.zcard("pw:leases") == sum(queue.depth for queue in figures.queues.values()) == 0
        until(service.is_ready)

    for job, record in zip(jobs, records, strict=True):
        assert json.dumps([record["status"], record["result"], record["error"]]) == json.dumps(
            outcome_of_run(job)
        )
    assert figures.ended == collections.Counter((record["kind"], record["status"]) for record in records)
    assert figures.trials == sum(job.get("monte_carlo", {}).get("trials", 0) for job in jobs)
    assert figures.lost_steps["montecarlo.long"] > 0
