"""Sweeps and solves, against closed forms."""

import copy
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from probewise.budget.search import EVERY_STEP, first_setting
from probewise.client import evaluate
from probewise.contracts import limits
from probewise.contracts.job import load_job
from tests.support.simulation import budget, planned_bore, refusal

COUNT, SCATTER = "/features/bore/pattern/count", "/features/bore/scatter"
SUM = budget("y = a + b", {"a": {"value": 1, "u": 0.3}, "b": {"value": 2, "u": 0.9}}, coverage={"k": 2})


def sweep(**axes):
    return [{"vary": vary, "values": values} for vary, values in axes.items()]


def solve(vary, start, end, expanded, result="y", **more):
    return {"solve": {"vary": vary, "from": start, "to": end, "result": result, "expanded": expanded} | more}


def test_a_sweep_gives_every_combination_with_the_last_axis_fastest():
    job = planned_bore(
        sweep=sweep(**{COUNT: [4, 16], SCATTER: ["1 um", "3 um"]}), monte_carlo={"trials": 50_000}
    )
    sent = copy.deepcopy(job)
    result = evaluate(job)
    assert job == sent
    assert result["results"]["d"]["u"] == pytest.approx(0.004 / math.sqrt(8))
    combinations = [(4, 1), (4, 3), (16, 1), (16, 3)]
    for row, (count, scatter) in zip(result["sweep"], combinations, strict=True):
        assert row["settings"] == {COUNT: count, SCATTER: f"{scatter} um"}
        assert row["results"]["d"]["u"] == pytest.approx(0.002 * scatter / math.sqrt(count))
        assert row["results"]["d"]["monte_carlo"]["u"] == pytest.approx(
            0.002 * scatter / math.sqrt(count), rel=0.02
        )


def test_each_row_is_the_job_at_that_setting_with_the_same_seed():
    result = evaluate(SUM | {"sweep": sweep(**{"/model/0": ["y = a*b^2"]}), "monte_carlo": {"trials": 2000}})
    alone = evaluate(
        SUM | {"model": ["y = a*b^2"], "monte_carlo": {"trials": 2000, "seed": result["provenance"]["seed"]}}
    )
    assert result["sweep"] == [
        {"settings": {"/model/0": "y = a*b^2"}, "results": alone["results"], "warnings": alone["warnings"]}
    ]


def test_a_relative_u_follows_the_value():
    job = budget("y = x", {"x": {"value": 1, "u": "1 %"}}, sweep=sweep(**{"/inputs/x/value": [10, 200]}))
    assert [row["results"]["y"]["u"] for row in evaluate(job)["sweep"]] == pytest.approx([0.1, 2])


def test_a_sweep_may_set_a_key_that_the_job_leaves_out_and_the_trials():
    axes = sweep(**{"/inputs/a/dof": [4], "/monte_carlo/trials": [1000, 3000]})
    rows = [
        row["results"]["y"]
        for row in evaluate(SUM | {"sweep": axes, "monte_carlo": {"trials": 2000}})["sweep"]
    ]
    assert [row["monte_carlo"]["trials"] for row in rows] == [1000, 3000]
    assert rows[0]["dof"] == pytest.approx(4 * 10**2)


@pytest.mark.parametrize(
    ("more", "place", "words"),
    [
        ({"sweep": sweep(**{"inputs/a/u": [1]})}, "/sweep/0/vary", "not a JSON Pointer"),
        ({"sweep": sweep(**{"/input/a/u": [1]})}, "/sweep/0/vary", "Did you mean 'inputs'"),
        ({"sweep": sweep(**{"/inputs/a/valeu": [1]})}, "/sweep/0/vary", "Did you mean 'value'"),
        ({"sweep": sweep(**{"/inputs/a/u/x": [1]})}, "/sweep/0/vary", "single value"),
        ({"sweep": sweep(**{"/model/1": ["y = a"]})}, "/sweep/0/vary", "list of 1"),
        ({"sweep": sweep(**{"/sweep/0/values": [[1]]})}, "/sweep/0/vary", "cannot be varied"),
        ({"sweep": sweep(**{"/monte_carlo": [{}]})}, "/sweep/0/vary", "no monte_carlo"),
        ({"sweep": sweep(**{"/inputs/a": [1], "/inputs/a/u": [1]})}, "/sweep/1/vary", "overlaps"),
        ({"sweep": sweep(**{"/inputs/a/u": []})}, "/sweep/0/values", "at least 1"),
        (
            {"sweep": sweep(**{"/inputs/a/u": [1], "/inputs/b/u": [1, -2, 3]})},
            "/sweep/1/values/1",
            "negative",
        ),
        ({"sweep": sweep(**{"/inputs/a/u": [1] * 50, "/inputs/b/u": [1] * 50})}, "/sweep", "limit is 2,000"),
        ({"sweep": sweep(**{"/inputs/a/u": [1] * 50}), "monte_carlo": {"trials": 1e10}}, "/sweep", "trials"),
        ({"sweep": sweep(**{"/inputs/a/u": [1]})} | solve("/inputs/b/u", 1, 0, 1), "/solve", "not both"),
        (solve("/inputs/c/u", 1, 0, 1), "/solve/vary", "no 'c'"),
        (solve("/inputs/b/u", 1, -1, 1), "/solve/to", "negative"),
        (solve("/inputs/b/u", 1, "2 um", 1), "/solve/to", "alike"),
        (solve("/inputs/b/u", 1, 0, 0), "/solve/expanded", "greater than 0"),
        (solve("/inputs/b/u", 1, 0, 1, step=-1), "/solve/step", "negative"),
        (solve("/inputs/b/u", 1, 0, 1, result="yy"), "/solve/result", "Did you mean 'y'"),
    ],
)
def test_a_bad_campaign_is_refused_at_once(more, place, words):
    pointer, detail = refusal(SUM | more, load_job)
    assert pointer == place
    assert words in detail


