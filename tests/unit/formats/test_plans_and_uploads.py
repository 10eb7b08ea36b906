"""Plans, and what an upload may consist of."""

import json

import pytest

from probewise.contracts.plan import apply_plan, check_plan
from probewise.contracts.problem import Problem
from probewise.formats.point_jobs import match_names
from probewise.gateway.uploads import Part, read_upload

PLAN = {
    "temperature": {"correction": "none", "workpiece": {"value": 20, "half_width": 2}},
    "features": {
        "bore": {
            "type": "circle",
            "scatter": 0.001,
            "pattern": {"center": [0, 0], "diameter": 2, "count": 4},
        },
        "pin": {"type": "circle"},
        "middle": {"type": "point", "midpoint": ["bore", "pin"]},
    },
    "characteristics": {"size": {"type": "diameter", "of": "bore", "lower": 1.9, "upper": 2.1}},
}
PLAN["temperature"]["workpiece_expansion"] = {"value": 11.5e-6}
ROWS = [[1.0, 0.0], [0.0, 1.0], [-1.0, 0.0], [0.0, -1.0]]
CSV = b"x,y\n1,0\n0,1\n-1,0\n0,-1\n"


def upload(*files, **fields):
    return read_upload([Part(name, "", data) for name, data in files], fields, lambda _: PLAN).document


@pytest.mark.parametrize("machine", [{}, {"machine": "stored"}])
def test_a_plan_needs_no_points(machine):
    plan = PLAN | machine
    before = json.dumps(plan)
    check_plan(plan)
    assert json.dumps(plan) == before


@pytest.mark.parametrize(
    ("change", "pointer"),
    [
        ({"characteristics": {"size": {"type": "diameter", "of": "bor"}}}, "/characteristics/size/of"),
        ({"features": {"bore": {"type": "circel"}}}, "/features/bore/type"),
        ({"machin": {}}, "/machin"),
        ({"kind": "budget"}, "/kind"),
    ],
)
def test_a_faulty_plan_is_refused_before_any_part_arrives(change, pointer):
    with pytest.raises(Problem) as refusal:
        check_plan(PLAN | change)
    assert refusal.value.errors[0][0].startswith(pointer)


def test_a_missing_feature_is_named_beside_what_the_file_has_instead():
    rows = "".join(f"{name},{x},{y}\n" for name in ("bore", "pim") for x, y in ROWS)
    with pytest.raises(Problem) as refusal:
        upload(("part.csv", f"feature,x,y\n{rows}".encode()), plan="flange")
    assert "needs points for 'pin'. The file also has 'pim'" in refusal.value.errors[0][1]


def test_a_part_brings_its_points_and_its_temperature():
    part = {
        "points": {"bore": ROWS},
        "features": {"pin": {"points": ROWS}},
        "temperature": {"workpiece": {"value": 23, "u": 0.1}},
    }
    job = apply_plan({"plan": "p"} | part, PLAN)
    assert job["features"]["bore"] == {"type": "circle", "scatter": 0.001, "points": ROWS}
    assert job["temperature"] == PLAN["temperature"] | {"workpiece": {"value": 23, "u": 0.1}}
    assert "points" not in PLAN["features"]["pin"]


@pytest.mark.parametrize(
    ("part", "message"),
    [
        ({"points": {"pin": ROWS}}, "needs points for 'bore'"),  # its pattern would always conform
        ({}, "needs points for 'bore', 'pin'"),
        ({"points": {"bore": ROWS, "pim": ROWS}}, "Did you mean 'pin'"),
        ({"points": {"bore": ROWS, "pin": ROWS}, "unit": "in"}, "lengths are in mm"),
    ],
)
def test_a_part_that_does_not_fit_its_plan_is_refused(part, message):
    with pytest.raises(Problem, match=message):
        apply_plan(part, PLAN)


def test_files_called_after_features_fill_a_plan():
    job = upload(("bore.csv", CSV), ("pin.txt", CSV), plan="p", job='{"labels": {"serial": "7"}}', side="")
    assert [job["features"][name]["points"] for name in ("bore", "pin")] == [ROWS, ROWS]
    assert job["labels"] == {"serial": "7"}


def test_a_job_may_name_a_file_of_the_same_upload_but_no_path(tmp_path):
    (path := tmp_path / "bore.csv").write_bytes(CSV)
    job = ("job.yaml", f"kind: inspection\nfeatures: {{a: {{type: circle, points: '{path}'}}}}".encode())
    assert upload(job, ("bore.csv", CSV.replace(b"1", b"2")))["features"]["a"]["points"][0] == [2, 0]
    with pytest.raises(Problem, match="opens no path"):
        upload(job)


@pytest.mark.parametrize(
    ("files", "fields", "message"),
    [
        ([], {}, "no file"),
        ([("a.csv", CSV)], {}, "needs a plan, or the type of its feature.*the field 'type'"),
        ([("a.csv", CSV)], {"typ": "circle"}, "Did you mean 'type'"),
        ([("a.csv", CSV)], {"type": "circle", "skip": "two"}, "whole number"),
        ([("a.csv", CSV)], {"type": "circle", "unit": "kg"}, "not a length"),
        ([("a.csv", CSV)], {"plan": "p"}, "names no features"),
        ([("a.csv", CSV)], {"plan": "p", "lower": "1"}, "does not apply"),
        (
            [("a.csv", CSV.replace(b"x,y", b"x (in),y (in)"))],
            {"type": "circle", "lower": "1.9"},
            "may be in in or in mm",
        ),
        ([("a.json", b'{"kind": "budget"}'), ("a.csv", CSV)], {}, "does not name 'a.csv'"),
        ([("a.json", b"{}"), ("b.json", b"{}")], {}, "one job file"),
    ],
)
def test_an_upload_that_leaves_something_open_is_refused(files, fields, message):
    with pytest.raises(Problem, match=message):
        upload(*files, **fields)


@pytest.mark.parametrize(
    ("name", "count", "is_caveat"), [("bor", 1, True), ("bore2", 4, False), ("top", 1, False)]
)
def test_a_stray_point_under_a_mistyped_name_is_a_caveat(name, count, is_caveat):
    notices = []
    assert match_names({"bore": ROWS, name: ROWS[:count]}, ["bore"], notices) == {"bore": ROWS}
    assert [(each.code, each.caveat) for each in notices] == [("not_in_plan", is_caveat)]
