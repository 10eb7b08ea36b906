"""Implicit equations, against the same models solved by hand."""

import numpy as np
import pytest

from probewise.contracts.job import load_job
from probewise.metrology.model.evaluate import run_model
from tests.support.budgets import assert_refused, budget, result, rows, run

X = {"x": {"value": 4, "u": 0.1}}


def assert_same(implicit, explicit):
    for key in ("value", "u", "dof", "u_second_order"):
        assert implicit[key] == pytest.approx(explicit[key], rel=1e-9), key
    for name, row in rows(explicit).items():
        assert rows(implicit)[name]["sensitivity"] == pytest.approx(row["sensitivity"], rel=1e-9), name


def test_a_resistance_thermometer_is_its_quadratic_solved():
    inputs = {
        "R": {"readings": [138.51, 138.49, 138.52], "unit": "Ω"},
        "R0": {"value": 100, "u": "5 mΩ", "unit": "Ω"},
        "A": {"value": 3.9083e-3, "u": "5 %", "unit": "1/°C"},
        "B": {"value": -5.775e-7, "u": "9 %", "unit": "1/°C²"},
    }
    implicit = result("R = R0*(1 + A*y + B*y^2)", inputs, unknowns={"y": {"start": "20 °C"}})
    assert_same(implicit, result("y = (sqrt(A^2 + 4*B*(R/R0 - 1)) - A)/(2*B)", inputs))
    assert implicit["unit"] == "°C"


def test_a_system_with_equations_before_inside_and_after():
    inputs = {
        "a": {"value": 3, "u": 0.2, "unit": "mm"},
        "b": {"value": 4000, "u": 300, "dof": 5, "unit": "um"},
    }
    model = ["y = r*2", "height = r*sin(t)", "r*cos(t) = width", "0 = height - b", "width = a"]
    unknowns = {"r": {"start": 1e-3, "unit": "m"}, "t": {"start": "10 deg"}}
    outputs = {"y": {"unit": "mm"}, "t": {"unit": "deg"}}
    implicit = run(budget(model, inputs, unknowns=unknowns, outputs=outputs))
    explicit = run(budget(["y = 2*hypot(a, b)", "t = atan2(b, a)"], inputs, outputs=outputs))
    for name in outputs:
        assert_same(implicit["results"][name], explicit["results"][name])
    np.testing.assert_allclose(implicit["correlation"]["matrix"], explicit["correlation"]["matrix"])


def test_a_circle_of_equations_is_solved_once_it_has_an_unknown():
    assert_refused(budget(["y = z + x", "z = 2*y"], X), "/model/0", "circular: y needs z needs y")
    y = result(["y = z + x", "z = 2*y"], X, unknowns={"y": {"start": 0}})
    assert (y["value"], y["u"]) == pytest.approx((-4, 0.1))


@pytest.mark.parametrize(
    ("equation", "start", "root"),
    [
        ("y^2 = x", 1, 2),
        ("y^2 = x", -1e4, -2),
        ("atan(y - x) = 0", 30, 4),  # undamped, Newton's method runs away
        ("ln(y) = -x", 50, np.exp(-4)),  # a full step leaves the domain
        ("exp(1e12*y) = x", 0, 1e-12 * np.log(4)),
        ("exp(1e12*y) = x", 1e-13, 1e-12 * np.log(4)),
        ("x*y + y^3 = 0", 1, 0),
    ],
)
def test_the_start_value_picks_the_root(equation, start, root):
    assert result(equation, X, unknowns={"y": {"start": start}})["value"] == pytest.approx(
        root, rel=1e-12, abs=1e-30
    )


def test_a_root_that_rounding_hides_near_zero_is_found():
    y = result("exp(y + 0.1)*x = 4*exp(0.3 - 0.2)", X, unknowns={"y": {"start": 1}})
    assert (y["value"], y["u"]) == pytest.approx((0, 0.025), abs=1e-14)


def test_in_a_batch_each_trial_has_its_own_solution_or_none():
    model = load_job(budget("y^2 = x", X, unknowns={"y": {"start": 1}})).measurement.model
    x = np.array([4, -1, 1e8, np.nan, 1e-6])
    together = run_model(model, {"x": x})["y"]
    np.testing.assert_allclose(together, [2, np.nan, 1e4, np.nan, 1e-3], rtol=1e-13)
    np.testing.assert_array_equal(together, [run_model(model, {"x": one})["y"] for one in x])


@pytest.mark.parametrize(
    ("model", "unknowns", "place", "words"),
    [
        (["y^2 = x"], "", "/model/0", '"unknowns"'),
        (["y^2 = -x"], "y", "/unknowns", "No solution"),
        (["y + z = x", "2*y + 2*z = 2*x"], "yz", "/unknowns", "independent"),
        (["y + z = x"], "yz", "/unknowns", "one implicit equation"),
        (["y^2 = x", "2*x = 8"], "y", "/model/1", "no unknown"),
        (["z = x*y"], "y", "/unknowns/y", "no implicit equation"),
        (["ln(y - 1) = x"], "y", "/model/0", "start values"),
        (["(y - 1)^2 = x - 4"], "y", "/unknowns", "singular"),
        (["y = x"], "x", "/unknowns/x", "both"),
    ],
)
def test_refusals(model, unknowns, place, words):
    assert_refused(budget(model, X, unknowns={name: {"start": 1} for name in unknowns}), place, words)
