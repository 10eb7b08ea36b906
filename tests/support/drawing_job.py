"""A job that passes through every kind of tolerance and zone fit, for the tests of the service."""

import numpy as np

from tests.support.drawings import S, block, circle, shaft


def drawing_job(seed=0, trials=500):
    features = block() | {
        "hole": circle(10.02, (30, 40, 20), 16, side="inner", fit="maximum_inscribed"),
        "pin": shaft(8, (70, 30, 20), (70, 30, 40), side="outer", fit="minimum_circumscribed"),
        "collar": circle(14, (70, 30, 25), 12, fit="minimum_zone"),
    }
    rng = np.random.default_rng(seed)
    for feature in features.values():
        feature["points"] = rng.normal(feature["points"], S).round(6).tolist()
    characteristics = {
        "size": {"type": "diameter", "of": "hole", "lower": 10, "upper": 10.05},
        "least": {"type": "two_point_size", "of": "hole", "which": "smallest"},
        "flat": {"type": "flatness", "of": "A", "upper": 0.02},
        "round": {"type": "roundness", "of": "hole"},
        "cylindrical": {"type": "cylindricity", "of": "pin"},
        "square": {"type": "perpendicularity", "of": "pin", "datums": ["A"]},
        "wobble": {"type": "runout", "of": "collar", "datums": ["pin"]},
        "place": {
            "type": "position",
            "of": "hole",
            "datums": ["A", "B", "C"],
            "nominal": [30, 40],
            "material": "maximum",
            "upper": 0.1,
        },
    }
    return {
        "kind": "inspection",
        "machine": {"length_error": "2 + L/300"},
        "features": features,
        "characteristics": characteristics,
        "monte_carlo": {"trials": trials, "seed": seed},
    }
