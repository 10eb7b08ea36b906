"""Results for quality systems: the figures arrive whole, and names stay text."""

import csv
import io
import re
import zipfile
from datetime import datetime

import pytest
from lxml import etree
from openpyxl import load_workbook

from probewise.client import evaluate
from probewise.formats.export import export
from tests.support.hostile import HOSTILE_BUDGET, HOSTILE_INSPECTION, NAMES

FINISHED = "2026-03-04T05:06:07+00:00"


def exported(name, job):
    result = evaluate(job)
    return export(name, {"id": "1", "finished": FINISHED, "result": result}, job)[0], result["results"]


def test_csv_has_a_row_for_each_result_and_no_formula():
    content, results = exported("csv", HOSTILE_INSPECTION)
    text = content.decode("utf-8-sig")
    rows = list(csv.DictReader(io.StringIO(text, newline="")))
    assert [float(row["value"]) for row in rows] == pytest.approx([20, 10, 3, 4, 20, 20])
    assert [float(row["expanded"]) for row in rows] == [one["expanded"] for one in results.values()]
    assert [row["name"] for row in rows[:3]] == [NAMES[0], "'=1+1", NAMES[2]]
    assert (rows[0]["decision"], rows[0]["lower"]) == ("conforms", "19.99")
    assert "sources_omitted" in rows[0]["caveats"]
    for separator in ",;":
        cells = [
            cell for row in csv.reader(io.StringIO(text, newline=""), delimiter=separator) for cell in row
        ]
        assert not [cell for cell in cells if cell.lstrip().startswith(("=", "+", "@"))]


def test_a_negative_number_stays_a_number_and_a_sweep_gets_a_row_for_each_setting():
    job = {"kind": "budget", "model": ["y = -x"], "inputs": {"x": {"value": 1, "u": 0.1}}}
    content, _ = exported("csv", job | {"sweep": [{"vary": "/inputs/x/value", "values": [2, 3]}]})
    rows = csv.DictReader(io.StringIO(content.decode("utf-8-sig")))
    assert [(float(row["/inputs/x/value"]), float(row["value"])) for row in rows] == [(2, -2), (3, -3)]


def test_xlsx_has_numbers_as_numbers_and_no_formula():
    content, _ = exported("xlsx", HOSTILE_INSPECTION)
    book = load_workbook(io.BytesIO(content))
    assert book.sheetnames == ["Results", "Budget", "Warnings", "Job"]
    names, values = ([cell.value for cell in book["Results"][column][1:]] for column in "AB")
    assert names[:4] == NAMES[:4]
    assert values == pytest.approx([20, 10, 3, 4, 20, 20])
    assert book["Budget"]["B2"].value == "=1+1.scatter"
    archive = zipfile.ZipFile(io.BytesIO(content))
    assert not [name for name in archive.namelist() if re.search(rb"<f[ >]", archive.read(name))]


def test_dfq_has_one_line_for_each_key():
    content, results = exported("dfq", HOSTILE_INSPECTION)
    lines = content.decode("utf-8-sig").removesuffix("\r\n").split("\r\n")
    assert all(re.fullmatch(r"K\d{4}(/\d+)? [^\x00-\x1f]+", line) for line in lines)
    keys = dict(line.split(" ", 1) for line in lines)
    assert len(keys) == len(lines)
    assert (lines[0], keys["K2002/2"], keys["K2002/3"]) == ("K0100 6", "=1+1", "two\\nK0001/1 999")
    assert [keys[f"K{key}/1"] for key in (2101, 2110, 2111, 2142)] == ["20", "19.99", "20.01", "mm"]
    first = results[NAMES[0]]
    figures = [float(keys[f"K{key}/1"]) for key in ("0001", 2106, 2107)]
    assert figures == pytest.approx([20, first["expanded"], first["k"]], rel=1e-12)
    assert datetime.strptime(keys["K0004/1"], "%d.%m.%Y/%H:%M:%S").astimezone() == datetime.fromisoformat(
        FINISHED
    )
    assert keys["K0009/1"].startswith("conforms (caveats: ")
    assert "K2110/2" not in keys


def test_dfq_is_in_the_windows_code_page_where_that_will_do():
    assert b"K1002/1 Geh\xe4use\r\n" in exported("dfq", HOSTILE_BUDGET | {"title": "Gehäuse"})[0]


def test_qif_keeps_names_as_text():
    root = etree.fromstring(exported("qif", HOSTILE_INSPECTION)[0])
    names = [name.text for name in root.iterfind(".//{*}CharacteristicItems/*/{*}Name")]
    assert names[:3] == [NAMES[0], "=1+1", "two\\nK0001/1 999"]
    assert root.find(".//{*}script") is None


def test_qif_states_all_lengths_in_one_unit_without_exponents():
    root = etree.fromstring(exported("qif", HOSTILE_BUDGET)[0])
    assert root.findtext(".//{*}LinearUnit/{*}UnitName") == "mm"
    small = root.findall(".//{*}CharacteristicMeasurements/*/{*}Value")[1]
    assert (small.text, small.get("combinedUncertainty"), small.get("meanError")) == (
        "0.000002",
        "0.000000000001",
        "0",
    )
