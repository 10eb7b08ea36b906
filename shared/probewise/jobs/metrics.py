"""The Prometheus collector. Its figures live in Redis, so every gateway reports the same ones."""

from collections.abc import Iterator, Mapping
from typing import Any

from prometheus_client import Metric, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily
from prometheus_client.registry import Collector
from prometheus_client.utils import floatToGoString

from probewise.contracts.job import SCHEMAS
from probewise.jobs import callbacks
from probewise.jobs.connection import translated
from probewise.jobs.errors import StoreUnavailable
from probewise.jobs.figures import Histogram
from probewise.jobs.records import ENDED
from probewise.jobs.store import VERSION, JobStore

MEDIA_TYPE = "text/plain; version=0.0.4; charset=utf-8"


def exposition(store: JobStore) -> bytes:
    return generate_latest(_StoreCollector(store))


def _family(
    kind: type[CounterMetricFamily | GaugeMetricFamily],
    name: str,
    about: str,
    labels: str,
    values: Mapping[Any, float],
) -> Metric:
    family = kind(f"probewise_{name}", about, labels=labels.split())
    for key, value in values.items():
        family.add_metric(key if isinstance(key, tuple) else [key], value)
    return family


def _histograms(name: str, about: str, label: str, histograms: Mapping[str, Histogram]) -> Metric:
    family = HistogramMetricFamily(f"probewise_{name}", about, labels=[label])
    for key, histogram in histograms.items():
        bounds = [(floatToGoString(le), n) for le, n in histogram.buckets]  # type: ignore[no-untyped-call]
        family.add_metric([key], bounds, histogram.sum)
    return family


class _StoreCollector(Collector):
    def __init__(self, store: JobStore) -> None:
        self._store = store

    def collect(self) -> Iterator[Metric]:
        try:
            stored = list(self._stored())
        except StoreUnavailable:
            stored = []
        yield _family(GaugeMetricFamily, "info", "The gateway's version.", "version", {VERSION: 1})
        yield GaugeMetricFamily("probewise_redis_up", "1 if Redis answers.", value=int(bool(stored)))
        yield from stored

    @property
    def _callbacks(self) -> tuple[int, dict[str, int]]:
        with translated():
            pending, ended = (
                self._store.redis.zcard(callbacks.DUE),
                self._store.redis.hgetall(callbacks.OUTCOMES),
            )
        return pending, {name: int(ended.get(name.encode(), 0)) for name in callbacks.OUTCOME_NAMES}

    def _stored(self) -> Iterator[Metric]:
        figures, (pending, outcomes) = self._store.figures(), self._callbacks
        queues = figures.queues.items()
        # Every series starts at 0, or `increase` would miss the first failure.
        submitted = dict.fromkeys(SCHEMAS, 0) | figures.submitted
        ended = {(kind, status): 0 for kind in SCHEMAS for status in ENDED} | figures.ended
        counters: list[tuple[str, str, str, Mapping[Any, float]]] = [
            ("jobs_submitted", "Jobs accepted.", "kind", submitted),
            ("jobs", "Jobs that have ended.", "kind outcome", ended),
            ("jobs_archived", "Jobs moved from Redis to the archive.", "", {(): figures.archived}),
            ("steps_lost", "Steps whose worker died or fell silent.", "queue", figures.lost_steps),
            ("trials", "Monte Carlo trials computed.", "", {(): figures.trials}),
            ("callbacks", "Attempts to deliver a callback.", "outcome", outcomes),
        ]
        gauges: list[tuple[str, str, str, Mapping[Any, float]]] = [
            ("workers", "Warm worker processes.", "queue", {name: state.workers for name, state in queues}),
            ("queue_depth", "Steps that wait.", "queue", {name: state.depth for name, state in queues}),
            (
                "queue_oldest_seconds",
                "How long the oldest step has waited.",
                "queue",
                {name: state.oldest_seconds for name, state in queues},
            ),
            ("callbacks_pending", "Callbacks not yet delivered.", "", {(): pending}),
            ("redis_memory_bytes", "Memory that Redis uses.", "", {(): figures.memory_used}),
            ("redis_memory_limit_bytes", "Redis's maxmemory; 0 for none.", "", {(): figures.memory_limit}),
        ]
        yield from (_family(CounterMetricFamily, *row) for row in counters)
        yield from (_family(GaugeMetricFamily, *row) for row in gauges)
        yield _histograms(
            "queue_wait_seconds", "From queueing a step to its start.", "queue", figures.queue_wait
        )
        yield _histograms("stage_duration_seconds", "The run of one step.", "stage", figures.stage_duration)
