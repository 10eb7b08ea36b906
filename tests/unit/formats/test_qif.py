"""QIF files of known geometry, in and out."""

import base64
import re

import numpy as np
import pytest
from lxml import etree

from probewise.client import Problem, evaluate
from probewise.formats.export import export
from probewise.gateway.uploads import Part, read_upload
from tests.support.qif import QifFile, bore_file, element, ring, tolerance


def read(file, plan=None, **options):
    data = file if isinstance(file, bytes) else file.bytes()
    return read_upload(
        [Part("part.qif", "", data)], options | ({"plan": "p"} if plan else {}), lambda _: plan
    ).document


def messages(result, code):
    return " ".join(warning["message"] for warning in result["warnings"] if warning["code"] == code)


@pytest.mark.parametrize("version", [2, 3])
def test_ball_centres_and_offset_tolerances_become_a_judged_diameter(version):
    result = evaluate(read(bore_file(version)))
    diameter = result["results"]["D1"]
    assert diameter["value"] == pytest.approx(20.004, abs=1e-9)
    assert (diameter["lower"], diameter["nominal"], diameter["upper"]) == pytest.approx((19.99, 20, 20.01))
    assert diameter["conformity"]["decision"] == "conforms"
    assert not messages(result, "differs_from_file")


def test_results_keep_the_unit_of_the_file_unless_another_is_asked_for():
    own, metric = (
        evaluate(read(bore_file(unit="inch"), **options))["results"]["D1"] for options in ({}, {"unit": "mm"})
    )
    assert (own["value"], own["unit"]) == (pytest.approx(20.004), "in")
    assert (metric["value"], metric["upper"]) == pytest.approx((20.004 * 25.4, 20.01 * 25.4))


def test_a_file_without_units_is_in_metres_and_says_so():
    result = evaluate(read(bore_file(unit=None)))
    assert result["results"]["D1"]["value"] == pytest.approx(20004)
    assert "unit_assumed" in result["results"]["D1"]["conformity"]["caveats"]


def test_the_nominal_size_settles_the_side_with_a_caveat():
    result = evaluate(read(bore_file(side="NOT_APPLICABLE")))
    assert result["results"]["D1"]["value"] == pytest.approx(20.004, abs=1e-9)
    assert "taken as inner" in messages(result, "side_assumed")
    assert "side_assumed" in result["results"]["D1"]["conformity"]["caveats"]


@pytest.mark.parametrize(("stated", "differs"), [("20.00", False), ("20.000", True), ("20.004100", True)])
def test_a_value_that_differs_by_more_than_the_files_rounding_is_a_caveat(stated, differs):
    diameter = evaluate(read(bore_file(stated=stated)))["results"]["D1"]
    assert ("differs_from_file" in diameter["conformity"]["caveats"]) == differs
    assert diameter["file_value"] == float(stated)


def test_ranges_count_from_one_and_include_both_ends():
    file = bore_file()
    file.circle("ARC", points := ring(0, 0, 0, 10), [0, 0, 0], 10, take='range="3 8"')
    np.testing.assert_allclose(read(file)["features"]["ARC"]["points"], points[2:8], atol=1e-12)


def test_binary_points_are_read():
    points = ring(30, 10, -2, 17)
    binary = b"<BinaryPoints>" + base64.b64encode(np.array(points, "<f8").tobytes()) + b"</BinaryPoints>"
    data = re.sub(rb"(?s)<Points>.*</Points>", binary, bore_file().bytes())
    assert read(data)["features"]["BORE"]["points"] == points


