"""Monte Carlo on budgets, against closed forms and the examples of JCGM 101 and 102."""

import json
import math

import numpy as np
import pytest
from scipy import stats

from benchmarks.jobs import mass_calibration, mass_u
from probewise.client import evaluate
from probewise.contracts import limits
from probewise.contracts.campaign_schemas import JointSchema, MonteCarloResultSchema
from probewise.contracts.job import load_job
from tests.support.simulation import budget, refusal, warnings_of

MILLION = {"trials": 10**6}
UNIT = {"value": 0, "u": 1}


def simulate(model, inputs, monte_carlo=MILLION, **more):
    """The figures of y, and the whole result."""
    result = evaluate(budget(model, inputs, monte_carlo=monte_carlo, **more))
    json.dumps(result, allow_nan=False)
    return result["results"]["y"]["monte_carlo"], result


def assert_within_error(figures, key, expected):
    assert (np.abs(np.subtract(figures[key], expected)) <= 4 * np.array(figures["errors"][key])).all()


def test_jcgm101_9_2_2_normal_inputs_validate_the_gum():
    figures, result = simulate("y = a + b + c + d", dict.fromkeys("abcd", UNIT))
    assert_within_error(figures, "mean", 0)
    assert_within_error(figures, "u", 2)
    assert_within_error(figures, "interval", stats.norm(0, 2).interval(0.95))
    assert figures["errors"]["u"] == pytest.approx(2 / math.sqrt(2e6), rel=0.02)
    assert figures["validates_gum"]
    assert figures["validation"]["tolerance"] == 0.05
    assert not result["warnings"]


def test_jcgm101_9_3_mass_calibration():
    figures = evaluate(mass_calibration(trials=4_000_001, seed=1))["results"]["dm"]["monte_carlo"]
    assert figures["trials"] == 4_000_001
    assert_within_error(figures, "u", mass_u())
    assert figures["shortest_interval"] == pytest.approx([1.0834, 1.3825], abs=0.003)
    assert not figures["validates_gum"]


def test_a_square_at_zero_is_chi_squared():
    figures, result = simulate("y = x**2", {"x": {"value": 0, "u": 10}})
    assert_within_error(figures, "mean", 100)
    assert_within_error(figures, "u", 100 * math.sqrt(2))
    assert_within_error(figures, "interval", stats.chi2(1, scale=100).interval(0.95))
    assert figures["shortest_interval"] == pytest.approx([0, 384.1], abs=3)
    assert "second_order" in warnings_of(result)


def test_readings_are_drawn_from_students_t():
    figures, result = simulate("y = x", {"x": {"readings": [1, 2, 3, 4, 5, 6]}})
    assert result["results"]["y"]["u"] == pytest.approx(0.764, abs=0.0005)
    assert figures["u"] == pytest.approx(0.986, abs=0.005)
    assert not result["warnings"]


def test_draws_outside_the_domain_are_counted_and_qualify_the_decision():
    figures, result = simulate(
        "y = sqrt(x); z = 2*x", {"x": {"value": 1, "u": 1}}, outputs={"y": {"upper": 9}, "z": {"upper": 99}}
    )
    assert figures["without_value"] == pytest.approx(1e6 * stats.norm.cdf(-1), abs=1500)
    assert warnings_of(result)["draws_without_value"].startswith("16 % of the draws")
    assert_within_error(figures, "mean", stats.norm(1, 1).expect(math.sqrt, lb=0, conditional=True))
    assert "draws_without_value" in result["results"]["y"]["conformity"]["caveats"]
    assert "draws_without_value" not in result["results"]["z"]["conformity"]["caveats"]
    assert result["results"]["z"]["monte_carlo"]["without_value"] == 0


def test_a_result_that_no_draw_gives_fails_the_job():
    job = budget("y = sqrt(1e-30 - x^2)", {"x": UNIT}, monte_carlo={"trials": 1000})
    pointer, detail = refusal(job)
    assert pointer == "/monte_carlo"
    assert "0 of 1,000 draws" in detail


@pytest.mark.parametrize("monte_carlo", [{"trials": 5000}, {"digits": 3}, {"digits": 3, "sampling": "sobol"}])
@pytest.mark.parametrize(
    ("model", "inputs", "correlations", "value"),
    [
        ("y = x**p", {"x": 0, "p": {"value": 0.3, "u": 0.01}}, [], 0),
        ("y = 2*x", {"x": 1.5}, [], 3),
        (
            "y = a - b",
            {"a": {"value": 5, "u": 1}, "b": {"value": 3, "u": 1}},
            [{"between": ["a", "b"], "r": 1}],
            2,
        ),
        (
            "y = a + b",
            {"a": {"half_width": 1}, "b": {"half_width": 1}},
            [{"between": ["a", "b"], "r": -1}],
            0,
        ),
    ],
)
def test_constant_results(model, inputs, correlations, value, monte_carlo):
    figures, result = simulate(model, inputs, monte_carlo, correlations=correlations)
    assert [figures["mean"], *figures["interval"], *figures["shortest_interval"]] == pytest.approx(
        [value] * 5, abs=1e-14
    )
    assert figures["u"] < 1e-14
    assert figures["validates_gum"]
    assert figures["trials"] < 50_000
    assert sum(figures["histogram"]["counts"]) == figures["trials"]
    assert not result["warnings"]


