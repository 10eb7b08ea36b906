"""A dense scan with every source of error on: its time grows with the points, and its memory stays small."""

import multiprocessing
import time

import numpy as np

from benchmarks.harness import Figure, at_most, duration, peak_megabytes
from probewise.client import evaluate
from tests.support.gearbox import equipment


def _scan(count: int) -> float:
    """A three-lobed bore on a helix, from the job's lists to the result."""
    turns, rng = np.linspace(0, 40 * np.pi, count), np.random.default_rng(1)
    radii = 48.5 + 0.003 * np.cos(3 * turns) + rng.normal(0, 0.001, count)
    points = np.column_stack([200 + radii * np.cos(turns), 150 + radii * np.sin(turns), turns]).tolist()
    probes = ["P1", "P2", "camera"]
    bore = {"type": "cylinder", "points": points, "side": "inner", "coating": {"u": "1 um"}}
    bore["probe"] = [probes[3 * index // count] for index in range(count)]
    job = {"kind": "inspection", "features": {"bore": bore}, **equipment("simulated")}
    start = time.process_time()
    evaluate(job | {"characteristics": {"diameter": {"type": "diameter", "of": "bore"}}})
    return time.process_time() - start


def _measure(count: int) -> tuple[float, float]:
    _scan(2000)
    seconds = min(_scan(count) for _ in range(2))
    return seconds, peak_megabytes()


def run() -> list[Figure]:
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        (small, _), (large, megabytes) = (pool.apply(_measure, (count,)) for count in (100_000, 1_000_000))
    work = "scan of 10⁶ points with every source on"
    return [
        at_most(f"{work}, against 10⁵", duration(large), duration(small), large / small, 12),
        Figure(
            f"{work}: peak memory, with the job itself",
            f"{megabytes:.0f} MB",
            "",
            None,
            "< 1,000 MB",
            megabytes < 1000,
        ),
    ]
