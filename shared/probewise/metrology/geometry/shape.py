"""What a feature type defines: its distance, its start values and where a plan probes it.

Every shape has the same seven parameters, in a local frame: a point (x, y, z), the slopes (a, b) of
its direction (a, b, 1), and two sizes. It names those that a fit may change.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from probewise.metrology.arrays import Floats, Numbers
from probewise.metrology.compiled import formula

X, Y, Z, A, B, SIZE, SECOND_SIZE = range(7)
PARAMETERS = 7

# A scalar in a kernel, an array under numpy.
Value = Any
Distance = tuple[Value, tuple[Value, Value, Value, Value, Value, Value, Value]]


class FitError(ValueError):
    """The points do not determine the feature."""


@dataclass(frozen=True)
class Starts:
    """Guesses to iterate from, one a row: a point (k, 3), a direction (k, 3) and the sizes (k, 2)."""

    points: Floats
    directions: Floats
    sizes: Floats

    @staticmethod
    def one(point: Floats, direction: Floats, size: float = 0.0, second_size: float = 0.0) -> "Starts":
        return Starts(point[None], direction[None], np.array([[size, second_size]]))

    def __add__(self, other: "Starts") -> "Starts":
        return Starts(
            np.vstack([self.points, other.points]),
            np.vstack([self.directions, other.directions]),
            np.vstack([self.sizes, other.sizes]),
        )


@dataclass(frozen=True)
class Pattern:
    """A nominal feature and where to probe it. Angles are in degrees; `levels` is the number of rings."""

    point: Floats
    direction: Floats
    count: int
    dimensions: dict[str, float]
    start: float = 0.0
    span: float = 360.0
    levels: int = 3

    def turns(self, count: int) -> Floats:
        """Polar angles in radians. An open span includes both ends."""
        return np.radians(self.start + np.linspace(0, self.span, count, endpoint=self.span < 360))

    def rings(self) -> tuple[Floats, Floats]:
        """Each point's polar angle and the number of its ring. The first rings take what is left over."""
        counts = [len(ring) for ring in np.array_split(np.arange(self.count), self.levels)]
        return np.concatenate([self.turns(n) for n in counts]), np.repeat(
            np.arange(float(self.levels)), counts
        )


@dataclass(frozen=True)
class Shape:
    """One way to fit a feature type.

    `distance(p, x, y, z, component)` gives the signed distance of a point and its seven derivatives.
    A point has `components` of them where the feature is not a surface. It is a `formula`: the fit,
    the covariance and the compiled refit all call it.
    `starts` takes points about their centroid. `layout` gives a pattern's points in its own frame, and
    its sizes. `anchor` says where the reported point lies: at the centre, or nearest the centroid on
    the axis or in the plane. `rank` is how many dimensions the points must span.
    `names` are the reported names of the point and the direction; `dimensions` those a pattern needs.
    """

    type: str
    distance: Callable[..., Distance]
    free: tuple[int, ...]
    minimum: int
    rank: int
    starts: Callable[[Floats], Starts]
    layout: Callable[[Pattern], tuple[Floats, tuple[float, float]]]
    names: tuple[str, str | None]
    anchor: Literal["centre", "axis", "plane"] = "centre"
    components: int = 1
    sizes: Callable[[Numbers, Numbers], dict[str, Numbers]] = field(default=lambda size, second: {})
    dimensions: tuple[str, ...] = ()
    tapered: bool = False

    @property
    def is_round(self) -> bool:
        return SIZE in self.free


def diameter(radius: Numbers, _: Numbers) -> dict[str, Numbers]:
    return {"diameter": 2 * radius}


@formula
def about_axis(p: Value, x: Value, y: Value, z: Value) -> tuple[Value, ...]:
    """A point's height h along the axis, its radial vector (rx, ry, rz), and n = 1/|(a, b, 1)|.

    The axis is w = n·(a, b, 1). Then ∂h/∂a = n·rx, and with e the radial direction ∂r/∂a = −n·h·ex.
    """
    n = 1.0 / np.sqrt(1.0 + p[A] * p[A] + p[B] * p[B])
    vx, vy, vz = x - p[X], y - p[Y], z - p[Z]
    h = n * (vx * p[A] + vy * p[B] + vz)
    lift = h * n
    return h, vx - lift * p[A], vy - lift * p[B], vz - lift, n


@formula
def length_and_direction(x: Value, y: Value, z: Value) -> tuple[Value, Value, Value, Value]:
    """The tiny addend keeps a point on the axis from dividing by zero."""
    length = np.sqrt(x * x + y * y + z * z + 1e-200)
    inverse = 1.0 / length
    return length, x * inverse, y * inverse, z * inverse
