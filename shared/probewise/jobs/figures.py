"""The figures behind /metrics and /readyz.

Counters live in Redis and rise in the same script as the change they count, so they stay exact through kills.
"""

import itertools
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from probewise.jobs.queues import QUEUES, STAGES

# Upper bounds of the histograms' buckets, in seconds.
BUCKETS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 15, 60, 300, 1800)


@dataclass(frozen=True)
class QueueState:
    workers: int
    depth: int
    oldest_seconds: float


@dataclass(frozen=True)
class Histogram:
    """Cumulative counts by upper bound, the last bound being infinity."""

    buckets: list[tuple[float, int]]
    sum: float


@dataclass(frozen=True)
class Readiness:
    """`workers` counts the warm worker processes of each queue. `problems` says what is missing."""

    redis: bool
    workers: dict[str, int]
    problems: list[str]

    @property
    def ready(self) -> bool:
        return not self.problems


@dataclass(frozen=True)
class Figures:
    """All but `queues` and the memory are totals since the store was made."""

    submitted: dict[str, int]  # by kind
    ended: dict[tuple[str, str], int]  # by kind and status
    queues: dict[str, QueueState]
    queue_wait: dict[str, Histogram]  # by queue
    stage_duration: dict[str, Histogram]  # by stage
    lost_steps: dict[str, int]  # by queue
    trials: int
    archived: int
    memory_used: int
    memory_limit: int  # 0 for none

    @classmethod
    def read(
        cls, stored: Mapping[bytes, bytes], queues: dict[str, QueueState], memory_used: int, memory_limit: int
    ) -> "Figures":
        totals = {tuple(name.decode().split("|")): float(value) for name, value in stored.items()}

        def counts(name: str, labels: Iterable[str]) -> dict[str, int]:
            return {label: int(totals.get((name, label), 0)) for label in labels}

        def histogram(name: str, label: str) -> Histogram:
            bounds = (*BUCKETS, math.inf)
            hits = itertools.accumulate(int(totals.get((name, label, str(bound)), 0)) for bound in bounds)
            return Histogram(list(zip(bounds, hits, strict=True)), totals.get((name, label, "sum"), 0.0))

        return cls(
            submitted={key[1]: int(total) for key, total in totals.items() if key[0] == "submitted"},
            ended={(key[1], key[2]): int(total) for key, total in totals.items() if key[0] == "ended"},
            queues=queues,
            queue_wait={queue: histogram("wait", queue) for queue in QUEUES},
            stage_duration={stage: histogram("duration", stage) for stage in STAGES},
            lost_steps=counts("lost", QUEUES),
            trials=int(totals.get(("trials",), 0)),
            archived=int(totals.get(("archived",), 0)),
            memory_used=memory_used,
            memory_limit=memory_limit,
        )