def test_whatever_is_left_out_is_listed_with_its_reason():
    file = bore_file()
    place = element("Location", [0, 0, 0]) + element("Normal", [0, 0, 1])
    slot = file.feature("OppositeParallelLines", "SLOT", ring(0, 0, 0, 5), "")
    file.feature("Plane", "EMPTY", [], place)
    file.feature("Plane", "BUILT", [], place, built="")
    file.feature("Point", "TOUCH", [[0, 0, 0.001]], place)
    file.circle("BEYOND", ring(0, 0, 0, 5), [0, 0, 0], 5, take='range="3 99"')
    file.circle("EITHER", ring(0, 0, 0, 5), [0, 0, 0], 5, "NOT_APPLICABLE", radius=1)
    file.characteristic("Thread", "M8", [file.bore], 1, "")
    file.characteristic("Diameter", "SLOT_END", [slot], 5, tolerance(4, 6, True))
    file.characteristic("Diameter", "ENVELOPE", [file.bore], 20, element("EnvelopeRequirement", "true"))
    file.characteristic("Diameter", "UPSIDE_DOWN", [file.bore], 20, tolerance(21, 19, True))
    job = read(file)
    assert (list(job["features"]), list(job["characteristics"])) == (["BORE"], ["D1"])
    listed = messages(evaluate(job), "not_evaluated")
    for name, reason in {
        "SLOT": "OppositeParallelLines",
        "EMPTY": "no points",
        "BUILT": "how it is constructed",
        "TOUCH": "no spare point",
        "BEYOND": "3 to 99",
        "EITHER": "which side",
        "M8": "Thread",
        "UPSIDE_DOWN": "must be below",
        "SLOT_END": "needs 'SLOT'",
        "ENVELOPE": "EnvelopeRequirement",
    }.items():
        assert re.search(f"'{name}' was left out: [^.]*{reason}", listed), name
    assert "TOUCH" in read(file, scatter="1 um")["features"]


def test_a_construction_and_a_distance_without_sign():
    file = QifFile()
    centres = [[20, 0, 0], [0, 20, 0], [-20, 0, 0]]
    holes = [file.circle(f"H{n}", ring(*centre, 5), centre, 5) for n, centre in enumerate(centres)]
    bases = "".join(
        element(
            "BaseFeature",
            element("ReferencedComponent", "ACTUAL") + element("FeatureId", file.nominal_of[hole]),
        )
        for hole in holes
    )
    pitch = file.circle("PITCH", [], [0, 0, 0], 40, built=element("BestFit", bases))
    file.characteristic("Diameter", "D", [pitch], 40, tolerance(39, 41, True))
    along_x = element("AnalysisVector", [1, 0, 0]) + element("AnalysisMode", "ONEDIMENSIONAL")
    file.characteristic("DistanceBetween", "X", holes[:2], 20, tolerance(19, 21, True), along_x)
    results = evaluate(read(file))["results"]
    assert (results["D"]["value"], results["X"]["value"]) == pytest.approx((40, 20), abs=1e-9)


def test_a_position_is_measured_from_its_datums_not_from_the_files_origin():
    """The part lies 0.2 off in x. From its datums the hole is off by (0.03, 0.04): a position of 0.1."""
    file = QifFile()
    top = [[x, y, 5 + 1e-4 * sx * sy] for x, sx in ((0, -1), (90, 1)) for y, sy in ((0, -1), (60, 1))]
    plane = file.feature("Plane", "TOP", top, element("Location", [0, 0, 5]) + element("Normal", [0, 0, 1]))
    first, second = (file.circle(f"PIN{x}", ring(x + 0.2, 10, 3, 6), [x, 10, 3], 6) for x in (10, 80))
    hole = file.circle("HOLE", ring(40.23, 30.04, 3, 8), [40, 30, 3], 8)
    zone = element("ToleranceValue", 0.2) + element("DatumReferenceFrameId", file.frame(plane, first, second))
    file.characteristic("Position", "P", [hole], "0.10000", zone)
    job = read(file)
    assert job["characteristics"]["P"]["nominal"] == [30, 20, -2]
    assert evaluate(job)["results"]["P"]["value"] == pytest.approx(0.1, abs=1e-6)


PLAN = {
    "features": {
        "bore": {
            "type": "circle",
            "scatter": 0.002,
            "pattern": {"center": [0, 0], "diameter": 20, "count": 16},
        }
    },
    "characteristics": {"D1": {"type": "diameter", "of": "bore"}, "D2": {"type": "radius", "of": "bore"}},
}


def without_points():
    file = QifFile(2)
    file.characteristic("Diameter", "D1", [], "20.0098", tolerance(19.99, 20.01, True))
    return file


