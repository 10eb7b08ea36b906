"""A CMM, its probes and a warm part, simulated with no code of the product.

The carriages move by exact rotations, the probes are qualified by probing a sphere, and the scales and
the part expand. What comes out is the job that this CMM would send.
"""

from functools import cache

import numpy as np
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

VOLUME = np.array([900.0, 1200.0, 700.0])
ORIGIN = np.array([150.0, 200.0, 100.0])
NOISE = 0.0005
SPHERE, SPHERE_U = 25.0, 0.0002
STYLI = {"down": (np.array([0.0, 0.0, -80.0]), 3.0), "side": (np.array([60.0, 0.0, -40.0]), 2.0)}
RANGES = {"workpiece": (22.0, 0.3), "scales": (21.0, 0.2)}
EXPANSIONS = {"workpiece": (11.5e-6, 0.5e-6), "scales": (8e-6, 0.3e-6)}


def limit(length, constant=2.0):
    """The data sheet: 2 + L/250. `constant` is how much of its 2 µm the geometry may use."""
    return (constant + length / 250) / 1000


def waves(rng):
    """The population that the manual describes: a ramp and three waves, for each of 18 errors."""
    ramps, coefficients = rng.normal(size=18), rng.normal(size=(3, 18)) + 1j * rng.normal(size=(3, 18))
    cycles, weighted = np.array([0.5, 1.5, 4]), np.array([[0.3], [0.08], [0.015]]) * coefficients
    return lambda s: np.outer(s, ramps) + (np.exp(2j * np.pi * np.outer(s, cycles)) @ weighted).real


def polynomials(rng):
    """Another population: Legendre polynomials up to degree 4."""
    coefficients = rng.normal(size=(5, 18)) * np.array([[0], [0.5], [0.25], [0.12], [0.06]])
    return lambda s: np.polynomial.legendre.legvander(2 * s, 4) @ coefficients


class Bridge:
    def __init__(self, rng, population, strain):
        self.functions, self.strain, self.squareness = population(rng), strain, strain * rng.normal(size=3)

    def tip(self, readings, stylus):
        """Where the tip truly is when the scales read `readings`."""
        xy, xz, yz = self.squareness
        guides = np.array([[1, 0, 0], [xy, 1, 0], [xz, yz, 1]])
        place = np.tile(stylus, (len(readings), 1))
        for axis in (2, 1, 0):
            travel = readings[:, axis] - VOLUME[axis] / 2
            errors = self.strain * self.functions(travel / VOLUME[axis])[:, 6 * axis : 6 * axis + 6]
            place = Rotation.from_rotvec(errors[:, 3:]).apply(place)
            place += np.outer(travel, guides[axis]) + VOLUME[axis] * errors[:, :3]
        return place + VOLUME / 2

    def read(self, tips, stylus):
        readings = tips - stylus
        return readings - (self.tip(readings, stylus) - tips)


def length_test():
    """ISO 10360-2: the ends (35, 3) of five lengths in each of seven directions."""
    ways = [*np.diag(VOLUME), *(VOLUME * (x, y, 1) for x in (1, -1) for y in (1, -1))]
    spans = np.array([way * 0.66 * fifth / 5 for way in ways for fifth in range(1, 6)])
    return VOLUME / 2 - spans / 2, VOLUME / 2 + spans / 2


@cache
def passing_strain(population, constant):
    rng, ends = np.random.default_rng(10360), np.vstack(length_test())
    lengths = np.linalg.norm(ends[35:] - ends[:35], axis=1)
    worst = []
    for _ in range(2000):
        read = Bridge(rng, population, 1e-6).read(ends, np.zeros(3))
        worst.append(
            np.max(abs(np.linalg.norm(read[35:] - read[:35], axis=1) - lengths) / limit(lengths, constant))
        )
    return 1e-6 / np.quantile(worst, 0.95)


def _round(center, diameter, sign):
    turns = np.arange(12) * np.pi / 6
    radial = np.column_stack([np.cos(turns), np.sin(turns), 0 * turns])
    return center + diameter / 2 * radial, sign * radial


def _flat(corner, first, second, normal):
    points = [corner + a * np.array(first) + b * np.array(second) for a in (0, 0.5, 1) for b in (0, 1)]
    return np.array(points), np.tile(normal, (6, 1))


