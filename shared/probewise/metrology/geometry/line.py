"""The straight line, in the plane and in space."""

from dataclasses import replace

import numpy as np

from probewise.metrology.arrays import Floats
from probewise.metrology.compiled import formula
from probewise.metrology.geometry.shape import A, B, Distance, Pattern, Shape, Starts, Value, X, Y, about_axis
from probewise.metrology.geometry.vectors import principal_axes


@formula
def distance(p: Value, x: Value, y: Value, z: Value, component: int) -> Distance:
    """The offset along one of two directions e that are square to the line and to each other."""
    h, rx, ry, rz, n = about_axis(p, x, y, z)
    m = 1.0 / np.sqrt(1.0 + p[A] * p[A])
    if component == 0:
        ex, ey, ez = m, 0.0 * m, -p[A] * m
    else:
        ex, ey, ez = -p[A] * p[B] * m * n, n / m, -p[B] * m * n
    return rx * ex + ry * ey + rz * ez, (-ex, -ey, -ez, -n * h * ex, -n * h * ey, 0.0, 0.0)


def starts(points: Floats) -> Starts:
    return Starts.one(np.zeros(3), principal_axes(points)[1][0])


def layout(pattern: Pattern) -> tuple[Floats, tuple[float, float]]:
    heights = np.linspace(-0.5, 0.5, pattern.count) * pattern.dimensions["length"]
    return np.outer(heights, (0.0, 0.0, 1.0)), (0.0, 0.0)


LINE = Shape(
    "line",
    distance,
    (X, Y, A, B),
    2,
    1,
    starts,
    layout,
    ("point", "direction"),
    anchor="axis",
    components=2,
    dimensions=("length",),
)
PLANAR_LINE = replace(LINE, free=(X, A), components=1)
