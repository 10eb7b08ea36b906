"""The torus. Its sizes are the major radius R and the minor radius ρ."""

import numpy as np

from probewise.metrology.arrays import Floats, Numbers
from probewise.metrology.compiled import formula
from probewise.metrology.geometry.algebraic import (
    fit_round,
    meridian,
    quadratic_terms,
    quadric_matrix,
    regress,
    to_world,
    trial_frames,
)
from probewise.metrology.geometry.shape import (
    PARAMETERS,
    SECOND_SIZE,
    SIZE,
    A,
    B,
    Distance,
    Pattern,
    Shape,
    Starts,
    Value,
    about_axis,
    length_and_direction,
)
from probewise.metrology.geometry.vectors import principal_axes, triad


@formula
def distance(p: Value, x: Value, y: Value, z: Value, component: int) -> Distance:
    """d = √((r − R)² + h²) − ρ."""
    h, rx, ry, rz, n = about_axis(p, x, y, z)
    r, ex, ey, ez = length_and_direction(rx, ry, rz)
    tube, out, up, _ = length_and_direction(r - p[SIZE], h, 0.0)
    lever = n * (up * r - out * h)
    return tube - p[SECOND_SIZE], (
        -out * ex - up * n * p[A],
        -out * ey - up * n * p[B],
        -out * ez - up * n,
        lever * ex,
        lever * ey,
        -out,
        -1.0,
    )


def starts(points: Floats) -> Starts:
    """About each trial axis, the circle through the points' (r, h)."""
    frames = trial_frames(points)
    local = points @ frames.swapaxes(1, 2)
    cyclide_centre, cyclide_frames = _cyclide(points)
    centres = np.concatenate(
        [meridian(local)[0], fit_round(local[..., :2])[0], cyclide_frames[:, :2] @ cyclide_centre]
    )
    frames = np.concatenate([frames, frames, cyclide_frames])
    local = points @ frames.swapaxes(1, 2)
    radii = np.linalg.norm(local[..., :2] - centres[:, None], axis=-1)
    spine, minor = fit_round(np.stack([radii, local[..., 2]], axis=-1))
    origins = to_world(frames, np.column_stack([centres, spine[:, 1]]))
    return Starts(origins, frames[:, 2], np.column_stack([spine[:, 0], minor])) + _elbow(points)


def _elbow(points: Floats) -> Starts:
    """A narrow sector is a short tube along a principal axis, bent any way and by any amount."""
    frames = triad(principal_axes(points)[1])
    centres, radii = fit_round(points @ frames[:, :2].swapaxes(1, 2))
    which, turn, ratio = (
        grid.ravel()
        for grid in np.meshgrid(range(3), np.linspace(0, 2 * np.pi, 12, endpoint=False), (1.5, 4, 16))
    )
    bend, major = np.column_stack([np.cos(turn), np.sin(turn)]), ratio * radii[which]
    origins = to_world(frames[which], centres[which] + major[:, None] * bend)
    return Starts(
        origins, to_world(frames[which], bend[:, ::-1] * (-1, 1)), np.column_stack([major, radii[which]])
    )


def _cyclide(points: Floats) -> tuple[Floats, Floats]:
    """Centre and possible frames from |P|⁴ = 4·|P|²·(C·P) + a quadric, which every torus satisfies."""
    scale = principal_axes(points)[0][0]
    scaled = points / scale
    squares = (scaled**2).sum(axis=1)
    coefficients = regress(
        np.column_stack([4 * squares[:, None] * scaled, quadratic_terms(scaled)]), squares**2
    )
    centre = coefficients[:3]
    quadric = quadric_matrix(coefficients[3:]) + 4 * np.outer(centre, centre)
    return centre * scale, triad(np.linalg.eigh(quadric)[1].T)


def sizes(major: Numbers, minor: Numbers) -> dict[str, Numbers]:
    return {"major_diameter": 2 * major, "minor_diameter": 2 * minor}


def layout(pattern: Pattern) -> tuple[Floats, tuple[float, float]]:
    """Rings about the axis, spread evenly around the tube."""
    turns, ring = pattern.rings()
    major, minor = pattern.dimensions["major_diameter"] / 2, pattern.dimensions["minor_diameter"] / 2
    around = 2 * np.pi * ring / pattern.levels
    radii = major + minor * np.cos(around)
    return np.column_stack([radii * np.cos(turns), radii * np.sin(turns), minor * np.sin(around)]), (
        major,
        minor,
    )


TORUS = Shape(
    "torus",
    distance,
    tuple(range(PARAMETERS)),
    7,
    3,
    starts,
    layout,
    ("center", "normal"),
    sizes=sizes,
    dimensions=("major_diameter", "minor_diameter"),
)
