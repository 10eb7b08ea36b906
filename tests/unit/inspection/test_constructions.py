"""Constructed features and the characteristics of size and place, against closed forms."""

import numpy as np
import pytest

from tests.support.parts import inspect, patch, refusal, ring, segment, warnings

S = 1e-3


def probed(kind, points):
    return {"type": kind, "points": points, "scatter": S}


def cone_rings():
    return [point for z in (0, 5, 10) for point in ring(10 + 2 * z, 6, (1, 2, z))]


PLANAR = {
    "c": probed("circle", ring(40, 4)),
    "k": probed("circle", ring(40, 4, (32, 0))),
    "g": probed("line", segment((-40, 0), (40, 0))),
    "h": probed("line", segment((0, 30), (10, 40))),
    "high": probed("line", segment((-40, 30), (40, 30))),
}
SPATIAL = {
    "floor": probed("plane", patch(np.zeros(3), (10, 0, 0), (0, 10, 0))),
    "roof": probed("plane", patch(np.array([20, 0, 8]), (10, 0, 0), (0, 10, 0))),
    "wall": probed("plane", patch(np.array([3, 0, 0]), (0, 10, 0), (0, 0, 10))),
    "back": probed("plane", patch(np.array([0, 4, 0]), (10, 0, 0), (0, 0, 10))),
    "slant": probed("line", segment((0, 0, 2), (4, 0, 6))),
    "past": probed("line", segment((0, 3, 0), (8, 3, 0))),
    "rim": probed("circle", ring(10, 8, (0, 0, 5))),
    "cone": probed("cone", cone_rings()),
    "ball": probed("sphere", [[0, 0, 8], [0, 0, -2], *ring(10, 5, (0, 0, 3))]),
}


@pytest.mark.parametrize(
    ("features", "made", "expected"),
    [
        (PLANAR, {"type": "point", "intersection": ["g", "h"]}, {"point": [-30, 0]}),
        (PLANAR, {"type": "point", "intersection": ["c", "g"], "near": [-9, 3]}, {"point": [-20, 0]}),
        (PLANAR, {"type": "point", "intersection": ["c", "k"], "near": [0, -9]}, {"point": [16, -12]}),
        (PLANAR, {"type": "point", "midpoint": ["c", "k"]}, {"point": [16, 0]}),
        (PLANAR, {"type": "line", "midpoint": ["g", "high"]}, {"point": [0, 15], "direction": [1, 0]}),
        (PLANAR, {"type": "point", "projection": ["c", "h"]}, {"point": [-15, 15]}),
        (PLANAR, {"type": "line", "through": ["k", "c"]}, {"point": [16, 0], "direction": [-1, 0]}),
        (SPATIAL, {"type": "point", "intersection": ["floor", "wall", "back"]}, {"point": [3, 4, 0]}),
        (SPATIAL, {"type": "point", "intersection": ["roof", "slant"]}, {"point": [6, 0, 8]}),
        (SPATIAL, {"type": "point", "intersection": ["cone", "roof"]}, {"point": [1, 2, 8]}),
        (
            SPATIAL,
            {"type": "point", "intersection": ["rim", "wall"], "near": [3, 9, 5]},
            {"point": [3, 4, 5]},
        ),
        (
            SPATIAL,
            {"type": "point", "intersection": ["past", "ball"], "near": [9, 3, 0]},
            {"point": [7**0.5, 3, 0]},
        ),
        (
            SPATIAL,
            {"type": "line", "intersection": ["floor", "wall"]},
            {"point": [3, 5, 0], "direction": [0, 1, 0]},
        ),
        (
            SPATIAL,
            {"type": "circle", "intersection": ["roof", "cone"]},
            {"center": [1, 2, 8], "diameter": 26},
        ),
        (
            SPATIAL,
            {"type": "circle", "intersection": ["ball", "floor"]},
            {"center": [0, 0, 0], "diameter": 8},
        ),
        (
            SPATIAL,
            {"type": "plane", "midpoint": ["floor", "roof"]},
            {"point": [15, 5, 4], "normal": [0, 0, 1]},
        ),
        (
            SPATIAL,
            {"type": "line", "projection": ["slant", "floor"]},
            {"point": [2, 0, 0], "direction": [1, 0, 0]},
        ),
        (SPATIAL, {"type": "circle", "projection": ["rim", "roof"]}, {"center": [0, 0, 8], "diameter": 10}),
        (SPATIAL, {"type": "plane", "through": ["rim", "cone", "wall"]}, {"normal": [0, 0, 1]}),
    ],
)
def test_a_construction_lies_where_it_should_and_monte_carlo_agrees(features, made, expected):
    job = {"monte_carlo": {"trials": 20_000, "seed": 1}}
    answer = inspect(features | {"made": made}, {"x": {"type": "x", "of": "made"}}, **job)
    for name, value in expected.items():
        assert answer["features"]["made"]["parameters"][name] == pytest.approx(value, abs=1e-9)
    result = answer["results"]["x"]
    assert result["monte_carlo"]["u"] == pytest.approx(result["u"], rel=0.03)