def test_a_file_without_points_says_so():
    with pytest.raises(Problem, match=r"has no points.*'plan'"):
        read(without_points())


def test_a_file_without_points_is_judged_from_a_plan():
    result = evaluate(read(without_points(), PLAN))
    [diameter] = result["results"].values()
    assert (diameter["value"], diameter["u"]) == pytest.approx((20.0098, 2 * 0.002 / 16**0.5))
    assert diameter["conformity"]["decision"] == "undecided"
    assert "no_points" in diameter["conformity"]["caveats"]
    assert "'D2' was left out" in messages(result, "not_evaluated")


def test_a_plan_takes_points_and_ball_from_a_file_that_has_them():
    result = evaluate(read(bore_file(), PLAN))
    assert result["results"]["D2"]["value"] == pytest.approx(10.002, abs=1e-9)


@pytest.mark.parametrize(("diameter", "differs"), [("3000 um", False), (3.002, True)])
def test_a_plans_probe_is_compared_with_the_files_ball(diameter, differs):
    plan = {"probes": {"P1": {"diameter": diameter}}, "features": {"bore": {"type": "circle", "probe": "P1"}}}
    assert bool(messages(evaluate(read(bore_file(), plan)), "probe_differs")) == differs


def test_a_plan_without_features_adds_its_machine():
    result = evaluate(read(bore_file(), {"machine": {"length_error": "4 + L/200"}}))
    assert "machine.geometry" in [row["source"] for row in result["results"]["D1"]["budget"]]


def test_one_of_several_parts_must_be_chosen():
    data = without_points().bytes()
    part = re.search(rb"<MeasurementResults id.*</MeasurementResults>", data)[0]
    data = data.replace(part, part + part.replace(b'id="1', b'id="91').replace(b"20.0098", b"19.995"))
    with pytest.raises(Problem, match=r"2 parts.*'part'"):
        read(data, PLAN)
    assert read(data, PLAN, part="2")["characteristics"]["D1"]["reading"] == 19.995


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_entities_are_refused(encoding, tmp_path):
    (private := tmp_path / "private.txt").write_text("private")
    growing = "".join(f'<!ENTITY e{n} "{f"&e{n - 1};" * 10}">' for n in range(1, 10))
    for declarations in (f'<!ENTITY e9 SYSTEM "{private.as_uri()}">', '<!ENTITY e0 "a">' + growing):
        text = (
            bore_file(name="&e9;")
            .bytes()
            .decode()
            .replace("\n", f"<!DOCTYPE QIFDocument [{declarations}]>", 1)
        )
        with pytest.raises(Problem, match="entities"):
            read(text.encode(encoding))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b"</QIFDocument>", b"", "cut short"),
        (b"xsd/qif3", b"other", "not a QIF document"),
        (b'count="12"', b'count="13"', "count=13"),
        (b"<Points>", b"<Points>NaN 1 1 ", "not a finite number"),
        (b"<Factor>0.001", b"<Factor>0.0254", "no conversion factor that fits"),
    ],
)
def test_a_damaged_file_is_refused(old, new, message):
    with pytest.raises(Problem, match=message):
        read(bore_file().bytes().replace(old, new))


@pytest.mark.parametrize(("version", "unit"), [(2, "mm"), (3, "inch"), (3, None)])
def test_the_document_goes_back_with_uncertainties_in_its_own_unit(version, unit):
    data = bore_file(version, unit, stated="20.005000").bytes()
    job = read(data, unit="mm")
    result = evaluate(job)
    root = etree.fromstring(export("qif", {"result": result}, job, data)[0])
    value = root.find(".//{*}MeasuredCharacteristics//{*}Value")
    scale = 25.4 if unit == "inch" else 1
    assert value.text == "20.005000"
    assert float(value.get("combinedUncertainty")) * scale == pytest.approx(result["results"]["D1"]["u"])
    assert float(value.get("meanError")) == pytest.approx(0.001 + result["results"]["D1"]["bias"] / scale)
    for added in root.findall(".//{*}Attributes"):
        added.getparent().remove(added)
    value.attrib.clear()
    assert etree.tostring(root) == etree.tostring(etree.fromstring(data))
