"""Short ways to write a budget job, run it and see it refused."""

import json

import pytest

from probewise.client import evaluate
from probewise.contracts.problem import Problem


def budget(model, inputs, **more):
    return {"kind": "budget", "model": [model] if isinstance(model, str) else model, "inputs": inputs, **more}


def run(job):
    """The answer, after a round trip through strict JSON."""
    return json.loads(json.dumps(evaluate(job), allow_nan=False))


def result(model, inputs, **more):
    """The result y of a budget."""
    return run(budget(model, inputs, **more))["results"]["y"]


def rows(result):
    return {row["source"]: row for row in result["budget"]}


def codes(answer):
    return [warning["code"] for warning in answer["warnings"]]


def assert_refused(job, place, words, by=evaluate):
    """The job is refused with an error at the pointer `place` whose detail has `words`."""
    with pytest.raises(Problem) as caught:
        by(job)
    assert caught.value.status == 422
    assert any(at == place and words in detail for at, detail in caught.value.errors), caught.value.errors
