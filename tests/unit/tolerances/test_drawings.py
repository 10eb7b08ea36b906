"""Callouts of real drawings beyond the plain ones, on parts made with known deviations."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tests.support.drawings import S, block, circle, face, feature, measured, moved, shaft
from tests.support.parts import inspect, ring, segment

ABC = ["A", "B", "C"]
ASKEW = Rotation.from_rotvec([0.2, -0.3, 0.25])
TURNS = np.radians(np.arange(0, 360, 15))
SIZE = {"type": "diameter", "of": "H", "lower": 10, "upper": 10.1}


@pytest.mark.parametrize("sense", [1, -1])
def test_ball_centres_on_a_free_form_are_corrected_along_its_own_normals(sense):
    """An ellipse 0.005 too large. The normals of the circle fitted to it are up to 37° off."""
    nominal = np.column_stack([30 * np.cos(TURNS), 15 * np.sin(TURNS), 0 * TURNS])
    normals = nominal / (900, 225, 1)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    cam = feature("circle", nominal + 1.505 * normals, side="outer", probe="P", tip_centers=True)
    rows, job = np.hstack([nominal, sense * normals]).tolist(), {"probes": {"P": {"diameter": 3}}}
    assert measured({"f": cam}, "profile", nominal=rows, job=job)["value"] == pytest.approx(0.01, abs=1e-9)


def test_a_datum_of_a_profile_may_shift():
    """The ring lies 0.03 off, and the datum's clearance of 0.04 takes back 0.02 of that."""
    features = {"H": circle(10.04, (0, 0), side="inner"), "f": circle(40, (0.03, 0))}
    nominal = [[*point, *np.divide(point, 20)] for point in ring(40, 8, (0, 0, 0))]
    datums = [{"feature": "H", "material": "maximum"}]
    profile = {"type": "profile", "of": "f", "nominal": nominal, "datums": datums}
    assert inspect(features, {"t": profile, "d": SIZE})["results"]["t"]["value"] == pytest.approx(0.02)


@pytest.mark.parametrize("method", ["minimum_zone", "least_squares"])
@pytest.mark.parametrize(("kind", "slope"), [("cylinder", 0.001), ("cone", 0.75)])
def test_the_roundness_of_a_shaft_is_that_of_its_worst_ring(kind, slope, method):
    """Neither the taper nor the offset of the middle ring counts."""
    rings = [
        np.column_stack([off + radii * np.cos(TURNS), radii * np.sin(TURNS), z + 0 * TURNS])
        for z, off, oval in ((0, 0, 0.002), (10, 0.01, 0.001), (20, 0, 0.004))
        for radii in [15 + slope * z + oval * np.cos(2 * TURNS)]
    ]
    features = moved({"f": feature(kind, np.vstack(rings))}, ASKEW)
    result = measured(features, "roundness", method=method, job={"monte_carlo": {"trials": 1000}})
    assert result["value"] == pytest.approx(0.008, abs=1e-6)
    assert result["monte_carlo"]["interval"][0] < 0.008 < result["interval"][1]


def test_the_flatness_of_a_plane_through_single_points():
    """A twisted square: its zone is (z₁ + z₃ − z₀ − z₂)/2, so u = s."""
    corners = [(0, 0, 0), (50, 0, 0.01), (50, 50, 0), (0, 50, 0.01)]
    features = {f"p{index}": feature("point", [each]) for index, each in enumerate(corners)}
    result = measured(
        moved(features, ASKEW) | {"f": {"type": "plane", "through": list(features)}}, "flatness"
    )
    assert (result["value"], result["u"]) == pytest.approx((0.01, S), rel=1e-6)


def test_the_roundness_of_a_pitch_circle():
    centres = [(30.01, 0), (0, 30), (-30.01, 0), (0, -30)]
    features = {f"h{index}": circle(5, each) for index, each in enumerate(centres)}
    result = measured(features | {"f": {"type": "circle", "through": list(features)}}, "roundness")
    assert (result["value"], result["u"]) == pytest.approx((0.01, S / 2), rel=1e-6)


