"""The Gaussian filter passes 2^(−(λc/λ)²) of a wave (ISO 16610-21)."""

import numpy as np
import pytest

from probewise.metrology.form.gaussian import GaussianFilter
from probewise.metrology.form.noise import correlate
from probewise.metrology.geometry.least_squares import fit_least_squares
from tests.support.bores import NOISE, bore, measured, turns
from tests.support.parts import refusal, ring, segment, warnings


@pytest.mark.parametrize(("count", "tolerance"), [(1000, 1e-4), (100_000, 5e-3)])
@pytest.mark.parametrize("order", [5, 50, 100])
def test_transmission_on_a_circle(count, order, tolerance):
    angles = np.random.default_rng(1).permutation(turns(count))
    fit = fit_least_squares("planar_circle", np.c_[bore(angles), np.zeros(count)])
    wave = np.cos(order * angles)
    passed = GaussianFilter(fit, 2 * np.pi * 25 / 50)(np.c_[wave, 1 + 0 * wave])
    assert 2 * np.mean(passed[:, 0] * wave) == pytest.approx(0.5 ** ((order / 50) ** 2), abs=tolerance)
    assert passed[:, 1] == pytest.approx(1)


def test_half_of_the_cutoff_passes_on_a_plane():
    x, y = (each.ravel() for each in np.meshgrid(*[np.linspace(-20, 20, 81)] * 2))
    wave = np.cos(2 * np.pi * (0.6 * x + 0.8 * y) / 5)
    passed = GaussianFilter(fit_least_squares("plane", np.c_[x, y, 0 * x]), 5.0)(wave)
    inside = np.maximum(abs(x), abs(y)) < 15
    assert passed[inside] == pytest.approx(wave[inside] / 2, abs=1e-3)


@pytest.mark.parametrize("given", [{"upr": 15}, {"cutoff": f"{np.pi * 50_000 / 15} um"}])
def test_a_zone_fit_rests_on_the_filtered_points(given):
    points = bore(turns(720) + 0.3, {15: 0.004})
    answer = measured(points, fit="minimum_circumscribed", scatter=NOISE, filter=given)
    plain = measured(points, fit="minimum_circumscribed", scatter=NOISE)["results"]["d"]
    assert answer["results"]["d"]["value"] == pytest.approx(50.004, abs=1e-6)
    assert answer["results"]["d"]["bias"] < plain["bias"] / 5
    assert "filter_undersampled" not in warnings(answer)


def test_too_few_points_for_the_filter():
    assert "filter_undersampled" in warnings(measured(bore(turns(36), seed=1), filter={"upr": 50}))


@pytest.mark.parametrize(
    ("feature", "pointer"),
    [
        ({"type": "circle", "points": ring(50), "filter": {}}, "filter"),
        ({"type": "circle", "points": ring(50), "filter": {"upr": 50, "cutoff": 1}}, "filter"),
        ({"type": "circle", "points": ring(50), "filter": {"cutoff": 0}}, "filter/cutoff"),
        ({"type": "line", "points": segment([0, 0], [1, 1]), "filter": {"upr": 50}}, "filter/upr"),
        ({"type": "point", "points": [[0, 0]], "filter": {"cutoff": 1}}, "filter"),
    ],
)
def test_a_bad_filter_is_refused(feature, pointer):
    assert refusal({"f": feature})[0] == f"/features/f/{pointer}"


def test_correlated_draws_keep_their_variance_and_lose_their_independence():
    rng = np.random.default_rng(2)
    order = rng.permutation(400)
    draws = correlate(rng.normal(size=(400, 3000)), 9.0, order)
    assert draws[order[[0, 200]]].var(axis=1) == pytest.approx([1, 1], rel=0.08)
    assert np.mean(draws[order[1:]] * draws[order[:-1]]) == pytest.approx(0.8, abs=0.01)
    assert draws.mean(axis=0).var() == pytest.approx(9 / 400, rel=0.08)
