"""Every form of a quantity."""

import math

import pytest

from probewise.contracts.job import load_job
from probewise.contracts.quantity import to_temperature
from tests.support.budgets import assert_refused, budget, codes, run

INF, ROOT3 = math.inf, math.sqrt(3)
CURVILINEAR = {"distribution": "curvilinear_trapezoidal", "half_width_tolerance": 0.05}


def load(raw):
    return load_job(budget("y = x", {"x": raw})).measurement.inputs["x"]


@pytest.mark.parametrize(
    ("raw", "value", "u", "dof"),
    [
        (3, 3, 0, INF),
        ({"value": 3}, 3, 0, INF),
        ({"u": 2, "dof": 4.5}, 0, 2, 4.5),
        ({"value": 1, "expanded": 3, "k": 2}, 1, 1.5, INF),
        ({"expanded": 129, "probability": 0.99}, 0, 129 / 2.5758293, INF),
        ({"expanded": 10, "probability": 0.95, "dof": 5}, 0, 10 / 2.5705818, 5),
        ({"half_width": 3, "dof": 8}, 0, ROOT3, 8),
        ({"lower": 1, "upper": 7, "distribution": "triangular"}, 4, 3 / math.sqrt(6), INF),
        ({"half_width": 2, "distribution": "arcsine"}, 0, math.sqrt(2), INF),
        ({"half_width": 3, "distribution": "trapezoidal", "beta": 1 / 3}, 0, math.sqrt(4 / 3 + 1 / 3), INF),
        ({"lower": 9.9, "upper": 10.1} | CURVILINEAR, 10, math.sqrt(0.04 / 12 + 0.0025 / 9), INF),
        ({"value": 2, "u": 1, "distribution": "lognormal"}, 2, 1, INF),
        ({"value": 2, "distribution": "exponential"}, 2, 2, INF),
        ({"readings": [1, 2, 6]}, 3, math.sqrt(7 / 3), 2),
        ({"readings": [1e9 + 1, 1e9 + 3]}, 1e9 + 2, 1, 1),
        ({"readings": [1, 2, 3, 4], "pooled": {"s": 3, "dof": 24}}, 2.5, 1.5, 24),
        ({"readings": [7], "pooled": {"s": 3, "dof": 24}}, 7, 3, 24),
        ({"readings": [[0, 5, 7, 2], [1, 8, 8, 1]], "sequence": "SUUS"}, 6, 1, 1),
        ({"readings": [[0, 6, 2], [1, 8, 1]], "sequence": "ABA"}, 6, 1, 1),
        ({"readings": [[5, 0], [8, 1]], "sequence": "US"}, 6, 1, 1),
        ({"value": 50, "unit": "mm", "u": "25 nm"}, 50, 25e-6, INF),
        ({"value": "50 mm", "u": "25 nm"}, 50, 25e-6, INF),
        ({"value": -50, "u": "0.1 %"}, -50, 0.05, INF),
        ({"value": 10, "unit": "V", "half_width": "30ppm"}, 10, 1e-4 * ROOT3, INF),
        ({"u": "5 ppm"}, 0, 5e-6, INF),
        ({"readings": ["1 mm", "3000 um"]}, 2, 1, 1),
    ],
)
def test_forms(raw, value, u, dof):
    quantity = load(raw)
    assert (quantity.value, quantity.u, quantity.dof) == pytest.approx((value, u, dof), rel=1e-7)


def test_a_curvilinear_trapezoid_has_one_shape_from_its_half_width_or_its_u():
    by_width = load({"half_width": 0.1} | CURVILINEAR)
    assert by_width.shape == load({"u": by_width.u} | CURVILINEAR).shape == pytest.approx(0.5)


@pytest.mark.parametrize(
    "raw",
    [
        {"value": 20, "u": "0.5 K"},
        {"value": "293.15 K", "u": 0.5},
        {"value": 68, "u": 0.9, "unit": "°F"},
        {"readings": ["19.5 °C", "20.5 °C"]},
    ],
)
def test_a_temperature_converts_with_its_offset(raw):
    quantity = to_temperature(raw, ())
    assert (quantity.value, quantity.u) == pytest.approx((20, 0.5))


