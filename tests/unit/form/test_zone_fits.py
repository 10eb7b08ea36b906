"""Minimum-zone, inscribed and circumscribed fits of features, and the mating sizes."""

import numpy as np
import pytest
from scipy import optimize

from benchmarks.coverage.parts import Bore
from probewise.metrology.geometry.vectors import spiral
from tests.support.bores import NOISE, bore, harmonic_columns, measured, turns
from tests.support.parts import fitted, inspect, refusal, ring

TRIALS = {"monte_carlo": {"trials": 10_000, "seed": 1}}


@pytest.mark.parametrize(
    ("fit", "diameter"),
    [("maximum_inscribed", 49.99), ("minimum_circumscribed", 50.01), ("minimum_zone", 50)],
)
@pytest.mark.parametrize("in_space", [False, True])
def test_three_lobes(fit, diameter, in_space):
    points = bore(turns(36) + 0.3, {3: 0.005})
    feature = fitted("circle", np.c_[points, np.full(36, 7.0)] if in_space else points, fit=fit, scatter=2e-4)
    assert feature["parameters"]["diameter"] == pytest.approx(diameter, abs=1e-9)
    assert feature["fit"] == fit
    if in_space:
        assert feature["u"]["center"][2] == pytest.approx(2e-4 / 6, rel=0.1)


def test_the_bias_and_spread_of_an_inscribed_circle_are_those_of_linear_programs():
    rng, rows = np.random.default_rng(1), harmonic_columns(turns(36), [])
    errors = [
        -2 * optimize.linprog([-1, 0, 0], rows, rng.normal(size=36), bounds=(None, None)).fun
        for _ in range(400)
    ]
    result = measured(bore(turns(36)), fit="maximum_inscribed", scatter=NOISE)["results"]["d"]
    assert result["association_bias"] == pytest.approx(NOISE * np.mean(errors), rel=0.04)
    assert result["bias"] == -result["association_bias"]
    assert result["u"] == pytest.approx(NOISE * np.std(errors), rel=0.12)
    assert result["expanded"] == pytest.approx(result["k"] * result["u"] + result["bias"])


def test_peaks_between_the_points_count_as_bias():
    points = bore(turns(24) + 0.3 + np.pi / 24, {3: 0.01})
    result = measured(points, fit="minimum_circumscribed", scatter=1e-6)["results"]["d"]
    assert result["value"] == pytest.approx(50 + 0.02 * np.cos(np.pi / 8), abs=1e-5)
    assert result["value"] - result["association_bias"] == pytest.approx(50.02, abs=1e-5)


def test_trials_start_from_the_mean_profile_and_hold_the_truth():
    points = bore(turns(100), seed=2)
    result = measured(points, {"lower": 49.999}, TRIALS, fit="maximum_inscribed", scatter=NOISE)["results"][
        "d"
    ]
    trials = result["monte_carlo"]
    assert result["value"] < 49.997
    assert trials["mean"] == pytest.approx(result["value"] + result["bias"], abs=0.15 * result["u"])
    assert trials["u"] == pytest.approx(result["u"], rel=0.08)
    assert trials["interval"][0] < 50 < trials["interval"][1]


def test_a_shared_error_cancels_between_a_zone_fit_and_a_plain_one():
    features = {
        name: {"type": "circle", "points": ring(size, 36), "side": "inner", "probe": "P", "scatter": 1e-5}
        for name, size in (("a", 50), ("b", 30))
    }
    features["a"]["fit"] = "maximum_inscribed"
    characteristics = {name + "_size": {"type": "diameter", "of": name} for name in features}
    characteristics["step"] = {"type": "expression", "formula": "a_size - b_size"}
    probes = {"P": {"size_offset": {"u": 0.002}}}
    results = inspect(features, characteristics, probes=probes, **TRIALS)["results"]
    for figures in (lambda result: result, lambda result: result["monte_carlo"]):
        assert figures(results["a_size"])["u"] == pytest.approx(0.002, rel=0.03)
        assert figures(results["step"])["u"] < 2e-5


def test_the_middle_of_a_planes_zone():
    x, y = (each.ravel() for each in np.meshgrid(*[np.linspace(-20, 20, 7)] * 2))
    feature = fitted("plane", np.c_[x, y, 1e-5 * (x * x + y * y)], fit="minimum_zone", scatter=1e-5)
    assert feature["parameters"]["point"][2] == pytest.approx(0.004, abs=1e-9)
    assert feature["bias"]["point"][2] < 1e-4


@pytest.mark.parametrize(
    ("feature", "words"),
    [
        ({"type": "plane", "points": [[0, 0, 0], [1, 0, 0], [0, 1, 0], [1, 1, 0.01]]}, "not a plane"),
        ({"type": "circle", "points": ring(50, 12, span=120), "scatter": NOISE}, "half of the circle"),
    ],
)
def test_what_holds_no_inscribed_feature_is_refused(feature, words):
    pointer, detail = refusal({"f": feature | {"fit": "maximum_inscribed"}})
    assert pointer == "/features/f/fit"
    assert words in detail


@pytest.mark.parametrize("orders", [(2,), (7,), (2, 3, 4), (2, 5)])
def test_mating_sizes_are_those_of_the_real_surface(orders):
    rng = np.random.default_rng(3)
    made = Bore(orders, 0.005, rng.uniform(0, 6, len(orders)))
    mating = fitted("circle", made.probed(turns(25), np.zeros(25))["points"], scatter=1e-5)["mating"]
    for key, fit in (("inscribed", "maximum_inscribed"), ("circumscribed", "minimum_circumscribed")):
        assert mating[key]["diameter"] == pytest.approx(made.mating(fit)["diameter"], abs=2e-5)


@pytest.mark.parametrize(("orders", "amplitude"), [((), 0), ((7,), 1), ((2, 3, 4), 5)])
def test_the_interval_of_a_mating_size_holds_the_truth(orders, amplitude):
    rng, held = np.random.default_rng(4), []
    for _ in range(100):
        made = Bore(orders, amplitude * NOISE, rng.uniform(0, 6, len(orders)))
        size = fitted("circle", made.probed(turns(36), rng.normal(size=36))["points"])["mating"]["inscribed"]
        held.append(abs(size["diameter"] - made.mating("maximum_inscribed")["diameter"]) <= size["expanded"])
        assert size["expanded"] < 4.5 * NOISE
    assert np.mean(held) >= 0.9


def test_mating_sizes_of_a_barrel_and_of_an_ellipsoid():
    angles, heights = np.tile(turns(16), 5), np.repeat(np.linspace(-1, 1, 5), 16)
    barrel = np.c_[bore(angles, extra=-0.004 * heights**2), 20 * heights]
    ellipsoid = spiral(120, 360) * (25, 25, 24.996)
    for kind, points in (("cylinder", barrel), ("sphere", ellipsoid)):
        mating = fitted(kind, points, scatter=1e-5)["mating"]
        assert mating["circumscribed"]["diameter"] == pytest.approx(50, abs=2e-5)
        assert mating["inscribed"]["diameter"] == pytest.approx(49.992, abs=2e-5)
