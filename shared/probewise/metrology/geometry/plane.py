"""The plane."""

import numpy as np

from probewise.metrology.arrays import Floats
from probewise.metrology.compiled import formula
from probewise.metrology.geometry.shape import A, B, Distance, Pattern, Shape, Starts, Value, Z, about_axis
from probewise.metrology.geometry.vectors import principal_axes


@formula
def distance(p: Value, x: Value, y: Value, z: Value, component: int) -> Distance:
    """d = w·(P − C), with w the unit normal."""
    h, rx, ry, _, n = about_axis(p, x, y, z)
    return h, (-n * p[A], -n * p[B], -n, n * rx, n * ry, 0.0, 0.0)


def starts(points: Floats) -> Starts:
    return Starts.one(np.zeros(3), principal_axes(points)[1][2])


def layout(pattern: Pattern) -> tuple[Floats, tuple[float, float]]:
    """Rows along the length that reach the edges, as near to a square grid as the count allows."""
    rows = np.array_split(np.arange(pattern.count), max(2, int(np.sqrt(pattern.count))))
    x = np.concatenate([np.linspace(-0.5, 0.5, len(row)) if len(row) > 1 else [0.0] for row in rows])
    y = np.repeat(np.linspace(-0.5, 0.5, len(rows)), [len(row) for row in rows])
    size = pattern.dimensions
    return np.column_stack([x * size["length"], y * size["width"], 0 * x]), (0.0, 0.0)


PLANE = Shape(
    "plane",
    distance,
    (Z, A, B),
    3,
    2,
    starts,
    layout,
    ("point", "normal"),
    anchor="plane",
    dimensions=("length", "width"),
)
