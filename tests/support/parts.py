"""Short ways to write inspection jobs and to read their results."""

import numpy as np
import pytest

from probewise.client import evaluate
from probewise.contracts.problem import Problem


def ring(diameter, count=8, center=(0, 0), span=360.0):
    """Even points of a circle, at the height of its centre if that has one."""
    turns = np.radians(np.linspace(0, span, count, endpoint=span < 360))
    offsets = diameter / 2 * np.column_stack([np.cos(turns), np.sin(turns), 0 * turns])
    return (np.array(center) + offsets[:, : len(center)]).tolist()


def segment(start, end, count=4):
    return np.linspace(start, end, count).tolist()


def patch(corner, first_side, second_side, count=3):
    """A grid of count × count points on a parallelogram."""
    steps = np.linspace(0, 1, count)
    sides = np.array([first_side, second_side])
    return [(corner + np.array([a, b]) @ sides).tolist() for a in steps for b in steps]


def inspect(features, characteristics=None, **rest):
    job = {"kind": "inspection", "features": features, "characteristics": characteristics or {}}
    return evaluate(job | rest)


def fitted(kind, points, **options):
    """The report of one feature."""
    feature = {"type": kind, "points": np.asarray(points).tolist(), **options}
    return inspect({"f": feature})["features"]["f"]


def refusal(features, characteristics=None, **rest):
    """The pointer and the detail of the first error."""
    with pytest.raises(Problem) as caught:
        inspect(features, characteristics, **rest)
    return caught.value.errors[0]


def contributions(result):
    return {row["source"]: row["contribution"] for row in result["budget"]}


def warnings(answer):
    return {warning["code"]: warning["message"] for warning in answer["warnings"]}
