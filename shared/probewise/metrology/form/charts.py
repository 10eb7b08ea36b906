"""The chart of each feature type.

Closed profiles have harmonics and open ones sines of nearly free wavelength (Hernla, "Aufgabenspezifische
Messunsicherheit bei Koordinatenmessungen", section 2.2). Surfaces have their own low-order bases.
"""

import numpy as np
from scipy import special

from probewise.metrology.arrays import Floats, Indices, Numbers
from probewise.metrology.form.chart import (
    Chart,
    distinct,
    legendre,
    midpoints,
    outside_gaps,
    pairs,
    to_unit_range,
)
from probewise.metrology.geometry.fit import Fit
from probewise.metrology.geometry.vectors import spiral, triad, unit

TURN = 2 * np.pi
# The highest order of lobing that `form_limit` allows for.
LOBES = 15
_FLAT = np.zeros(1)


class CircleChart(Chart):
    """u is the polar angle, rising from the start of an arc. `positions` counts the angles probed."""

    grid = (2048, 1)
    rigid = np.array([[0.0, 0.0], [1.0, 0.0]])

    def __init__(self, fit: Fit) -> None:
        angles = np.arctan2(fit.points[:, 1], fit.points[:, 0]) % TURN
        ordered = np.sort(angles)
        gaps = np.diff(ordered, append=ordered[0] + TURN)
        second, widest = np.partition(gaps, -2)[-2:]
        # Random points leave gaps too, but one is not much wider than the next.
        self.closed = bool(widest <= 1.001 * TURN / 4 or widest <= min(2.2 * second, 0.42 * TURN))
        self.start, self.span = 0.0, TURN
        if not self.closed:
            self.start, self.span = ordered[(gaps.argmax() + 1) % len(gaps)], TURN - widest
            angles = np.where(angles < self.start, angles + TURN, angles)
            gaps = np.delete(gaps, gaps.argmax())
        self.arc, self.positions = float(np.degrees(self.span)), distinct(gaps) + (not self.closed)
        self.places = np.column_stack([angles, np.zeros(len(angles))])
        self.terms = pairs(self._orders(64 if self.closed else 32), _FLAT)
        self.is_fourier = self.closed and fit.shape.type == "circle"

    def waves(self, places: Floats, terms: Floats) -> Numbers:
        if terms is not self.terms or terms[:, 1].any() or len(terms) < 3:
            return super().waves(places, terms)
        # The candidates are evenly spaced, so each is the one before times the same factor.
        factors = np.empty((len(terms), len(places)), complex)
        factors[0], factors[1:] = np.exp(
            1j * np.outer([terms[0, 0], terms[1, 0] - terms[0, 0]], places[:, 0])
        )
        return np.cumprod(factors, axis=0, out=factors).T

    def rigid_columns(self, places: Floats) -> Floats:
        columns = np.ones((len(places), 3))
        columns[:, 1], columns[:, 2] = np.cos(places[:, 0]), np.sin(places[:, 0])
        return columns

    def _orders(self, most_waves: int) -> Floats:
        """On an arc, whole orders that lie a quarter of a wave apart, or more."""
        if self.closed:
            return np.arange(2.0, min(self.positions // 2, most_waves) + 1)
        waves = min(0.42 * self.positions, most_waves)
        return np.arange(2.0, max(waves * TURN / self.span, 3), np.ceil(0.24 * TURN / self.span))

    def _angles(self, per_wave: int) -> Floats:
        count = int(per_wave * self.terms[:, 0].max(initial=0) * self.span / TURN) + 4 * per_wave
        angles = midpoints(count, self.start, self.start + self.span)
        return angles if self.closed else outside_gaps(angles, np.sort(self.places[:, 0]))

    def nodes(self) -> Floats:
        return pairs(self._angles(8), _FLAT)

    def outline(self, order: float) -> Floats:
        if not self.closed:
            return super().outline(order)
        return pairs(midpoints(int(np.clip(96 * order, 480, 4000)), 0, TURN), _FLAT)

    def whole(self) -> tuple[Floats, Floats]:
        return pairs(midpoints(720, 0, TURN), _FLAT), pairs(np.arange(2.0, LOBES + 1), _FLAT)

    def describe(self, term: Floats) -> dict[str, float]:
        return {"order": int(term[0])}

    def ladder(self) -> Indices:
        return super().ladder() if self.closed else _whole_waves(self.terms[:, 0] * self.span / TURN)

    def order(self) -> Indices:
        return np.argsort(self.places[:, 0], kind="stable")


class CylinderChart(CircleChart):
    """v runs along the axis: (0, 1) is taper, (0, 2) a barrel and (1, 2) a bent axis. Cones have it too."""

    grid = (256, 16)

    def __init__(self, fit: Fit) -> None:
        super().__init__(fit)
        self.places[:, 1] = to_unit_range(fit.points[:, 2])
        self.rigid = np.array([[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]][: 3 + fit.shape.tapered])
        levels = distinct(np.diff(np.sort(self.places[:, 1]))) + 1
        self.terms = self._terms(self._orders(32 if self.closed else 12), min(levels - 1, 4))

    rigid_columns = Chart.rigid_columns

    def _terms(self, orders: Floats, degree: int) -> Floats:
        varying = pairs(np.r_[0, 1, orders[:3]], np.arange(1.0, degree + 1))
        varying = varying[~(varying[:, None] == self.rigid).all(axis=2).any(axis=1)]
        terms = np.vstack([pairs(orders, _FLAT), varying])
        length = terms[:, 0] * self.span / TURN + terms[:, 1]
        length[: min(3, len(orders))] = 0
        return terms[np.argsort(length, kind="stable")]

    def nodes(self) -> Floats:
        return pairs(self._angles(6), midpoints(16))

    def outline(self, order: float) -> Floats:
        count = int(np.clip(48 * order * self.span / TURN, 120, 800))
        return pairs(np.linspace(self.start, self.start + self.span, count), np.linspace(-1, 1, 17))

    def whole(self) -> tuple[Floats, Floats]:
        return pairs(midpoints(180, 0, TURN), midpoints(24)), self._terms(np.arange(2.0, LOBES + 1), 2)

    def describe(self, term: Floats) -> dict[str, float]:
        return {"order": int(term[0]), "degree": int(term[1])}

    def ladder(self) -> Indices:
        return Chart.ladder(self)

    def order(self) -> Indices:
        return Chart.order(self)


class LineChart(Chart):
    """u and v both run from −1 to 1 along the line: a bow and an S, then sines a quarter of a wave apart."""

    grid = (2048, 1)
    rigid = np.array([[0.0, 0.0], [0.0, 1.0]])

    def __init__(self, fit: Fit) -> None:
        along = to_unit_range(fit.points[:, 2])
        self.low, self.length = float(fit.points[:, 2].min()), float(np.ptp(fit.points[:, 2]))
        self.places, self._ordered = np.column_stack([along, along]), np.sort(along)
        self.terms = self._terms(min(0.42 * (distinct(np.diff(self._ordered)) + 1), 32))

    @staticmethod
    def _terms(waves: float) -> Floats:
        return np.vstack([[[0, 2], [0, 3]], pairs(np.pi * np.arange(1, waves, 0.25), _FLAT)])

    def nodes(self) -> Floats:
        along = outside_gaps(midpoints(64 + 2 * len(self.terms)), self._ordered)
        return np.column_stack([along, along])

    def whole(self) -> tuple[Floats, Floats]:
        return np.repeat(midpoints(400)[:, None], 2, axis=1), self._terms(5.1)

    def describe(self, term: Floats) -> dict[str, float]:
        return {"wavelength": float(np.pi * self.length / term[0])} if term[0] else {"degree": int(term[1])}

    def ladder(self) -> Indices:
        return _whole_waves(self.terms[:, 0] / np.pi)

    def order(self) -> Indices:
        return np.argsort(self.places[:, 0], kind="stable")


class PlaneChart(Chart):
    """A term is Pₘ(u)·Pₗ(v), with u and v along the sides of the smallest rectangle around the points."""

    grid = (48, 48)
    rigid = np.array([[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]])
    _DIRECTIONS = np.exp(-1j * np.radians(np.arange(0, 180, 2.0)))

    def __init__(self, fit: Fit) -> None:
        flat = fit.points[:, 0] + 1j * fit.points[:, 1]
        widths = np.ptp((flat[:: 1 + len(flat) // 2000, None] * self._DIRECTIONS).real, axis=0)
        flat = flat * self._DIRECTIONS[np.argmin(widths * np.roll(widths, 45))]
        self.places = np.column_stack([to_unit_range(flat.real), to_unit_range(flat.imag)])
        self.terms = _by_degree(int(np.clip(np.sqrt(len(flat)), 2, 10)))

    def waves(self, places: Floats, terms: Floats) -> Numbers:
        return legendre(places[:, 0], terms[:, 0]) * legendre(places[:, 1], terms[:, 1]) + 0j

    def is_paired(self, terms: Floats) -> Indices:
        return np.zeros(0, np.intp)

    def _in_outline(self) -> Floats:
        nodes = pairs(midpoints(24), midpoints(24))
        directions = np.array([self._DIRECTIONS.real, self._DIRECTIONS.imag])
        reach, spread = self.cells.places @ directions, nodes @ directions
        inside = nodes[((spread >= reach.min(axis=0)) & (spread <= reach.max(axis=0))).all(axis=1)]
        return inside if len(inside) >= 32 else nodes

    def nodes(self) -> Floats:
        nodes = self._in_outline()
        return nodes[_near(nodes, self.cells.places, 4 * len(nodes) / 24**2)]

    def whole(self) -> tuple[Floats, Floats]:
        return self._in_outline(), _by_degree(4)

    def describe(self, term: Floats) -> dict[str, float]:
        return {"degree": int(term.sum())}


class SphereChart(Chart):
    """Spherical harmonics about the middle of the cap probed: u is the longitude and v the height."""

    grid = (64, 48)
    rigid = np.array([[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]])

    def __init__(self, fit: Fit) -> None:
        directions = unit(fit.points)
        if np.linalg.norm(middle := directions.mean(axis=0)) > 0.1:
            directions = directions @ triad(middle).T
        self.places, self._rim = self._placed(directions), float(directions[:, 2].min())
        self.arc = float(2 * np.degrees(np.arccos(np.clip(self._rim, -1, 1))))
        # Points all over a ball leave no half of it untouched, and balance about its centre.
        self.closed = bool(np.linalg.norm(middle) < 0.2 and self.arc > 250)
        self.terms = _by_degree(int(np.clip(np.sqrt(len(directions)) - 1, 2, 8)))

    @staticmethod
    def _placed(directions: Floats) -> Floats:
        return np.column_stack([np.arctan2(directions[:, 1], directions[:, 0]), directions[:, 2].clip(-1, 1)])

    @staticmethod
    def directions(places: Floats) -> Floats:
        u, v = places.T
        return np.column_stack([np.sqrt(1 - v * v) * np.cos(u), np.sqrt(1 - v * v) * np.sin(u), v])

    def waves(self, places: Floats, terms: Floats) -> Numbers:
        (u, v), orders, degrees = places.T[:, :, None], terms[:, 0], terms[:, 1].astype(np.intp)
        polar = special.eval_gegenbauer(degrees, orders + 0.5, v)
        waves: Numbers = (np.sqrt(1 - v * v) * np.exp(1j * u)) ** orders.astype(np.intp) * polar
        return waves

    def nodes(self) -> Floats:
        nodes = spiral(600, 360 if self.closed else self.arc or 360)
        near = _near(nodes, self.directions(self.cells.places), TURN * (1 - self._rim))
        return self._placed(nodes if self.closed else nodes[near])

    def outline(self, order: float) -> Floats:
        return self._placed(spiral(4000, 360)) if self.closed else super().outline(order)

    def whole(self) -> tuple[Floats, Floats]:
        return self._placed(spiral(2000, 360)), _by_degree(4)

    def describe(self, term: Floats) -> dict[str, float]:
        return {"order": int(term.sum())}


def _by_degree(highest: int) -> Floats:
    return np.array([(m, total - m) for total in range(2, highest + 1) for m in range(total + 1)], float)


def _whole_waves(waves: Floats) -> Indices:
    """The terms that are nearest to 1, 2, 3, … waves over the profile."""
    return np.unique(np.abs(waves - np.arange(1, waves.max() + 0.5)[:, None]).argmin(axis=1))


def _near(nodes: Floats, places: Floats, area: float) -> Indices:
    """The nodes that are as near to a point as they would be if the points were spread over `area`."""
    squares = (nodes**2).sum(axis=1) + ((places**2).sum(axis=1) - 2 * nodes @ places.T).min(axis=1)
    return np.flatnonzero(squares <= max(2.25 * area / min(len(places), len(nodes)), np.sort(squares)[31]))


_CHARTS = {
    "line": LineChart,
    "circle": CircleChart,
    "plane": PlaneChart,
    "sphere": SphereChart,
    "cylinder": CylinderChart,
    "cone": CylinderChart,
}


def chart_of(fit: Fit) -> Chart | None:
    """None for a point and a torus."""
    kind = _CHARTS.get(fit.shape.type)
    return None if kind is None else kind(fit)
