"""Loading a job and dumping its result: refusals, limits, and input of any shape."""

import copy
import functools
import json
import random
import subprocess
import sys
from pathlib import Path

import pytest

from probewise.contracts import limits
from probewise.contracts.job import load_job
from probewise.contracts.problem import Problem
from tests.support.budgets import assert_refused, budget, codes, rows, run

EXAMPLES = Path(__file__).parents[3] / "examples"
INPUTS = {"a": {"value": 1, "u": 0.3}, "b": {"readings": [1, 2, 3]}}
SUM = budget("y = a + b", INPUTS)


def relation(*between, **more):
    return {"between": list(between), **more}


@pytest.mark.parametrize(
    ("changes", "place", "words"),
    [
        ({"kind": "budgit"}, "/kind", "Did you mean 'budget'"),
        ({"kind": ["budget"]}, "/kind", "text"),
        ({"kind": None}, "/kind", "needs a kind"),
        ({"ouputs": {}}, "/ouputs", "Did you mean 'outputs'"),
        ({"title": None}, "/title", "null"),
        ({"labels": {"a/b~": 1}}, "/labels/a~1b~0", "text"),
        ({"coverage": {"k": 2, "probability": 0.95}}, "/coverage", "either"),
        ({"coverage": {"probability": 1}}, "/coverage/probability", "below 1"),
        ({"statement_digits": 1.5}, "/statement_digits", "whole"),
        ({"order": 3}, "/order", "1, 2"),
        ({"model": "y = a + b"}, "/model", "list"),
        ({"model": ["a + b"]}, "/model/0", "not an equation"),
        ({"model": ["y = a + b + offset"]}, "/model/0", "'offset' is neither"),
        ({"model": ["y = a"]}, "/inputs/b", "unused"),
        ({"model": ["y = a", "y = b"]}, "/model/1", "twice"),
        ({"model": ["a = b"]}, "/model/0", "is an input"),
        ({"model": ["y = y + a + b"]}, "/model/0", "circular"),
        ({"model": ["z = b", "y = z/(a - 1)"]}, "/model/1", "division by zero"),
        ({"model": ["y = 1/(b/(a - 1))"]}, "/model/0", "division by zero"),
        ({"model": ["y = ln(a - b)"]}, "/model/0", "ln(-1) is outside"),
        ({"model": ["y = exp(999*a*b)"]}, "/model/0", "too large"),
        ({"inputs": INPUTS | {"d x": 1}}, "/inputs/d x", "cannot stand in a formula"),
        ({"outputs": {}}, "/outputs", "at least one"),
        ({"outputs": {"yy": {}}}, "/outputs/yy", "Did you mean 'y'"),
        ({"outputs": {"y": {"lower": 2, "upper": 1}}}, "/outputs/y/lower", "below upper"),
        ({"outputs": {"y": {"guard_band": 0}}}, "/outputs/y/guard_band", "needs a limit"),
        ({"outputs": {"y": {"lower": 0, "upper": 1, "guard_band": 0.6}}}, "/outputs/y/guard_band", "overlap"),
        ({"outputs": {"y": {"lower": 2, "process": {"u": 1}}}}, "/outputs/y/process/value", "needs a value"),
        ({"outputs": {"y": {"lower": 2, "process": 3}}}, "/outputs/y/process", "needs a spread"),
        ({"correlations": [relation("a", "b", r=1.1)]}, "/correlations/0/r", "-1 to 1"),
        ({"correlations": [relation("a", "b")]}, "/correlations/0", "either"),
        ({"correlations": [relation("a", "c", r=0)]}, "/correlations/0/between/1", "not an input"),
        ({"correlations": [relation("a", "a", r=1)]}, "/correlations/0/between", "twice"),
        ({"correlations": [relation("a", "b", r=0), relation("b", "a", r=1)]}, "/correlations/1", "twice"),
        ({"correlations": [relation("b", "a", **{"from": "readings"})]}, "/correlations/0", "no readings"),
    ],
)
def test_refusals(changes, place, words):
    assert_refused(SUM | changes, place, words)


def test_paired_readings_are_equally_many():
    job = budget("y = a + b", INPUTS | {"a": {"readings": [1, 2]}})
    job["correlations"] = [relation("a", "b", **{"from": "readings"})]
    assert_refused(job, "/correlations/0", "a has 2 and b has 3")


def test_all_faults_of_form_come_at_once_and_survive_json():
    with pytest.raises(Problem) as caught:
        load_job(SUM | {"order": 0, "inputs": {"a": {"u": []}, "b": {"valeu": 1}}})
    problem = Problem.from_dict(json.loads(json.dumps(caught.value.to_dict())))
    assert {place for place, _ in problem.errors} == {"/order", "/inputs/a/u", "/inputs/b/valeu"}
    assert (problem.status, str(problem)) == (422, str(caught.value))


def many_inputs(count):
    names = [f"x{i}" for i in range(count)]
    return budget("y = " + "+".join(names[: limits.MAX_INPUTS]), {name: {"u": 1} for name in names})


def many_equations(count):
    return budget(["y0 = a + b", *(f"y{i} = y{i - 1}" for i in range(1, count))], INPUTS)


def many_unknowns(count):
    model = [f"y{i}*a = b" for i in range(min(count, limits.MAX_EQUATIONS))]
    return budget(model, INPUTS, unknowns={f"y{i}": {"start": 1} for i in range(count)})


