"""What a report says."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from lxml import html

from probewise.client import evaluate
from probewise.formats.report import figures
from probewise.formats.text import one_line
from tests.support.gateway import BORE, SUM
from tests.support.hostile import HOSTILE_BUDGET, HOSTILE_INSPECTION, NAMES
from tests.support.reports import report_of, section, text_of

EXAMPLES = sorted((Path(__file__).parents[3] / "examples").glob("*.json"))


def summary_rows(report):
    return [text_of(row) for row in report.xpath("//table[@class='summary']/tbody/tr")]


def is_clean(report):
    """No figure that Python's formatting let through, in the text or in a picture."""
    body = html.tostring(report.body, encoding="unicode")
    return not re.search(r"\b(nan|inf|None(?!\.)|Undefined)\b", body)


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_every_kind_leads_with_its_statements_and_loads_nothing(path):
    job = json.loads(path.read_text("utf-8"))
    if "monte_carlo" in job:
        job["monte_carlo"] = {"trials": 2000}
    report = report_of(job, result := evaluate(job))
    assert report.xpath("//section")[0].get("id") == "summary"
    for row, (name, one) in zip(summary_rows(report), result["results"].items(), strict=True):
        assert row.startswith(f"{name} {one['statement']}")
    assert result["provenance"]["job_sha256"] in section(report, "provenance")
    assert not report.xpath("//script | //link | //@src | //@style | //@href[not(starts-with(., '#'))]")
    assert not re.search(r"url\(|@import", report.findtext(".//style"))
    assert {link[1:] for link in report.xpath("//@href")} <= set(report.xpath("//@id"))
    assert is_clean(report)


@pytest.mark.parametrize(
    ("upper", "words"), [(21, "Conforms"), (20.0005, "Undecided"), (19.9, "Does not conform")]
)
def test_a_decision_stands_with_its_caveats(upper, words):
    limited = {"diameter": {"type": "diameter", "of": "bore", "upper": upper}}
    report = report_of(BORE | {"characteristics": limited})
    assert f"{words} ! Sources omitted" in summary_rows(report)[0]
    assert "Sources omitted. The uncertainty leaves out" in section(report, "summary")


def test_a_warning_shows_at_the_top_without_any_limit():
    report = report_of(BORE, result := evaluate(BORE))
    assert f"Warnings: {len(result['warnings'])}" in section(report, "summary")
    assert "The uncertainty leaves out" in section(report, "warnings")


def test_the_budget_has_the_largest_source_first():
    rows = report_of(SUM).xpath("//table[@class='budget']/tbody/tr")
    assert [text_of(row) for row in rows] == [
        "b normal 0.4 ∞ 1 0.400 64.0 %",
        "a normal 0.3 ∞ 1 0.300 36.0 %",
    ]


def test_a_pattern_is_not_passed_off_as_a_measured_part():
    pattern = {"center": [0, 0], "diameter": 20, "count": 8}
    job = BORE | {"features": {"bore": {"type": "circle", "scatter": 0.002, "pattern": pattern}}}
    solve = {"vary": "/features/bore/pattern/count", "from": 4, "to": 99, "result": "diameter"}
    # 2 · 2s/√n ≤ 1.9 µm from n = 18.
    summary = section(report_of(job | {"solve": solve | {"expanded": 0.0019}}), "summary")
    assert "A forecast, not a measurement" in summary
    assert "/features/bore/pattern/count = 18." in summary
    assert "forecast" not in section(report_of(BORE), "summary")


def test_names_stay_text():
    report = report_of(HOSTILE_INSPECTION)
    assert [cell.text_content() for cell in report.xpath("//table[@class='summary']/tbody//th")] == [
        one_line(name) for name in NAMES
    ]
    assert text_of(report.find(".//h1")) == "=cmd\\r\\n<b>\\x07"
    assert not report.xpath("//script | //h1/*")


def test_markup_stays_text_in_pictures_units_and_settings():
    unit = '"><script>'
    inputs = {"a": {"value": 1, "u": 0.1, "unit": unit, "description": "</td><script>"}}
    sweep = [{"vary": "/inputs/a/description", "values": ["<script>", "</svg>"]}]
    job = {"kind": "budget", "model": ["y = a"], "inputs": inputs, "units": "labels", "sweep": sweep}
    report = report_of(job | {"outputs": {"y": {"unit": unit, "upper": 2}}, "monte_carlo": {"trials": 500}})
    assert not report.xpath("//script")
    assert {"<script>", "</svg>", f"U ({unit})"} <= set(report.xpath("//svg/text/text()"))


def test_the_address_of_a_callback_is_not_printed():
    assert "secret" not in text_of(report_of(SUM | {"callback": "http://localhost/?token=secret"}))