@pytest.mark.parametrize(
    ("kind", "keys", "expected"),
    [("position", {"datums": ABC, "nominal": 50}, 0.08), ("perpendicularity", {"datums": ["A"]}, 0.01)],
)
def test_a_slot_is_named_by_its_two_faces(kind, keys, expected):
    """Its median plane lies at 50.03 below and at 50.04 above."""
    walls = {
        "l": face((45, 0, 5), (0, 30, 0), (0, 0, 10)),
        "r": face((55.06, 0, 5), (0, 30, 0), (0.02, 0, 10)),
    }
    assert measured(block() | walls, kind, ["l", "r"], **keys)["value"] == pytest.approx(expected, abs=2e-5)


def test_the_width_of_lines_in_space_runs_along_their_normal():
    left, right = segment((0, 0, -2), (90, 0, -2)), segment((0, 20, -5), (90, 20, -5))
    bare = {"l": feature("line", left), "r": feature("line", right)}
    result = measured(
        moved(bare | {"l": feature("line", left, normal=[0, 1, 0])}, ASKEW), "width", ["l", "r"]
    )
    assert (result["value"], result["codes"]) == (pytest.approx(20), set())
    assert "direction_assumed" in measured(bare, "width", ["l", "r"])["codes"]


@pytest.mark.parametrize(
    "made", [{"type": "circle", "intersection": ["H", "A"]}, {"type": "point", "projection": ["H", "A"]}]
)
def test_what_stands_for_a_hole_has_its_bonus(made):
    features = block() | {"H": shaft(10.05, (30.03, 40, 0), (30.03, 40, 20), side="inner"), "f": made}
    position = {"type": "position", "of": "f", "datums": ABC, "nominal": [30, 40], "material": "maximum"}
    result = inspect(features, {"t": position, "d": SIZE})["results"]["t"]
    assert (result["value"], result["bonus"]) == pytest.approx((0.06, 0.05))


def test_a_row_of_holes_sets_the_direction_and_the_origin_in_its_middle():
    """x = x_f − (x_H + x_K)/2 for a hole on the row's line, each centre having s/√12."""
    holes = {name: shaft(10, (x, 10, 0), (x, 10, 15)) for name, x in (("H", 10), ("K", 90), ("f", 30.03))}
    features = moved(block() | holes, ASKEW, (50, 60, 70))
    result = measured(features, "x", datums=["A", ["H", "K"]])
    assert (result["value"], result["u"]) == pytest.approx((-19.97, S * (1.5 / 12) ** 0.5), rel=1e-6)
    assert "datums_incomplete" not in result["codes"]


def test_a_row_of_holes_in_the_plane_is_a_direction_and_a_centre():
    features = {"H": circle(9, (0, 0)), "K": circle(9, (50, 0)), "c": circle(20, (25.003, 0.004))}
    features["f"] = feature("line", segment((0, 20), (70, 20.02)))
    assert measured(features, "parallelism", datums=[["H", "K"]])["value"] == pytest.approx(0.02)
    assert measured(features, "concentricity", "c", datums=[["H", "K"]])["value"] == pytest.approx(0.01)


@pytest.mark.parametrize(
    ("datums", "options", "expected"),
    [(["A"], {}, 0.03), (["A", "B"], {}, 0.05), (["A", "B"], {"normal": [0, 1, 0]}, 0.04)],
)
def test_a_second_datum_holds_a_level_line_sideways_too(datums, options, expected):
    line = feature("line", segment((0, 20, 5), (90, 20.04, 5.03)), **options)
    result = measured(moved(block() | {"f": line}, ASKEW), "parallelism", datums=datums)
    assert result["value"] == pytest.approx(expected, abs=1e-8)


def test_a_helical_scan_has_two_point_sizes():
    turns = np.linspace(0, 12 * np.pi, 1441)
    radii = 25 + 0.01 * np.cos(2 * turns)
    helix = feature("cylinder", np.column_stack([radii * np.cos(turns), radii * np.sin(turns), turns]))
    assert measured({"f": helix}, "two_point_size", which="smallest")["value"] == pytest.approx(
        49.98, abs=1e-4
    )


