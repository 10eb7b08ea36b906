"""JSON and YAML job files, and the point files and plans that they name."""

import pytest

from probewise.cli.inputs import Source
from probewise.contracts.problem import Problem
from probewise.formats.errors import FileError
from probewise.formats.jobfile import parse_json, parse_yaml


@pytest.mark.parametrize(
    ("written", "value"),
    [
        ("1e-6", 1e-6),
        ("11.5E-6", 11.5e-6),
        ("-.5", -0.5),
        ("12", 12),
        ("no", "no"),
        ("off", "off"),
        ("y", "y"),
        ("true", True),
        ("False", False),
        ("'1.5'", "1.5"),
        ("010", "010"),
        ("1:30", "1:30"),
        ("2026-12-21", "2026-12-21"),
        (".nan", ".nan"),
        ("5 um", "5 um"),
    ],
)
def test_yaml_values_mean_what_they_say(written, value):
    read = parse_yaml(f"a: {written}")["a"]
    assert (read, type(read)) == (value, type(value))


def test_yaml_names_stay_text():
    text = "labels: {part: 4711, rev: 1.10}\nfeatures: {1: {through: [2, true]}}\ninputs: {name: 2, no: 3}"
    assert parse_yaml(text) == {
        "labels": {"part": "4711", "rev": "1.10"},
        "features": {"1": {"through": ["2", "true"]}},
        "inputs": {"name": 2, "no": 3},
    }


def test_yaml_anchors_and_merges_work():
    assert parse_yaml("a: &hole {type: circle, side: inner}\nb: {<<: *hole, side: outer}")["b"] == {
        "type": "circle",
        "side": "outer",
    }


BOMB = "a0: &a0 [1, 1]\n" + "".join(f"a{n}: &a{n} [{f'*a{n - 1}, ' * 9}]\n" for n in range(1, 12))


@pytest.mark.parametrize(
    ("parse", "text", "message"),
    [
        (parse_yaml, "u: 1\nvalue: 2\nu: 3", "line 3: the key 'u' stands twice"),
        (parse_yaml, BOMB, "aliases expand"),
        (parse_yaml, "a: &a [*a]", "no finished anchor"),
        (parse_yaml, "a: !!python/name:len x", "tag"),
        (parse_yaml, "a: 1\n---\nb: 2", "line 2: a second document"),
        (parse_yaml, "[" * 40 + "]" * 40, "nested too deeply"),
        (parse_yaml, "[" * 5000, "nest"),
        (parse_yaml, "a: [1\nb: 2", "line 2: this is not valid YAML"),
        (parse_yaml, "a:\n\tb: 2", "line 2: .* indented with a tab"),
        (parse_json, '{"u": 1, "u": 2}', "the key 'u' stands twice"),
        (parse_json, '{\n"u": 1,\n}', "line [23]: this is not valid JSON"),
        (parse_json, "[" * 100_000, "nested too deeply"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_a_treacherous_file_is_refused(parse, text, message):
    with pytest.raises(FileError, match=message):
        parse(text)


PART = "feature;x;y\nbore;1,5;0\nbore;0;1,5\nbore;-1,5;0\npin;0,5;0\npin;0;0,5\npin;-0,5;0\n"
BORE, PIN = [[1.5, 0], [0, 1.5], [-1.5, 0]], [[0.5, 0], [0, 0.5], [-0.5, 0]]


@pytest.fixture
def read(tmp_path):
    def read(job, confined=False, **options):
        folder = tmp_path / "part"
        folder.mkdir(exist_ok=True)
        (folder / "part.csv").write_text(PART)
        (folder / "pin.txt").write_text("0 0.5\n0.5 0\n0 -0.5\n")
        (folder / "plan.json").write_text(
            '{"features": {"bore": {"type": "circle"}, "pin": {"type": "circle"}}}'
        )
        (folder / "job.yaml").write_text(job, encoding="utf-16")
        return Source([folder / "job.yaml"], options, confined=confined).read().document

    return read


@pytest.mark.parametrize(
    "job",
    [
        "features: {bore: {type: circle, points: part.csv}, pin: {type: circle, points: part.csv}}",
        "points: part.csv\nfeatures: {bore: {type: circle}, pin: {type: circle}}",
        "plan: plan.json\npoints: {file: part.csv, decimal: comma}",
        "plan: plan.json\npoints: {bore: part.csv, pin: {file: pin.txt, columns: 'y,x'}}",
    ],
)
def test_a_job_takes_its_points_from_files_beside_it(read, job):
    assert read(job)["features"] == {
        "bore": {"type": "circle", "points": BORE},
        "pin": {"type": "circle", "points": PIN},
    }


def test_points_are_converted_to_the_unit_of_the_job(read):
    job = read("unit: um\nfeatures: {a: {type: circle, points: {file: part.csv, feature: pin, unit: mm}}}")
    assert job["features"]["a"]["points"] == [[500, 0], [0, 500], [-500, 0]]


@pytest.mark.parametrize(
    ("points", "message"),
    [
        ("gone.csv", "gone.csv.* cannot be read"),
        ("part.csv", "no feature 'a'. The file holds 'bore', 'pin'"),
        ("{file: part.csv, colums: 'x,y'}", "Did you mean 'columns'"),
    ],
)
def test_a_bad_reference_names_the_field(read, points, message):
    with pytest.raises(Problem, match=message) as refusal:
        read(f"features: {{a: {{type: circle, points: {points}}}}}")
    assert refusal.value.errors[0][0] == "/features/a/points"


def test_a_job_in_a_watched_folder_cannot_reach_outside_it(read, tmp_path):
    (tmp_path / "outside.csv").write_text(PART)
    job = "features: {bore: {type: circle, points: ../outside.csv}}"
    assert read(job)["features"]["bore"]["points"] == BORE
    with pytest.raises(Problem, match="outside the watched folder"):
        read(job, confined=True)


def test_an_option_that_would_do_nothing_is_refused(read):
    with pytest.raises(Problem, match="--lower does not apply to a job file"):
        read("kind: budget", lower="1")
