"""How often the 95 % intervals of a feature hold its true values, over simulated parts."""

import numpy as np

from tests.support.parts import inspect
from tests.support.surfaces import surface

_SIZES = {
    "diameter": "diameter",
    "angle": "cone_angle",
    "major_diameter": "major_diameter",
    "minor_diameter": "minor_diameter",
}


def coverage(kind, parts, seed=0, count=16, **options):
    """By characteristic. Each part lies anywhere, with 1 µm of noise that the job does not state."""
    rng, held = np.random.default_rng(seed), {}
    for _ in range(parts):
        true = surface(kind, rng, count=count).anywhere(rng)
        points = true.points + rng.normal(0, 1e-3, true.points.shape)
        features = {"f": {"type": kind, "points": points.tolist(), **options}}
        truths = dict(zip("xyz", true.truth.get("point", true.truth.get("center")), strict=True))
        truths |= {_SIZES[name]: size for name, size in true.truth.items() if name in _SIZES}
        characteristics = {name: {"type": name, "of": "f"} for name in truths}
        if (axis := true.truth.get("direction", true.truth.get("normal"))) is not None:
            square = np.cross(axis, rng.normal(size=3))
            features["square"] = {"type": "line", "points": [[0, 0, 0], square.tolist()], "scatter": 0}
            characteristics["tilt"], truths["tilt"] = {"type": "angle", "of": ["f", "square"]}, 90
        results = inspect(features, characteristics, coverage={"probability": 0.95})["results"]
        for name, truth in truths.items():
            low, high = results[name]["interval"]
            held[name] = held.get(name, 0) + (low <= truth <= high)
    return {name: hits / parts for name, hits in held.items()}
