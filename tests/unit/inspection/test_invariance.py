"""Moving, turning and reordering the points changes a fit only as it should."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from tests.support.parts import fitted
from tests.support.surfaces import TYPES, Surface, surface

NOISE = 2e-4
PROPORTIONS = {
    "full": {},
    "narrow sector": {"span": 30},
    "flat": {"length": 2, "angle": 140, "minor": 1},
    "long": {"length": 600, "angle": 2, "minor": 14},
}


@pytest.mark.parametrize("proportions", PROPORTIONS)
@pytest.mark.parametrize("kind", TYPES)
@settings(max_examples=6)
@given(seed=st.integers(0, 2**32 - 1), shift=st.tuples(*[st.floats(-1000, 1000)] * 3))
def test_a_rigid_motion_and_a_new_order(kind, proportions, seed, shift):
    rng = np.random.default_rng(seed)
    true = surface(kind, rng, count=30, **PROPORTIONS[proportions])
    points = true.points + rng.normal(0, NOISE, true.points.shape)
    before = fitted(kind, points, separate_form=False)
    rotation, order = Rotation.random(rng=rng).as_matrix(), rng.permutation(len(points))
    expected = Surface(points, before["parameters"]).moved(rotation, np.add(shift, (1000, 0, 0)))
    after = fitted(kind, expected.points[order], separate_form=False)

    assert after["scatter"] == pytest.approx(before["scatter"], rel=1e-6)
    assert 0.4 < before["scatter"] / NOISE < 1.8
    for name, value in after["parameters"].items():
        u = np.linalg.norm(before["u"][name])
        if name in ("direction", "normal") and kind != "cone":
            value = np.sign(np.dot(value, expected.truth[name])) * np.array(value)
        assert np.linalg.norm(value - np.array(expected.truth[name])) < 1e-4 * u
        assert np.linalg.norm(after["u"][name]) == pytest.approx(u, rel=1e-5)
        assert np.linalg.norm(before["parameters"][name] - np.array(true.truth[name])) < 7 * u
    if kind == "line":
        assert (
            np.dot(after["parameters"]["direction"], expected.points[order[-1]] - expected.points[order[0]])
            > 0
        )


@pytest.mark.parametrize("kind", ["point", "line", "circle"])
@settings(max_examples=15)
@given(seed=st.integers(0, 2**32 - 1), turn=st.floats(0, 6.3), span=st.sampled_from([20, 360]))
def test_the_same_in_the_plane(kind, seed, turn, span):
    rng = np.random.default_rng(seed)
    points = surface(kind, rng, span=span).points[:, (0, 2) if kind == "line" else (0, 1)]
    points = points + rng.normal(0, NOISE, points.shape)
    rotation = Rotation.from_euler("z", turn).as_matrix()[:2, :2]
    before = fitted(kind, points, separate_form=False)
    expected = Surface(points, before["parameters"]).moved(rotation, np.array([1000.0, -1000.0]))
    after = fitted(kind, expected.points[::-1], separate_form=False)
    for name, value in after["parameters"].items():
        u = np.linalg.norm(before["u"][name])
        sense = -1 if name == "direction" else 1
        assert np.linalg.norm(value - sense * np.array(expected.truth[name])) < 1e-4 * u
        assert np.linalg.norm(after["u"][name]) == pytest.approx(u, rel=1e-5)
