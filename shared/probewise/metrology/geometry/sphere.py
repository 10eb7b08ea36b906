"""The sphere."""

import numpy as np

from probewise.metrology.arrays import Floats
from probewise.metrology.compiled import formula
from probewise.metrology.geometry.algebraic import fit_round
from probewise.metrology.geometry.shape import (
    SIZE,
    Distance,
    Pattern,
    Shape,
    Starts,
    Value,
    X,
    Y,
    Z,
    diameter,
    length_and_direction,
)
from probewise.metrology.geometry.vectors import spiral


@formula
def distance(p: Value, x: Value, y: Value, z: Value, component: int) -> Distance:
    """d = |P − C| − R."""
    r, ex, ey, ez = length_and_direction(x - p[X], y - p[Y], z - p[Z])
    return r - p[SIZE], (-ex, -ey, -ez, 0.0, 0.0, -1.0, 0.0)


def starts(points: Floats) -> Starts:
    centre, radius = fit_round(points)
    return Starts.one(centre, np.array([0.0, 0.0, 1.0]), float(radius))


def layout(pattern: Pattern) -> tuple[Floats, tuple[float, float]]:
    radius = pattern.dimensions["diameter"] / 2
    return radius * spiral(pattern.count, pattern.span), (radius, 0.0)


SPHERE = Shape(
    "sphere",
    distance,
    (X, Y, Z, SIZE),
    4,
    3,
    starts,
    layout,
    ("center", None),
    sizes=diameter,
    dimensions=("diameter",),
)