def test_a_sweep_of_too_many_points_is_refused_at_once():
    pointer, detail = refusal(planned_bore(sweep=sweep(**{COUNT: [10_000] * 600})), load_job)
    assert pointer == "/sweep"
    assert "limit of 5,000,000 points" in detail


def test_a_setting_that_only_fails_when_evaluated_is_named():
    pointer, detail = refusal(SUM | {"model": ["y = a/b"], "sweep": sweep(**{"/inputs/b/value": [1, 0]})})
    assert pointer == "/sweep/0/values/1"
    assert "/inputs/b/value = 0" in detail
    assert "division by zero" in detail


@pytest.mark.parametrize(("expanded", "count"), [("1.5 um", 29), ("2 um", 16), (0.1, 4)])
def test_solve_gives_the_job_at_the_first_count_that_reaches_u(expanded, count):
    result = evaluate(planned_bore(**solve(COUNT, 4, 500, expanded, "d"), monte_carlo={"trials": 50_000}))
    assert result["solve"]["setting"] == result["features"]["bore"]["count"] == count
    assert result["results"]["d"]["monte_carlo"]["u"] == pytest.approx(0.004 / math.sqrt(count), rel=0.02)


def test_solve_finds_a_continuous_setting():
    result = evaluate(SUM | solve("/inputs/b/u", 1, 0, 1))
    assert result["solve"]["setting"] == pytest.approx(0.4, rel=1e-8)
    assert result["results"]["y"]["expanded"] <= 1


@pytest.mark.parametrize(
    ("vary", "start", "end", "setting"),
    [("/inputs/n", 1, 100, 12), ("/inputs/n", 1.0, 100.0, 100 / 9), ("/inputs/x/u", 2, 0, 0.6)],
)
def test_solve_steps_through_whole_numbers_only_where_they_are_meant(vary, start, end, setting):
    job = budget("y = x/sqrt(n)", {"x": {"u": 1}, "n": 4}, coverage={"k": 2})
    assert evaluate(job | solve(vary, start, end, 0.6))["solve"]["setting"] == pytest.approx(setting)


def test_the_size_of_a_sweeps_result_is_bounded(monkeypatch):
    monkeypatch.setattr(limits, "MAX_SWEEP_ROWS", 30)
    pointer, detail = refusal(SUM | {"sweep": sweep(**{"/inputs/a/u": [1, 2, 3, 4]})})
    assert pointer == "/sweep"
    assert "limit of 30 rows" in detail


def test_solve_takes_steps_and_units():
    assert evaluate(SUM | solve("/inputs/b/u", 1, 0, 1.05, step=0.1))["solve"]["setting"] == 0.4
    number, unit = evaluate(planned_bore(**solve(SCATTER, "5 um", "1 nm", "1 um", "d")))["solve"][
        "setting"
    ].split()
    assert (float(number), unit) == (pytest.approx(math.sqrt(8) / 4), "um")


def test_solve_names_the_last_setting_and_its_u_when_none_reaches():
    pointer, detail = refusal(planned_bore(**solve(COUNT, 4, 25, "0.1 um", "d")))
    assert pointer == "/solve"
    assert f"{COUNT} = 25, it is 0.0016 mm" in detail


def test_solve_refuses_a_goal_of_another_dimension():
    assert refusal(planned_bore(**solve(COUNT, 4, 25, "1 kg", "d")))[0] == "/solve/expanded"


def test_the_work_of_a_solve_is_bounded(monkeypatch):
    monkeypatch.setattr(limits, "MAX_CAMPAIGN_SIZE", 500)
    assert "limit of 500 points" in refusal(planned_bore(**solve(COUNT, 4, 400, "0.1 um", "d")))[1]


@given(st.sets(st.integers(-40, 40)), st.integers(-40, 40), st.integers(-40, 40))
def test_the_search_finds_the_first_even_where_u_does_not_fall_steadily(good, start, end):
    order = range(start, end + 1) if start <= end else range(start, end - 1, -1)
    expected = next((setting for setting in order if setting in good), None)
    assert first_setting(good.__contains__, start, end, 1, lambda share: None) == expected


@pytest.mark.parametrize("threshold", [EVERY_STEP, EVERY_STEP + 1, 123_456_789, 10**9])
def test_a_long_range_is_bisected(threshold):
    tried = []
    found = first_setting(lambda n: tried.append(n) or n >= threshold, 0, 10**9, 1, lambda share: None)
    assert found == threshold
    assert len(tried) < EVERY_STEP + 100
