"""What the terminal shows of a result, and that the reports say the same."""

import csv
import io
import json
import re
from pathlib import Path

import pytest

from probewise.cli.table import print_table
from probewise.client import evaluate
from probewise.formats.export import export
from probewise.formats.wording import validation
from tests.support.gateway import SUM
from tests.support.reports import report_of, section, text_of

HOUSING = json.loads((Path(__file__).parents[3] / "examples" / "housing.json").read_text("utf-8"))
HOUSING["monte_carlo"]["trials"] = 2000


@pytest.fixture(scope="module")
def housing():
    return evaluate(HOUSING)


@pytest.fixture
def printed(monkeypatch, capsys):
    def lines(result, columns=80):
        for name, value in {"FORCE_COLOR": "1", "TERM": "xterm", "COLUMNS": str(columns)}.items():
            monkeypatch.setenv(name, value)
        print_table(result, {}, budget=True)
        return re.sub(r"\x1b\[[\d;]*m", "", capsys.readouterr().out)

    return lines


def test_eighty_columns_break_no_name_and_no_statement(housing, printed):
    text = printed(housing)
    assert max(map(len, text.splitlines())) <= 80
    for name, one in housing["results"].items():
        assert re.search(rf"^{name} +{re.escape(one['statement'])}", text, re.MULTILINE)
        assert all(row["source"] in text for row in one["budget"])


def test_a_narrow_terminal_loses_no_decision(housing, printed):
    text = printed(housing, columns=40)
    assert re.search(r"ledge_depth\n +\(12\.031\d+ ± [\d.]+\) mm +11\.98 to 12\.02 +does not conform", text)


def test_the_bonus_goes_wherever_the_limit_goes(housing, printed):
    # The bore is 40.0131 and may be 40, so the limit of 0.02 grows by 0.0131.
    assert re.search(r"max 0\.02 .*\n.*\+ bonus 0\.0131", printed(housing))
    record = {"finished": "2025-03-04T05:06:07+00:00", "result": housing}
    table = export("csv", record, HOUSING, None)[0].decode("utf-8-sig")
    limits = {row["name"]: row["upper_with_bonus"] for row in csv.DictReader(io.StringIO(table))}
    assert float(limits["bore_position"]) == pytest.approx(0.0331, abs=1e-4)
    assert limits["bore_diameter"] == ""
    assert b"conforms; limit with bonus 0.0331" in export("dfq", record, HOUSING, None)[0]
    assert b'"probewise.upper_with_bonus" value="0.0331' in export("qif", record, HOUSING, None)[0]


def test_the_machine_s_geometry_has_no_u_of_its_own(housing, printed):
    assert not re.search(r"machine\.geometry +(normal +)?1 ", printed(housing))
    rows = [text_of(row) for row in report_of(HOUSING, housing).xpath("//table[@class='budget']/tbody/tr")]
    assert any(row.startswith("machine.geometry normal – ") for row in rows)


def test_many_warnings_alike_do_not_bury_another(housing, printed):
    many = [
        {"code": "outlier", "message": f"Feature 'H{n}' has points at index {n} (by -0.0{n})."}
        for n in range(200)
    ]
    result = housing | {"warnings": [*many, {"code": "outlier", "message": "Quite another thing."}]}
    text, report = printed(result), section(report_of(HOUSING, result), "warnings")
    assert (text.count("has points at"), report.count("has points at")) == (2, 10)
    assert "Likewise for 198 more" in text
    assert "'H199'" in report
    assert "Quite another thing." in text
    assert "Quite another thing." in report


def test_what_was_left_out_of_a_file_is_said_beside_the_decisions(housing, printed):
    partial = housing | {"warnings": [{"code": "not_evaluated", "message": "'M8' was left out."}]}
    for result in (housing, partial):
        for text in (printed(result), section(report_of(HOUSING, result), "summary")):
            assert ("Not all of the file was evaluated" in text) == (result is partial)


def test_a_failed_validation_says_why(housing):
    assert validation(housing["results"]["top_flatness"]) == "no, trials narrower"
    normal = evaluate(SUM | {"monte_carlo": {"trials": 500, "seed": 2}})
    assert validation(normal["results"]["y"]) == "too few trials"
    # A rectangle's 95.45 % end is at 0.9545, and 2 u is 1.1547: 17 % of U apart.
    flat = SUM | {"monte_carlo": {"trials": 100_000, "seed": 1}}
    flat["inputs"] = {"a": {"half_width": 1}, "b": 0}
    assert re.fullmatch("no, by 1[78] % of U", validation(evaluate(flat)["results"]["y"]))


def test_a_sweep_draws_the_results_that_it_changes():
    job = SUM | {"model": ["y = a + b", "z = 2 * b"], "sweep": [{"vary": "/inputs/a/u", "values": [0.1, 1]}]}
    sweep = section(report_of(job), "sweep")
    assert "Expanded uncertainty of y" in sweep
    assert "Expanded uncertainty of z" not in sweep
    assert "less than 1 %: z." in sweep
