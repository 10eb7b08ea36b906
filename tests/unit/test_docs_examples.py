"""Every complete job in the README, the manual and examples/ gives a result."""

import re
from pathlib import Path

import pytest

from probewise.cli.inputs import Source
from probewise.client import evaluate
from probewise.formats.errors import FileError
from probewise.formats.intake import File, Surroundings, parse_document, read_job

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"
MOST_TRIALS = 2_000


def is_complete(document):
    """A job that needs nothing that a service has stored. Records have a `kind` too."""
    stored = isinstance(document.get("machine"), str) or {"jobs", "plan"} & document.keys()
    return "kind" in document and "status" not in document and not stored


def jobs_in_pages():
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]:
        text = page.read_text("utf-8")
        for block in re.finditer(r"^```(json|yaml)\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
            file = File(f"job.{block[1]}", block[2].encode())
            try:
                is_job = is_complete(parse_document(file))
            except FileError:
                # A fragment may be anything, but what starts as a job must parse.
                is_job = bool(re.match(r'\{?\s*"?kind"?:', block[2])) and not re.search(r"\.\.\.|…", block[2])
            if is_job:
                yield pytest.param(file, id=f"{page.name}:{text.count(chr(10), 0, block.start()) + 1}")


def evaluated(job):
    """With few trials: this is about the examples being valid, and some are campaigns of hours."""
    if "monte_carlo" in job and job["monte_carlo"].get("trials", MOST_TRIALS + 1) > MOST_TRIALS:
        job["monte_carlo"] = {k: v for k, v in job["monte_carlo"].items() if k != "digits"} | {
            "trials": MOST_TRIALS
        }
    result = evaluate(job)
    return result["results"] or result["features"]


@pytest.mark.parametrize("file", list(jobs_in_pages()))
def test_a_job_in_a_page_runs(file):
    around = Surroundings(lambda name: File(name, (EXAMPLES / name).read_bytes()), dict, str)
    assert evaluated(read_job([file], {}, around).document)


def is_job_file(path):
    return path.suffix in (".json", ".yaml") and is_complete(
        parse_document(File(path.name, path.read_bytes()))
    )


@pytest.mark.parametrize(
    "path", [*filter(is_job_file, sorted(EXAMPLES.rglob("*")))], ids=lambda path: path.name
)
def test_an_example_runs(path):
    assert evaluated(Source([path], {}).read().document)
