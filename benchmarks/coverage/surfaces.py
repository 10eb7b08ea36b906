"""Every other feature type, probed at scattered places, with a form that leaves its true fit as it is."""

from typing import Any

import numpy as np

from benchmarks.coverage.parts import NOISE, RADIUS

# The form of each type, where one is separated.
SURFACE_FORMS = {
    "point": None,
    "line": "bow and waves",
    "circle in space": "3 lobes",
    "plane": "saddle and bowl",
    "sphere": "ellipsoid",
    "cylinder": "3 lobes and barrel",
    "cone": "3 lobes and barrel",
    "torus": None,
}
_HALF_ANGLE, _TUBE = np.radians(15), 5.0


def surface(
    name: str, count: int, amplitude: float, rng: np.random.Generator
) -> tuple[dict[str, Any], dict[str, float]]:
    """The feature and its true values: a size or a height first, then the place where it has a centre."""
    # Coordinates from −1 to 1 that reach the corners, so that the extent probed is known.
    u, v = rng.uniform(-1, 1, (2, count))
    u[:4], v[:4] = (-1, 1, -1, 1), (-1, -1, 1, 1)
    turn, phase = 2 * np.pi * (np.arange(count) + rng.random(count)) / count, rng.uniform(0, 2 * np.pi)
    ring, z = np.column_stack([np.cos(turn), np.sin(turn), 0 * turn]), np.array([0.0, 0.0, 1.0])
    bow, lobes = 1.5 * v * v - 0.5, np.cos(3 * turn + phase)
    centre, size = {"x": 0.0, "y": 0.0}, {"diameter": 2 * RADIUS}
    if name == "point":
        points, truth = np.zeros((count, 3)), {"z": 0.0} | centre
    elif name == "line":
        form = amplitude * (bow + np.cos(3 * np.pi * v))
        points, truth = np.column_stack([RADIUS * v, form]), {"y": 0.0}
    elif name == "plane":
        points, truth = np.column_stack([RADIUS * u, RADIUS * v, amplitude * (u * v + bow)]), {"z": 0.0}
    elif name == "circle in space":
        points, truth = (RADIUS + amplitude * lobes)[:, None] * ring, size | centre
    elif name == "sphere":
        out = np.sqrt(1 - v * v)[:, None] * ring + np.outer(v, z)
        form = amplitude * (bow + (1 - v * v) * np.cos(2 * turn + phase))
        points, truth = (RADIUS + form)[:, None] * out, size | centre
    elif name == "torus":
        points = (RADIUS + _TUBE * np.cos(np.pi * v))[:, None] * ring + np.outer(_TUBE * np.sin(np.pi * v), z)
        truth = {"major_diameter": 2 * RADIUS} | centre
    else:
        slope = np.tan(_HALF_ANGLE) if name == "cone" else 0.0
        points = (RADIUS * (1 + slope * v) + amplitude * (lobes + bow))[:, None] * ring + np.outer(
            RADIUS * v, z
        )
        truth = ({"cone_angle": float(np.degrees(2 * _HALF_ANGLE))} if slope else size) | centre
    return {
        "type": name.split()[0],
        "points": (points + NOISE * rng.normal(size=points.shape)).tolist(),
    }, truth