def test_an_exact_input_in_a_correlated_set():
    inputs = {"a": UNIT, "b": UNIT, "c": 4}
    figures, _ = simulate("y = a + b + c", inputs, correlations=[{"between": ["a", "b", "c"], "r": 0.5}])
    assert_within_error(figures, "u", math.sqrt(3))


def test_a_correlation_that_the_distributions_cannot_have_is_said():
    inputs = {"a": UNIT, "b": {"u": 1, "distribution": "rectangular"}}
    figures, result = simulate("y = a - b", inputs, correlations=[{"between": ["a", "b"], "r": 1}])
    assert "r(a, b) = 0.9772" in warnings_of(result)["correlation_not_reached"]
    assert_within_error(figures, "u", math.sqrt(2 - 2 * math.sqrt(3 / math.pi)))


def test_a_difference_of_paired_readings_is_the_t_of_their_differences():
    a, b = np.array([5.1, 4.7, 5.6, 5.0, 4.4]), np.array([3.0, 2.8, 3.7, 2.8, 2.5])
    inputs = {"a": {"readings": a.tolist()}, "b": {"readings": b.tolist()}}
    figures, _ = simulate("y = a - b", inputs, correlations=[{"between": ["a", "b"], "from": "readings"}])
    assert_within_error(figures, "interval", stats.ttest_rel(a, b).confidence_interval(0.95))


@pytest.mark.parametrize("monte_carlo", [MILLION, {"digits": 2}])
@pytest.mark.parametrize("readings", [[1, 2], [1, 2, 4]])
def test_with_no_variance_the_interval_is_still_given(readings, monte_carlo):
    figures, result = simulate("y = x", {"x": {"readings": readings}}, monte_carlo)
    assert_within_error(figures, "interval", stats.ttest_1samp(readings, 0).confidence_interval(0.95))
    assert list(warnings_of(result)) == ["no_variance"]


@pytest.mark.parametrize("monte_carlo", [MILLION, {"digits": 2}])
def test_a_ratio_with_heavy_tails(monte_carlo):
    figures, result = simulate("y = a/b", {"a": UNIT, "b": {"value": 1e-9, "u": 1}}, monte_carlo)
    assert_within_error(figures, "interval", stats.cauchy.interval(0.95))
    assert "heavy_tails" in warnings_of(result)
    assert figures["trials"] < 2e7


def test_the_histogram_holds_every_trial_in_its_bin():
    histogram = simulate("y = x", {"x": {"value": 0, "u": 1, "dof": 3}})[0]["histogram"]
    counts = [histogram["below"], *histogram["counts"], histogram["above"]]
    expected = 1e6 * np.diff(stats.t(3).cdf([-np.inf, *histogram["edges"], np.inf]))
    assert sum(counts) == 10**6
    assert stats.chisquare(counts, expected).pvalue > 1e-4


@pytest.mark.parametrize("sampling", ["random", "sobol"])
def test_the_adaptive_procedure_stops_when_the_digits_are_stable(sampling):
    trials = []
    for digits, tolerance in ((1, 0.005), (2, 0.0005)):
        figures = evaluate(mass_calibration(digits=digits, seed=1, sampling=sampling))["results"]["dm"][
            "monte_carlo"
        ]
        errors = figures["errors"]
        assert 2 * max(errors["mean"], errors["u"], *errors["interval"]) <= tolerance
        assert figures["u"] == pytest.approx(mass_u(), abs=tolerance)
        trials.append(figures["trials"])
    assert 20_000 <= trials[0] < trials[1] < 2e6


def test_the_adaptive_procedure_says_when_it_gives_up(monkeypatch):
    monkeypatch.setattr(limits, "MAX_TRIALS", 10**6)
    figures, result = simulate("y = x", {"x": UNIT}, {"digits": 4})
    assert 7e5 < figures["trials"] <= 1e6
    assert "not_stable" in warnings_of(result)


def test_sobol_is_far_closer_and_its_replicates_tell_how_close():
    runs = [evaluate(mass_calibration(trials=100_000, seed=seed, sampling="sobol")) for seed in range(20)]
    figures = [run["results"]["dm"]["monte_carlo"] for run in runs]
    miss = math.hypot(*(one["u"] - mass_u() for one in figures))
    assert {one["trials"] for one in figures} == {100_000}
    assert miss / math.sqrt(20) < 0.1 * mass_u() / math.sqrt(2e5)
    assert 0.5 < math.hypot(*(one["errors"]["u"] for one in figures)) / miss < 2


def test_an_implicit_equation_is_solved_in_every_trial():
    job = budget(
        "exp(y) = x",
        {"x": {"value": 3, "half_width": 1}},
        monte_carlo={"trials": 50_000},
        unknowns={"y": {"start": 1}},
    )
    assert_within_error(evaluate(job)["results"]["y"]["monte_carlo"], "interval", np.log([2.05, 3.95]))


