"""Lobes that peak between the points. A wave a·cos(nφ) has the roundness and the runout 2a."""

import re

import numpy as np
import pytest

from tests.support.parts import inspect, ring, warnings

HEIGHT, SCATTER = 0.01, 1e-5


def lobed(angles, phase, z=None, order=3):
    radii = 25 + HEIGHT * np.cos(order * angles + phase)
    columns = [radii * np.cos(angles), radii * np.sin(angles)]
    return np.column_stack(columns if z is None else [*columns, np.full(len(angles), z)])


def even(count):
    return 2 * np.pi * np.arange(count) / count


def judge(kind, shape, points, scatter=SCATTER, keys=None, **rest):
    journal = [point for z in (0, 20, 40) for point in ring(20, 12, (0, 0, z))]
    features = {"f": {"type": shape, "points": points.tolist(), "scatter": scatter}}
    characteristic = {"type": kind, "of": "f", **(keys or {})}
    if "runout" in kind:
        features["A"] = {"type": "cylinder", "points": journal, "scatter": 0}
        characteristic["datums"] = ["A"]
    return inspect(features, {"t": characteristic}, **rest)


def missed(answer):
    return float(re.search(r"read ([\d.]+) µm more", warnings(answer)["peaks_between_points"])[1]) / 1000


@pytest.mark.parametrize(
    ("kind", "shape", "keys"),
    [
        ("roundness", "circle", {}),
        ("roundness", "circle", {"method": "least_squares"}),
        ("runout", "circle", {}),
        ("roundness", "cylinder", {}),
        ("cylindricity", "cylinder", {}),
        ("runout", "cylinder", {}),
        ("total_runout", "cylinder", {}),
    ],
)
def test_the_warning_gives_the_height_that_the_points_miss(kind, shape, keys):
    # With 8 points a wave, the nearest lie 22.5° of the wave from every peak and valley.
    heights = (50,) if shape == "circle" else (50, 60, 70)
    answer = judge(kind, shape, np.vstack([lobed(even(24), np.pi / 8, z) for z in heights]), keys=keys)
    seen = 2 * HEIGHT * np.cos(np.pi / 8)
    assert answer["results"]["t"]["value"] == pytest.approx(seen, rel=1e-3)
    assert missed(answer) == pytest.approx(2 * HEIGHT - seen, rel=0.03)


def test_monte_carlo_reaches_from_the_points_to_the_whole_surface():
    trials = {"monte_carlo": {"trials": 4000, "seed": 1}}
    result = judge("roundness", "circle", lobed(even(24), np.pi / 8), **trials)["results"]["t"]
    low, high = result["monte_carlo"]["interval"]
    assert low < 2 * HEIGHT * np.cos(np.pi / 8) < low + 10 * SCATTER
    assert high - 10 * SCATTER < 2 * HEIGHT < high


@pytest.mark.parametrize(
    ("points", "scatter"),
    [
        pytest.param(lobed(even(24), 0), SCATTER, id="peaks on the points"),
        pytest.param(lobed(even(96), np.pi / 32), SCATTER, id="as many points as advised"),
        pytest.param(lobed(even(24), np.pi / 8), 0.002, id="small beside the noise"),
    ],
)
def test_no_warning_where_nothing_of_note_is_missed(points, scatter):
    answer = judge("roundness", "circle", points, scatter)
    assert answer["features"]["f"]["harmonics"] == [3]
    assert "peaks_between_points" not in warnings(answer)


def test_a_keyway_is_not_bridged():
    # The highest place of the whole turn would lie in the gap.
    angles = even(48)[4:-3]
    points = lobed(angles, 0, 50) + np.array([0.02, 0, 0])
    answer = judge("runout", "circle", points)
    assert answer["features"]["f"]["harmonics"] == [3]
    assert "peaks_between_points" not in warnings(answer)
