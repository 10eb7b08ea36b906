"""Form is taken out before the scatter is estimated. Expected values are linear fits made here."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal, stats
from scipy.spatial.transform import Rotation

from probewise.contracts.result_schemas import ResultSchema
from tests.support.bores import NOISE, bore, harmonic_columns, measured, turns
from tests.support.parts import fitted, warnings
from tests.support.surfaces import surface


def joint_fit(points, angles, orders):
    """Coefficients, s and the covariance of feature and form together."""
    columns = harmonic_columns(angles, orders)
    coefficients, squares, *_ = np.linalg.lstsq(columns, np.hypot(*points.T), rcond=None)
    variance = squares[0] / (len(angles) - columns.shape[1])
    return coefficients, np.sqrt(variance), variance * np.linalg.inv(columns.T @ columns)


@pytest.mark.parametrize(("count", "orders"), [(100, [2]), (20, [7]), (20, [2, 3, 4]), (36, [5, 7, 11])])
def test_the_scatter_is_that_of_the_joint_fit(count, orders):
    angles = turns(count)
    points = bore(angles, dict.fromkeys(orders, 0.005), seed=1)
    answer = measured(points)
    feature, s = answer["features"]["bore"], joint_fit(points, angles, orders)[1]
    assert feature["harmonics"] == orders
    assert feature["dof"] == count - 3 - 2 * len(orders)
    assert feature["scatter"] == pytest.approx(s, rel=1e-3)
    assert answer["results"]["d"]["u"] == pytest.approx(2 * s / np.sqrt(count), rel=1e-3)
    assert answer["results"]["d"]["bias"] == 0
    assert [term["amplitude"] for term in feature["form_terms"]] == pytest.approx(
        [0.005] * len(orders), rel=0.2
    )
    assert ResultSchema().validate(answer) == {}


def test_separation_changes_no_value_and_can_be_turned_off():
    points = bore(np.random.default_rng(2).uniform(0, 7, 40), {3: 0.01}, seed=2)
    on, off = fitted("circle", points), fitted("circle", points, separate_form=False)
    assert on["parameters"] == off["parameters"]
    assert (off["harmonics"], off["dof"]) == ([], 37)
    assert off["scatter"] > 5 * on["scatter"]


def test_a_stated_scatter_stays_in_use():
    answer = measured(bore(turns(36), {3: 0.01}, seed=3), scatter=0.0012)
    assert answer["features"]["bore"]["harmonics"] == [3]
    assert answer["results"]["d"]["u"] == pytest.approx(2 * 0.0012 / 6)
    assert answer["results"]["d"]["dof"] is None
    assert "scatter_exceeded" not in warnings(answer)


def test_uneven_spacing_takes_the_joint_covariance_and_a_bias():
    angles = np.r_[np.linspace(0, np.pi, 30), np.linspace(3.5, 6, 8)]
    points = bore(angles, {2: 0.01}, seed=4)
    results = measured(points, job={"monte_carlo": {"trials": 20_000, "seed": 1}})["results"]
    coefficients, _, covariance = joint_fit(points, angles, [2])
    for key, index, scale in (("d", 0, 2), ("x", 1, 1), ("y", 2, 1)):
        result = results[key]
        assert result["u"] == pytest.approx(scale * np.sqrt(covariance[index, index]), rel=2e-3)
        assert result["bias"] == pytest.approx(abs(result["value"] - scale * coefficients[index]), abs=3e-6)
        assert result["monte_carlo"]["u"] == pytest.approx(result["u"] * np.sqrt(33 / 31), rel=0.025)
    assert results["y"]["bias"] > 2 * results["y"]["u"]


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 2**31), st.sampled_from([360.0, 200.0]))
def test_order_and_place_change_nothing(seed, span):
    rng = np.random.default_rng(seed)
    points = bore(turns(60, span), {3: 0.005, 8: 0.004}, seed=seed)
    in_space = np.c_[rng.permutation(points), np.zeros(60)]
    first = fitted("circle", points)
    second = fitted("circle", Rotation.random(rng=rng).apply(in_space) + rng.uniform(-500, 500, 3))
    assert second["harmonics"] == first["harmonics"]
    assert second["u"]["diameter"] == pytest.approx(first["u"]["diameter"], rel=1e-3)


@pytest.mark.parametrize("path", ["past 360°", "twice round", "first point again"])
def test_a_scan_that_overlaps_is_a_closed_profile(path):
    step = 2 * np.pi / 90
    angles = step * np.arange({"past 360°": 105, "twice round": 180, "first point again": 90}[path])
    points = bore(angles, {3: 0.005}, seed=5)
    answer = measured(np.vstack([points, points[:1]]) if path == "first point again" else points)
    feature, (low, high) = answer["features"]["bore"], answer["results"]["d"]["interval"]
    assert (feature["profile"]["closed"], feature["arc"], feature["harmonics"]) == (True, 360, [3])
    assert feature["scatter"] == pytest.approx(NOISE, rel=0.15)
    assert low < 50 < high
    assert warnings(answer).keys() == {"sources_omitted"}


def test_an_arc_across_zero_degrees_is_one_open_profile():
    feature = fitted("circle", bore(turns(80, 150) - 1, {9: 0.005}, seed=6))
    assert (feature["profile"]["closed"], feature["harmonics"]) == (False, [9])
    assert feature["arc"] == pytest.approx(150, abs=0.1)
    assert np.all(np.diff(feature["profile"]["at"]) > 0)
    assert "mating" not in feature


def test_a_line_has_waves_of_any_length():
    x = np.random.default_rng(7).uniform(0, 100, 120)
    y = 0.006 * np.sin(2 * np.pi * x / 13.7) + NOISE * np.random.default_rng(8).normal(size=120)
    feature = fitted("line", np.c_[x, y])
    strongest = max(feature["form_terms"], key=lambda term: term["amplitude"])
    assert strongest["wavelength"] == pytest.approx(13.7, rel=0.03)
    assert feature["scatter"] == pytest.approx(NOISE, rel=0.15)


def test_a_line_in_space_may_bend_both_ways():
    t, noise = np.linspace(-1, 1, 40), NOISE * np.random.default_rng(9).normal(size=(40, 3))
    feature = fitted("line", np.c_[50 * t, 0.02 * t**2, 0.01 * t**3] + noise)
    assert feature["scatter"] == pytest.approx(NOISE, rel=0.2)


@pytest.mark.parametrize("count", [80, 6000])
@pytest.mark.parametrize("kind", ["plane", "sphere", "cylinder", "cone"])
def test_surfaces_lose_their_form(kind, count):
    rng = np.random.default_rng(10)
    made = surface(kind, rng, count, span=90.0 if kind == "plane" else 360.0)
    x, y, z = made.points.T
    if kind == "plane":
        made.points[:, 2] = 0.01 * np.cos(x / 8) + 5e-5 * x * y
    elif kind == "sphere":
        made.points *= 1 + (x * y + z * z)[:, None] * 1e-6
    else:
        made.points[:, :2] *= 1 + 3e-4 * (np.cos(3 * np.arctan2(y, x)) + (z / 15) ** 2)[:, None]
    points = made.anywhere(rng).points + NOISE * rng.normal(size=(count, 3))
    feature = fitted(kind, points)
    assert feature["scatter"] == pytest.approx(NOISE, rel=2.5 / np.sqrt(count))
    assert feature["correlated_points"] == 1
    assert fitted(kind, points, separate_form=False)["scatter"] > 2.5 * NOISE


def scan_noise(count, length, seed):
    """Autoregressive: the variance of its mean is (1 + φ)/(1 − φ) ≈ 2·length times that of white noise."""
    phi, white = np.exp(-1 / length), np.random.default_rng(seed).normal(size=2 * count)
    return NOISE * signal.lfilter([np.sqrt(1 - phi**2)], [1, -phi], white)[count:]


@pytest.mark.parametrize("options", [{}, {"scatter": NOISE}])
@pytest.mark.parametrize("count", [1000, 30_000])
def test_a_denser_scan_of_the_same_noise_is_no_surer(count, options):
    points = bore(turns(count), {3: 0.01}, extra=scan_noise(count, count / 100, 11))
    feature = fitted("circle", np.random.default_rng(0).permutation(points), **options)
    assert feature["harmonics"] == [3]
    assert feature["scatter"] == pytest.approx(NOISE, rel=0.2)
    assert 0.6 < feature["u"]["diameter"] / (2 * NOISE * np.sqrt(2 / 100)) < 1.7
    assert feature["dof"] <= 32


def test_a_plane_scanned_in_lines_has_correlated_noise():
    x, y = np.meshgrid(np.linspace(0, 80, 500), np.linspace(0, 50, 12))
    feature = fitted("plane", np.c_[x.ravel(), y.ravel(), scan_noise(6000, 15, 12)])
    assert 0.6 < feature["u"]["point"][2] / (NOISE * np.sqrt(30 / 6000)) < 1.7


def test_a_dense_scan_of_independent_noise_gains_by_its_points():
    feature = fitted("circle", bore(turns(30_000), {2: 0.02, 15: 0.002}, seed=13))
    assert (feature["harmonics"], feature["correlated_points"]) == ([2, 15], 1)
    assert feature["u"]["diameter"] == pytest.approx(2 * NOISE / np.sqrt(30_000), rel=0.02)


def test_the_mean_profile_and_its_band():
    angles = turns(48)
    points = bore(angles, {3: 0.005}, seed=14)
    profile = measured(points, job={"coverage": {"probability": 0.95}})["features"]["bore"]["profile"]
    coefficients, s, _ = joint_fit(points, angles, [3])
    mean = harmonic_columns(np.radians(profile["at"]), [3])[:, 3:] @ coefficients[3:]
    assert profile["mean"] == pytest.approx(mean, abs=2e-6)
    assert profile["band"] == pytest.approx(
        [stats.t.ppf(0.975, 43) * s * np.sqrt(5 / 48)] * len(mean), rel=1e-3
    )


def test_the_profile_of_a_scan_is_bounded_and_keeps_its_extremes():
    points = bore(turns(20_000), {40: 0.002}, seed=15)
    feature = fitted("circle", points)
    radii = np.hypot(*(points - feature["parameters"]["center"]).T)
    shown = feature["profile"]["points"]["residual"]
    assert len(shown) <= 400
    assert len(feature["profile"]["at"]) <= 361
    assert np.ptp(shown) == pytest.approx(np.ptp(radii), rel=1e-6)


def test_the_ellipse_of_a_quarter_arc_lies_along_its_middle():
    angles = turns(12, 90)
    answer = measured(bore(angles), scatter=NOISE, job={"coverage": {"probability": 0.95}})
    columns = harmonic_columns(angles, [])
    variances = np.linalg.eigvalsh(np.linalg.inv(columns.T @ columns)[1:, 1:])[::-1]
    ellipse = answer["features"]["bore"]["center_ellipse"]
    assert ellipse["semi_axes"] == pytest.approx(
        NOISE * np.sqrt(variances * stats.chi2.ppf(0.95, 2)), rel=1e-5
    )
    assert ellipse["angle"] == pytest.approx(45)


def test_the_ellipse_widens_by_fishers_f():
    feature = measured(bore(turns(8), seed=16), job={"coverage": {"probability": 0.95}})["features"]["bore"]
    radius = feature["scatter"] * np.sqrt(2 / 8) * np.sqrt(2 * stats.f.ppf(0.95, 2, 5))
    assert feature["center_ellipse"]["semi_axes"] == pytest.approx([radius, radius], rel=1e-3)


def test_a_broad_dent_in_a_scan_is_form_and_not_correlated_noise():
    angles = turns(220)
    dent = -0.08 * np.exp(-(((angles - 4.8) / 0.45) ** 2))
    ripple = 0.002 * np.convolve(np.random.default_rng(1).normal(size=224), np.ones(5) / 5**0.5, "valid")
    feature = measured(bore(angles, seed=2, extra=dent + ripple))["features"]["bore"]
    assert {2, 3, 4} <= set(feature["harmonics"])
    assert feature["scatter"] < 0.005


@pytest.mark.parametrize(("count", "is_warned"), [(240, True), (4000, False)])
def test_a_scan_of_few_independent_points_is_warned_of(count, is_warned):
    white = np.random.default_rng(4).normal(size=count + 29)
    noise = NOISE * np.convolve(white, np.ones(30) / 30**0.5, "valid")
    codes = {each["code"] for each in measured(bore(turns(count), extra=noise))["warnings"]}
    assert ("form_or_noise" in codes) == is_warned
