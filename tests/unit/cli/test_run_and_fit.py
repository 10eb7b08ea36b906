"""`run` and `fit`, as a user calls them."""

import json
import math

import pytest
from click.testing import CliRunner

from probewise.cli.main import main
from probewise.cli.outputs import progress_bar
from tests.support.hostile import HOSTILE_INSPECTION
from tests.support.qif import ring


@pytest.fixture
def probewise(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save("bore.csv", [point[:2] for point in ring(40, 25, 0, 25.008)])
    return lambda *arguments, **more: CliRunner().invoke(main, arguments, catch_exceptions=False, **more)


def save(name, content):
    with open(name, "w") as file:
        if isinstance(content, dict):
            json.dump(content, file)
        else:
            file.writelines(
                ";".join(f"{value:.12f}" for value in row).replace(".", ",") + "\n" for row in content
            )


def test_fit_prints_the_result_alone_as_json(probewise):
    outcome = probewise(
        "fit", "circle", "bore.csv", "--json", "--scatter", "2 um", "--lower", "25", "--upper", "25.021"
    )
    result = json.loads(outcome.stdout)
    values = {name: one["value"] for name, one in result["results"].items()}
    assert values == pytest.approx({"diameter": 25.008, "x": 40, "y": 25, "roundness": 0.004}, abs=1e-8)
    assert result["features"]["feature"]["u"]["diameter"] == pytest.approx(2 * 0.002 / math.sqrt(12))
    assert result["results"]["diameter"]["conformity"]["decision"] == "conforms"


def test_the_table_has_value_decision_caveats_and_warnings(probewise):
    outcome = probewise("fit", "circle", "bore.csv", "--scatter", "0.002", "--upper", "25", "--budget")
    assert outcome.exit_code == 0  # the job is done, whatever it says of the part
    for expected in (
        "(25.0080 ± 0.0024) mm",
        "does not conform [1",
        "[1] sources_omitted",
        "Warning",
        "feature.scatter",
    ):
        assert expected in outcome.stdout


def test_a_forecast_does_not_pass_for_a_measurement(probewise):
    bore = {"type": "circle", "scatter": 0.001, "pattern": {"center": [0, 0], "diameter": 20, "count": 8}}
    save("plan.json", {"kind": "inspection", "features": {"bore": bore}})
    assert "A forecast" in probewise("run", "plan.json").stdout
    assert "A forecast" not in probewise("fit", "circle", "bore.csv").stdout


def test_ball_centres_are_corrected(probewise):
    outcome = probewise("fit", "circle", "bore.csv", "--json", "--probe-diameter", "3", "--side", "inner")
    assert json.loads(outcome.stdout)["results"]["diameter"]["value"] == pytest.approx(28.008)


def rings(*shapes):
    return [point for z, diameter in shapes for point in ring(1, 2, z, diameter, wave=1e-4)]


TUBE = [(3 * math.sin(n), 40 + 6 * math.cos(n)) for n in range(6)]


@pytest.mark.parametrize(
    ("kind", "points", "name", "value"),
    [
        ("point", [[1, 2, 3.001], [1, 2, 2.999]], "z", 3),
        ("line", [[10.5 * n, 0.001 * (-1) ** n] for n in range(7)], "straightness", 0.002),
        ("plane", [[x, y, 1e-5 * x * y] for x in (-10, 10) for y in (-10, 10)], "flatness", 0.002),
        ("sphere", rings((-6, 16), (0, 20), (6, 16)), "diameter", 20),
        ("cylinder", rings((0, 20), (10, 20), (20, 20)), "diameter", 20),
        ("cone", rings((0, 20), (5, 30), (10, 40)), "cone_angle", 90),
        ("torus", rings(*TUBE), "minor_diameter", 6),
    ],
)
def test_every_type_has_its_usual_characteristics(probewise, kind, points, name, value):
    save("points.txt", points)
    outcome = probewise("fit", kind, "points.txt", "--json")
    assert outcome.exit_code == 0, outcome.stderr
    assert json.loads(outcome.stdout)["results"][name]["value"] == pytest.approx(value, abs=1e-6)


def test_one_command_writes_every_report(probewise, tmp_path):
    starts = {
        "html": b"<!doctype html",
        "csv": b"name,value",
        "xlsx": b"pk",
        "qif": b"<?xml",
        "dfq": b"k0100",
    }
    outcome = probewise("fit", "circle", "bore.csv", *(f"--report=out.{suffix}" for suffix in starts))
    assert outcome.exit_code == 0
    for suffix, start in starts.items():
        assert start in (tmp_path / f"out.{suffix}").read_bytes()[:20].lower()


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["fit", "circle", "gone.csv"], 2, "cannot be read"),
        (["fit", "circle", "bore.csv", "--lower", "much"], 2, "much"),
        (["fit", "circle", "bore.csv", "--lower", "25,1"], 2, "Error: --lower: "),
        (["fit", "circle", "bore.csv", "--form-tolerance", "0,1"], 2, "Error: --form-tolerance: "),
        (["fit", "circle", "bore.csv", "--probe-diameter", "3"], 1, "Error: --side: "),
        (["fit", "circle", "line.csv"], 1, "Error: line.csv: "),
        (["fit", "circle", "typo.json"], 2, "probewise run"),
        (["fit", "circle", "bore.csv", "--report", "bore.csv"], 2, "would be overwritten"),
        (["fit", "circle", "bore.csv", "--report", "out.pdf"], 2, "must end in"),
        (["fit", "circle", "four.csv"], 2, "four.csv: line 1: rows have 4 numbers"),
        (["fit", "circle", "four.csv"], 2, "--columns"),
        (["fit", "circle", "line.csv"], 1, "line"),
        (["run", "typo.json"], 2, "/featurs"),
        (["run", "bore.csv", "--plan", "stored"], 2, "probewise submit"),
    ],
)
def test_the_exit_status_tells_bad_input_from_a_failed_job(probewise, arguments, status, message):
    save("four.csv", [[1.5, 2.5, 3.5, 4.5]] * 5)
    save("line.csv", [[1.5 * n, 3 * n] for n in range(5)])
    save("typo.json", {"kind": "inspection", "featurs": {}})
    outcome = probewise(*arguments, "--json")
    assert (outcome.exit_code, outcome.stdout) == (status, "")
    assert message in outcome.stderr


def test_a_job_can_come_from_standard_input(probewise):
    job = "kind: budget\nmodel: [y = 2 * x]\ninputs: {x: {value: 1, u: 1e-3}}"
    assert json.loads(probewise("run", "-", "--json", input=job).stdout)["results"]["y"][
        "u"
    ] == pytest.approx(2e-3)


def test_names_reach_the_terminal_as_text(probewise):
    save("job.json", HOSTILE_INSPECTION)
    printed = probewise("run", "job.json", "--budget", color=True).stdout
    assert "[bold red]x[/]\\x1b[2J" in printed
    assert "two\\nK0001/1 999" in printed
    assert not {"\x1b", "\x07", "\x0f", "\r"} & set(printed)


def test_a_terminal_shows_a_bar_with_the_time_left(monkeypatch, capsys):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    with progress_bar() as show:
        show("running", 0.25, 600)
    captured = capsys.readouterr()
    assert captured.out == ""
    assert "25%" in captured.err
    assert "10 min left" in captured.err
