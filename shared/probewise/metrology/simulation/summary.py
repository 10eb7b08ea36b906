"""Summaries of blocks of trials, which merge in constant memory and to the same bit in any grouping.

Counts and extremes are exact. Sums of floats are not, so their order is fixed: they are added along one
binary tree over the block numbers. A summary keeps the roots of the largest subtrees that it covers, at
most 2·log₂(blocks) of them, and whoever first holds both halves of a subtree adds them.
"""

from dataclasses import dataclass
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from probewise.metrology.arrays import Floats
from probewise.metrology.compiled import kernel, summing_kernel
from probewise.metrology.simulation.grid import (
    NO_VALUE,
    Counts,
    Grid,
    bin_count,
    count_trials,
    octave_bits,
    quantile_table,
)
from probewise.metrology.uncertainty.measurand import QuantileTable

POWERS = 5
_TILE = 1024  # trials handled at a time, so that the scratch rows stay in the cache


@dataclass(frozen=True)
class Subtree:
    """Sums over `count` blocks from `first`; `count` is a power of two that divides `first`.

    With z = (y − median)/spread, `powers` holds Σz⁰ to Σz⁴ of each result. `products` is the lower
    triangle of Σvvᵀ, v = (1, z₁, z₂, …), over the trials in which every result has a value. It is empty
    if the covariance is not wanted.
    """

    first: int
    count: int
    powers: Floats
    products: Floats


@dataclass(frozen=True)
class Summary:
    """Consecutive blocks. `grids` and `extremes` have a row for each result.

    `cells` are the occupied bins, numbered on from result to result, and `counts` their trials.
    """

    trials: int
    grids: Floats
    subtrees: tuple[Subtree, ...]
    cells: NDArray[np.int32]
    counts: Counts
    extremes: Floats

    @property
    def end(self) -> int:
        """The block after the last."""
        return self.subtrees[-1].first + self.subtrees[-1].count

    def total(self) -> Subtree:
        return reduce(_add, self.subtrees)

    def grid(self, row: int) -> Grid:
        return Grid(*self.grids[row].tolist())

    def table(self, row: int) -> QuantileTable:
        """The distribution of one result, which must have a value in some trial."""
        bits = octave_bits(len(self.grids))
        first = row * bin_count(bits)
        start, stop = self.cells.searchsorted(
            np.array([first + NO_VALUE + 1, first + bin_count(bits)], np.int32)
        )
        bins = self.cells[start:stop].astype(np.int64) - first
        return quantile_table(
            self.grid(row), bits, bins, self.counts[start:stop], *self.extremes[row].tolist()
        )


def merge(earlier: Summary | None, later: Summary) -> Summary:
    if earlier is None:
        return later
    if later.subtrees[0].first != earlier.end:
        raise ValueError(f"block {later.subtrees[0].first} does not follow block {earlier.end - 1}")
    subtrees = list(earlier.subtrees)
    for subtree in later.subtrees:
        _push(subtrees, subtree)
    cells = np.concatenate([earlier.cells, later.cells])
    order = np.argsort(cells, kind="stable")
    starts = np.flatnonzero(np.diff(cells[order], prepend=-1))
    counts = np.add.reduceat(np.concatenate([earlier.counts, later.counts])[order], starts)
    both = np.stack([earlier.extremes, later.extremes])
    extremes = np.column_stack([both[:, :, 0].min(axis=0), both[:, :, 1].max(axis=0)])
    trials = earlier.trials + later.trials
    return Summary(trials, earlier.grids, tuple(subtrees), cells[order[starts]], counts, extremes)


class Accumulator:
    """Builds the summary of consecutive blocks from their batches of trials."""

    def __init__(self, grids: Floats, covariance: bool) -> None:
        results = len(grids)
        self._grids = grids
        self._side = results + 1 if covariance else 0
        self._trials = 0
        self._subtrees: list[Subtree] = []
        self._bits = octave_bits(results)
        self._counts = np.zeros((results, bin_count(self._bits)), np.int64)
        self._extremes = np.tile([np.inf, -np.inf], (results, 1))
        self._reduced = np.empty((results + 1 if covariance else 2, _TILE))
        self._start_block()

    def add(self, values: Floats) -> None:
        """One batch, of shape (results, trials)."""
        values = np.ascontiguousarray(values, dtype=np.float64)
        if values.ndim != 2 or len(values) != len(self._grids):
            raise ValueError(f"a batch of shape {values.shape} for {len(self._grids)} results")
        self._trials += values.shape[1]
        count_trials(self._grids, self._bits, values, self._counts, self._extremes)
        _add_sums(self._grids, values, self._powers, self._products, self._reduced)

    def end_block(self, block: int) -> None:
        _push(self._subtrees, Subtree(block, 1, self._powers, self._products))
        self._start_block()

    def summary(self) -> Summary:
        cells = np.flatnonzero(self._counts != 0).astype(np.int32)
        counts = self._counts.ravel()[cells]
        # Adding zero turns −0 into 0: which of the two came first depends on the cut into shards.
        return Summary(self._trials, self._grids, tuple(self._subtrees), cells, counts, self._extremes + 0.0)

    def _start_block(self) -> None:
        self._powers = np.zeros((len(self._grids), POWERS))
        self._products = np.zeros((self._side, self._side))


def _add(left: Subtree, right: Subtree) -> Subtree:
    with np.errstate(over="ignore", invalid="ignore"):
        powers, products = left.powers + right.powers, left.products + right.products
    return Subtree(left.first, left.count + right.count, powers, products)


def _push(subtrees: list[Subtree], new: Subtree) -> None:
    while subtrees and subtrees[-1].count == new.count and subtrees[-1].first % (2 * new.count) == 0:
        new = _add(subtrees.pop(), new)
    subtrees.append(new)


@summing_kernel
def _add_powers(z: Floats, powers: Floats) -> None:
    first = second = third = fourth = 0.0
    for i in range(z.size):
        square = z[i] * z[i]
        first += z[i]
        second += square
        third += square * z[i]
        fourth += square * square
    powers[1] += first
    powers[2] += second
    powers[3] += third
    powers[4] += fourth


@summing_kernel
def _dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for i in range(left.size):
        total += left[i] * right[i]
    return total


@kernel
def _reduce(values: Floats, median: float, spread: float, z: Floats, complete: Floats) -> int:
    """Fill in z, and count the trials with a value. For the others z and `complete` become 0."""
    count, per_spread = 0, 1.0 / spread
    for i in range(values.size):
        finite = abs(values[i]) < np.inf
        z[i] = (values[i] - median) * per_spread if finite else 0.0
        count += finite
    if count < values.size:
        for i in range(values.size):
            complete[i] *= abs(values[i]) < np.inf
    return count


@kernel
def _add_sums(grids: Floats, values: Floats, powers: Floats, products: Floats, reduced: Floats) -> None:
    side = len(products)
    for start in range(0, values.shape[1], _TILE):
        size = min(_TILE, values.shape[1] - start)
        complete = reduced[0, :size]
        complete[:] = 1.0
        any_missing = False
        for row in range(len(values)):
            z = reduced[row + 1 if side else 1, :size]
            count = _reduce(values[row, start : start + size], grids[row, 0], grids[row, 1], z, complete)
            any_missing |= count < size
            powers[row, 0] += count
            _add_powers(z, powers[row])
        for row in range(side):
            if any_missing and row:
                for i in range(size):
                    reduced[row, i] *= complete[i]
            for column in range(row + 1):
                products[row, column] += _dot(reduced[row, :size], reduced[column, :size])
