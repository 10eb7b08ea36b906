"""Monte Carlo of inspections: the compiled refit, and its agreement with the budget."""

import numpy as np
import pytest

from probewise.client import evaluate
from probewise.metrology.geometry.gauss_newton import _step
from probewise.metrology.geometry.least_squares import fit_least_squares
from probewise.metrology.geometry.refit import Refitter
from probewise.metrology.geometry.shapes import SHAPES
from tests.support.gearbox import gearbox
from tests.support.parts import inspect, ring
from tests.support.surfaces import TYPES, surface


@pytest.mark.parametrize("geometry", ["limits", "simulated"])
def test_monte_carlo_agrees_with_the_budget_with_every_source_on(geometry):
    answer = evaluate(gearbox(geometry) | {"monte_carlo": {"trials": 100_000, "seed": 3}})
    assert len(answer["features"]) >= 12
    for name, result in answer["results"].items():
        assert result["monte_carlo"]["u"] == pytest.approx(result["u"], rel=0.02), name
        assert result["monte_carlo"]["mean"] == pytest.approx(result["value"], abs=0.03 * result["u"]), name


@pytest.mark.parametrize("noise", [1e-3, 0.3])
@pytest.mark.parametrize("kind", TYPES)
def test_a_refit_is_the_fit_of_the_moved_points(kind, noise):
    """The larger noise is far from linear: there the first-order prediction is off by percents of u."""
    rng = np.random.default_rng(7)
    fit = fit_least_squares(kind, surface(kind, rng, span=200).anywhere(rng).points)
    errors, out = rng.normal(0, noise, (len(fit.normals), 3)), np.empty((7, 3))
    if kind in ("circle", "line"):
        errors[len(fit.points) :] = 0
    Refitter(fit, noise)(errors, out)
    for trial in range(3):
        moves = (errors[:, trial, None] * fit.normals).reshape(-1, len(fit.points), 3).sum(axis=0)
        again = fit_least_squares(kind, fit.origin + (fit.points + moves) @ fit.axes)
        ours = fit.element(np.hstack([out[:, trial], (fit.points + moves).mean(axis=0)])[None])
        theirs = again.element(again.state[None])
        assert ours.point == pytest.approx(theirs.point, abs=1e-3 * noise, rel=0)
        for name, size in theirs.sizes.items():
            assert ours.sizes[name] == pytest.approx(size, abs=2e-3 * noise, rel=0)


def test_an_estimated_scatter_is_drawn_as_students_t():
    points = np.array(ring(20, 8)) * (1 + 1e-4 * (-1) ** np.arange(8))[:, None]
    features = {"f": {"type": "circle", "points": points.tolist(), "separate_form": False}}
    job = {"coverage": {"probability": 0.95}, "monte_carlo": {"trials": 400_000, "seed": 1}}
    result = inspect(features, {"d": {"type": "diameter", "of": "f"}}, **job)["results"]["d"]
    # s = 1 µm·√(8/5), u = 2s/√8 and t(5) = 2.571.
    half = 2.571 * 2e-3 / np.sqrt(5)
    assert result["monte_carlo"]["interval"] == pytest.approx([20 - half, 20 + half], abs=0.015 * half, rel=0)


def test_trials_without_an_intersection_are_counted():
    features = {
        "c": {"type": "circle", "points": ring(20), "scatter": 1e-3},
        "g": {"type": "line", "points": [[-5, 9.9995], [5, 9.9995]], "scatter": 1e-3},
        "p": {"type": "point", "intersection": ["g", "c"], "near": [1, 10]},
    }
    answer = inspect(features, {"x": {"type": "x", "of": "p"}}, monte_carlo={"trials": 100_000, "seed": 1})
    # The overlap is 0.5 µm, with u = √(1/2 + 3/8) µm: Φ(−0.535) = 29.6 % miss.
    assert any(
        f"{share} %" in warning["message"]
        for warning in answer["warnings"]
        for share in ("30", "29.6", "29.7", "29.5")
    )


def test_a_singular_fit_does_not_take_its_batch_with_it():
    """The second Jacobian has equal columns, as when a circle's radius has run away."""
    shape = SHAPES["planar_circle"]
    jacobian = np.ones((2, 3, 7))
    jacobian[0][:, list(shape.free)] = np.eye(3)
    steps = _step(shape, np.ones((2, 3)), jacobian, 0.0)[:, list(shape.free)]
    assert steps[0] == pytest.approx([-1, -1, -1])
    assert np.isnan(steps[1]).all()