def single(quantity, model="y = x", **output):
    job = {"kind": "budget", "model": [model], "inputs": {"x": quantity}, "outputs": {"y": output}}
    return job | {"monte_carlo": {"trials": 1000}}


@pytest.mark.parametrize(
    "job",
    [
        HOSTILE_BUDGET,
        single(0, upper=0),
        single(5, lower=5),
        single({"value": 0, "u": 10}, "y = x**2", upper=50),
        single({"value": 1, "u": 1}, "y = sqrt(x)"),
        single({"readings": [1, 2]}, lower=1.4, upper=1.6),
        single({"value": 1.6e-19, "u": 3e-27}, lower=1e-19, upper=2e-19),
        single({"value": 6e23, "u": 1e16}, lower=0),
        single({"value": 1e9, "u": 1e-9}, lower=0, upper=1),
        single({"value": 0, "u": 1}, lower=-1, upper=1, guard_band=-0.5),
        single(3) | {"sweep": [{"vary": "/inputs/x", "values": [3]}]},
        SUM | {"correlations": [{"between": ["a", "b"], "r": -0.9}]},
        {"kind": "series", "name": "x", "values": ["1 mm", "1000 um"], "expanded": [0, 0]},
        {key: BORE[key] for key in ("kind", "features")},
    ],
)
def test_awkward_results_have_a_clean_report(job):
    assert is_clean(report_of(job))


def test_a_huge_job_has_a_small_report_that_hides_no_decision():
    inputs = {f"x{n}": {"value": 1, "u": 0.01} for n in range(300)}
    model = [f"s{n} = " + " + ".join(list(inputs)[30 * n : 30 * n + 30]) for n in range(10)]
    model += [f"y{n} = s{n % 10}" for n in range(150)]
    outputs = {f"y{n}": {"upper": 31 if n < 149 else 29} for n in range(150)}
    report = report_of({"kind": "budget", "model": model, "inputs": inputs, "outputs": outputs})
    assert len(summary_rows(report)) == 150
    assert "Details follow for 40 of the 150 results" in section(report, "summary")
    # The one that fails is the last, and has its details all the same. 6 of its 30 equal sources are 20 %.
    assert "6 smaller sources together 0.0245 20.0 %" in section(report, "result-150")
    assert "The job states more than is listed" in section(report, "inputs")
    assert len(html.tostring(report)) < 1_200_000


def test_a_long_sweep_says_what_it_leaves_out():
    sweep = [
        {"vary": "/inputs/a/u", "values": [n / 10 for n in range(1, 21)]},
        {"vary": "/inputs/b/u", "values": [n / 10 for n in range(1, 11)]},
    ]
    text = section(report_of(SUM | {"sweep": sweep}), "sweep")
    assert "4 more curves" in text
    assert "50 more settings" in text


def test_rendering_loads_no_heavy_library():
    job = {"kind": "series", "name": "x", "values": [1, 2, 4], "expanded": [1, 1, 1]}
    program = (
        "import json, sys; from probewise.formats.report.render import render_report\n"
        "for job, result in json.load(sys.stdin): render_report({'result': result}, job)\n"
        "print(sorted({'numba', 'scipy', 'matplotlib'} & set(sys.modules)))"
    )
    jobs = json.dumps([(one, evaluate(one)) for one in (job, BORE | {"monte_carlo": {"trials": 100}})])
    done = subprocess.run([sys.executable, "-c", program], input=jobs, capture_output=True, text=True)
    assert done.stdout == "[]\n", done.stderr


@pytest.mark.parametrize(
    ("shown", "expected"),
    [
        (figures.number(0.00123456), "0.00123"),
        (figures.number(-5.7735e-7), "−5.77 × 10⁻⁷"),
        (figures.number(999.6), "1000"),
        (figures.exact(25.021), "25.021"),
        (figures.beside(20.01, 0.0012), "20.0100"),
        (figures.beside(-0.00001, 0.12), "0.00"),
        (figures.beside(123456.0, 1200), "123500"),
        (figures.fine(0.0015, "mm"), "1.5\u00a0µm"),
        (figures.percent(0.9545), "95.45 %"),
        (figures.percent(1.0), "> 99.99 %"),
        (figures.percent(0.0), "< 0.01 %"),
    ],
)
def test_figures(shown, expected):
    assert shown == expected


@given(st.floats(-1e100, 1e100, allow_subnormal=False))
def test_a_number_reads_back_to_its_digits(value):
    text = (
        figures.number(value, 4)
        .replace(" × 10", "e")
        .translate(str.maketrans("−⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "--0123456789"))
    )
    assert float(text) == pytest.approx(value, rel=5.01e-4, abs=0)
