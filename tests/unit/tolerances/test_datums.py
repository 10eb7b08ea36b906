"""Datum systems and the part's coordinate system, against closed forms."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tests.support.drawings import S, block, circle, face, feature, measured, moved, shaft
from tests.support.parts import contributions, inspect, segment

ASKEW = Rotation.from_rotvec([0.2, -0.3, 0.25])
SPOT = {"f": feature("point", [[30, 40, 20]])}


def coordinates(features, datums, axes="xyz"):
    answer = inspect(features, {axis: {"type": axis, "of": "f", "datums": datums} for axis in axes})
    return [answer["results"][axis]["value"] for axis in axes]


@pytest.mark.parametrize(
    ("extra", "datums"),
    [
        ({}, ["A", "B", "C"]),
        ({}, ["C", "A", "B"]),
        (
            {"L": feature("line", segment((5, 0, 4), (95, 0, 9))), "P": feature("point", [[0, 30, 7]])},
            ["A", "L", "P"],
        ),
        ({"H": shaft(10, (0, 0, 2), (0, 0, 18)), "K": circle(8, (70, 0, 9))}, ["A", "H", "K"]),
        (
            {"H": shaft(10, (0, 0, 2), (0, 0, 18)), "W": face((0, -9, 0), (50, 0, 0), (0, 0, 9))},
            ["H", "A", "W"],
        ),
        ({"K": circle(8, (0, 25, 9))}, ["A", "B", "K"]),
        (
            {
                n: feature("point", [p])
                for n, p in zip("OPQ", [(0, 0, 0), (90, 0, 0), (20, 50, 0)], strict=True)
            },
            list("OPQ"),
        ),
    ],
)
def test_coordinates_in_a_frame_do_not_depend_on_where_the_part_lies(extra, datums):
    features = moved(block() | extra | SPOT, ASKEW, (500, -200, 300))
    assert coordinates(features, datums) == pytest.approx([30, 40, 20], abs=1e-9)


def test_the_frame_keeps_the_sense_of_the_points_own_axes():
    features = moved(block() | SPOT, Rotation.from_euler("z", 100, degrees=True))
    assert coordinates(features, ["A", "B", "C"]) == pytest.approx([-40, 30, 20], abs=1e-9)


def test_a_part_at_45_degrees_has_an_ambiguous_frame():
    features = moved(block() | SPOT, Rotation.from_euler("z", 44, degrees=True))
    assert "frame_ambiguous" in measured(features, "x", datums=["A", "B", "C"])["codes"]
    assert (
        "frame_ambiguous" not in measured(moved(block() | SPOT, ASKEW), "x", datums=["A", "B", "C"])["codes"]
    )


def test_a_frame_in_the_plane():
    turn = np.array([[np.cos(0.3), np.sin(0.3)], [-np.sin(0.3), np.cos(0.3)]])
    flat = {
        "B": ("line", segment((0, 0), (90, 0))),
        "C": ("line", segment((0, 0), (0, 50))),
        "f": ("point", [[30, 40]]),
    }
    features = {name: feature(kind, np.array(points) @ turn + 70) for name, (kind, points) in flat.items()}
    assert coordinates(features, ["B", "C"], "xy") == pytest.approx([30, 40], abs=1e-9)


def test_a_secondary_plane_is_fitted_square_to_the_primary():
    """The wall leans, and is probed along a slope, so that its free fit would also turn the frame."""
    x, z = np.array([0, 30, 60, 90, 45.0]), np.array([2, 9, 8, 18, 3.0])
    features = block() | SPOT | {"B": feature("plane", np.column_stack([x, 0.01 * z, z]))}
    footprint = np.column_stack([x, 0.01 * z])
    normal = np.linalg.svd(footprint - footprint.mean(axis=0))[2][1]
    expected = abs((np.array([30, 40]) - footprint.mean(axis=0)) @ normal)
    assert coordinates(features, ["A", "B", "C"], "y") == pytest.approx([expected], abs=1e-9)


def test_a_secondary_datum_is_fitted_by_its_own_criterion():
    """Of a wall with one point 0.03 proud, the middle of the zone lies at 0.015 and the mean at 0.03/9."""
    points = np.array(block()["B"]["points"])
    points[4, 1] = 0.03
    for fit, expected in (("minimum_zone", 0.015), ("least_squares", 0.03 / 9)):
        features = block() | SPOT | {"B": feature("plane", points, fit=fit)}
        assert coordinates(features, ["A", "B", "C"], "y") == pytest.approx([40 - expected], abs=1e-9)


def test_a_leaning_bore_holds_the_upright_inscribed_cylinder():
    """Rings at x = 0, 0 and 0.06: upright, the largest pin stands midway between the extremes."""
    rings = [circle(10, center)["points"] for center in ((0, 0, 0), (0, 0, 10), (0.06, 0, 20))]
    features = block() | SPOT | {"H": feature("cylinder", np.vstack(rings), fit="maximum_inscribed")}
    assert coordinates(features, ["A", "H", "B"], "x") == pytest.approx([30 - 0.03], abs=2e-4)


def test_a_coordinate_carries_the_uncertainty_of_its_datums():
    """y = y_f − (1 − λ)·y_B − λ·y_C for a hole at λ of the way from B to C, each centre having s·√(2/n)."""
    features = {"B": circle(10, (0, 0)), "C": circle(10, (50, 0)), "f": circle(10, (200, 0))}
    result = measured(features, "y", datums=["B", "C"], job={"monte_carlo": {"trials": 20_000}})
    expected = {"f.scatter": S / 2, "B.scatter": 3 * S / 2, "C.scatter": 4 * S / 2}
    assert contributions(result) == pytest.approx(expected, rel=1e-6)
    assert result["monte_carlo"]["u"] == pytest.approx(S / 2 * 26**0.5, rel=0.02)
    assert "small_datum" in result["codes"]
    assert (
        "small_datum" not in measured(features | {"C": circle(10, (180, 0))}, "y", datums=["B", "C"])["codes"]
    )


def test_a_distance_along_an_axis_of_the_frame():
    features = moved(block() | SPOT | {"g": feature("point", [[70, 10, 5]])}, ASKEW)
    result = measured(features, "distance", ["f", "g"], along="y", datums=["A", "B"])
    assert result["value"] == pytest.approx(-30, abs=1e-9)
    assert "datums_incomplete" not in result["codes"]


def test_what_the_datums_leave_open_is_kept_and_warned_of():
    features = moved(block() | SPOT, Rotation.identity(), (5, 6, 7))
    height, side = (measured(features, axis, datums=["A"]) for axis in "zx")
    assert (height["value"], side["value"]) == pytest.approx((20, 35))
    assert "datums_incomplete" in side["codes"] - height["codes"]


def test_a_common_axis_is_the_least_squares_axis_of_both_journals():
    """Journals at x = ±0.01, each with rings 10 apart about z = ±50: the slope is 0.01·50/(50² + 200/3)."""
    features = {
        "L": shaft(20, (-0.01, 0, -60), (-0.01, 0, -40)),
        "R": shaft(30, (0.01, 0, 40), (0.01, 0, 60)),
        "f": circle(40, (0, 0, 100)),
    }
    result = measured(moved(features, ASKEW, (9, 9, 9)), "concentricity", datums=[["L", "R"]])
    assert result["value"] == pytest.approx(2 * 100 * 0.01 * 50 / (2500 + 200 / 3), abs=1e-8)


def test_a_common_axis_of_two_circles_runs_through_their_centres():
    features = {
        "L": circle(20, (0, 0, 0)),
        "R": circle(20, (0.02, 0, 100)),
        "f": circle(40, (0.01, 0.004, 50)),
    }
    assert measured(features, "concentricity", datums=[["L", "R"]])["value"] == pytest.approx(0.008, abs=1e-8)


def test_a_common_plane_is_the_least_squares_plane_of_both_pads():
    pads = {
        "L": face((0, 0, 0), (10, 0, 0), (0, 30, 0)),
        "R": face((90, 5, 0.02), (10, 0, 0), (0, 40, 0.01), 4),
    }
    points = np.vstack([pad["points"] for pad in pads.values()])
    normal = np.linalg.svd(points - points.mean(axis=0))[2][2]
    expected = abs((np.array([30, 40, 20]) - points.mean(axis=0)) @ normal)
    assert coordinates(pads | SPOT, [["L", "R"]], "z") == pytest.approx([expected], abs=1e-8)


def test_a_short_journal_is_too_small_a_datum_for_a_far_seat():
    features = {"A": shaft(20, (0, 0, 0), (0, 0, 8)), "f": shaft(20, (0, 0, 150), (0, 0, 170))}
    assert "small_datum" in measured(features, "coaxiality", datums=["A"])["codes"]
    features["A"] = shaft(20, (0, 0, 0), (0, 0, 120))
    assert "small_datum" not in measured(features, "coaxiality", datums=["A"])["codes"]
