"""Real QIF files, against the values that their own software wrote and against the QIF 3 schema."""

import json
from pathlib import Path

import pytest
from click.testing import CliRunner
from lxml import etree

from probewise.cli.main import main
from tests.support.hostile import HOSTILE_BUDGET, HOSTILE_INSPECTION

pytestmark = pytest.mark.public_data

DATA = Path(__file__).parents[4] / "shared" / "data" / "qif"
SAMPLE = DATA / "QIF_PTS_SAMPLE_v3.QIF"


@pytest.fixture(scope="module")
def schema():
    return etree.XMLSchema(etree.parse(DATA / "schema" / "QIFApplications" / "QIFDocument.xsd"))


def run(*arguments):
    outcome = CliRunner().invoke(main, ["run", "--json", *map(str, arguments)], catch_exceptions=False)
    assert outcome.exit_code == 0, outcome.stderr
    return json.loads(outcome.stdout)


def stated_values(path):
    """Name -> the first value in the file, read without our reader."""
    root = etree.parse(path)
    names = {item.get("id"): item.findtext("{*}Name") for item in root.find(".//{*}CharacteristicItems")}
    measured = reversed(root.find(".//{*}MeasuredCharacteristics/*").findall("{*}*"))
    return {
        names[one.findtext("{*}CharacteristicItemId")]: float(one.findtext("{*}Value")) for one in measured
    }


@pytest.mark.parametrize("options", [[], ["--scatter", "3 um"]])
def test_the_point_sample_is_reproduced_or_warned_of(options, schema, tmp_path):
    result, stated = run(SAMPLE, "--report", tmp_path / "out.qif", *options), stated_values(SAMPLE)
    results = result["results"]
    for name in [
        "DIA_",
        "DIA_CIRCLE1",
        "DIA_2",
        "DIA_CYL",
        "RND_CIRCLE1",
        "RND_2",
        "TP_CIRCLE1",
        "TP_2",
        "X_CIRCLE1",
        "Y_CIRCLE2",
    ]:
        assert results[name]["value"] == pytest.approx(stated[name], abs=1e-6), name

    def warned(code, name):
        return any(w["code"] == code and repr(name) in w["message"] for w in result["warnings"])

    for name, value in stated.items():
        if name not in results:
            assert warned("not_evaluated", name), name
        else:
            value = 2 * abs(value) if name.startswith("PROF") else value
            assert warned("differs_from_file", name) == (abs(results[name]["value"] - value) > 1e-5), name
    assert warned("differs_from_file", "FLATA")  # the file fits 6 points and states the flatness of 8
    assert warned("side_assumed", "DATUMB")
    assert warned("side_assumed", "CYL_1")

    written = etree.parse(tmp_path / "out.qif")
    schema.assertValid(written)
    assert len(written.findall(".//*[@combinedUncertainty][@meanError]")) == len(results)


@pytest.mark.parametrize("name", ["WIDGET_QIF_RESULTS.QIF", "Cover_FAIR_Results.qif"])
def test_a_real_file_without_points_says_so(name):
    outcome = CliRunner().invoke(main, ["run", str(DATA / name)])
    assert outcome.exit_code == 2
    assert "has no points" in outcome.stderr


@pytest.mark.parametrize(
    ("name", "characteristic", "options"),
    [
        ("WIDGET_QIF_RESULTS.QIF", "10", []),
        ("Cover_FAIR_Results.qif", "Diameter 7", ["--part", "1", "--unit", "mm"]),
    ],
)
def test_a_real_file_without_points_is_judged_from_a_plan(name, characteristic, options, schema, tmp_path):
    hole = {"type": "circle", "scatter": 0.003, "pattern": {"center": [0, 0], "diameter": 10, "count": 9}}
    plan = {
        "features": {"hole": hole},
        "characteristics": {characteristic: {"type": "diameter", "of": "hole"}},
    }
    (tmp_path / "plan.json").write_text(json.dumps(plan))
    result = run(DATA / name, "--plan", tmp_path / "plan.json", "--report", tmp_path / "out.qif", *options)
    ours = result["results"][characteristic]
    assert (ours["value"], ours["u"]) == pytest.approx((stated_values(DATA / name)[characteristic], 0.002))
    assert ours["conformity"]["decision"] == "conforms"
    written = etree.parse(tmp_path / "out.qif")
    assert float(written.find(".//*[@combinedUncertainty]").get("combinedUncertainty")) == pytest.approx(
        0.002
    )
    if written.getroot().get("versionQIF") == "3.0.0":
        schema.assertValid(written)


@pytest.mark.parametrize("job", [HOSTILE_BUDGET, HOSTILE_INSPECTION], ids=["budget", "inspection"])
def test_a_new_document_is_valid(job, schema, tmp_path):
    (tmp_path / "job.json").write_text(json.dumps(job))
    run(tmp_path / "job.json", "--report", tmp_path / "out.qif")
    schema.assertValid(etree.parse(tmp_path / "out.qif"))
