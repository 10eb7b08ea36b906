"""Each shared source against its closed form. Lengths in the comments are in µm."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

from probewise.client import evaluate
from probewise.contracts.inspection import apply_profile
from tests.support.parts import contributions, inspect, patch, refusal, ring, segment, warnings

UM = 1e-3
ON_RING = {"shape": "ring", "count": 8, "scatter": "5 um", "reference": "ring"}
PROBES = {"references": {"ring": {"u": "3 um"}}, "probes": {"P": {"diameter": 3, "qualification": ON_RING}}}
DIAMETER = {"d": {"type": "diameter", "of": "bore"}}
PLACE = DIAMETER | {axis: {"type": axis, "of": "bore"} for axis in "xy"}
STEEL = {"value": 11.5e-6, "half_width": 1e-6}


def bore(diameter=50, count=8, center=(0, 0), **keys):
    return {
        "type": "circle",
        "points": ring(diameter, count, center),
        "scatter": "5 um",
        "side": "inner",
        **keys,
    }


def faces(**keys):
    """An outer size of 30, and a step of 20."""
    places = {"left": (0, -1), "right": (30, 1), "shoulder": (50, 1)}
    features = {
        name: {
            "type": "line",
            "points": segment((x, -10), (x, 10)),
            "normal": [sense, 0],
            "scatter": "1 um",
            **keys,
        }
        for name, (x, sense) in places.items()
    }
    pairs = {"size": ["left", "right"], "step": ["right", "shoulder"]}
    return features, {name: {"type": "distance", "of": pair, "along": "x"} for name, pair in pairs.items()}


def without(entry, key):
    return {name: value for name, value in entry.items() if name != key}


def test_takamasu_equation_14():
    results = inspect({"bore": bore(probe="P")}, PLACE, **PROBES)["results"]
    assert results["x"]["u"] == pytest.approx(5 * UM * np.sqrt(2 / 8 + 2 / 8))
    assert results["d"]["u"] == pytest.approx(UM * np.sqrt(25 * (4 / 8 + 4 / 8) + 9))


@pytest.mark.parametrize("fit", ["least_squares", "weighted"])
def test_two_probes_against_the_full_covariance_matrix(fit):
    turns, owner = np.radians([0, 25, 70, 100, 150, 185, 220, 260, 300]), np.array([0] * 3 + [1] * 6)
    errors = np.random.default_rng(1).normal(0, 5 * UM, 9)
    points = (25 + errors)[:, None] * np.column_stack([np.cos(turns), np.sin(turns)])
    covariance = (
        25 * np.eye(9)
        + 9 / 4
        + (owner[:, None] == owner) * 25 * (2 / 8 * np.cos(turns[:, None] - turns) + 1 / 8)
    )
    design = np.column_stack([np.full(9, 0.5), np.cos(turns), np.sin(turns)])
    weights = np.linalg.inv(covariance) if fit == "weighted" else np.eye(9)
    gain = np.linalg.solve(design.T @ weights @ design, design.T @ weights)
    feature = bore(probe=["PQ"[index] for index in owner], fit=fit, separate_form=False) | {
        "points": points.tolist()
    }
    results = inspect(
        {"bore": feature}, PLACE, **PROBES | {"probes": dict.fromkeys("PQ", PROBES["probes"]["P"])}
    )["results"]
    assert [each["value"] for each in results.values()] == pytest.approx(
        gain @ errors + (50, 0, 0), abs=2e-6, rel=0
    )
    expected = UM * np.sqrt(np.diag(gain @ covariance @ gain.T))
    assert [each["u"] for each in results.values()] == pytest.approx(expected, rel=1e-3)


def test_a_hemisphere_is_sure_where_it_was_probed():
    """Pole and four points on the equator: the pole has s, and the direction opposite to it has s·√2."""
    qualification = {"shape": "sphere", "count": 5, "span": 180, "scatter": "1 um"}
    features = {
        name: {"type": "point", "points": [[0, 0, 0]], "normal": [0, 0, sense], "scatter": 0, "probe": "P"}
        for name, sense in (("top", 1), ("bottom", -1))
    }
    heights = {name: {"type": "z", "of": name} for name in features}
    results = inspect(features, heights, probes={"P": {"qualification": qualification}})["results"]
    assert [results[name]["u"] for name in features] == pytest.approx([UM, UM * np.sqrt(2)])


def test_a_qualifications_own_points_give_one_estimate_of_scatter():
    points = np.array(ring(22, 8)) * (1 + UM / 11 * (-1) ** np.arange(8))[:, None]
    probes = {"P": {"qualification": {"shape": "ring", "points": points.tolist()}}}
    crest = PLACE | {"crest": {"type": "expression", "formula": "x + d/2"}}
    result = inspect({"bore": bore(probe="P", scatter=0)}, crest, probes=probes)["results"]["crest"]
    assert (result["u"], result["dof"]) == pytest.approx((UM * np.sqrt(8 / 5 * 3 / 8), 5))


def test_the_probe_counts_in_a_size_and_cancels_in_a_step():
    results = inspect(*faces(probe="P"), **PROBES)["results"]
    assert results["size"]["u"] == pytest.approx(UM * np.sqrt(0.5 + 12.5 + 9))
    assert results["step"]["u"] == pytest.approx(UM * np.sqrt(0.5))


def test_an_unknown_side_takes_the_worse_sign_and_says_so():
    features = {
        name: without(bore(probe="P", center=(x, 0)), "side") for name, x in (("bore", 0), ("pin", 99))
    }
    play = DIAMETER | {
        "e": {"type": "diameter", "of": "pin"},
        "play": {"type": "expression", "formula": "d - e"},
    }
    answer = inspect(features, play, **PROBES, monte_carlo={"trials": 100_000, "seed": 1})
    result = answer["results"]["play"]
    assert contributions(result)["ring.diameter"] == pytest.approx(6 * UM)
    assert result["monte_carlo"]["u"] == pytest.approx(result["u"], rel=0.01)
    assert "has no side" in warnings(answer)["side_unknown"]


@pytest.mark.parametrize(("count", "expected"), [(3, np.sqrt(2)), (8, 0)])
def test_three_lobes_reach_the_diameter_only_through_three_points(count, expected):
    answer = inspect(
        {"bore": bore(count=count, probe="P")}, DIAMETER, probes={"P": {"lobing": {"amplitude": "1 um"}}}
    )
    assert contributions(answer["results"]["d"])["P.lobing"] == pytest.approx(expected * UM, abs=1e-12)


def test_tips_of_two_sizes_on_one_bore():
    points = ring(47, 5, span=100) + (-np.array(ring(44, 5, span=100))).tolist()
    feature = bore(probe=["P"] * 5 + ["Q"] * 5, tip_centers=True) | {"points": points}
    answer = inspect({"bore": feature}, PLACE, probes={"P": {"diameter": 3}, "Q": {"diameter": 6}})
    assert [result["value"] for result in answer["results"].values()] == pytest.approx([50, 0, 0], abs=1e-9)


def test_a_slanted_contact_follows_the_given_normals():
    rows = [[x, y, 0, -0.06 * x, -0.06 * y, 0.8] for x, y in ring(20)]
    feature = {"type": "circle", "points": rows, "probe": "P", "tip_centers": True, "scatter": UM}
    circle = inspect({"f": feature}, probes={"P": {"diameter": 2}})["features"]["f"]["parameters"]
    assert (circle["diameter"], circle["center"][2]) == pytest.approx((21.2, -0.8))


def test_a_size_offset_is_corrected_from_paired_readings():
    offset = {"readings": [[10.003, 10], [20.005, 20]], "sequence": "US"}
    results = inspect(
        *faces(probe="eye"), machine={"sensor": "image"}, probes={"eye": {"size_offset": offset}}
    )["results"]
    assert (results["size"]["value"], results["step"]["value"]) == pytest.approx(
        (29.996, 20), abs=1e-10, rel=0
    )
    assert contributions(results["size"])["eye.size_offset"] == pytest.approx(UM)


@pytest.mark.parametrize(("corrected", "value", "bias"), [(False, 30, 0.016), (True, 29.984, 0)])
def test_powder_is_a_bias_unless_it_is_corrected(corrected, value, bias):
    results = inspect(*faces(coating={"value": "8 um", "u": "2 um"}, correct_coating=corrected))["results"]
    assert (results["size"]["value"], results["size"]["bias"]) == pytest.approx(
        (value, bias), abs=1e-10, rel=0
    )
    assert (results["step"]["u"], results["step"]["bias"]) == pytest.approx((UM * np.sqrt(8.5), 0))


def test_two_sensors_are_apart_by_their_location_error():
    features, lengths = faces(probe="eye")
    features["left"]["probe"] = "laser"
    results = inspect(features, lengths, machine={"location_error": "3 um"}, probes={"eye": {}, "laser": {}})[
        "results"
    ]
    assert [contributions(each)["machine.location"] for each in results.values()] == pytest.approx(
        [1.5 * UM, 0]
    )


@pytest.mark.parametrize("correction", ["apply", "done", "none"])
def test_thermal_expansion(correction):
    temperature = {
        "correction": correction,
        "workpiece": {"value": 25, "u": 0.2},
        "workpiece_expansion": 10e-6,
        "scales": 22,
        "scales_expansion": 5e-6,
    }
    result = inspect({"bore": bore(500)}, DIAMETER, temperature=temperature)["results"]["d"]
    at_20 = 500 * (1 + 10e-6) / (1 + 50e-6)
    expected = {"apply": (at_20, 0), "done": (500, 0), "none": (500, 500 - at_20)}[correction]
    assert (result["value"], result["bias"]) == pytest.approx(expected, abs=1e-9, rel=0)
    assert contributions(result)["temperature.workpiece"] == pytest.approx(UM, rel=1e-3)


def test_at_20_degrees_the_product_of_both_uncertainties_remains():
    temperature = {
        "correction": "done",
        "workpiece": {"value": 20, "u": 2},
        "workpiece_expansion": {"value": 0, "u": 1e-6},
    }
    job = {"temperature": temperature, "monte_carlo": {"trials": 200_000, "seed": 1}}
    result = inspect({"bore": bore(500, scatter=0)}, DIAMETER, **job)["results"]["d"]
    assert result["u"] == pytest.approx(UM)
    assert result["monte_carlo"]["u"] == pytest.approx(UM, rel=0.02)


def test_drift_follows_the_order_of_probing():
    features = {
        name: {"type": "point", "points": [[x, 0]], "scatter": 0} for name, x in (("a", 100), ("b", 300))
    }
    length = {"L": {"type": "distance", "of": ["a", "b"]}}
    temperature = {
        "correction": "apply",
        "workpiece": 20,
        "workpiece_expansion": 1e-5,
        "drift": {"value": 1, "u": 0.5},
    }
    job = {"temperature": temperature, "machine": {"drift": {"u": "2 um"}}}
    result = inspect(features, length, **job)["results"]["L"]
    # a was 0.5 K cold and b 0.5 K warm.
    assert result["value"] == pytest.approx(300 / (1 + 5e-6) - 100 / (1 - 5e-6), abs=1e-10, rel=0)
    rows = contributions(result)
    assert (rows["temperature.drift"], rows["machine.drift"]) == pytest.approx((UM, 2 * UM), rel=1e-4)
    at_once = {name: feature | {"during": [0.5, 0.5]} for name, feature in features.items()}
    assert inspect(at_once, length, **job)["results"]["L"]["u"] == pytest.approx(0, abs=1e-15)


@pytest.mark.parametrize("text", ["4 + L/200", "4+5L/1000", "(4 + 5*L/1000) µm", "4,0 + 0.005 L"])
def test_hernla_section_4(text):
    results = inspect({"bore": bore(200)}, PLACE, machine={"length_error": text})["results"]
    rows = contributions(results["d"])
    assert (rows["machine.geometry"], rows["machine.probing"]) == pytest.approx((0.5 * UM, 2 * UM))
    assert contributions(results["x"])["machine.geometry"] == pytest.approx(0.25 * UM)


def test_the_constant_part_goes_once_the_probe_is_qualified():
    answer = inspect({"bore": bore(probe="P")}, DIAMETER, machine={"length_error": "4 + L/200"}, **PROBES)
    assert "machine.probing" not in contributions(answer["results"]["d"])


def test_the_limit_of_the_dimension_measured_applies():
    places = {"o": [0, 0, 0], "axis": [700, 0, 0], "plane": [420, 560, 0], "space": [200, 300, 600]}
    features = {name: {"type": "point", "points": [place], "scatter": 0} for name, place in places.items()}
    limits = {"axis": "L/700", "plane": "L/350", "space": "L/175"}
    lengths = {name: {"type": "distance", "of": ["o", name]} for name in limits}
    results = inspect(features, lengths, machine={"length_error": limits})["results"]
    assert [result["u"] for result in results.values()] == pytest.approx([0.5 * UM, UM, 2 * UM])


def test_the_factors_of_the_data_sheet_bound_the_virtual_machine():
    features = {
        "bore": bore(200, 16, (250, 250, 100), scatter=0),
        "floor": {"type": "plane", "points": patch(np.zeros(3), (500, 0, 0), (0, 500, 0)), "scatter": 0},
        "wall": {"type": "plane", "points": patch(np.zeros(3), (500, 0, 0), (0, 0, 300)), "scatter": 0},
        "side": {"type": "plane", "points": patch(np.zeros(3), (0, 60, 0), (0, 0, 60)), "scatter": 0},
    }
    characteristics = PLACE | {
        "height": {"type": "distance", "of": ["bore", "floor"]},
        "corner": {"type": "angle", "of": ["floor", "wall"]},
        "small_corner": {"type": "angle", "of": ["floor", "side"]},
    }
    limits, simulated = (
        inspect(
            features,
            characteristics,
            machine={"length_error": "L/200", "geometry": geometry, "volume": [900] * 3},
        )["results"]
        for geometry in ("limits", "simulated")
    )
    assert limits["corner"]["u"] == pytest.approx(np.degrees(1 / 200_000))
    for name in characteristics:
        assert 0.2 < simulated[name]["u"] / limits[name]["u"] <= 1, name


def test_an_error_map_sets_the_sizes():
    """Out of square by γ, and a roll of Z that only a stylus to the side feels."""
    features = {
        "a": {"type": "line", "points": segment((0, 0), (300, 0)), "scatter": 0},
        "b": {"type": "line", "points": segment((0, 0), (0, 300)), "scatter": 0},
    }
    machine = {"error_map": {"EC0Y": "2 arcsec"}, "volume": [500] * 3}
    answer = inspect(features, {"w": {"type": "angle", "of": ["a", "b"]}}, machine=machine)
    assert answer["results"]["w"]["u"] == pytest.approx(2 / 3600)
    assert "EXX" in warnings(answer)["sources_omitted"]

    def rolled(arm):
        top = {"top": {"type": "point", "points": [[0, 0, 0]], "scatter": 0, "probe": "P"}}
        job = {
            "machine": machine | {"error_map": {"ECZ": ["-5 urad", "5 urad"]}},
            "placement": {"origin": [250, 250, 50]},
        }
        return inspect(top, {"y": {"type": "y", "of": "top"}}, probes={"P": {"offset": [arm, 0, 0]}}, **job)[
            "results"
        ]["y"]["u"]

    assert rolled(0) == 0
    assert rolled(100) == pytest.approx(2 * rolled(50))
    assert 0.5 * UM < rolled(100) < UM


def test_checks_on_a_ring_stand_in_for_the_data_sheet():
    checks = {
        "certificate": {"value": 100, "u": "0.4 um"},
        "readings": [100.0003, 99.9997, 100.0003, 100.0003],
    }
    for diameter, expected in ((20, 0.5), (300, 1.5)):
        result = inspect({"bore": bore(diameter, scatter=0)}, DIAMETER, machine={"checks": checks})[
            "results"
        ]["d"]
        assert (result["u"], result["dof"]) == pytest.approx((expected * UM, 4))


def test_a_profile_in_millimetres_serves_a_job_in_inches():
    profile = {
        "references": {"ring": {"u": 0.003}},
        "probes": {"P": {"diameter": 2.54, "qualification": ON_RING | {"scatter": 0.005}}},
    }
    job = {"kind": "inspection", "unit": "in", "machine": "shop", "characteristics": DIAMETER}
    job["features"] = {"bore": bore(2, probe="P", tip_centers=True)}
    result = evaluate(apply_profile(job, profile))["results"]["d"]
    assert (result["value"], result["u"]) == pytest.approx((2.1, UM * np.sqrt(34) / 25.4))


def test_what_is_left_out_is_listed():
    message = warnings(inspect({"bore": bore()}, DIAMETER))["sources_omitted"]
    assert all(word in message for word in ("probe", "geometry", "temperature"))
    temperature = {
        "correction": "done",
        "workpiece": 20,
        "workpiece_expansion": STEEL,
        "scales": 20,
        "scales_expansion": 0,
    }
    complete = inspect(
        {"bore": bore(probe="P")},
        DIAMETER,
        machine={"length_error": "1 + L/300"},
        temperature=temperature,
        **PROBES,
    )
    assert "sources_omitted" not in warnings(complete)
    assert "probe_unnamed" in warnings(inspect({"bore": bore()}, DIAMETER, **PROBES))


@pytest.mark.parametrize(
    ("feature", "rest", "pointer", "cause"),
    [
        (without(bore(probe="P", tip_centers=True), "side"), PROBES, "/features/bore/side", "needs its side"),
        (without(bore(coating="8 um"), "side"), {}, "/features/bore/side", "coating"),
        (
            bore(2, probe="P", tip_centers=True, side="outer"),
            PROBES,
            "/features/bore/points",
            "check its side",
        ),
        (bore(probe="P", tip_centers=True), {"probes": {"P": {}}}, "/probes/P/diameter", "tip centers"),
        (bore(probe="p1"), {"probes": {"P1": {}}}, "/features/bore/probe", "'P1'"),
        (bore(probe=["P", "P"]), PROBES, "/features/bore/probe", "8 points"),
        (bore(), without(PROBES, "references"), "/probes/P/qualification/reference", "no reference"),
        (bore(), {"machine": {"length_error": "1.9 + 3.3L"}}, "/machine/length_error", "L in mm"),
        (bore(), {"machine": {"length_error": 4}}, "/machine/length_error", "4 um"),
        (bore(), {"machine": {"geometry": "simulated"}}, "/machine/length_error", "needs"),
        (bore(), {"machine": {"single_view": True}}, "/machine/distortion_error", "single_view"),
        (bore(), {"machine": {"source_to_axis": 200}}, "/machine/source_to_axis", "'ct'"),
        (bore(), {"machine": "shop"}, "/machine", "stored profile"),
        (
            bore(),
            {"machine": {"length_error": "L/200", "geometry": "simulated", "volume": [40] * 3}},
            "/machine/volume",
            "outside",
        ),
        (
            bore(),
            {"temperature": {"correction": "done", "workpiece": 20, "workpiece_expansion": 11.5}},
            "/temperature/workpiece_expansion",
            "1/K",
        ),
        (
            bore(),
            {"temperature": {"correction": "done", "workpiece": 293, "workpiece_expansion": STEEL}},
            "/temperature/workpiece",
            "°C",
        ),
        (bore(), {"unit": "kg"}, "/unit", "length"),
    ],
)
def test_bad_equipment_is_refused_by_name(feature, rest, pointer, cause):
    found, detail = refusal({"bore": feature}, DIAMETER, **rest)
    assert found == pointer
    assert cause in detail


def test_the_budget_that_the_manual_works_by_hand():
    page = (Path(__file__).parents[3] / "docs" / "error-model.md").read_text(encoding="utf-8")
    result = evaluate(json.loads(re.search(r"```json(.*?)```", page, re.DOTALL)[1]))["results"][
        "bore_diameter"
    ]
    by_hand = re.findall(r"^\| `?([\w.]+)`? \|[^|]*\| ([\d.]+) \|$", page.split("##")[0], re.MULTILINE)
    expected = {source: float(figure) * UM for source, figure in by_hand}
    assert contributions(result) | {"u": result["u"]} == pytest.approx(expected, abs=0.0005 * UM)
