"""Patterns, `form_limit` and the warnings that say what to change."""

import numpy as np
import pytest

from tests.support.bores import NOISE, bore, measured, turns
from tests.support.parts import contributions, inspect, refusal, warnings

AT = [10, -20, 30]
# Each pattern, a parameter, and its u for a scatter of 1 in closed form. Three rings lie at 0 and ±20.
PATTERNS = {
    "point": ({"point": AT, "count": 4}, "point", [0.5] * 3),
    "line": (
        {"point": AT, "direction": [0, 0, 1], "length": 40, "count": 3},
        "direction",
        [800**-0.5] * 2 + [0],
    ),
    "plane": ({"point": AT, "length": 40, "width": 20, "count": 9}, "normal", [2400**-0.5, 600**-0.5, 0]),
    "circle": ({"center": AT, "diameter": 50, "count": 16}, "diameter", 0.5),
    "sphere": ({"center": AT, "diameter": 50, "count": 100}, "diameter", 0.2),
    "cylinder": ({"point": AT, "diameter": 50, "length": 40, "count": 48}, "direction", [1 / 80, 1 / 80, 0]),
    "cone": (
        {"point": AT, "diameter": 50, "length": 40, "angle": 60, "count": 48},
        "diameter",
        2 / np.sqrt(48),
    ),
    "torus": (
        {"center": AT, "major_diameter": 50, "minor_diameter": 10, "count": 64},
        "minor_diameter",
        0.25,
    ),
}


def planned(kind, **options):
    return inspect({"f": {"type": kind, "pattern": PATTERNS[kind][0], "scatter": NOISE, **options}})


@pytest.mark.parametrize("kind", PATTERNS)
def test_a_pattern_of_each_type(kind):
    pattern, parameter, u = PATTERNS[kind]
    answer = planned(kind)
    feature = answer["features"]["f"]
    assert feature["count"] == pattern["count"]
    for key in feature["parameters"].keys() & pattern.keys():
        assert feature["parameters"][key] == pytest.approx(pattern[key], abs=1e-9)
    assert feature["u"][parameter] == pytest.approx(NOISE * np.array(u), rel=2e-3, abs=1e-12)
    assert warnings(answer).keys() == {"sources_omitted"}


def test_a_plan_needs_a_scatter():
    assert refusal({"f": {"type": "circle", "pattern": PATTERNS["circle"][0]}})[0] == "/features/f/scatter"


def test_a_plan_of_an_inscribed_circle_has_its_bias():
    feature = planned("circle", fit="maximum_inscribed")["features"]["f"]
    assert feature["parameters"]["diameter"] == pytest.approx(50)
    assert feature["bias"]["diameter"] > 2 * feature["u"]["diameter"]


def form_row(count, span, key="d"):
    answer = measured(bore(turns(count, span)), scatter=NOISE, form_limit="10 um")
    return contributions(answer["results"][key])["bore.form"]


def test_form_limit_on_eight_points_covers_seven_and_eight_lobes():
    # Eight lobes of 5 µm read as 10 µm of diameter, and seven as 5 µm of eccentricity.
    assert 2**0.5 * form_row(8, 360) == pytest.approx(0.010, rel=0.01)
    assert 0.005 <= 2**0.5 * form_row(8, 360, "x") <= 0.009


def test_the_form_row_does_not_shrink_with_points_on_the_same_arc():
    assert form_row(5000, 180) == pytest.approx(form_row(200, 180), rel=0.05)
    assert form_row(200, 90) > 2 * form_row(200, 180) > 0.002
    assert form_row(36, 360) < 1e-9


def test_half_an_oval_is_held_only_with_form_limit():
    points = bore(turns(100, 180) + 0.3, {2: 0.005}, seed=1)
    alone = measured(points)
    limited = measured(points, job={"monte_carlo": {"trials": 20_000, "seed": 1}}, form_limit=0.01)
    without, result = alone["results"]["d"], limited["results"]["d"]
    assert abs(without["value"] - 50) > 5 * without["expanded"]
    assert "fits this 180° arc, not of the whole" in warnings(alone)["short_arc"]
    assert abs(result["value"] - 50) < result["expanded"]
    assert result["monte_carlo"]["u"] == pytest.approx(result["u"], rel=0.03)
    assert "short_arc" not in warnings(limited)


