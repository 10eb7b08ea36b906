"""The bins that trials are counted in, from which quantiles follow.

Counts add exactly, in any order, and take the same memory for any number of trials. The bins are those of
a floating-point number: equal within an octave, and twice as wide in the next. They therefore resolve the
middle of a distribution and also reach any tail. Each half of a distribution has its own set, finest at an
anchor. The anchor is the median, or the far end where the half ends abruptly, since the density of x², of
an arcsine or of max(x, 0) has its peak there.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from probewise.metrology.arrays import Floats
from probewise.metrology.compiled import kernel
from probewise.metrology.simulation.bits import MANTISSA_BITS, ONE, as_word
from probewise.metrology.uncertainty.measurand import QuantileTable

Counts = NDArray[np.int64]

_OCTAVE_BITS = 8
_REACH = 40 << _OCTAVE_BITS  # bins on either side of an anchor
_AT_MEDIAN = 2 * _REACH  # a bin of no width, so that a constant output is exact
NO_VALUE = 4 * _REACH + 1
BINS = NO_VALUE + 1


class Grid(NamedTuple):
    """For one result. The bins next to an anchor are scale/256 wide. `spread` is the unit of the moments."""

    median: float
    spread: float
    low_anchor: float
    low_scale: float
    high_anchor: float
    high_scale: float


def lay_out(pilot: Floats) -> Grid:
    """The grid that suits a small sample."""
    ordered = np.sort(pilot[np.isfinite(pilot)]) if np.isfinite(pilot).any() else np.zeros(1)
    median = float(ordered[ordered.size // 2])
    steps = [0, round(0.025 * ordered.size), round(0.16 * ordered.size)]
    ends = ordered[steps].tolist(), ordered[::-1][steps].tolist()
    widths = (ends[1][step] - ends[0][step] for step in (2, 1, 0))
    spread = next((width / 2 for width in widths if 1e-290 < width < 1e290), (abs(median) or 1.0) * 2.0**-30)

    def half(end: float, tail: float, shoulder: float) -> tuple[float, float]:
        if abs(end - tail) < 0.1 * abs(tail - median):
            return end, max(abs(end - tail), abs(end - median) * 2.0**-24, 1e-300)
        return median, max(abs(shoulder - median) or spread, 1e-300)

    return Grid(median, max(spread, 1e-300), *half(*ends[0]), *half(*ends[1]))


@kernel
def locate(grid: Floats, values: Floats, bins: NDArray[np.uint32], reduced: Floats) -> None:
    """Each value's bin, and its (value − median)/spread, which is 0 where it has no value."""
    median, per_spread = grid[0], 1.0 / grid[1]
    low_anchor, per_low, high_anchor, per_high = grid[2], 1.0 / grid[3], grid[4], 1.0 / grid[5]
    for i in range(values.size):
        value = values[i]
        below = value < median
        z = (value - (low_anchor if below else high_anchor)) * (per_low if below else per_high)
        word = as_word(min(abs(z) + 1.0, 2.0**60)) - np.uint64(ONE)
        step = min(np.int64(word >> np.uint64(MANTISSA_BITS - _OCTAVE_BITS)), np.int64(_REACH - 1))
        index = (_REACH if below else 3 * _REACH + 1) + (-1 - step if z < 0.0 else step)
        finite = abs(value) < np.inf
        bins[i] = (_AT_MEDIAN if value == median else index) if finite else NO_VALUE
        reduced[i] = (value - median) * per_spread if finite else 0.0


def quantile_table(grid: Grid, bins: Counts, counts: Counts, least: float, greatest: float) -> QuantileTable:
    """The distribution function, exact at the edges of the occupied `bins` and linear between them."""
    above = bins > _AT_MEDIAN
    steps = (bins - np.where(above, 3 * _REACH + 1, _REACH))[:, None] + np.array([0, 1])
    octave, within = np.divmod(np.abs(steps), 1 << _OCTAVE_BITS)
    z = np.sign(steps) * (np.ldexp(1 + within / (1 << _OCTAVE_BITS), octave.astype(np.int32)) - 1)
    with np.errstate(over="ignore"):
        edges = np.where(
            above[:, None],
            np.maximum(grid.high_anchor + grid.high_scale * z, grid.median),
            np.minimum(grid.low_anchor + grid.low_scale * z, grid.median),
        )
    edges[bins == _AT_MEDIAN] = grid.median
    values = np.clip(edges.ravel(), least, greatest)
    values[[0, -1]] = least, greatest
    passed = np.cumsum(counts)
    return QuantileTable(np.column_stack([passed - counts, passed]).ravel() / passed[-1], values)
