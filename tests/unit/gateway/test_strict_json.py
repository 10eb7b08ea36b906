import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from probewise.contracts.limits import MAX_NESTING
from probewise.contracts.problem import Problem
from probewise.gateway import strict_json

# Characters that the count of brackets and keys must not mistake for structure.
TEXT = st.text('"\\:,[]{}aµ😀\n', max_size=6)
VALUES = st.recursive(
    st.none()
    | st.booleans()
    | st.integers(-(2**63), 2**63)
    | st.floats(allow_nan=False, allow_infinity=False)
    | TEXT,
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(TEXT, inner, max_size=4),
    max_leaves=12,
)


def refusal(body):
    with pytest.raises(Problem) as caught:
        strict_json.loads(body)
    return caught.value


@given(VALUES, st.booleans())
def test_valid_json_is_read_as_it_was_written(value, escaped):
    assert strict_json.loads(json.dumps(value, ensure_ascii=escaped).encode()) == value


@given(TEXT, VALUES, VALUES)
def test_a_repeated_key_is_found_whatever_stands_around_it(key, first, second):
    members = (
        f"{json.dumps(key)}: {json.dumps(first)}, {json.dumps(key, ensure_ascii=False)}: {json.dumps(second)}"
    )
    assert refusal(f'{{"outer": [{{{members}}}]}}'.encode()).errors[0][0] == f"/outer/0/{key}"


@pytest.mark.parametrize(
    ("body", "status", "pointer", "words"),
    [
        (rb'{"a": 1, "\u0061": 2}', 422, "/a", "twice"),
        (b'{"points": [[0, 1], [2, NaN]]}', 422, "/points/1/1", "NaN"),
        (b'{"u": -Infinity}', 422, "/u", "infinite"),
        (b'{"a/b": 1e999}', 422, "/a~1b", "too large"),
        (b'{"u": ' + b"9" * 5000 + b"}", 422, "/u", "too large"),
        (rb'{"title": "\ud800"}', 422, "/title", "surrogate"),
        (rb'{"labels": {"\udc00": "x"}}', 422, "/labels", "surrogate"),
        (b'{"unit": "\xb5m"}', 400, "", "UTF-8"),
        (b'{"a": 1,\n}', 400, "", "line 2"),
        (b'{"a": 1} {"a": 2}', 400, "", "Extra data"),
        (b"", 400, "", "not JSON"),
        (b'"' + b'\\"' * 100_000, 400, "", "Unterminated"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_each_fault_is_named_with_its_place(body, status, pointer, words):
    problem = refusal(body)
    assert (problem.status, problem.errors[0][0]) == (status, pointer)
    assert words in problem.errors[0][1]
    assert json.dumps(problem.to_dict(), ensure_ascii=False).encode()


def test_nesting_just_under_and_far_over():
    assert strict_json.loads(b"[" * MAX_NESTING + b"]" * MAX_NESTING)
    for depth in (MAX_NESTING + 1, 1_000_000):
        assert f"nesting; the limit is {MAX_NESTING}" in str(refusal(b"[" * depth + b"]" * depth))


@pytest.mark.parametrize(
    ("limit", "make", "words"),
    [
        ("MAX_CONTAINERS", lambda count: [[]] * (count - 1), "lists and objects"),
        ("MAX_TEXTS", lambda count: ["a"] * count, "texts"),
        ("MAX_KEYS", lambda count: dict.fromkeys(map(str, range(count)), 0), "keys"),
        ("MAX_VALUES", lambda count: [0] * count, "values"),
    ],
)
def test_counts_just_under_and_far_over(monkeypatch, limit, make, words):
    monkeypatch.setattr(strict_json, limit, 100)
    assert strict_json.loads(json.dumps(make(100)).encode()) == make(100)
    problem = refusal(json.dumps(make(10_000)).encode())
    assert problem.status == 422
    assert words in str(problem)
