"""The cylinder."""

import numpy as np

from probewise.metrology.arrays import Floats
from probewise.metrology.compiled import formula
from probewise.metrology.geometry.algebraic import fit_round, to_world, trial_frames
from probewise.metrology.geometry.shape import (
    SIZE,
    A,
    B,
    Distance,
    Pattern,
    Shape,
    Starts,
    Value,
    X,
    Y,
    about_axis,
    diameter,
    length_and_direction,
)


@formula
def distance(p: Value, x: Value, y: Value, z: Value, component: int) -> Distance:
    """d = r − R, with r the distance from the axis."""
    h, rx, ry, rz, n = about_axis(p, x, y, z)
    r, ex, ey, ez = length_and_direction(rx, ry, rz)
    return r - p[SIZE], (-ex, -ey, -ez, -n * h * ex, -n * h * ey, -1.0, 0.0)


def starts(points: Floats) -> Starts:
    frames = trial_frames(points)
    centres, radii = fit_round(points @ frames[:, :2].swapaxes(1, 2))
    return Starts(to_world(frames, centres), frames[:, 2], np.column_stack([radii, 0 * radii]))


def layout(pattern: Pattern, slope: float = 0.0) -> tuple[Floats, tuple[float, float]]:
    """Rings spread evenly over the length, with the pattern's point halfway."""
    turns, ring = pattern.rings()
    heights = (ring / (pattern.levels - 1) - 0.5) * pattern.dimensions["length"]
    radius = pattern.dimensions["diameter"] / 2
    radii = radius + slope * heights
    return np.column_stack([radii * np.cos(turns), radii * np.sin(turns), heights]), (radius, slope)


CYLINDER = Shape(
    "cylinder",
    distance,
    (X, Y, A, B, SIZE),
    5,
    3,
    starts,
    layout,
    ("point", "direction"),
    anchor="axis",
    sizes=diameter,
    dimensions=("diameter", "length"),
)
