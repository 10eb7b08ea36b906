"""Two coordinates (u, v) on a probed surface, and the functions of them that its form is made of."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from probewise.metrology.arrays import Floats, Indices, Numbers


@dataclass(frozen=True)
class Cells:
    """Points pooled in small cells, so that the search for form costs the same for any scan.

    `index` gives each point's cell, and is None where every point is its own.
    """

    places: Floats
    counts: Floats
    index: Indices | None = None

    def sums(self, values: Floats) -> Floats:
        """(k, points) summed to (k, cells)."""
        if self.index is None:
            return values
        return np.array([np.bincount(self.index, row) for row in values])


class Chart:
    """A term (m, l) is the function exp(i·m·u)·Pₗ(v). Its real and imaginary parts are two columns.

    `places` (n, 2) are the points' coordinates. `rigid` terms are those that the feature's own parameters
    follow. `terms` are the candidates for form, longest first; the first three are the usual suspects.
    A `closed` chart was probed all round, and `arc` is the angle probed, in degrees.
    """

    places: Floats
    rigid: Floats
    terms: Floats
    closed = False
    arc: float | None = None
    # Whether the terms are orthogonal to the rigid ones over the extent probed, with the r.m.s. 1/√2.
    is_fourier = False
    grid: tuple[int, int]

    def waves(self, places: Floats, terms: Floats) -> Numbers:
        """(places, terms), complex."""
        waves: Numbers = np.exp(1j * (places[:, :1] * terms[:, 0]))
        if len(bent := terms[:, 1].nonzero()[0]):
            waves[:, bent] *= legendre(places[:, 1], terms[bent, 1])
        return waves

    def rigid_columns(self, places: Floats) -> Floats:
        waves = self.waves(places, self.rigid)
        return np.hstack([waves.real, waves.imag[:, self.is_paired(self.rigid)]])

    def is_paired(self, terms: Floats) -> Indices:
        """The terms that have a second column."""
        return np.flatnonzero(terms[:, 0])

    def nodes(self) -> Floats:
        """Places spread evenly over the extent probed."""
        raise NotImplementedError

    def outline(self, order: float) -> Floats:
        """Places all over the extent probed, its edges too, close enough to find the peaks of an order."""
        return np.vstack([self.nodes(), self.cells.places])

    def whole(self) -> tuple[Floats, Floats]:
        """Places spread evenly over the whole feature, and the terms that `form_limit` allows for."""
        raise NotImplementedError

    def describe(self, term: Floats) -> dict[str, float]:
        """A term as a result names it."""
        raise NotImplementedError

    def ladder(self) -> Indices:
        """Terms that are nearly orthogonal over the extent probed, longest first."""
        return np.arange(len(self.terms))

    def order(self) -> Indices:
        """The points so that neighbours follow each other. On a surface that is the path as probed."""
        return np.arange(len(self.places))

    @cached_property
    def rigid_factor(self) -> Floats:
        """F, with FFᵀ the covariance of the plain fit's rigid terms for noise of variance 1."""
        columns = self.rigid_columns(self.cells.places) * np.sqrt(self.cells.counts)[:, None]
        return np.linalg.pinv(np.linalg.qr(columns, mode="r"))

    @cached_property
    def cells(self) -> Cells:
        count, grid = len(self.places), np.array(self.grid)
        if count <= grid.prod():
            return Cells(self.places, np.ones(count))
        low, span = self.places.min(axis=0), np.ptp(self.places, axis=0) + 1e-300
        u, v = np.minimum(((self.places - low) / span * grid).astype(np.intp), grid - 1).T
        number = u * grid[1] + v
        counts = np.bincount(number)
        index, counts = (np.cumsum(counts > 0) - 1)[number], counts[counts > 0].astype(float)
        centres = np.column_stack([np.bincount(index, each) for each in self.places.T]) / counts[:, None]
        return Cells(centres, counts.astype(float), index)


def legendre(x: Floats, degrees: Floats) -> Floats:
    """(len(x), len(degrees))."""
    whole = degrees.astype(np.intp)
    table: Floats = special.eval_legendre(np.arange(whole.max() + 1), x[:, None])
    return table[:, whole]


def to_unit_range(values: Floats) -> Floats:
    """Scaled so that they run from −1 to 1."""
    low, span = values.min(), np.ptp(values)
    return 2 * (values - low) / span - 1 if span else np.zeros(len(values))


def midpoints(count: int, low: float = -1.0, high: float = 1.0) -> Floats:
    return low + (high - low) * (np.arange(count) + 0.5) / count


def pairs(first: Floats, second: Floats) -> Floats:
    """Every combination, (len(first)·len(second), 2)."""
    both = np.empty((len(first), len(second), 2))
    both[..., 0], both[..., 1] = first[:, None], second
    return both.reshape(-1, 2)


def distinct(gaps: Floats) -> int:
    """How many of the gaps between sorted places are more than the jitter of a repeated point."""
    return int((gaps > 0.05 * gaps.mean()).sum())


def outside_gaps(nodes: Floats, ordered: Floats) -> Floats:
    """The nodes that lie in no gap wider than random points would leave, such as a slot."""
    gaps = np.diff(ordered)
    places = distinct(gaps) + 1
    widest = (ordered[-1] - ordered[0]) * max((np.log(places) + 4) / places, 0.05)
    return np.asarray(nodes[gaps[np.searchsorted(ordered, nodes).clip(1, len(gaps)) - 1] <= widest])
