"""Decisions, acceptance limits and risks, against scipy's distributions and simulated production."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from probewise.metrology.uncertainty.conformity import decide
from probewise.metrology.uncertainty.distributions import cdf
from probewise.metrology.uncertainty.measurand import QuantileTable, Specification
from probewise.metrology.uncertainty.quantity import Quantity
from tests.support.budgets import budget, codes, run

Z95 = stats.norm.ppf(0.95)


def judge(value, u=1.0, dof=math.inf, bias=0.0, quantiles=None, **specification):
    return decide(value, Specification(**specification), u=u, dof=dof, bias=bias, quantiles=quantiles)


@pytest.mark.parametrize(
    ("value", "bias", "decision"),
    [
        (8.35, 0, "conforms"),
        (8.36, 0, "undecided"),
        (11.64, 0, "undecided"),
        (11.65, 0, "does_not_conform"),
        (7.35, 1, "conforms"),
        (7.36, 1, "undecided"),
        (12.64, 1, "undecided"),
        (12.65, 1, "does_not_conform"),
    ],
)
def test_the_default_rule_needs_95_percent_either_way_and_a_bias_counts_against_it(value, bias, decision):
    assert judge(value, bias=bias, upper=10).decision == decision
    assert judge(-value, bias=bias, lower=-10).decision == decision


def test_a_bias_larger_than_the_tolerance_cannot_show_nonconformity():
    assert judge(0, u=0.01, bias=5, lower=-1, upper=1).decision == "undecided"


def test_no_limit_no_decision():
    assert judge(1, nominal=2) is None


def test_one_sided_acceptance():
    assert judge(0, bias=0.5, upper=10).acceptance == (None, pytest.approx(9.5 - Z95))
    assert judge(0, dof=4, lower=0).acceptance == (pytest.approx(2.131847), None)


@given(st.floats(1.97, 30), st.sampled_from([3, 10, math.inf]), st.floats(0, 2))
def test_the_acceptance_limits_are_where_the_probability_is_95_percent(half, dof, bias):
    def probability(value):
        return stats.t.cdf(half - value - bias, dof) - stats.t.cdf(-half - value - bias, dof)

    acceptance = judge(0, dof=dof, bias=bias, lower=-half, upper=half).acceptance
    assert (acceptance is not None) == (probability(0) >= 0.95)
    if acceptance is not None:
        assert acceptance[0] == pytest.approx(-acceptance[1], abs=1e-9)
        assert probability(acceptance[1]) == pytest.approx(0.95, abs=1e-7)


def test_a_tolerance_too_narrow_for_u_is_warned_of():
    answer = run(budget("y = x", {"x": {"u": 1}}, outputs={"y": {"lower": -1.9, "upper": 1.9}}))
    assert (answer["results"]["y"]["conformity"]["acceptance"], codes(answer)) == (
        None,
        ["no_acceptance_zone"],
    )


@pytest.mark.parametrize(
    ("guard_band", "value", "decision"),
    [
        (0, 0.3, "conforms"),
        (0, 0.3001, "does_not_conform"),
        (0.1, 0.2, "conforms"),  # 0.3 − 0.1 is below 0.2 in binary
        (0.1, 0.21, "undecided"),
        (0.1, 0.39, "undecided"),
        (0.1, 0.41, "does_not_conform"),
        (-0.1, 0.39, "conforms"),
        (-0.1, 0.41, "does_not_conform"),
    ],
)
def test_a_guard_band_replaces_the_rule(guard_band, value, decision):
    conformity = judge(value, upper=0.3, guard_band=guard_band)
    assert conformity.decision == decision
    assert conformity.probability == pytest.approx(stats.norm.cdf(0.3 - value))


@pytest.mark.parametrize(("value", "probability"), [(-0.1, 0), (0, 1), (1, 1), (1.1, 0)])
def test_an_exact_value_conforms_up_to_its_limits(value, probability):
    conformity = judge(value, u=0, lower=0, upper=1)
    assert (conformity.probability, conformity.acceptance) == (probability, (0, 1))


def test_a_table_decides_and_its_step_at_a_limit_is_inside():
    table = QuantileTable(np.array([0, 0.4, 1]), np.array([0.0, 0, 6]))
    assert judge(2, quantiles=table, lower=0, upper=3).probability == pytest.approx(0.7)
    conformity = judge(2, quantiles=table, upper=5.6)
    assert (conformity.decision, conformity.acceptance) == ("conforms", (None, pytest.approx(2.1)))


def _curvilinear(rng, count):
    return rng.uniform(-1, 1, count) * rng.uniform(0.5, 1.5, count)


PROCESSES = {
    "normal": (0, lambda rng, n: rng.normal(0, 1, n)),
    "rectangular": (0, lambda rng, n: rng.uniform(-2, 2, n)),
    "triangular": (0, lambda rng, n: rng.triangular(-2, 0, 2, n)),
    "arcsine": (0, lambda rng, n: 1.5 * np.sin(rng.uniform(0, 2 * np.pi, n))),
    "trapezoidal": (0.5, lambda rng, n: rng.uniform(-1.5, 1.5, n) + rng.uniform(-0.5, 0.5, n)),
    "curvilinear_trapezoidal": (0.5, _curvilinear),
    "lognormal": (0, lambda rng, n: rng.lognormal(-0.5, 0.5, n)),
    "gamma": (0, lambda rng, n: rng.gamma(2, 0.3, n)),
    "exponential": (0, lambda rng, n: rng.exponential(0.7, n) - 0.5),
}


@pytest.mark.parametrize("distribution", PROCESSES)
def test_global_risks_are_those_of_simulated_production(distribution):
    rng, (shape, draw) = np.random.default_rng(106), PROCESSES[distribution]
    true = draw(rng, 1_000_000)
    process = Quantity(true.mean(), true.std(), distribution, shape=shape)
    probabilities = np.linspace(0.1, 0.9, 9)
    assert cdf(process, np.quantile(true, probabilities)) == pytest.approx(probabilities, abs=0.005)

    conformity = judge(0, u=0.2, dof=6, lower=-1, upper=1.2, process=process)
    measured = true + 0.2 * rng.standard_t(6, len(true))
    accepted = (conformity.acceptance[0] <= measured) & (measured <= conformity.acceptance[1])
    good = (true >= -1) & (true <= 1.2)
    for risk, wrong in (
        (conformity.consumer_risk, accepted & ~good),
        (conformity.producer_risk, good & ~accepted),
    ):
        assert risk == pytest.approx(wrong.mean(), abs=4 * math.sqrt(wrong.mean() / len(true)))


@pytest.mark.parametrize("u", [1e-6, 0.3, 50])
def test_risks_keep_their_digits_at_any_ratio_of_u_to_the_process(u):
    # Two centred normals with correlation r differ in sign with probability arccos(r)/π.
    conformity = judge(0, u=u, upper=0, guard_band=0, process=Quantity(0, 1))
    expected = math.atan(u) / (2 * math.pi)
    assert (conformity.consumer_risk, conformity.producer_risk) == pytest.approx(
        (expected, expected), rel=1e-4
    )
