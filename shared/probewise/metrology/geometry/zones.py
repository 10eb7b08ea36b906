"""Minimum-zone (Chebyshev), maximum-inscribed and minimum-circumscribed features (ISO 14405-1, ISO 12181-1).

A circle in space keeps the plane of its least-squares fit. The zone of a line in space is a cylinder.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from probewise.metrology.arrays import Floats
from probewise.metrology.geometry import zone_descent
from probewise.metrology.geometry.fit import Fit, linearize
from probewise.metrology.geometry.minimax import SCRATCH, conditioned, minimax
from probewise.metrology.geometry.shape import PARAMETERS, SECOND_SIZE, SIZE, A, FitError, X, Y, Z

SIDES = {"minimum_zone": 0.0, "minimum_circumscribed": 1.0, "maximum_inscribed": -1.0}
ONE_SIDED_TYPES = ("circle", "cylinder", "sphere")

# By feature type: the kernel's shape, and the parameter that moves the whole surface along its normals.
_SHAPES = {
    "circle": (zone_descent.CIRCLE, SIZE),
    "plane": (zone_descent.PLANE, Z),
    "line": (zone_descent.LINE, X),
    "sphere": (zone_descent.SPHERE, SIZE),
    "cylinder": (zone_descent.CONE, SIZE),
    "cone": (zone_descent.CONE, SIZE),
    "torus": (zone_descent.TORUS, SECOND_SIZE),
}
_FEWEST_STARTS, _MOST_STARTS = 8, 1024
# Points times starts that one search may cost. Of a larger scan it takes the points that matter.
_SEARCH_POINTS = 2**18
_CORE = 1024


@dataclass(frozen=True)
class Zone:
    """`state` (10,) is in the frame of the fit. `width` is the range of the points' distances from it."""

    state: Floats
    width: float


