"""ISO 15530-3, on readings whose mean and scatter are known."""

import math

import pytest

from tests.support.budgets import assert_refused, codes, run

# Mean 50.003, and s = 0.001·√(20/19).
STUDY = {
    "kind": "calibrated_workpiece",
    "name": "bore",
    "coverage": {"k": 2},
    "certificate": {"value": 50.001, "expanded": "0.8 um", "k": 2},
    "readings": [50.002, 50.004] * 10,
    "other": {"variation": {"u": "0.3 um"}},
}
U = 0.001 * math.sqrt(0.16 + 20 / 19 + 0.09)


@pytest.mark.parametrize(
    ("changes", "value", "bias"),
    [
        ({}, 50.001, 0),
        ({"value": 50.02}, 50.018, 0),
        ({"value": 50.02, "correct_bias": False}, 50.02, 0.002),
        ({"correct_bias": False}, 50.003, 0.002),
    ],
)
def test_the_systematic_error_is_corrected_or_added(changes, value, bias):
    answer = run(STUDY | changes)
    bore = answer["results"]["bore"]
    assert (bore["value"], bore["u"], bore["expanded"]) == pytest.approx((value, U, 2 * U + bias), rel=1e-9)
    assert bore["systematic_error"] == pytest.approx(0.002)
    assert bore["dof"] == pytest.approx(19 * (U / 0.001) ** 4 / (20 / 19) ** 2)
    assert answer["warnings"] == []


def test_fewer_than_20_readings_and_equal_ones_are_warned_of():
    assert codes(run(STUDY | {"readings": STUDY["readings"][1:]})) == ["few_readings"]
    assert codes(run(STUDY | {"readings": [50.1] * 20})) == ["no_scatter"]


def test_the_corrected_value_is_judged():
    bore = run(STUDY | {"value": 50.02, "nominal": 50, "upper": 50.018})["results"]["bore"]
    assert (bore["deviation"], bore["conformity"]["probability"]) == pytest.approx((0.018, 0.5))


@pytest.mark.parametrize(
    ("changes", "place", "words"),
    [
        ({"readings": [50]}, "/readings", "at least 2"),
        ({"certificate": 50}, "/certificate", "needs an uncertainty"),
        ({"certificate": {"u": 0.001}}, "/certificate/value", "needs a value"),
        ({"correct_bias": "no"}, "/correct_bias", "true or false"),
    ],
)
def test_refusals(changes, place, words):
    assert_refused(STUDY | changes, place, words)
