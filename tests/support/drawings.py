"""Features with known deviations, for the tests of tolerances. Every point scatters by S."""

import numpy as np

from tests.support.parts import inspect, patch, ring

S = 0.001


def feature(kind, points, **options):
    return {"type": kind, "points": np.asarray(points).tolist(), "scatter": S, **options}


def face(corner, first_side, second_side, count=3, **options):
    return feature("plane", patch(np.array(corner, float), first_side, second_side, count), **options)


def circle(diameter, center, count=8, **options):
    return feature("circle", ring(diameter, count, center), **options)


def shaft(diameter, start, end, count=8, **options):
    """Three level rings, from the centre `start` to the centre `end`."""
    return feature(
        "cylinder", np.vstack([ring(diameter, count, c) for c in np.linspace(start, end, 3)]), **options
    )


def block():
    """The bottom A, the front B and the left side C of a block of 100 × 60 × 20 at the origin."""
    return {
        "A": face((0, 0, 0), (100, 0, 0), (0, 60, 0)),
        "B": face((0, 0, 0), (100, 0, 0), (0, 0, 20)),
        "C": face((0, 0, 0), (0, 60, 0), (0, 0, 20)),
    }


def moved(features, rotation, shift=(0, 0, 0)):
    """The same part, turned and then shifted."""

    def move(each):
        if "points" in each:
            each = each | {"points": (rotation.apply(each["points"]) + shift).tolist()}
        return each | ({"normal": rotation.apply(each["normal"]).tolist()} if "normal" in each else {})

    return {name: move(each) for name, each in features.items()}


def measured(features, kind, of="f", job=None, **keys):
    """The result of one characteristic, with the codes of the warnings on it."""
    answer = inspect(features, {"t": {"type": kind, "of": of, **keys}}, **(job or {}))
    codes = {each["code"] for each in answer["warnings"] if "t" in each.get("results", ())}
    return answer["results"]["t"] | {"codes": codes}