_LEVEL = {"type": "circle", "normal": [0, 0, 1]}
# Each feature's keys, then its true points and normals.
PART = {
    "bore": (_LEVEL | {"side": "inner", "probe": "down"}, *_round([450.0, 600, 200], 180, -1)),
    "hole": (_LEVEL | {"side": "inner", "probe": "down"}, *_round([150.0, 200, 200], 12, -1)),
    "pin": (_LEVEL | {"side": "outer", "probe": "side"}, *_round([550.0, 200, 200], 20, 1)),
    "left": ({"type": "plane", "normal": [-1, 0, 0], "probe": "side"},
             *_flat([100.0, 100, 100], [0, 600, 0], [0, 0, 90], [-1.0, 0, 0])),
    "right": ({"type": "plane", "normal": [1, 0, 0], "probe": "down"},
              *_flat([600.0, 100, 100], [0, 600, 0], [0, 0, 90], [1.0, 0, 0])),
    "top": ({"type": "plane", "normal": [0, 0, 1], "probe": "down"},
            *_flat([120.0, 100, 210], [460, 0, 0], [0, 600, 0], [0, 0, 1.0])),
    "front": ({"type": "plane", "normal": [0, -1, 0], "probe": "down"},
              *_flat([120.0, 80, 100], [460, 0, 0], [0, 0, 90], [0, -1.0, 0])),
}  # fmt: skip
# Each characteristic, and its true value.
TRUTH = {
    "bore diameter": ({"type": "diameter", "of": "bore"}, 180),
    "pin diameter": ({"type": "diameter", "of": "pin"}, 20),
    "bore to hole": ({"type": "distance", "of": ["bore", "hole"]}, 500),
    "hole to pin, two styli": ({"type": "distance", "of": ["hole", "pin"]}, 400),
    "outer width, two styli": ({"type": "distance", "of": ["left", "right"]}, 500),
    "bore x": ({"type": "x", "of": "bore"}, 450),
    "bore y": ({"type": "y", "of": "bore"}, 600),
    "top z": ({"type": "z", "of": "top"}, 210),
    "angle of side and front": ({"type": "angle", "of": ["right", "front"]}, 90),
    "angle of side and top": ({"type": "angle", "of": ["right", "top"]}, 90),
}


def _qualify(rng, read, stylus, diameter, certified):
    """The points on the sphere's upper half, and what the CMM takes for the stylus and its tip."""
    normals = rng.normal(size=(15, 3))
    normals[:, 2] = abs(normals[:, 2])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    points = read(VOLUME / 2 + (SPHERE + diameter) / 2 * normals + rng.normal(0, NOISE, (15, 3)), stylus)
    middle = points.mean(axis=0)
    start = [*(VOLUME / 2 - stylus - middle), (SPHERE + diameter) / 2]
    ball = least_squares(
        lambda p: np.linalg.norm(points - middle - p[:3], axis=1) - p[3], start, method="lm"
    ).x
    return points, read(VOLUME[None] / 2, np.zeros(3))[0] - middle - ball[:3], 2 * ball[3] - certified


def measure(rng, geometry, population=waves, constant=2.0):
    """One part on one machine, as an inspection job."""
    bridge = Bridge(rng, population, passing_strain(population, constant))
    growth = {}
    for body, (middle, half_width) in RANGES.items():
        alpha = EXPANSIONS[body][0] + EXPANSIONS[body][1] * rng.uniform(-1, 1)
        growth[body] = 1 + alpha * (middle + half_width * rng.uniform(-1, 1) - 20)

    def read(tips, stylus):
        return bridge.read(tips, stylus) / growth["scales"]

    certified, probes, offsets = SPHERE + rng.normal(0, SPHERE_U), {}, {}
    for name, (stylus, diameter) in STYLI.items():
        points, offsets[name], taken = _qualify(rng, read, stylus, diameter, certified)
        # The CMM corrects its qualification for the stated temperature of its scales.
        stated = 1 + EXPANSIONS["scales"][0] * (RANGES["scales"][0] - 20)
        qualification = {"shape": "sphere", "points": points.tolist(), "reference": "sphere"}
        probes[name] = {
            "diameter": (taken + certified) * stated - certified,
            "offset": stylus.tolist(),
            "qualification": qualification,
        }
    zero, features = read(ORIGIN[None], np.zeros(3)), {}
    for name, (keys, points, normals) in PART.items():
        stylus, diameter = STYLI[keys["probe"]]
        tips = (
            ORIGIN
            + points * growth["workpiece"]
            + diameter / 2 * normals
            + rng.normal(0, NOISE, points.shape)
        )
        readings = read(tips, stylus) + offsets[keys["probe"]] - zero
        features[name] = keys | {"points": readings.tolist(), "tip_centers": True, "scatter": NOISE}
    temperature = {"correction": "apply"}
    for body in RANGES:
        for key, (value, half_width) in ((body, RANGES[body]), (f"{body}_expansion", EXPANSIONS[body])):
            temperature[key] = {"value": value, "half_width": half_width}
    return {
        "kind": "inspection",
        "coverage": {"probability": 0.95},
        "machine": {"length_error": "2 + L/250", "geometry": geometry, "volume": VOLUME.tolist()},
        "placement": {"origin": ORIGIN.tolist()},
        "references": {"sphere": {"u": SPHERE_U}},
        "probes": probes,
        "temperature": temperature,
        "features": features,
        "characteristics": {name: characteristic for name, (characteristic, _) in TRUTH.items()},
    }


def coverage(evaluate, parts, geometry, population=waves, constant=2.0, seed=15530):
    """For each characteristic, the share of the parts whose interval holds the truth."""
    rng, held = np.random.default_rng(seed), dict.fromkeys(TRUTH, 0)
    for _ in range(parts):
        results = evaluate(measure(rng, geometry, population, constant))["results"]
        for name, (_, truth) in TRUTH.items():
            held[name] += results[name]["interval"][0] <= truth <= results[name]["interval"][1]
    return {name: count / parts for name, count in held.items()}
