"""The cone. Its sizes are the radius R at its point and the slope t = tan ψ of its half angle."""

import numpy as np

from probewise.metrology.arrays import Floats, Numbers
from probewise.metrology.compiled import formula
from probewise.metrology.geometry import cylinder
from probewise.metrology.geometry.algebraic import meridian, regress, to_world, trial_frames
from probewise.metrology.geometry.shape import (
    SECOND_SIZE,
    SIZE,
    A,
    B,
    Distance,
    FitError,
    Pattern,
    Shape,
    Starts,
    Value,
    X,
    Y,
    about_axis,
    length_and_direction,
)
from probewise.metrology.geometry.vectors import principal_axes


@formula
def distance(p: Value, x: Value, y: Value, z: Value, component: int) -> Distance:
    """d = (r − R)·cos ψ − h·sin ψ."""
    h, rx, ry, rz, n = about_axis(p, x, y, z)
    r, ex, ey, ez = length_and_direction(rx, ry, rz)
    cos = 1.0 / np.sqrt(1.0 + p[SECOND_SIZE] * p[SECOND_SIZE])
    sin = p[SECOND_SIZE] * cos
    lever = -n * (h * cos + r * sin)
    return (r - p[SIZE]) * cos - h * sin, (
        sin * n * p[A] - cos * ex,
        sin * n * p[B] - cos * ey,
        sin * n - cos * ez,
        lever * ex,
        lever * ey,
        -cos,
        -cos * cos * ((r - p[SIZE]) * sin + h * cos),
    )


def starts(points: Floats) -> Starts:
    """About each trial axis, the straight line through the points' (r, h)."""
    frames = trial_frames(points)
    centres, profile = meridian(points @ frames.swapaxes(1, 2))
    radii = profile[..., 0].mean(axis=1)
    r, h = profile[..., 0] - radii[:, None], profile[..., 1]
    slopes = np.tan(np.arctan2(2 * (r * h).sum(axis=1), (h * h - r * r).sum(axis=1)) / 2)
    return Starts(to_world(frames, centres), frames[:, 2], np.column_stack([radii, slopes])) + _patch(points)


def _patch(points: Floats) -> Starts:
    """A narrow sector is straight along its generator and bent across it by cos ψ / R, whatever ψ is."""
    axes = principal_axes(points)[1]
    x, y, z = (points @ axes.T).T
    c = regress(np.column_stack([x * x / 2, x * y, y * y / 2, x, y, np.ones_like(x)]), z)
    curvatures, directions = np.linalg.eigh([[c[0], c[1]], [c[1], c[2]]])
    straight, bent = np.argsort(np.abs(curvatures))
    generator, inward = directions[:, straight] @ axes[:2], np.sign(curvatures[bent]) * axes[2]
    half = np.radians(np.linspace(-85, 85, 18))[:, None]
    radii = np.cos(half) / (abs(curvatures[bent]) + 1e-9)
    origins = c[5] * axes[2] + radii * (np.cos(half) * inward - np.sin(half) * generator)
    return Starts(origins, np.cos(half) * generator + np.sin(half) * inward, np.hstack([radii, np.tan(half)]))


def sizes(radius: Numbers, slope: Numbers) -> dict[str, Numbers]:
    return {"diameter": 2 * radius, "angle": np.arctan(slope) * (360 / np.pi)}


def layout(pattern: Pattern) -> tuple[Floats, tuple[float, float]]:
    size = pattern.dimensions
    if size["angle"] >= 180:
        raise FitError("a cone's full angle is less than 180°")
    slope = float(np.tan(np.radians(size["angle"]) / 2))
    if slope * size["length"] >= size["diameter"]:
        raise FitError("the pattern's length reaches past the cone's apex")
    return cylinder.layout(pattern, slope)


CONE = Shape(
    "cone",
    distance,
    (X, Y, A, B, SIZE, SECOND_SIZE),
    6,
    3,
    starts,
    layout,
    ("point", "direction"),
    anchor="axis",
    sizes=sizes,
    dimensions=("diameter", "length", "angle"),
    tapered=True,
)
