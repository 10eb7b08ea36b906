"""The point: the mean of one or more probings."""

from dataclasses import replace

import numpy as np

from probewise.metrology.arrays import Floats
from probewise.metrology.compiled import formula
from probewise.metrology.geometry.shape import Distance, Pattern, Shape, Starts, Value, X, Y, Z


@formula
def distance(p: Value, x: Value, y: Value, z: Value, component: int) -> Distance:
    """The offset along x, y or z."""
    if component == 0:
        return x - p[X], (-1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    if component == 1:
        return y - p[Y], (0.0, -1.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    return z - p[Z], (0.0, 0.0, -1.0, 0.0, 0.0, 0.0, 0.0)


def starts(_: Floats) -> Starts:
    return Starts.one(np.zeros(3), np.array([0.0, 0.0, 1.0]))


def layout(pattern: Pattern) -> tuple[Floats, tuple[float, float]]:
    return np.zeros((pattern.count, 3)), (0.0, 0.0)


POINT = Shape("point", distance, (X, Y, Z), 1, 0, starts, layout, ("point", None), components=3)
PLANAR_POINT = replace(POINT, free=(X, Y), components=2)
