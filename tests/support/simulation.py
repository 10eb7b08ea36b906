"""Small jobs for the tests of Monte Carlo and campaigns."""

import pytest

from probewise.client import evaluate
from probewise.contracts.problem import Problem


def budget(model, inputs, *, monte_carlo=None, **more):
    job = {"kind": "budget", "model": model.split(";"), "inputs": inputs, "coverage": {"probability": 0.95}}
    return job | ({} if monte_carlo is None else {"monte_carlo": {"seed": 1} | monte_carlo}) | more


def planned_bore(**more):
    """Its diameter has u = 2s/√n, with s = 2 µm."""
    pattern = {"center": [0, 0], "diameter": 50, "count": 8}
    return {
        "kind": "inspection",
        "coverage": {"k": 2},
        "features": {"bore": {"type": "circle", "scatter": "2 um", "pattern": pattern}},
        "characteristics": {"d": {"type": "diameter", "of": "bore"}},
    } | more


def warnings_of(result):
    return {warning["code"]: warning["message"] for warning in result["warnings"]}


def refusal(job, run=evaluate):
    """The pointer and detail of the first error."""
    with pytest.raises(Problem) as caught:
        run(job)
    assert caught.value.status == 422
    return caught.value.errors[0]