def test_hernla_equation_8_and_its_ratio_to_the_uncorrelated_figure():
    ends = {
        name: {"type": "point", "intersection": ["g", "c"], "near": [x, 0]}
        for name, x in (("p", -20), ("q", 20))
    }
    result = inspect(ends | PLANAR, {"L": {"type": "distance", "of": ["p", "q"]}})["results"]["L"]
    assert (result["u"], result["u_uncorrelated"]) == pytest.approx((S, S * np.sqrt(1.5)))
    assert result["correlation_ratio"] == pytest.approx(1 / np.sqrt(1.5))


def test_a_pitch_circle_through_six_holes():
    holes = {f"h{i}": probed("circle", ring(10, 8, centre)) for i, centre in enumerate(ring(120, 6))}
    answer = inspect({"pitch": {"type": "circle", "through": list(holes)}} | holes)
    # Each centre has u = s/2.
    assert answer["features"]["pitch"]["u"]["diameter"] == pytest.approx(S / np.sqrt(6))
    assert list(answer["features"]) == ["pitch", *holes]


def test_distances_angles_and_expressions():
    characteristics = {
        "wall_to_twice": {"type": "expression", "formula": "2*square_on - 1"},
        "square_on": {"type": "distance", "of": ["rim", "wall"]},
        "to_axis": {"type": "distance", "of": ["ball", "cone"]},
        "signed": {"type": "distance", "of": ["roof", "floor"], "along": "z"},
        "lean": {"type": "angle", "of": ["slant", "past"]},
        "rise": {"type": "expression", "formula": "square_on*tan(lean)"},
        "taper": {"type": "cone_angle", "of": "cone"},
    }
    results = inspect(SPATIAL, characteristics)["results"]
    assert list(results) == list(characteristics)
    assert [result["value"] for result in results.values()] == pytest.approx([5, 3, 5**0.5, -8, 45, 3, 90])
    assert results["signed"]["u"] == pytest.approx(S * np.sqrt(2 / 9))


@pytest.mark.parametrize(("kind", "pair"), [("distance", ["c", "c2"]), ("angle", ["g", "high"])])
def test_a_length_of_zero_has_an_interval_that_starts_there(kind, pair):
    features = PLANAR | {"c2": probed("circle", ring(10, 4))}
    result = inspect(features, {"v": {"type": kind, "of": pair}})["results"]["v"]
    expected = S if kind == "distance" else np.degrees(S * np.sqrt(2 / (2 * 40**2 * (1 + 1 / 9))))
    assert result["u"] == pytest.approx(expected)
    assert result["interval"][0] == 0
    assert 1.9 * expected < result["interval"][1] < 2.6 * expected


def test_doubtful_constructions_are_pointed_out():
    grazing = {"t": probed("line", segment((-9, 19.99), (9, 19.99)))}
    grazing["p"] = {"type": "point", "intersection": ["t", "c"], "near": [1, 20]}
    assert "'p'" in warnings(inspect(PLANAR | grazing))["tangent_intersection"]
    skew = inspect(SPATIAL | {"p": {"type": "point", "intersection": ["slant", "past"]}})
    assert "3 apart" in warnings(skew)["skew_lines"]


