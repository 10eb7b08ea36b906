"""50 clients send 36-point circles over loopback, and each waits for its result before it sends the next.

The peer is an empty Celery task, there and back, from 50 threads to one prefork worker with a process for
each core. Both use the embedded Redis at its default durability. Memory is the resident size of all the
service's processes, Redis included, before and after 10,000 jobs. A warm-up first fills Redis with the
finished jobs that it retains.
"""

import multiprocessing
import os
import sys

import numpy as np

from benchmarks.harness import Figure, at_least, at_most, duration
from benchmarks.traffic import job_sender, timed_calls
from probewise.jobs.settings import Settings
from tests.support.jobs import bore_job
from tests.support.service import Service, bare_redis, running, running_service

CLIENTS = 50
JOBS = 10_000
EMPTY_TASKS = 3000


def run() -> list[Figure]:
    peer_rate, peer_latencies = _empty_tasks()
    with running_service(log_level="warning", requests_per_minute=0) as service:
        send = job_sender(service.url, bore_job())
        timed_calls(send, Settings.retention_jobs + 500, CLIENTS)
        before = _megabytes(service)
        rate, latencies, failed = timed_calls(send, JOBS, CLIENTS)
        after = _megabytes(service)
    # A process that was replaced would hide its growth.
    growth = max(after.get(pid, np.inf) / size for pid, size in before.items() if size > 5)
    return [
        at_least(
            f"36-point circles from {CLIENTS} clients",
            f"{rate:.0f} jobs/s; {_spread(latencies)}",
            f"empty Celery task: {peer_rate:.0f}/s; {_spread(peer_latencies)}",
            rate / peer_rate,
            0.2,
        ),
        Figure(f"failed jobs of {JOBS:,}", str(failed), "", None, "0", failed == 0),
        at_most(
            f"memory after {JOBS:,} jobs; the ratio is that of the process that grew most",
            f"{sum(after.values()):.0f} MB",
            f"before: {sum(before.values()):.0f} MB",
            growth,
            1.1,
        ),
    ]


def _empty_tasks() -> tuple[float, list[float]]:
    with bare_redis(durability=Settings.durability) as settings:
        os.environ["EMPTY_TASK_URL"] = settings.redis_url.replace("unix://", "redis+socket://")
        worker = [sys.executable, "-m", "celery", "-A", "benchmarks.empty_task", "worker"]
        worker += ["--without-mingle", "--without-gossip", "--without-heartbeat"]
        # Celery's result objects call Redis when they are collected, so they get a process that ends first.
        with (
            running(worker, os.environ, log=os.devnull),
            multiprocessing.get_context("spawn").Pool(1) as pool,
        ):
            return pool.apply(_call_empty_tasks)


def _call_empty_tasks() -> tuple[float, list[float]]:
    from benchmarks.empty_task import nothing

    def call() -> bool:
        return nothing.delay().get(timeout=60) is None

    timed_calls(call, 200, CLIENTS)
    return timed_calls(call, EMPTY_TASKS, CLIENTS)[:2]


def _megabytes(service: Service) -> dict[int, float]:
    # Redis forks for a moment when it rewrites its log, and that child is not counted.
    passing = service.child("redis").children()
    return {each.pid: each.memory_info().rss / 2**20 for each in service.descendants() if each not in passing}


def _spread(latencies: list[float]) -> str:
    median, high = np.percentile(latencies, [50, 95])
    return f"median {duration(median)}, 95 % within {duration(high)}"
