"""Parts with a known roundness, flatness, position or runout, and how often the interval holds it.

The true value is that of the whole surface, between the points too, by a linear program or a closed form.
"""

import zlib
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from benchmarks.coverage.parts import FORMS, NOISE
from probewise.client import evaluate
from tests.support.zone_oracles import linear_zone

MAGNITUDES = ("roundness", "flatness", "position", "runout")
TRUE_VALUES = (0, 1, 2, 5, 10, 20)
# The scatter is estimated or stated. Monte Carlo's interval is tried on as many parts of each sort.
WAYS = ("scatter estimated", "scatter stated", "Monte Carlo")
LEAST_HELD, WIDEST_MEAN = 0.93, 12
TRIALS = 3000
_COUNT, _SHAPES, _PARTS_A_JOB = 36, 40, 10
_LOBES = [orders for orders in FORMS.values() if orders]
_TURNS, _DENSE = (2 * np.pi * np.arange(count) / count for count in (_COUNT, 720))


@dataclass(frozen=True)
class Study:
    """`true` is in standard deviations of the noise. `way` is one of WAYS."""

    kind: str
    true: int
    way: str


@dataclass(frozen=True)
class Count:
    """The share of 95 % intervals that held the truth, and their widths in units of the noise."""

    held: float
    mean_width: float
    widest: float

    @property
    def met(self) -> bool:
        return self.held >= LEAST_HELD and self.mean_width <= WIDEST_MEAN


def studies() -> list[Study]:
    return [Study(kind, true, way) for kind in MAGNITUDES for way in WAYS for true in TRUE_VALUES]


def count(study: Study, parts: int) -> Count:
    simulated = study.way == "Monte Carlo"
    rng, ends = np.random.default_rng(zlib.crc32(repr(study).encode())), []
    for first in range(0, parts, _PARTS_A_JOB):
        features, characteristics = {}, {}
        for part in range(first, min(first + _PARTS_A_JOB, parts)):
            made, keys = _part(study.kind, study.true * NOISE, rng)
            stated = part % 2 if simulated else study.way == "scatter stated"
            for name, (kind, points) in made.items():
                features[f"{name}{part}"] = {"type": kind, "points": points.tolist()}
                features[f"{name}{part}"] |= {"scatter": NOISE} if stated else {}
            keys |= {"datums": [f"{name}{part}" for name in made if name != "f"]} if len(made) > 1 else {}
            characteristics[f"t{part}"] = {"type": study.kind, "of": f"f{part}", **keys}
        job = {"kind": "inspection", "coverage": {"probability": 0.95}, "features": features}
        job |= {"monte_carlo": {"trials": TRIALS, "seed": first}} if simulated else {}
        for result in evaluate(job | {"characteristics": characteristics})["results"].values():
            ends.append((result["monte_carlo"] if simulated else result)["interval"])
    low, high = np.transpose(ends) / NOISE
    held = (low <= study.true + 1e-9) & (study.true <= high)
    return Count(float(held.mean()), float(np.mean(high - low)), float(np.max(high - low)))


def _part(kind: str, true: float, rng: np.random.Generator) -> tuple[dict[str, Any], dict[str, Any]]:
    """Features as (type, points), the toleranced one being `f`, and further keys of the characteristic."""
    shape, toward = int(rng.integers(_SHAPES)), rng.uniform(0, 2 * np.pi)
    if kind == "roundness":
        return {"f": ("circle", _ring(rng, 25 + true * _lobes(shape, _TURNS) / _roundness(shape)))}, {}
    if kind == "flatness":
        x, y = _grid(6)
        heights = true * _warp(shape, x, y) / _flatness(shape) + NOISE * rng.standard_normal(_COUNT)
        return {"f": ("plane", np.column_stack([50 * x, 30 * y, heights]))}, {}
    if kind == "position":
        centre = np.array([30, 40]) + true / 2 * np.array([np.cos(toward), np.sin(toward)])
        places = {"f": centre, "B": (0, 0), "C": (80, 0)}
        holes = {name: ("circle", _ring(rng, np.full(_COUNT, 6.0), at)) for name, at in places.items()}
        return holes, {"nominal": [30, 40]}
    share = rng.uniform()
    probed, dense = (share * np.cos(t - toward) + (1 - share) * _lobes(shape, t) for t in (_TURNS, _DENSE))
    journal = np.vstack([_ring(rng, np.full(_COUNT // 3, 10.0), height=z) for z in (0, 20, 40)])
    collar = _ring(rng, 25 + true * probed / np.ptp(dense), height=50)
    return {"f": ("circle", collar), "A": ("cylinder", journal)}, {}


def _ring(
    rng: np.random.Generator, radii: np.ndarray, centre: Any = (0, 0), height: Any = None
) -> np.ndarray:
    turns = 2 * np.pi * np.arange(len(radii)) / len(radii)
    radii = radii + NOISE * rng.standard_normal(len(radii))
    columns = [centre[0] + radii * np.cos(turns), centre[1] + radii * np.sin(turns)]
    if height is not None:
        columns.append(height + NOISE * rng.standard_normal(len(radii)))
    return np.column_stack(columns)


def _lobes(shape: int, turns: np.ndarray) -> np.ndarray:
    """An oval, three lobes, seven lobes or orders 2+3+4."""
    orders = _LOBES[shape % len(_LOBES)]
    phases = np.random.default_rng(shape).uniform(0, 2 * np.pi, len(orders))
    return np.cos(np.outer(turns, orders) + phases).sum(axis=1)


@cache
def _roundness(shape: int) -> float:
    return linear_zone(_lobes(shape, _DENSE), np.column_stack([np.cos(_DENSE), np.sin(_DENSE)]))


def _grid(side: int) -> list[np.ndarray]:
    return [each.ravel() for each in np.meshgrid(*[np.linspace(-1, 1, side)] * 2)]


def _warp(shape: int, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """A bowl, a saddle, a twist or a wave."""
    return [x * x + y * y, x * x - y * y, x * y, np.sin(2 * x + shape)][shape % 4]


@cache
def _flatness(shape: int) -> float:
    x, y = _grid(31)
    return linear_zone(_warp(shape, x, y), np.column_stack([x, y]))