def test_the_coverage_region_of_normal_results():
    inputs = {"a": UNIT, "b": UNIT, "e": 2}
    figures, result = simulate("y = a; z = 3*b; w = a + b; c = e", inputs)
    joint = result["monte_carlo"]
    assert joint["names"] == ["y", "z", "w", "c"]
    assert np.array(joint["covariance"])[:3, :3] == pytest.approx(
        np.array([[1, 0, 1], [0, 9, 3], [1, 3, 2]]), abs=0.04
    )
    assert joint["correlation"][3] == [None] * 4
    region = joint["region"]
    assert region["dimensions"] == 2
    assert region["ellipsoid"]["k"] == pytest.approx(
        stats.chi(2).ppf(0.95), abs=4 * region["ellipsoid"]["error"]
    )
    assert not JointSchema().validate(joint)
    assert not MonteCarloResultSchema().validate(figures)


def test_the_coverage_box_of_rectangular_results():
    region = simulate("y = a; z = b", {name: {"half_width": 1} for name in "ab"})[1]["monte_carlo"]["region"]
    assert region["box"]["k"] == pytest.approx(math.sqrt(3 * 0.95), abs=0.003)


def test_where_the_trials_refute_the_gum_they_decide_and_change_nothing_else():
    job = budget("y = x", {"x": {"half_width": 1}}, outputs={"y": {"upper": 0.92}})
    linear = evaluate(job)["results"]["y"]
    simulated = evaluate(job | {"monte_carlo": {"trials": 10**6, "seed": 1}})["results"]["y"]
    assert linear.pop("conformity")["decision"] == "undecided"
    conformity = simulated.pop("conformity")
    assert conformity["decision"] == "conforms"
    assert conformity["probability"] == pytest.approx(0.96, abs=0.001)
    assert conformity["acceptance"] == [None, pytest.approx(0.02, abs=0.002)]
    assert simulated.pop("monte_carlo")["decides_conformity"]
    assert simulated == {key: value for key, value in linear.items() if key != "monte_carlo"}


def test_too_few_trials_refute_nothing():
    job = budget("y = x", {"x": {"u": 0.9}}, outputs={"y": {"upper": 1.5}})
    result = evaluate(job | {"monte_carlo": {"trials": 300, "seed": 1}})
    assert not result["results"]["y"]["monte_carlo"]["validates_gum"]
    assert result["results"]["y"]["conformity"] == evaluate(job)["results"]["y"]["conformity"]
    assert "few_trials" in warnings_of(result)


def test_a_bias_is_no_reason_to_refute_and_counts_against_the_trials_decision():
    verification = {"certified": 1.5, "expanded": 1e-6, "k": 2, "measured": 1.7}
    job = {"kind": "black_box", "name": "y", "value": 0, "upper": 1, "verification": verification}
    job |= {
        "calibration": {"u": 1e-6},
        "repeatability": {"u": 1e-6},
        "monte_carlo": {"trials": 10**6, "seed": 1},
    }
    assert evaluate(job | {"other": {"x": UNIT}})["results"]["y"]["monte_carlo"]["validates_gum"]
    conformity = evaluate(job | {"other": {"x": {"half_width": 1}}})["results"]["y"]["conformity"]
    assert conformity["probability"] == pytest.approx(0.9, abs=0.002)


def test_a_job_with_no_seed_repeats_and_names_the_seed_it_took():
    job = budget("y = x", {"x": UNIT}) | {"monte_carlo": {"trials": 2000}}
    first = evaluate(job)
    seeded = job | {"monte_carlo": {"trials": 2000, "seed": first["provenance"]["seed"]}}
    assert evaluate(job) == first
    assert evaluate(seeded)["results"] == first["results"]
    assert evaluate(job | {"title": "another"})["results"] != first["results"]


@pytest.mark.parametrize("sampling", ["random", "sobol"])
@pytest.mark.parametrize("trials", [limits.MIN_TRIALS, 17, 1001])
def test_any_number_of_trials_is_run_exactly(trials, sampling):
    figures, _ = simulate("y = x; z = x^2", {"x": UNIT}, {"trials": trials, "sampling": sampling})
    histogram = figures["histogram"]
    assert histogram["below"] + sum(histogram["counts"]) + histogram["above"] == figures["trials"] == trials


@pytest.mark.parametrize(
    ("settings", "place", "words"),
    [
        ({"trials": 10**12}, "/monte_carlo/trials", "limit"),
        ({"trials": 0}, "/monte_carlo/trials", "from 10"),
        ({"trials": 1000.5}, "/monte_carlo/trials", "whole"),
        ({"trials": 1000, "digits": 2}, "/monte_carlo", "not both"),
        ({"seed": -1}, "/monte_carlo/seed", "from 0"),
        ({"sampling": "sobel"}, "/monte_carlo/sampling", "sobol"),
    ],
)
def test_bad_settings_are_refused_at_once(settings, place, words):
    pointer, detail = refusal(budget("y = x", {"x": UNIT}, monte_carlo=settings), load_job)
    assert pointer == place
    assert words in detail
