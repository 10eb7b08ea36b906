"""Every job in examples/ runs, and gives a result that the published schema describes."""

import json
from pathlib import Path

import pytest

from probewise.contracts.job import SCHEMAS
from probewise.contracts.result_schemas import ResultSchema
from tests.support.budgets import run

FILES = sorted((Path(__file__).parents[3] / "examples").glob("*.json"))
DOCUMENTS = {file.stem: json.loads(file.read_text("utf-8")) for file in FILES}
JOBS = {name: document for name, document in DOCUMENTS.items() if "kind" in document}


def test_there_is_an_example_of_each_kind():
    assert {job["kind"] for job in JOBS.values()} == set(SCHEMAS)


def _keys_that_differ_only_by_case(node):
    if isinstance(node, dict) and len({key.lower() for key in node}) < len(node):
        yield list(node)
    for child in node.values() if isinstance(node, dict) else node if isinstance(node, list) else ():
        yield from _keys_that_differ_only_by_case(child)


@pytest.mark.parametrize("name", JOBS)
def test_the_example_runs(name):
    answer = run(JOBS[name])
    assert ResultSchema().validate(answer) == {}
    assert list(_keys_that_differ_only_by_case(answer)) == []
    assert answer["results"]
    for result in answer["results"].values():
        assert result["u"] > 0
        assert sum(row["share"] for row in result["budget"]) == pytest.approx(1)