@pytest.mark.parametrize(
    ("make", "limit", "place"),
    [
        (many_inputs, limits.MAX_INPUTS, "/inputs"),
        (many_equations, limits.MAX_EQUATIONS, "/model"),
        (many_unknowns, limits.MAX_UNKNOWNS, "/unknowns"),
        (
            lambda n: budget([f"y{i} = a + b".ljust(n // 10 + (i < n % 10)) for i in range(10)], INPUTS),
            limits.MAX_MODEL_LENGTH,
            "/model",
        ),
        (
            lambda n: budget("y = x", {"x": {"readings": list(range(n))}}),
            limits.MAX_READINGS,
            "/inputs/x/readings",
        ),
        (
            lambda n: {"kind": "series", "values": list(range(n)), "expanded": [1] * n},
            limits.MAX_SERIES_VALUES,
            "/values",
        ),
        (lambda n: SUM | {"labels": {str(i): "" for i in range(n)}}, limits.MAX_LABELS, "/labels"),
        (lambda n: SUM | {"title": "x" * n}, limits.MAX_TEXT_LENGTH, "/title"),
    ],
    ids=lambda part: part if isinstance(part, str) else "",
)
def test_a_job_runs_at_each_limit_and_is_refused_past_it(make, limit, place):
    assert run(make(limit))["results"]
    for size in (limit + 1, 2 * limit):
        assert_refused(make(size), place, "limit", by=load_job)


def test_deep_and_wide_documents_get_a_short_problem():
    deep = functools.reduce(lambda inner, _: [inner], range(100_000), [])
    for job in (
        deep,
        SUM | {"title": deep},
        budget("y = x", {"x": {"readings": deep}}),
        SUM | {"sweep": [{"vary": "/inputs/a", "values": deep}]},
        SUM | {str(i): 0 for i in range(100_000)},
        SUM | {"x" * 1_000_000: 0},
        budget("y = x", {"x": {"readings": [None] * 100_000}}),
        budget("y = x", {"x": {"value": "9" * 1_000_000}}),
    ):
        with pytest.raises(Problem) as caught:
            load_job(job)
        assert len(json.dumps(caught.value.to_dict())) < 20_000


_ODD = [
    None,
    True,
    0,
    -1,
    1e-320,
    1e99,
    2.5,
    10**30,
    "",
    "x",
    "0 mm",
    "1 %",
    "1 K",
    "\ud800",
    [],
    [0],
    [[]],
    {},
    {"u": 1},
]


def _places(node):
    for key in node if isinstance(node, dict) else range(min(len(node), 3)):
        yield node, key
        if isinstance(node[key], dict | list):
            yield from _places(node[key])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "name", ["gauge-block", "thermometer", "impedance", "roughness", "ring-gauge", "warm-up"]
)
def test_a_damaged_job_gives_plain_json_or_a_problem(name):
    original = json.loads((EXAMPLES / f"{name}.json").read_text("utf-8"))
    original.pop("monte_carlo", None)
    rng, outcomes = random.Random(name), set()
    for _ in range(400):
        job = copy.deepcopy(original)
        for _ in range(rng.randint(1, 2)):
            node, key = rng.choice(list(_places(job)))
            node[key] = copy.deepcopy(rng.choice(_ODD))
            if rng.random() < 0.2:
                del node[key]
        try:
            results = run(job)["results"].values()
        except Problem as problem:
            outcomes.add(problem.status)
        else:
            outcomes.add(200)
            assert all(y["value"] is not None and y["expanded"] >= 0 for y in results)
    assert outcomes == {200, 422}


def test_the_digest_and_the_default_seed_follow_the_content_and_not_its_order():
    job = SUM | {"monte_carlo": {}}
    first, reordered, other = map(load_job, (job, dict(reversed(job.items())), job | {"title": "other"}))
    assert first.sha256 == reordered.sha256 != other.sha256
    assert first.monte_carlo.seed == reordered.monte_carlo.seed != other.monte_carlo.seed


def test_results_keep_the_order_of_the_job_and_list_only_their_own_inputs():
    model = ["z = y*c", "y = a + w", "w = b"]
    answer = run(budget(model, INPUTS | {"c": 2}))
    assert list(answer["results"]) == answer["correlation"]["names"] == ["z", "y", "w"]
    assert [list(rows(y)) for y in answer["results"].values()] == [["a", "b", "c"], ["a", "b"], ["b"]]
    assert rows(answer["results"]["z"])["c"]["sensitivity"] == 3
    assert list(run(budget(model, INPUTS | {"c": 2}, outputs={"w": {}, "z": {}}))["results"]) == ["w", "z"]


def test_what_has_no_effect_is_warned_of():
    assert codes(run(SUM | {"unit": "mm"})) == ["unit_ignored"]
    assert codes(run(budget("y = a", INPUTS, correlations=[relation("a", "b", r=0.5)]))) == ["unused_input"]


def test_reading_a_job_loads_neither_scipy_nor_numba():
    script = (
        "import json, pathlib, sys; from probewise.contracts import job, result, result_schemas\n"
        "for name in sys.argv[1:]: job.load_job(json.loads(pathlib.Path(name).read_text('utf-8')))\n"
        "print(sorted({'pint', 'scipy', 'numba'} & set(sys.modules)))"
    )
    files = [EXAMPLES / f"{name}.json" for name in ("thermometer", "gauge-block", "roughness", "warm-up")]
    assert subprocess.check_output([sys.executable, "-c", script, *files], text=True).strip() == "['pint']"
