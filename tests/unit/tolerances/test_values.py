"""The value of every tolerance, on parts made with known deviations and then moved."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tests.support import zone_oracles as oracles
from tests.support.drawings import block, circle, face, feature, measured, moved, shaft
from tests.support.parts import ring, segment
from tests.support.surfaces import surface

ABC = ["A", "B", "C"]
ASKEW = Rotation.from_rotvec([0.2, -0.3, 0.25])
TURNS = np.radians(np.arange(0, 360, 10))
AXIS = {"D": shaft(20, (0, 0, -60), (0, 0, 0))}
SIN, COS = 0.5, 0.75**0.5


def polar(radii, height=None, turns=TURNS):
    columns = [radii * np.cos(turns), radii * np.sin(turns)]
    return np.column_stack(columns if height is None else [*columns, height + 0 * turns])


def pin(start, end):
    """A true cylinder from `start` to `end`."""
    axis = np.subtract(end, start)
    upright = shaft(8, (0, 0, 0), (0, 0, np.linalg.norm(axis)))
    return moved({"f": upright}, Rotation.align_vectors(axis, (0, 0, 1))[0], start)["f"]


def slot(left, right):
    return {"l": face((left, 0, 5), (0, 30, 0), (0, 0, 10)), "r": face((right, 0, 5), (0, 30, 0), (0, 0, 10))}


TAPERED = feature(
    "cylinder", np.vstack([polar(15 + 0.001 * z + 0.002 * np.cos(TURNS), z) for z in (0, 10, 20)])
)
DISHED = feature("plane", np.vstack([polar(r, 0.001 * r + 1e-4 * r * np.cos(TURNS)) for r in (10, 20, 30)]))
CONE = feature("cone", np.vstack([polar(10 + 0.75 * z + 0.005 * np.cos(TURNS), z) for z in (0, 10, 20)]))
TWISTED_WALL = face((0, 0, 0), (80, 8, 0), (-0.003, 0.03, 20))
CASES = {
    "parallel planes": (
        "parallelism",
        face((0, 0, 20), (100, 0, 0.02), (0, 60, 0.01)),
        {"datums": ["A"]},
        0.03,
    ),
    "a wall that may turn": ("perpendicularity", TWISTED_WALL, {"datums": ["A"]}, np.hypot(0.003, 0.03)),
    "a wall that may not": (
        "perpendicularity",
        face((0, 5, 0), (80, 0.05, 0), (0, 0.01, 20)),
        {"datums": ["A", "B"]},
        0.06,
    ),
    "an upright axis": ("perpendicularity", pin((9, 9, 0), (9.03, 9.04, 20)), {"datums": ["A"]}, 0.05),
    "an upright axis, one way": (
        "perpendicularity",
        pin((9, 9, 0), (9.03, 9.04, 20)),
        {"datums": ["A", "B"], "along": "x"},
        0.03,
    ),
    "a level axis": ("parallelism", pin((0, 0, 9), (30, 40, 9.02)), {"datums": ["A"]}, 0.02),
    "parallel axes": ("parallelism", pin((40, 0, 0), (40.03, 0.04, 20)), {"datums": ["D"]}, 0.05),
    "a face square to an axis": (
        "perpendicularity",
        face((0, 0, 0), (40, 0, 0.02), (0, 40, 0)),
        {"datums": ["D"]},
        0.02,
    ),
    "a ramp": (
        "angularity",
        face((0, 0, 0), (40 * COS - 0.02 * SIN, 0, 40 * SIN + 0.02 * COS), (0, 30, 0)),
        {"datums": ["A"], "angle": 30},
        0.02,
    ),
    "an inclined axis": (
        "angularity",
        pin((0, 0, 0), (40 * COS - 0.02 * SIN, 0, 40 * SIN + 0.02 * COS)),
        {"datums": ["A"], "nominal": 150},
        0.02,
    ),
    "a hole": ("position", circle(10, (30.03, 40.04, 7)), {"datums": ABC, "nominal": [30, 40, 0]}, 0.1),
    "a hole, one way": (
        "position",
        circle(10, (30.03, 40.04, 7)),
        {"datums": ABC, "nominal": [30, 40], "along": "x"},
        0.06,
    ),
    "a point": (
        "position",
        feature("point", [[30.02, 40.03, 20.06]]),
        {"datums": ABC, "nominal": [30, 40, 20]},
        0.14,
    ),
    "the worse end of an axis": (
        "position",
        pin((30.01, 40, 0), (30.03, 40.04, 20)),
        {"datums": ABC, "nominal": [30, 40]},
        0.1,
    ),
    "an oblique axis": (
        "position",
        pin((0, 5.02, 0), (30, 5.02, 30)),
        {"datums": ABC, "nominal": [0, 5, 0], "direction": [1, 0, 1]},
        0.04,
    ),
    "a plane": (
        "position",
        face((0, 0, 19.99), (100, 0, 0.04), (0, 60, 0)),
        {"datums": ["A"], "nominal": 20},
        0.06,
    ),
    "a seat": ("coaxiality", pin((0.002, 0, 10), (0, 0.006, 30)), {"datums": ["D"]}, 0.012),
    "a collar": ("concentricity", circle(30, (0.003, 0.004, 9)), {"datums": ["D"]}, 0.01),
    "a cross hole": ("symmetry", pin((-10, 0.02, -30), (10, 0.02, -30)), {"datums": ["D"]}, 0.04),
    "runout leaves out taper": ("runout", TAPERED, {"datums": ["D"]}, 0.004),
    "total runout counts it": ("total_runout", TAPERED, {"datums": ["D"]}, 0.024),
    "axial runout leaves out dishing": ("runout", DISHED, {"datums": ["D"]}, 0.006),
    "total axial runout counts it": ("total_runout", DISHED, {"datums": ["D"]}, 0.033 - 0.009),
    "axial runout of a circle": (
        "runout",
        feature("circle", polar(20, 0.004 * np.cos(TURNS))),
        {"datums": ["D"], "axial": True},
        0.008,
    ),
    "runout square to a cone": ("runout", CONE, {"datums": ["D"]}, 0.01 * 0.8),
}


@pytest.mark.parametrize("case", CASES)
def test_a_tolerance_to_datums(case):
    kind, toleranced, keys, expected = CASES[case]
    features = block() | AXIS | {"f": toleranced}
    job = {"monte_carlo": {"trials": 2000}, "machine": {"length_error": "0.4 + L/2000"}}
    result = measured(moved(features, ASKEW, (400, -300, 200)), kind, job=job, **keys)
    assert result["value"] == pytest.approx(expected, abs=2e-8)
    assert {"f.scatter", f"{keys['datums'][0]}.scatter", "machine.geometry"} <= {
        row["source"] for row in result["budget"]
    }
    assert 0 <= result["interval"][0] < expected < result["interval"][1]
    assert result["monte_carlo"]["interval"] == pytest.approx(
        result["interval"], abs=0.55 * result["expanded"]
    )
    assert "datums_incomplete" not in result["codes"]


@pytest.mark.parametrize("of", [["l", "r"], "middle"])
@pytest.mark.parametrize("datum", [["C", "E"], "centre"])
def test_a_slot_is_symmetric_about_the_middle_of_the_block(of, datum):
    features = block() | slot(45.02, 55.04) | {"E": face((100, 0, 0), (0, 60, 0), (0, 0, 20), 4)}
    features |= {
        "middle": {"type": "plane", "midpoint": ["l", "r"]},
        "centre": {"type": "plane", "midpoint": ["C", "E"]},
    }
    assert measured(moved(features, ASKEW), "symmetry", of, datums=["A", datum])["value"] == pytest.approx(
        0.06, abs=1e-9
    )


def test_the_zone_of_a_keyway_turns_about_the_shaft():
    """The median plane lies 0.02 off, from radius 6 to 10. Turned by 0.02/8, it is ±0.005 off at the ends."""
    walls = {name: face((x, 6, -40), (0, 4, 0), (0, 0, 20)) for name, x in (("l", -1.98), ("r", 2.02))}
    assert measured(AXIS | walls, "symmetry", ["l", "r"], datums=["D"])["value"] == pytest.approx(
        0.01, abs=1e-7
    )


def test_tolerances_in_the_plane():
    features = {
        "B": feature("line", segment((0, 0), (90, 0))),
        "O": circle(30, (0, 0)),
        "c": circle(10, (0.003, 0.004), 36),
    }
    features |= {
        "top": feature("line", segment((0, 20), (50, 20.02))),
        "side": feature("line", segment((0, 0), (0.03, 40))),
    }
    assert measured(features, "parallelism", "top", datums=["B"])["value"] == pytest.approx(0.02)
    assert measured(features, "perpendicularity", "side", datums=["B"])["value"] == pytest.approx(0.03)
    assert measured(features, "position", "top", datums=["B"], nominal=[0, 20])["value"] == pytest.approx(
        0.04
    )
    assert measured(features, "concentricity", "c", datums=["O"])["value"] == pytest.approx(0.01)
    assert measured(features, "runout", "c", datums=["O"])["value"] == pytest.approx(0.01, rel=2e-3)


def test_points_that_lie_on_no_rings_give_the_total_runout_and_say_so():
    rng = np.random.default_rng(1)
    points = surface("cylinder", rng, 30).points + 0.002 * rng.standard_normal((30, 3))
    result = measured(AXIS | {"f": feature("cylinder", points)}, "runout", datums=["D"])
    assert result["value"] == pytest.approx(np.ptp(np.hypot(*points[:, :2].T)), abs=1e-9)
    assert "runout_without_rings" in result["codes"]


@pytest.mark.parametrize(
    ("kind", "shape", "oracle"),
    [("flatness", "plane", oracles.slab), ("sphericity", "sphere", oracles.shell)],
)
def test_a_form_is_its_minimum_zone(kind, shape, oracle):
    rng = np.random.default_rng(2)
    points = surface(shape, rng, 9).points + 0.01 * rng.standard_normal((9, 3))
    assert measured({"f": feature(shape, points)}, kind)["value"] == pytest.approx(oracle(points), abs=1e-9)


def test_the_least_squares_method_is_peak_to_valley_about_the_fit():
    x, y = np.arange(8.0) * 10, np.array([0, 9, 1, 0, 2, 1, 0, 3]) * 1e-3
    features = {"f": feature("line", np.column_stack([x, y]))}
    expected = np.ptp(y - np.polyval(np.polyfit(x, y, 1), x))
    assert measured(features, "straightness", method="least_squares")["value"] == pytest.approx(
        expected, abs=1e-9
    )
    narrowest = oracles.slab(np.column_stack([x, y]))
    assert measured(features, "straightness")["value"] == pytest.approx(narrowest, abs=1e-9)
    assert narrowest < expected - 1e-4


def test_straightness_in_space_is_of_a_cylinder_unless_the_line_lies_on_a_surface():
    points = [(0, 0, 0), (50, 0.03, 0.04), (100, 0, 0)]
    assert measured({"f": feature("line", points)}, "straightness")["value"] == pytest.approx(0.05, abs=1e-9)
    assert measured({"f": feature("line", points, normal=[0, 0, 1])}, "straightness")[
        "value"
    ] == pytest.approx(0.04, abs=1e-9)


def test_the_straightness_of_an_axis_is_that_of_its_sections_centres():
    sections = {f"c{z}": circle(20, (x, 0, z)) for x, z in ((0, 0), (0.02, 50), (0, 100))}
    features = sections | {"f": {"type": "line", "through": list(sections)}}
    assert measured(features, "straightness")["value"] == pytest.approx(0.02, abs=1e-9)


def test_the_filter_passes_half_of_a_wave_at_its_cutoff_and_little_of_the_noise():
    turns = np.linspace(0, 2 * np.pi, 1200, endpoint=False)
    points = polar(25 + 0.01 * np.cos(15 * turns), turns=turns)
    plain, filtered = (
        measured({"f": feature("circle", points, **keys)}, "roundness")
        for keys in ({}, {"filter": {"upr": 15}})
    )
    assert (plain["value"], filtered["value"]) == pytest.approx((0.02, 0.01), rel=1e-3)
    assert filtered["u"] < plain["u"] / 3


@pytest.mark.parametrize(("order", "smallest", "largest"), [(2, 49.98, 50.02), (3, 50, 50)])
def test_two_point_sizes_see_an_oval_but_not_three_lobes(order, smallest, largest):
    features = {"f": feature("circle", polar(25 + 0.01 * np.cos(order * TURNS)))}
    sizes = [measured(features, "two_point_size", which=which)["value"] for which in ("smallest", "largest")]
    assert sizes == pytest.approx([smallest, largest], abs=1e-9)


def test_the_width_and_the_two_point_sizes_of_a_wedge():
    features = moved(
        {"l": face((0, 0, -5), (40, 0, -0.01), (0, 30, 0)), "r": face((0, 0, 5), (40, 0, 0.01), (0, 30, 0))},
        ASKEW,
    )
    assert measured(features, "width", ["l", "r"])["value"] == pytest.approx(10.01, abs=1e-9)
    sizes = [
        measured(features, "two_point_size", ["l", "r"], which=which)["value"]
        for which in ("smallest", "largest")
    ]
    assert sizes == pytest.approx([10, 10.02], abs=1e-9)


def test_a_profile_is_twice_the_largest_deviation_along_the_nominal_normals_in_any_order():
    normals, rng = polar(1.0, 0.0), np.random.default_rng(3)
    offsets = rng.uniform(-0.01, 0.01, 36)
    points = rng.permutation((20 + offsets)[:, None] * normals + (30, 30, 9))
    nominal = np.hstack([20 * normals + (30, 30, 9), normals]).tolist()
    result = measured(
        moved(block() | {"f": feature("circle", points)}, ASKEW), "profile", datums=ABC, nominal=nominal
    )
    assert result["value"] == pytest.approx(2 * np.abs(offsets).max(), abs=1e-9)


def test_the_profile_of_single_points_ignores_their_offset_along_the_surface():
    features = {"f": feature("point", [[10.3, 0, 5.02]]), "g": feature("point", [[0.01, 7, 0]])}
    nominal = [[10, 0, 5, 0, 0, 1], [0, 7, 0, -1, 0, 0]]
    assert measured(features, "profile", nominal=nominal[:1])["value"] == pytest.approx(0.04)
    assert measured(features, "profile", ["f", "g"], nominal=nominal)["u"] == pytest.approx(0.002)


def test_nominal_points_too_far_apart_for_the_curvature_are_warned_of():
    nominal = [[*point, *np.divide(point, 20)] for point in ring(40, 12, (0, 0, 0))]
    assert (
        "nominal_too_coarse"
        in measured({"f": feature("circle", polar(20.0, 0.0))}, "profile", nominal=nominal)["codes"]
    )


@pytest.mark.parametrize("side", ["inner", "outer"])
def test_the_roundness_of_ball_centres_is_exactly_their_own_zone(side):
    turns = TURNS[::3]
    centres = polar(3.5 + np.random.default_rng(5).uniform(0, 0.1, 12), turns=turns)
    features = {"f": feature("circle", centres, side=side, probe="P", tip_centers=True)}
    result = measured(features, "roundness", job={"probes": {"P": {"diameter": 5}}})
    assert result["value"] == pytest.approx(oracles.shell(centres), abs=1e-9)
