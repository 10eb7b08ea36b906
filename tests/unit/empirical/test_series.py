"""Checking stated uncertainties against a series of repeats, and finding drift in it."""

import numpy as np
import pytest
from scipy import stats

from probewise.metrology.empirical.drift import Drift, find_drift
from tests.support.budgets import assert_refused, codes, run


def steady(count=100):
    """Normal quantiles in a random order."""
    return np.random.default_rng(3).permutation(stats.norm.ppf((np.arange(count) + 0.5) / count))


def series(values, expanded=1.96, **more):
    lists = {"values": list(map(float, values)), "expanded": [expanded] * len(values)}
    return {"kind": "series", "name": "x", "unit": "um", "coverage": {"probability": 0.95}} | lists | more


def test_hernla_1997_between_1_6_and_11_7_of_100_should_miss():
    values = steady() + 7
    answer = run(series(values))
    check, s = answer["series"], values.std(ddof=1)
    assert check["expected_range"] == pytest.approx([1.6, 11.7], abs=0.05)
    assert check["single_expanded"] == pytest.approx(1.984217 * s)
    assert (check["exceedances"], check["verdict"]) == (4, "consistent")
    assert check["drift"] == {"detected": False, "settles_after": 0}
    assert (answer["results"]["x"]["value"], answer["results"]["x"]["u"]) == pytest.approx((7, s / 10))
    assert answer["warnings"] == []


@pytest.mark.parametrize(
    ("count", "expanded", "verdict"),
    [
        (100, 1.5, "understated"),
        (100, "1600 nm", "consistent"),
        (100, 2.6, "overstated"),
        (20, 2.1, "consistent"),  # none miss, as in a third of all honest series of 20
        (20, 6, "overstated"),
        (20, 0, "understated"),
    ],
)
def test_verdicts(count, expanded, verdict):
    assert run(series(steady(count), expanded))["series"]["verdict"] == verdict


def test_warming_up_is_found_and_the_rest_shows_no_drift():
    values = steady() + 15 * np.exp(-np.arange(100) / 7)
    answer = run(series(values))
    settled = answer["series"]["drift"]["settles_after"]
    # The drift is twice the noise after 14 values, and a tenth of it after 35.
    assert 12 <= settled <= 35
    assert codes(answer) == ["drift"]
    assert (find_drift(values[settled - 1 :]).detected, find_drift(values[settled:]).detected) == (
        True,
        False,
    )


def test_a_drift_that_goes_on_does_not_settle():
    assert find_drift(steady() + np.arange(100)) == Drift(True, None)


@pytest.mark.parametrize("count", [10, 30, 200])
def test_about_one_steady_series_in_fifty_raises_a_false_alarm(count):
    draws = np.random.default_rng(count).normal(1e6, 1e-3, (3000, count))
    assert 0.01 < np.mean([find_drift(values).detected for values in draws]) < 0.028


@pytest.mark.parametrize(
    "drift",
    [np.linspace(0, 2, 100), 2.0 * (np.arange(100) >= 60), 2 * np.sin(np.arange(100) / 4)],
    ids=["slope", "step", "cycle"],
)
def test_a_drift_of_twice_the_noise_is_found(drift):
    draws = np.random.default_rng(1).normal(size=(200, 100)) + drift
    assert np.mean([find_drift(values).detected for values in draws]) > 0.97


def test_few_and_equal_values_are_warned_of():
    assert codes(run(series([0.1] * 12))) == ["no_scatter", "few_values"]
    assert "Drift cannot be seen" in run(series([1, 2]))["warnings"][0]["message"]


@pytest.mark.parametrize(
    ("job", "place", "words"),
    [
        (series([1]), "/values", "at least 2"),
        (series([1, 2]) | {"expanded": [1]}, "/expanded", "its own"),
        (series([1, 2], -1), "/expanded/0", "negative"),
        ({"kind": "series"}, "/values", "needs values"),
        ({"kind": "series", "jobs": ["a", "b"]}, "/result", "together"),
        ({"kind": "series", "jobs": ["a", "b"], "result": "d"}, "/jobs", "service"),
    ],
)
def test_refusals(job, place, words):
    assert_refused(job, place, words)
