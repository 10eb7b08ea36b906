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

NO_VALUE = 0  # the first bin. Then come the lower half, a bin of no width at the median, and the upper half.
_OCTAVES = 40  # on either side of an anchor
_MANY_RESULTS = 128
_FINEST = 2.0**-24  # the first octave at an abrupt end, as a share of its distance from the median


class Grid(NamedTuple):
    """For one result. The first octave from an anchor is `scale` wide. `spread` is the moments' unit."""

    median: float
    spread: float
    low_anchor: float
    low_scale: float
    high_anchor: float
    high_scale: float


def octave_bits(results: int) -> int:
    """256 bins to the octave, which place a normal quantile to 2·10⁻⁵ u; 64 where they would fill memory."""
    return 8 if results <= _MANY_RESULTS else 6


def bin_count(bits: int) -> int:
    return 4 * (_OCTAVES << bits) + 2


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
            return end, max(abs(end - tail), abs(end - median) * _FINEST, 1e-300)
        return median, max(abs(shoulder - median) or spread, 1e-300)

    return Grid(median, max(spread, 1e-300), *half(*ends[0]), *half(*ends[1]))


@kernel
def count_trials(grids: Floats, bits: int, values: Floats, counts: Counts, extremes: Floats) -> None:
    """Add a batch to the `counts` and the least and greatest value of each result. Each has one row."""
    bins = np.empty(values.shape[1], np.uint32)
    for row in range(len(values)):
        own, tally = values[row], counts[row]
        _locate(grids[row], bits, own, bins)
        least, greatest = extremes[row, 0], extremes[row, 1]
        for i in range(own.size):
            tally[bins[i]] += 1
            if not least <= own[i] <= greatest and bins[i] != NO_VALUE:
                least, greatest = min(least, own[i]), max(greatest, own[i])
        extremes[row, 0], extremes[row, 1] = least, greatest


@kernel
def _locate(grid: Floats, bits: int, values: Floats, bins: NDArray[np.uint32]) -> None:
    median = grid[0]
    low_anchor, per_low, high_anchor, per_high = grid[2], 1.0 / grid[3], grid[4], 1.0 / grid[5]
    reach, shift = _OCTAVES << bits, np.uint64(MANTISSA_BITS - bits)
    for i in range(values.size):
        value = values[i]
        below = value < median
        z = (value - (low_anchor if below else high_anchor)) * (per_low if below else per_high)
        word = as_word(min(abs(z) + 1.0, 2.0**60)) - np.uint64(ONE)
        step = min(np.int64(word >> shift), np.int64(reach - 1))
        index = (reach + 1 if below else 3 * reach + 2) + (-1 - step if z < 0.0 else step)
        bins[i] = (2 * reach + 1 if value == median else index) if abs(value) < np.inf else NO_VALUE


def quantile_table(
    grid: Grid, bits: int, bins: Counts, counts: Counts, least: float, greatest: float
) -> QuantileTable:
    """The distribution function, exact at the edges of the occupied `bins` and linear between them."""
    reach = _OCTAVES << bits
    above = bins > 2 * reach + 1
    steps = (bins - np.where(above, 3 * reach + 2, reach + 1))[:, None] + np.array([0, 1])
    words = (np.abs(steps) << MANTISSA_BITS - bits) + ONE
    z = np.copysign(words.view(np.float64) - 1, steps)
    with np.errstate(over="ignore"):
        edges = np.where(
            above[:, None],
            np.maximum(grid.high_anchor + grid.high_scale * z, grid.median),
            np.minimum(grid.low_anchor + grid.low_scale * z, grid.median),
        )
    edges[bins == 2 * reach + 1] = grid.median
    values = np.clip(edges.ravel(), least, greatest)
    values[[0, -1]] = least, greatest
    # The finest bin at an abrupt end holds the trials that were cut off there, as a magnitude's are at 0.
    if least == grid.low_anchor and grid.low_scale <= _FINEST * (grid.median - least):
        values[1] = least
    passed = np.cumsum(counts)
    return QuantileTable(np.column_stack([passed - counts, passed]).ravel() / passed[-1], values)