class ZoneFitter:
    """Fits by `criterion`, a key of SIDES, near a least-squares fit.

    `free` narrows the parameters that may change. `lateral=False` takes a line in space as a line on a
    surface, whose zone is two planes square to the fit's x.
    """

    def __init__(
        self, fit: Fit, criterion: str, free: tuple[int, ...] | None = None, *, lateral: bool = True
    ) -> None:
        kind, side = fit.shape.type, SIDES[criterion]
        if kind not in (ONE_SIDED_TYPES if side else _SHAPES):
            raise FitError(f"a {kind} has no {criterion.replace('_', ' ')} fit")
        shape, offset = _SHAPES[kind]
        self.fit, self._task = fit, (shape, offset, side)
        self.components = 2 if fit.shape_name == "line" and lateral else 1
        if free is None:
            free = fit.shape.free
        if kind == "circle" or (kind == "line" and self.components == 1):
            free = tuple(index for index in free if index in ((X, Y, SIZE) if kind == "circle" else (X, A)))
        moving = [index for index in free if not (side and index == offset)]
        rows = self.components * len(fit.points)
        columns = fit.jacobian[:rows, [fit.shape.free.index(index) for index in moving]]
        transform = conditioned(columns)
        self._basis = np.zeros((PARAMETERS, transform.shape[1]))
        self._basis[moving] = transform
        # The problem linearised at the fit, (components, m, n), as `minimax` takes it.
        self.jacobian = np.ascontiguousarray(
            (columns @ transform).reshape(self.components, len(fit.points), -1).swapaxes(1, 2)
        )
        self._size = fit.extent + abs(fit.sizes[0])
        self._spread = max(float(np.abs(fit.residuals[:rows]).max()), 1e-9 * self._size)
        if side and not self._is_surrounded():
            raise FitError(
                f"the points lie on half of the {kind} or less, so they hold no "
                f"{criterion.replace('_', ' ')} {kind} in place"
            )

    def _is_surrounded(self) -> bool:
        """Whether no move of the feature takes it away from all points at once."""
        level = np.ones((1, 1, len(self.fit.points)))
        return bool(minimax(level, self.jacobian, two_sided=False)[0][0] > 0.5)

    def solve(self, points: Floats | None = None) -> Zone:
        """The best of the minima found from the least-squares fit and from many starts around it.

        `points` (n, 3), in the fit's frame, stand in for the fit's own.
        """
        points = self.fit.points if points is None else points
        start = self.fit.state[None, :PARAMETERS]
        found = self._descend(start, points[None])
        if self._basis.shape[1]:
            starts, core = self._starts(), self._core(points, found[0])
            rivals = self._descend(starts, core[None], self._spread)
            rivals = rivals[np.argsort(rivals[:, -1])[: 1 if core is points else 3], :PARAMETERS]
            found = np.vstack([found, self._descend(rivals, points[None])])
        if np.isnan(found[:, -1]).all():
            raise FitError(f"the points hold no such {self.fit.shape.type} in place")
        # Among equals, the one that the least-squares fit leads to.
        found[0, -1] -= 1e-14 * self._size
        best = found[np.nanargmin(found[:, -1])]
        width = 2 * best[-1] if self._task[2] == 0 else np.ptp(self._distances(best, points))
        return Zone(np.concatenate([best[:PARAMETERS], points.mean(axis=0)]), float(width))

    def refit(self, errors: Floats, heights: Floats | None = None) -> tuple[Floats, Floats]:
        """Parameters (7, trials) of the points moved along the fit's normals by `errors` (rows, trials).

        `heights` (rows,) replace the residuals first. The second array holds each minimum zone's width.
        A trial with no solution is NaN.
        """
        fit, count = self.fit, len(self.fit.points)
        moves = errors if heights is None else errors + (heights - fit.residuals)[:, None]
        points = np.tile(fit.points, (errors.shape[1], 1, 1))
        for first in range(0, len(moves), count):
            points += moves[first : first + count].T[..., None] * fit.normals[first : first + count]
        return self.fit_each(points, 4 * float(np.abs(moves).max()))

    def fit_each(self, points: Floats, reach: float = 0.0) -> tuple[Floats, Floats]:
        """As `refit`, for sets (trials, n, 3) in the fit's frame that lie within about `reach` of it."""
        found = self._descend(self.fit.state[None, :PARAMETERS], points, 4 * self._spread + reach)
        found[np.isnan(found[:, -1])] = np.nan
        return found[:, :PARAMETERS].T, 2 * found[:, -1]

    def _starts(self) -> Floats:
        """More of them, the more the problem bends within the region where a better zone could lie."""
        m = self._basis.shape[1]
        moves = np.abs(self._basis).max(axis=1) * self._spread
        bend = max(moves[:3].max() / (abs(self.fit.sizes[0]) or self._size), moves[3:5].max())
        affordable = _SEARCH_POINTS // min(len(self.fit.points), _CORE)
        count = int(np.clip(2e4 * bend, _FEWEST_STARTS, min(_MOST_STARTS, affordable)))
        return self.fit.state[:PARAMETERS] + self._spread * _scattered(m)[:count] @ self._basis.T

    def _core(self, points: Floats, parameters: Floats) -> Floats:
        """Of a large scan, the points nearest the edges of the zone found, and an even sample."""
        if len(points) <= _CORE or np.isnan(parameters[-1]):
            return points
        order, part = np.argsort(self._distances(parameters, points)), _CORE // 4
        kept = np.concatenate([order[:part], order[-part:], order[:: len(points) // (2 * part)]])
        return np.asarray(points[kept])

    def _distances(self, parameters: Floats, points: Floats) -> Floats:
        distances = linearize(self.fit.shape, parameters[None, :PARAMETERS], points[None])[0]
        rows = distances.reshape(-1, len(points))
        return np.asarray(rows[0] if self.components == 1 else np.hypot(*rows))

    def _descend(self, starts: Floats, points: Floats, radius: float | None = None) -> Floats:
        out = np.zeros((max(len(starts), len(points)), PARAMETERS + 1))
        count, m = points.shape[1], self._basis.shape[1]
        escape = (0.7 * abs(self.fit.sizes[0])) if self._task[2] < 0 else 100 * self._size
        zone_descent.descend(
            self._task,
            np.ascontiguousarray(starts),
            np.ascontiguousarray(points),
            self._basis,
            (radius or 4 * self._spread, 1e-15 * self._size, escape),
            np.empty((3, self.components, count)),
            np.empty((2, self.components, m, count)),
            np.zeros((SCRATCH[0] + 1, SCRATCH[1])),
            out,
        )
        return out


@cache
def _scattered(dimensions: int) -> Floats:
    """Fixed offsets in all directions, from a tenth of the residuals' size to four times it."""
    generator = np.random.default_rng(dimensions)
    sizes = 0.1 * 40 ** generator.random((_MOST_STARTS, 1))
    return np.asarray(sizes * generator.standard_normal((_MOST_STARTS, dimensions)))


def fit_zone(fit: Fit, criterion: str) -> Zone:
    """The feature by `criterion`. Raises FitError where the points hold none in place."""
    return ZoneFitter(fit, criterion).solve()


def warm_up() -> None:
    """Compile the kernels, or load them from the cache."""
    points = np.array([[1.0, 0, 0], [0, 1.1, 0], [-1, 0, 0], [0, -1, 0]])
    fit_zone(Fit("planar_circle", np.zeros(3), np.eye(3), (1.0, 0.0), points), "minimum_circumscribed")