@pytest.mark.parametrize(
    ("made", "place", "cause"),
    [
        (
            {"type": "point", "intersection": ["high", "c"], "near": [0, 0]},
            "intersection",
            "do not intersect",
        ),
        ({"type": "point", "intersection": ["g", "high"]}, "intersection", "parallel"),
        ({"type": "point", "intersection": ["g", "c"]}, "near", "twice"),
        ({"type": "point", "intersection": ["g", "c"], "near": [0, 5]}, "intersection", "as close"),
        ({"type": "line", "intersection": ["g", "c"]}, "intersection", "is no line"),
        ({"type": "point", "midpoint": ["c", "made"]}, "", "itself"),
        ({"type": "point", "midpoint": ["c", "hihg"]}, "midpoint/1", "'high'"),
        ({"type": "circle", "through": ["c", "k", "g"]}, "through", "collinear"),
        ({"type": "circle", "through": ["c", "k"]}, "through", "Too few"),
        ({"type": "point", "midpoint": ["c", "k"], "scatter": 1}, "scatter", "does not apply"),
    ],
)
def test_impossible_constructions_are_refused_by_name(made, place, cause):
    pointer, detail = refusal(PLANAR | {"made": made})
    assert pointer == f"/features/made/{place}".rstrip("/")
    assert cause in detail


@pytest.mark.parametrize(
    ("characteristic", "cause"),
    [
        ({"type": "diameter", "of": "g"}, "is a line"),
        ({"type": "z", "of": "c"}, "no z"),
        ({"type": "distance", "of": "c"}, "two different features"),
        ({"type": "expression", "formula": "v + 1"}, "circular"),
        ({"type": "expression", "formula": "dd"}, "'d'"),
        ({"type": "expression", "formula": "ln(d/d - 1)"}, "no value"),
    ],
)
def test_impossible_characteristics_are_refused_by_name(characteristic, cause):
    pointer, detail = refusal(PLANAR, {"d": {"type": "diameter", "of": "c"}, "v": characteristic})
    assert pointer.startswith("/characteristics/v")
    assert cause in detail


@pytest.mark.parametrize(("offset", "misleads"), [(0.0002, True), (0.05, False)])
def test_an_expression_that_bends_within_its_uncertainty_is_warned_of(offset, misleads):
    hole = {"type": "circle", "points": ring(10, 16, (30 + offset, 40)), "scatter": 0.001}
    characteristics = {key: {"type": key, "of": "hole"} for key in "xy"}
    characteristics["off"] = {"type": "expression", "formula": "2 * hypot(x - 30, y - 40)", "upper": 0.2}
    characteristics["sum"] = {"type": "expression", "formula": "x + y", "upper": 71}
    results = inspect({"hole": hole}, characteristics)["results"]
    assert ("second_order" in results["off"]["conformity"]["caveats"]) == misleads
    assert "second_order" not in results["sum"]["conformity"]["caveats"]


@pytest.mark.parametrize("kind", ["line", "plane"])
@pytest.mark.parametrize("rise", [9.999, 10.001])
def test_the_median_of_a_square_v_lies_between_its_flanks(kind, rise):
    def flank(side):
        points = [[side * x, x * rise / 10] for x in (2, 10)]
        points = points if kind == "line" else [[*point, z] for point in points for z in (0, 30)]
        return {"type": kind, "points": points, "scatter": 0.001}

    features = {"l": flank(-1), "r": flank(1), "m": {"type": kind, "midpoint": ["l", "r"]}}
    parameters = inspect(features)["features"]["m"]["parameters"]
    across = parameters["normal"][0] if kind == "plane" else parameters["direction"][1]
    assert abs(across) == pytest.approx(1)


def test_a_line_through_features_that_lie_on_none_is_refused():
    corners = [[10, 0], [0, 9.9], [-10, 0], [0, -9.9]]
    features = {f"p{n}": {"type": "point", "points": [p], "scatter": 0.001} for n, p in enumerate(corners)}
    pointer, detail = refusal(features | {"made": {"type": "line", "through": list(features)}})
    assert pointer.startswith("/features/made")
    assert "far from any line" in detail