@pytest.mark.parametrize(
    ("raw", "place", "words"),
    [
        ({"u": -1}, "/u", "negative"),
        ({"half_width": "-1 mm"}, "/half_width", "negative"),
        ({"u": 1, "half_width": 1}, "/half_width", "clashes"),
        ({"value": 1, "readings": [1, 2]}, "/value", "clashes"),
        ({"value": 1, "lower": 0, "upper": 2}, "/value", "clashes"),
        ({"value": 1, "dof": 3}, "/dof", "needs a spread"),
        ({"value": 1, "distribution": "rectangular"}, "/distribution", "needs a spread"),
        ({"expanded": 1}, "/expanded", "k or probability"),
        ({"expanded": 1, "k": 2, "probability": 0.95}, "/expanded", "k or probability"),
        ({"expanded": 1, "k": 0}, "/k", "greater than 0"),
        ({"expanded": 1, "probability": 95}, "/probability", "0.95"),
        ({"u": 1, "dof": 0}, "/dof", "at least"),
        ({"lower": 1}, "/upper", "both"),
        ({"lower": 2, "upper": 1}, "/lower", "above"),
        ({"u": 1, "distribution": "rectanglar"}, "/distribution", "Did you mean 'rectangular'"),
        ({"half_width": 1, "distribution": "trapezoidal"}, "/beta", "needs"),
        ({"half_width": 0.01} | CURVILINEAR, "/half_width_tolerance", "exceed"),
        ({"u": 1, "distribution": "gamma"}, "/value", "positive"),
        ({"value": 1, "u": 1e-200, "distribution": "gamma"}, "/u", "limits"),
        ({"readings": [1]}, "/readings", "single reading"),
        ({"readings": []}, "/readings", "empty"),
        ({"readings": [1, None]}, "/readings/1", "null"),
        ({"readings": [[1, 2], [1, 2]]}, "/readings", "sequence"),
        ({"readings": [[1, 2], [1]], "sequence": "SU"}, "/readings/1", "row of 2"),
        ({"readings": [[1, 2], [1, 2]], "sequence": "SS"}, "/sequence", "with both"),
        ({"value": math.nan}, "/value", "NaN"),
        ({"value": 10**400}, "/value", "finite"),
        ({"value": True}, "/value", "number"),
        ({"value": "1.5"}, "/value", "with a unit"),
        ({"value": "1,5 mm"}, "/value", "decimal point"),
        ({"value": 50, "u": "25 nm"}, "/u", "pure number"),
        ({"value": 50, "unit": "mm", "u": "1 K"}, "/u", "dimensions differ"),
        ({"value": 45, "unit": "%", "u": "2 %"}, "/u", "absolute or relative"),
        ({"unit": "mm", "u": "2 %"}, "/u", "no value"),
        ({"value": "293 K", "unit": "°C"}, "/value", "zero differs"),
        ({"value": 1, "unit": "milimeter"}, "/unit", "millimeter"),
        ([1, 2], "", "a list"),
    ],
)
def test_refusals(raw, place, words):
    assert_refused(budget("y = x", {"x": raw}), "/inputs/x" + place, words, by=load_job)


@pytest.mark.parametrize(
    ("raw", "expected"),
    [
        ({"readings": [0.1, 0.1, 0.1]}, ["no_scatter"]),
        ({"readings": [1, 5, 9], "pooled": {"s": 1, "dof": 50}}, ["pooled_scatter_exceeded"]),
        ({"readings": [1, 2, 4], "pooled": {"s": 1, "dof": 50}}, []),
        ({"value": 0, "u": "5 ppm"}, ["relative_to_zero"]),
    ],
)
def test_warnings(raw, expected):
    assert codes(run(budget("y = x", {"x": raw}))) == expected