def test_the_minimum_zone_of_a_cone_lies_midway_between_its_peaks():
    """cos 2φ + cos 4φ/2 runs from −0.75 to 1.5, while its mean is 0."""
    radii = 0.01 * (np.cos(2 * TURNS) + np.cos(4 * TURNS) / 2)
    rings = [
        np.column_stack([(r := 20 + 0.3 * z + radii) * np.cos(TURNS), r * np.sin(TURNS), z + 0 * TURNS])
        for z in (-9, 0, 9)
    ]
    result = measured({"f": feature("cone", np.vstack(rings), fit="minimum_zone")}, "diameter")
    assert result["value"] == pytest.approx(40.0075, abs=1e-8)


def test_trials_allow_that_a_small_datum_hides_a_true_tilt():
    """The datum's slope has u = s/20, or 5 s over the face. So a reading of 3 s may be a true 10 s."""
    noise = S * np.random.default_rng(4).standard_normal((16, 1)) * (0, 0, 1)
    top = feature("plane", face((0, 0, 20), (100, 0, 0), (0, 20, 0), 4)["points"] + noise)
    features = {"A": face((0, 0, 0), (20, 0, 0), (0, 60, 0), 2), "f": top}
    result = measured(features, "parallelism", datums=["A"], job={"monte_carlo": {"trials": 4000}})
    assert 1.96 * 5 * S < result["monte_carlo"]["interval"][1] < result["interval"][1]


def test_a_planned_form_is_never_negative():
    pattern = {"point": [0, 0, 50], "diameter": 50, "length": 16, "count": 18, "span": 270}
    assert (
        measured({"f": {"type": "cylinder", "scatter": S, "pattern": pattern}}, "cylindricity")["value"] >= 0
    )


def test_a_weighted_fit_bears_a_scatter_far_below_the_shared_errors():
    heat = {"correction": "done", "workpiece": {"value": 23, "u": 0.3}}
    job = {"temperature": heat | {"workpiece_expansion": {"value": 1e-5, "u": 1e-6}}}
    features = {"f": circle(50, (40, 30), 16, fit="weighted", scatter=1e-15)}
    assert measured(features, "diameter", job=job)["u"] == pytest.approx(50 * np.hypot(3e-6, 3e-6), rel=0.01)


@pytest.mark.parametrize("of", [["l", "r"], ["r", "l"]])
def test_a_two_point_size_counts_each_point_that_faces_the_other_side(of):
    """The middle of the fine grid is 0.03 proud, and the coarse grid has no point near it."""
    points = np.array(face((0, 0, 10), (40, 0, 0), (0, 30, 0), 5)["points"])
    points[12, 2] += 0.03
    features = {"l": face((0, 0, 0), (40, 0, 0), (0, 30, 0), 2), "r": feature("plane", points)}
    result = measured(moved(features, ASKEW), "two_point_size", of, which="largest")
    assert result["value"] == pytest.approx(10.03, abs=1e-8)


def test_a_two_point_size_counts_a_point_opposite_a_small_gap():
    turns = np.radians([angle for angle in range(0, 360, 2) if abs(angle - 180) > 8])
    radii = 25 + 0.02 * (turns == 0)
    bore = feature("circle", np.column_stack([radii * np.cos(turns), radii * np.sin(turns)]))
    assert measured({"f": bore}, "two_point_size", which="largest")["value"] == pytest.approx(50.02, abs=1e-4)


def test_trials_allow_that_probe_lobing_hides_true_lobes():
    """Lobing of 5 s reads 10 s on a perfect ring, and may as well make a lobed one read round."""
    turns = np.radians(np.arange(0, 360, 5))
    radii = 20 + S * np.random.default_rng(6).standard_normal(72)
    points = np.column_stack([radii * np.cos(turns), radii * np.sin(turns)])
    features = {"f": feature("circle", points, side="inner", probe="P")}
    job = {"probes": {"P": {"lobing": {"amplitude": 5 * S}}}, "monte_carlo": {"trials": 4000}}
    assert measured(features, "roundness", job=job)["monte_carlo"]["interval"][1] > 10 * S