def test_four_corners_cannot_see_a_bowl():
    corners = [[x, y, 0] for x in (-1, 1) for y in (-1, 1)]
    plane = {"type": "plane", "points": corners, "scatter": 1e-6, "form_limit": 0.003}
    result = inspect({"f": plane}, {"z": {"type": "z", "of": "f"}})["results"]["z"]
    # The mean of a bowl lies two thirds of its depth below its rim.
    assert 0.002 <= 2**0.5 * result["u"] <= 0.005


@pytest.mark.parametrize("kind", ["line", "sphere", "cylinder", "cone"])
def test_form_limit_applies_to_other_types(kind):
    pattern = PATTERNS[kind][0] | ({} if kind == "line" else {"span": 120})
    feature = {"type": kind, "pattern": pattern, "scatter": NOISE, "form_limit": 0.01}
    result = inspect({"f": feature}, {key: {"type": key, "of": "f"} for key in "xz"})["results"]
    assert max(contributions(each)["f.form"] for each in result.values()) > 0.001


def test_form_limit_is_refused_where_it_would_do_nothing():
    feature = {"type": "point", "points": [[0, 0]], "scatter": NOISE, "form_limit": 0.01}
    assert refusal({"f": feature})[0] == "/features/f/form_limit"


def test_few_points_warn_unless_the_form_is_limited():
    points = bore(turns(8), seed=2)
    answer = measured(points, {"lower": 49.9, "upper": 50.1})
    assert "7 lobes" in warnings(answer)["few_points"]
    assert "few_points" in answer["results"]["d"]["conformity"]["caveats"]
    assert "few_points" in warnings(measured(bore(np.repeat(turns(8), 3), seed=2)))
    assert "few_points" not in warnings(measured(points, form_limit=0.005))


@pytest.mark.parametrize("lobes", [{}, {3: 0.005}])
@pytest.mark.parametrize("count", [20, 36, 100])
def test_a_well_probed_bore_gets_no_warning(count, lobes):
    for seed in range(10):
        answer = measured(bore(turns(count), lobes, seed), {"lower": 49.99, "upper": 50.01})
        assert warnings(answer).keys() == {"sources_omitted"}


@pytest.mark.parametrize("options", [{}, {"scatter": NOISE}])
@pytest.mark.parametrize("spoilt", [[17], [3, 22]])
def test_outliers_are_named_and_kept(spoilt, options):
    bumps = 0.02 * np.isin(np.arange(36), spoilt)
    answer = measured(bore(turns(36), seed=3, extra=bumps), **options)
    clean = measured(bore(turns(36), seed=3), **options)
    message = warnings(answer)["outlier"]
    assert all(f" {index} (by +0.0" in message for index in spoilt)
    assert message.count("(by") == len(spoilt)
    moved = answer["results"]["d"]["value"] - clean["results"]["d"]["value"]
    assert moved == pytest.approx(2 * bumps.mean(), rel=0.01)


def test_an_outlier_does_not_hide_in_the_lobing():
    points = bore(turns(60), {3: 0.02}, seed=4, extra=0.009 * (np.arange(60) == 41))
    assert " 41 (by" in warnings(measured(points))["outlier"]


def test_residuals_that_are_not_normal():
    flips = NOISE * np.random.default_rng(5).choice([-1, 1], 100)
    assert "residuals_not_normal" in warnings(measured(bore(turns(100), extra=flips)))


def test_an_uncertainty_that_is_large_against_the_tolerance():
    points = bore(turns(16))
    message = warnings(measured(points, {"lower": 49.998, "upper": 50.002}, scatter=NOISE))[
        "large_uncertainty"
    ]
    assert "25 % of its tolerance" in message
    assert "bore.scatter" in message
    assert "large_uncertainty" not in warnings(
        measured(points, {"lower": 49.997, "upper": 50.003}, scatter=NOISE)
    )
