"""Second-order terms against finite differences and closed forms, and models that have none."""

import itertools
import math

import numpy as np
import pytest

from probewise.metrology.model.evaluate import evaluate
from probewise.metrology.model.formula import parse
from probewise.metrology.model.functions import NAMED
from tests.support.budgets import assert_refused, budget, codes, result, rows, run

UNARY = [name for name, function in NAMED.items() if function.arity == 1]
FORMULAS = [
    *(f"{name}(a*b{' + 1' if name == 'acosh' else ''})" for name in UNARY),
    *("a/b", "a^b", "2^(a*b)", "(a - 1)^3*b", "-a*b*b", "hypot(a*b, b)", "max(a*a, b*b)", "min(a*a, b*b)"),
    *("atan2(a, -b*b)", "atan2(a*b, b - 0.7)", "exp(a*b)*sin(a + b*b)"),
]


def gum_terms(formula, point, u, h=5e-4):
    """The sum in the note to JCGM 100, 5.1.2, by central differences."""
    expression = parse(formula, ())

    def derivative(*axes):
        total = 0
        for signs in itertools.product((1, -1), repeat=len(axes)):
            x = point + h * sum(sign * np.eye(2)[axis] for sign, axis in zip(signs, axes, strict=True))
            total += math.prod(signs) * evaluate(expression, dict(zip("ab", x, strict=True)))
        return total / (2 * h) ** len(axes)

    pairs = itertools.product(range(2), repeat=2)
    return sum(
        (derivative(i, j) ** 2 / 2 + derivative(i) * derivative(i, j, j)) * (u[i] * u[j]) ** 2
        for i, j in pairs
    )


@pytest.mark.parametrize("formula", FORMULAS)
def test_every_function_has_the_terms_of_the_gum(formula):
    y = result(f"y = {formula}", {"a": {"value": 0.4, "u": 0.03}, "b": {"value": 0.7, "u": 0.05}})
    expected = gum_terms(formula, np.array([0.4, 0.7]), (0.03, 0.05))
    assert y["u_second_order"] ** 2 - y["u"] ** 2 == pytest.approx(expected, rel=2e-3)


def test_a_product_of_correlated_inputs_about_zero():
    inputs = {"a": {"u": 2}, "b": {"u": 3}}
    y = result("y = a*b", inputs, order=2, correlations=[{"between": ["a", "b"], "r": 0.5}])
    assert y["u"] == pytest.approx(6 * math.sqrt(1 + 0.5**2))
    assert rows(y)["second_order"]["share"] == pytest.approx(1)


def test_order_2_correlates_results_through_their_second_order_terms():
    answer = run(budget(["y = a^2 + b^2", "z = a^2"], {"a": {"u": 1}, "b": {"u": 1}}, order=2))
    assert answer["correlation"]["matrix"][0][1] == pytest.approx(math.sqrt(0.5))
    assert answer["warnings"] == []


@pytest.mark.parametrize(("u", "expected"), [(0.44, []), (0.46, ["second_order"])])
def test_the_warning_comes_past_5_percent(u, expected):
    # For x² at 1, the ratio is √(1 + u²/2), which is 1.05 at u = 0.453.
    assert codes(run(budget("y = x^2", {"x": {"value": 1, "u": u}}))) == expected


def test_a_series_that_breaks_down_is_warned_of_and_cannot_be_order_2():
    job = budget("y = sin(x)", {"x": {"u": 2}})
    answer = run(job)
    assert (answer["results"]["y"]["u_second_order"], codes(answer)) == (None, ["nonlinear"])
    assert_refused(job | {"order": 2}, "/order", "monte_carlo")


@pytest.mark.parametrize(
    ("formula", "u"),
    [("abs(x)", 0.25), ("sqrt(x)", 0.5), ("max(x, 0)", 0.25), ("sqrt(x^2)", 0.25), ("hypot(x, 0)", 0.25)],
)
def test_at_a_kink_or_pole_the_change_over_u_stands_in(formula, u):
    answer = run(budget(f"y = {formula}", {"x": {"u": 0.25}}, outputs={"y": {"upper": 9}}))
    assert answer["results"]["y"]["u"] == pytest.approx(u)
    assert "not_differentiable" in answer["results"]["y"]["conformity"]["caveats"]


def test_a_pole_toward_an_exact_input_spoils_nothing():
    answer = run(budget("y = sqrt(c*x) + x", {"c": 0, "x": {"value": 1, "u": 0.1}}))
    y = answer["results"]["y"]
    assert (y["u"], y["u_second_order"]) == pytest.approx((0.1, 0.1))
    assert rows(y)["c"]["sensitivity"] is None
