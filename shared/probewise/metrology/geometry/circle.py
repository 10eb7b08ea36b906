"""The circle: in the plane, in a stated plane, and in space.

In space it is fitted as Shakarji does ("Least-Squares Fitting Algorithms of the NIST Algorithm
Testing System"): the least-squares plane first, then the circle in that plane.
"""

from dataclasses import replace

import numpy as np

from probewise.metrology.arrays import Floats
from probewise.metrology.compiled import formula
from probewise.metrology.geometry import plane
from probewise.metrology.geometry.algebraic import fit_round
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
    Z,
    about_axis,
    diameter,
    length_and_direction,
)
from probewise.metrology.geometry.vectors import principal_axes, triad


@formula
def planar_distance(p: Value, x: Value, y: Value, z: Value, component: int) -> Distance:
    """d = √((x − x₀)² + (y − y₀)²) − R."""
    r, ex, ey, _ = length_and_direction(x - p[X], y - p[Y], 0.0)
    return r - p[SIZE], (-ex, -ey, 0.0, 0.0, 0.0, -1.0, 0.0)


@formula
def distance(p: Value, x: Value, y: Value, z: Value, component: int) -> Distance:
    """The radial offset, then the axial one. The radial offsets have no say in the plane's tilt."""
    if component == 1:
        return plane.distance(p, x, y, z, 0)
    _, rx, ry, rz, _ = about_axis(p, x, y, z)
    r, ex, ey, ez = length_and_direction(rx, ry, rz)
    return r - p[SIZE], (-ex, -ey, -ez, 0.0, 0.0, -1.0, 0.0)


def starts_about(points: Floats, normal: Floats) -> Starts:
    in_plane = triad(normal)[:2]
    centre, radius = fit_round(points @ in_plane.T)
    return Starts.one(centre @ in_plane, normal, float(radius))


def layout(pattern: Pattern) -> tuple[Floats, tuple[float, float]]:
    radius, turns = pattern.dimensions["diameter"] / 2, pattern.turns(pattern.count)
    return radius * np.column_stack([np.cos(turns), np.sin(turns), 0 * turns]), (radius, 0.0)


CIRCLE = Shape(
    "circle",
    distance,
    (X, Y, Z, A, B, SIZE),
    3,
    2,
    lambda points: starts_about(points, principal_axes(points)[1][2]),
    layout,
    ("center", "normal"),
    components=2,
    sizes=diameter,
    dimensions=("diameter",),
)
PLANAR_CIRCLE = replace(
    CIRCLE,
    distance=planar_distance,
    free=(X, Y, SIZE),
    components=1,
    starts=lambda points: starts_about(points, np.array([0.0, 0.0, 1.0])),
)
# Its plane has the stated normal, and passes through the centroid.
PROJECTED_CIRCLE = replace(PLANAR_CIRCLE, anchor="axis")
