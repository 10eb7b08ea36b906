"""Campaigns through `probewise serve`, with its default settings.

The campaign refits a 36-point circle, for about six seconds on one core. Its time runs from the request to
the result, the median of nine, since single runs vary by a tenth. The bare kernel is the same blocks in one
call, in this process, with no merging.
Latency is that of small jobs sent one at a time, 20 ms apart, idle and while a campaign fills every core.
"""

import json
import time

import numpy as np

from benchmarks.harness import Figure, at_least, at_most, duration
from benchmarks.traffic import job_sender
from probewise.budget.stage import evaluate
from probewise.contracts.job import load_job
from probewise.jobs.store import JobStore
from probewise.montecarlo.stage import Campaign
from tests.support.jobs import bore_job, campaign_job
from tests.support.service import Service, running_service, until

SECONDS, ROUNDS = 6, 9
SMALL_JOBS = {"a 36-point circle": bore_job(), "the same with 10⁴ trials": campaign_job(10_000)}


def run() -> list[Figure]:
    _bare_seconds(10**5)
    trials = int(SECONDS / _bare_seconds(10**6) * 10**6)
    with running_service(montecarlo_workers=1) as service:
        turns = [(_bare_seconds(trials), _served_seconds(service, trials)) for _ in range(ROUNDS)]
        bare, one = np.median(turns, axis=0)
    with running_service(montecarlo_workers=2) as service:
        two = np.median([_served_seconds(service, trials) for _ in range(ROUNDS)])
    with running_service(montecarlo_workers=0) as service:
        latencies = _latencies(service)

    def rate(seconds: float) -> str:
        return f"{trials / seconds / 1e6:.2f} M trials/s"

    return [
        at_least("two Monte Carlo workers against one", rate(two), rate(one), one / two, 1.7),
        at_least(
            "a campaign through the service against the bare kernel", rate(one), rate(bare), bare / one, 0.9
        ),
        *latencies,
        _shard_cost(trials // 2),
    ]


def _bare_seconds(trials: int) -> float:
    job = load_job(campaign_job(trials))
    campaign = Campaign(job, evaluate(job, None))
    began = time.perf_counter()
    campaign.run(0, campaign.blocks)
    return time.perf_counter() - began


def _served_seconds(service: Service, trials: int) -> float:
    began = time.perf_counter()
    assert service.run(campaign_job(trials))["status"] == "succeeded"
    return time.perf_counter() - began


def _shard_cost(trials: int) -> Figure:
    """What one shard and its merge cost. From this follows how many workers one Redis feeds.

    Shards are made short here, so that what Redis does when idle hardly counts.
    """
    with running_service(shard_seconds=0.02, log_level="debug") as service:
        redis = JobStore(service.settings()).redis
        before = redis.info()
        _served_seconds(service, trials)
        after = redis.info()
        entries = [json.loads(line) for line in service.log.read_text().splitlines() if '"Step done"' in line]
    shards = sum(entry["step"].startswith("shard") for entry in entries)
    merge = np.median([entry["seconds"] for entry in entries if entry["step"].startswith("merge")])

    def each(*names: str) -> float:
        return sum(after[name] - before[name] for name in names) / shards

    cost = (
        f"Redis: c = {duration(each('used_cpu_sys', 'used_cpu_user'))}, "
        f"b = {each('total_net_input_bytes') / 1000:.0f} kB; merge: m = {duration(merge)}"
    )
    return Figure("the cost of one shard with one result", cost, "", None, "", True)


def _latencies(service: Service) -> list[Figure]:
    idle = {name: _high_latency(service, job) for name, job in SMALL_JOBS.items()}
    campaign = f"/v1/jobs/{service.submit(campaign_job(10**9))}"
    until(lambda: service.call("GET", campaign)[1]["estimate"])
    busy = {name: _high_latency(service, job) for name, job in SMALL_JOBS.items()}
    assert service.call("GET", campaign)[1]["status"] == "running"
    return [
        at_most(
            f"95th-percentile latency during a campaign: {name}",
            duration(busy[name]),
            f"idle: {duration(idle[name])}",
            busy[name] / idle[name],
            3,
        )
        for name in SMALL_JOBS
    ]


def _high_latency(service: Service, job: dict[str, object]) -> float:
    send, latencies = job_sender(service.url, job), []
    for _ in range(105):
        time.sleep(0.02)
        began = time.perf_counter()
        assert send()
        latencies.append(time.perf_counter() - began)
    return float(np.percentile(latencies[5:], 95))
