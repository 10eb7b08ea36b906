"""Warnings reach the results that they concern, and do not bury each other."""

from collections import Counter

import numpy as np
from scipy.spatial.transform import Rotation

from tests.support.drawings import block, circle, feature, measured, moved
from tests.support.parts import inspect, ring, warnings


def test_many_warnings_of_one_kind_become_one_that_reaches_all_their_results():
    features = {f"h{index}": circle(5, (10 * index, 0)) for index in range(20)}
    features["fine"] = circle(5, (0, 20), 16)
    sizes = {
        f"d_{name}": {"type": "diameter", "of": name, "lower": 4.999, "upper": 5.001} for name in features
    }
    answer = inspect(features, sizes)
    assert max(Counter(warning["code"] for warning in answer["warnings"]).values()) == 1
    (few,) = (warning for warning in answer["warnings"] if warning["code"] == "few_points")
    assert few["results"] == list(sizes)[:20]
    assert "'h12' and 7 more" in few["message"]
    assert "few_points" in answer["results"]["d_h19"]["conformity"]["caveats"]
    assert "few_points" not in answer["results"]["d_fine"]["conformity"]["caveats"]


def test_every_outlier_is_still_named():
    points = np.array(ring(20, 40))
    points[3] *= 1.01
    answer = inspect({f"h{index}": feature("circle", points) for index in range(7)})
    assert [warning["code"] for warning in answer["warnings"]].count("outlier") == 7


def test_an_expression_inherits_the_caveats_of_its_operands():
    characteristics = {
        "x": {"type": "x", "of": "f", "datums": ["A"]},
        "twice": {"type": "expression", "formula": "2*x"},
        "again": {"type": "expression", "formula": "2*twice", "upper": 200},
    }
    answer = inspect(block() | {"f": circle(10, (30, 40, 5))}, characteristics)
    assert "datums_incomplete" in answer["results"]["again"]["conformity"]["caveats"]
    assert "nonlinear_operand" not in warnings(answer)


def test_a_position_far_from_its_nominal_says_where_the_feature_lies():
    position = {"type": "position", "of": "f", "datums": ["A", "B", "C"], "upper": 0.1}
    features = block() | {"f": circle(10, (30.5, 40, 5))}
    assert (
        "(30.5, 40, 5)"
        in warnings(inspect(features, {"t": position | {"nominal": [30, -40]}}))["far_from_nominal"]
    )
    assert "far_from_nominal" not in warnings(inspect(features, {"t": position | {"nominal": [30, 40]}}))


def test_a_tilted_circle_is_not_silently_followed_to_a_distant_nominal():
    features = moved({"f": circle(10, (0, 0, 0))}, Rotation.from_euler("x", 4, degrees=True), (30, 40, 7))
    assert "direction_assumed" in measured(features, "position", nominal=[30, 40, 0])["codes"]
    assert "direction_assumed" not in measured(features, "position", nominal=[30, 40, 7])["codes"]


def test_a_primary_circle_is_too_small_only_where_its_tilt_counts():
    features = {"B": circle(10, (0, 0, 0)), "C": circle(10, (80, 0, 0))}
    for height, is_small in ((0, False), (60, True)):
        result = measured(features | {"f": circle(8, (0, 60, height))}, "y", datums=["B", "C"])
        assert ("small_datum" in result["codes"]) == is_small
