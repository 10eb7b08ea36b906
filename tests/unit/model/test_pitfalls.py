"""Budgets that go wrong in other tools."""

import math

import pytest

from probewise.metrology.uncertainty.rounding import statement
from tests.support.budgets import assert_refused, budget, codes, result, run

TRIALS = {"trials": 400_000, "seed": 1}


@pytest.mark.parametrize(
    ("quantity", "key"),
    [
        ({"half_width": 1, "distribution": "normal"}, "half_width"),
        ({"half_width": 1, "distribution": "triangular", "beta": 0.5}, "beta"),
        ({"u": 1, "half_width_tolerance": 0.1}, "half_width_tolerance"),
        ({"expanded": 1, "k": 2, "distribution": "rectangular"}, "expanded"),
        ({"lower": 1, "upper": 2, "distribution": "gamma"}, "lower"),
        ({"half_width": 1, "k": 2}, "k"),
        ({"u": 1, "sigma": 2}, "sigma"),
    ],
)
def test_a_parameter_of_another_distribution_is_refused(quantity, key):
    assert_refused(budget("y = x", {"x": quantity}), f"/inputs/x/{key}", key)


def test_rectangular_between_0_and_2():
    y = result("y = x", {"x": {"lower": 0, "upper": 2, "distribution": "rectangular"}})
    assert (y["value"], y["u"]) == pytest.approx((1, 1 / math.sqrt(3)))


@pytest.mark.parametrize("base", ["10", "10.0"])
def test_a_whole_number_to_an_uncertain_power(base):
    assert result(f"y = {base}**a", {"a": {"value": 1, "u": 0.1}})["u"] == pytest.approx(math.log(10))


def test_a_square_at_zero():
    answer = run(budget("y = x**2", {"x": {"value": 0, "u": 10}}, monte_carlo=TRIALS))
    y = answer["results"]["y"]
    assert "second_order" in codes(answer)
    assert (y["u"], y["u_second_order"]) == pytest.approx((0, 100 * math.sqrt(2)))
    assert (y["monte_carlo"]["mean"], y["monte_carlo"]["u"]) == pytest.approx((100, 141.4), rel=0.01)


def test_an_exact_zero_to_an_uncertain_power():
    answer = run(budget("y = x**p", {"x": 0, "p": {"value": 0.3, "u": 0.01}}))
    y = answer["results"]["y"]
    assert (y["value"], y["u"], y["u_second_order"], answer["warnings"]) == (0, 0, 0, [])


def test_correlations_that_no_quantities_have():
    relations = [{"between": list(pair), "r": r} for pair, r in (("ab", 0.9), ("ac", 0.9), ("bc", -0.9))]
    job = budget("y = a + b + c", {name: {"u": 1} for name in "abc"}, correlations=relations)
    assert_refused(job, "/correlations", "not positive semi-definite")


@pytest.mark.parametrize("u", [1, 0.1, 1 / 3, 7e-9])
def test_a_difference_of_fully_correlated_inputs(u):
    inputs = {"a": {"value": 5, "u": u}, "b": {"value": 3, "u": u}}
    answer = run(budget("y = a - b", inputs, correlations=[{"between": ["a", "b"], "r": 1}]))
    assert (answer["results"]["y"]["u"], answer["warnings"]) == (0, [])


def test_an_exact_input_inside_a_correlated_set():
    inputs = {"a": {"u": 1}, "b": {"u": 1}, "c": 5}
    answer = run(
        budget(["y = a + b + c", "z = c"], inputs, correlations=[{"between": list("abc"), "r": 0.5}])
    )
    assert answer["results"]["y"]["u"] == pytest.approx(math.sqrt(3))
    assert answer["correlation"]["matrix"] == [[1, None], [None, None]]


def test_correlated_inputs_with_finite_degrees_of_freedom():
    inputs = {"a": {"readings": [1, 2, 4]}, "b": {"readings": [2, 2, 5]}}
    stated = run(budget(["y = a + b", "z = a"], inputs, correlations=[{"between": ["a", "b"], "r": 0.5}]))
    assert [(w["code"], w["results"]) for w in stated["warnings"]] == [("correlated_dof", ["y"])]
    paired = run(budget("y = a + b", inputs, correlations=[{"between": ["a", "b"], "from": "readings"}]))
    sums = result("y = s", {"s": {"readings": [3, 4, 9]}})
    assert paired["warnings"] == []
    assert (paired["results"]["y"]["u"], paired["results"]["y"]["dof"]) == pytest.approx((sums["u"], 2))


def test_readings_are_simulated_as_students_t():
    y = result("y = x", {"x": {"readings": [1, 2, 3, 4, 5, 6]}}, monte_carlo=TRIALS)
    assert (y["u"], y["monte_carlo"]["u"]) == pytest.approx((0.764, 0.986), rel=0.01)


def test_draws_outside_the_domain_are_counted():
    answer = run(budget("y = sqrt(x)", {"x": {"value": 1, "u": 1}}, monte_carlo=TRIALS))
    assert answer["results"]["y"]["monte_carlo"]["without_value"] / 400_000 == pytest.approx(
        0.1587, abs=0.002
    )
    assert "draws_without_value" in codes(answer)


def test_a_relative_u_follows_a_swept_value():
    sweep = [{"vary": "/inputs/x/value", "values": [10, -200]}]
    answer = run(budget("y = x", {"x": {"value": 1, "u": "1 %"}}, sweep=sweep))
    assert [case["results"]["y"]["u"] for case in answer["sweep"]] == pytest.approx([0.1, 2])


def test_fixed_and_exponent_form_round_alike():
    assert statement(0.99925000001, 0.00044, "", 1) == "(0.9993 ± 0.0005)"
    assert statement(0.99925000001e-12, 0.00044e-12, "", 1) == "(9.993 ± 0.005) × 10⁻¹³"
    y = result("y = x", {"x": {"value": 0.99925000001, "u": 0.00022}}, statement_digits=1)
    assert y["statement"] == "(0.9993 ± 0.0005)"


def test_each_risk_says_whether_it_is_for_this_part_or_the_process():
    limits = {"upper": 2, "process": {"value": 0, "u": 1}}
    conformity = result("y = x", {"x": {"value": 0, "u": 1}}, outputs={"y": limits})["conformity"]
    scope = {"specific_risk": "this_part", "consumer_risk": "process", "producer_risk": "process"}
    assert conformity["risk_scope"] == scope
    assert {key for key in conformity if key.endswith("_risk")} == set(scope)
    assert conformity["specific_risk"] == pytest.approx(0.02275, abs=1e-5)
