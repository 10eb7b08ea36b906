"""The parser, by what it accepts and what it refuses."""

import contextlib
import math
import random

import numpy as np
import pytest

from probewise.metrology.diagnostics import InputError
from probewise.metrology.model.derivatives import gradient
from probewise.metrology.model.dimensions import resolve
from probewise.metrology.model.evaluate import evaluate
from probewise.metrology.model.formula import MAX_DEPTH, MAX_LENGTH, names, parse, parse_equation
from probewise.metrology.model.functions import NAMED


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 + 2*3", 7),
        ("8 - 3 - 2", 3),
        ("8/4/2", 1),
        ("2^3^2", 512),
        ("2**3**2", 512),
        ("-x^2", -9),
        ("(-x)^2", 9),
        ("2^-1", 0.5),
        ("2*-x", -6),
        ("--x", 3),
        ("x² + x³", 36),
        ("2·x × 2 − 6÷x", 10),
        (".5e1 + 1.E-1", 5.1),
        ("max(1, x, 2) + min(4, x, 5)", 6),
        ("hypot(2, x, 6)", 7),
        ("atan2(1, -1)", 0.75 * math.pi),
        ("arcsin(1) + π", 1.5 * math.pi),
        ("ln(exp(x)) + log10(100)", 5),
        ("\tx\n+ 1 ", 4),
    ],
)
def test_accepts(text, value):
    assert evaluate(parse(text, ()), {"x": 3.0}) == pytest.approx(value, rel=1e-14)


@pytest.mark.parametrize(
    "name", ["as", "lambda", "δl", "E", "I", "e", "None", "min", "_x1", "Länge", "x̄", "温度"]
)
def test_any_word_is_a_name(name):
    assert gradient(parse(f"2*{name}", ()), {name: 4}) == (8, {name: 2})


def test_a_known_name_shadows_pi():
    assert names(parse("pi + po", (), known={"pi"})) == ("pi", "po")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "the end of the formula"),
        ("x +", "the end of the formula"),
        ("(x", "')'"),
        ("x)", "character 2"),
        ("2x", "needs its '*'"),
        ("2 (x)", "needs its '*'"),
        ("1,5*x", "','"),
        ("x.__class__", "'.'"),
        ("__import__('os')", "Unknown function"),
        ("x[0]", "'['"),
        ("x if x else 1", "'if'"),
        ("x % 2", "'%'"),
        ("x // 2", "'/'"),
        ("log(x)", "ln or log10"),
        ("sqr(x)", "'sqrt'"),
        ("sin(x, x)", "takes 1 argument"),
        ("atan2(x)", "takes 2 arguments"),
        ("max(x)", "2 or more"),
        ("9^9^9^9", "too large"),
        ("x^9**9**9", "too large"),
        ("1e999*x", "too large"),
        ("x/(1 - 1)", "division by zero"),
        ("x + 0^-1", "division by zero"),
        ("x + sqrt(-1)", "domain"),
        ("x + (-8)^0.5", "domain"),
    ],
)
def test_refuses(text, words):
    with pytest.raises(InputError) as caught:
        parse(text, ("model", 3))
    assert caught.value.path == ("model", 3)
    assert words in caught.value.detail


@pytest.mark.parametrize(("opening", "closing"), [("(", ")"), ("sin(", ")"), ("-", ""), ("x^", "")])
def test_depth_is_limited(opening, closing):
    assert names(parse(opening * MAX_DEPTH + "x" + closing * MAX_DEPTH, ())) == ("x",)
    for depth in (MAX_DEPTH + 1, 1500):
        with pytest.raises(InputError, match="limit of its depth"):
            parse(opening * depth + "x" + closing * depth, ())


def test_length_is_limited_and_a_long_sum_is_not_deep():
    longest = "x" + "+x" * (MAX_LENGTH // 2 - 1)
    assert gradient(parse(longest, ()), {"x": 1}) == (MAX_LENGTH // 2, {"x": MAX_LENGTH // 2})
    with pytest.raises(InputError, match="limit of its length"):
        parse(longest + "+x", ())


def test_an_equation_has_one_equals_sign_and_may_end_in_a_semicolon():
    assert [names(side) for side in parse_equation("y = a + b;", ())] == [("y",), ("a", "b")]
    for text in ("a + b", "y = a = b", "y == a", "= a", "y = a; z = b"):
        with pytest.raises(InputError):
            parse_equation(text, ())


def test_batches_have_nan_where_there_is_no_value():
    np.testing.assert_equal(evaluate(parse("sqrt(x)", ()), {"x": np.array([4.0, -1.0])}), [2, np.nan])


_PIECES = [
    *"+-*/^(),=.;'\"[]{}\\#%!² \t\n\x00\ud800é😀٣",
    *["**", "x", "L", "a", "pi", "e", "0", "1", "9", "1e308", "1e-320", "9^9", "((((", "))))"],
    *(f"{name}(" for name in NAMED),
]


def _valid(rng, depth):
    if depth == 0 or rng.random() < 0.2:
        return rng.choice(["x", "L", "a", "pi", "0", "2", "0.5", "99", "1e300"])
    if rng.random() < 0.3:
        name = rng.choice(list(NAMED))
        return f"{name}({','.join(_valid(rng, depth - 1) for _ in range(NAMED[name].arity))})"
    return f"({_valid(rng, depth - 1)}{rng.choice('+-*/^')}{_valid(rng, depth - 1)})"


def _fuzzed(rng):
    """Noise, a valid formula, or one with pieces spliced in."""
    if rng.random() < 0.3:
        return "".join(rng.choices(_PIECES, k=rng.randrange(12))) * rng.choice([1, 1, 1, 400])
    text = _valid(rng, 4)
    for _ in range(rng.randrange(3)):
        cut = rng.randrange(len(text) + 1)
        text = text[:cut] + rng.choice(_PIECES) + text[cut + rng.randrange(3) :]
    return text


@pytest.mark.timeout(120)
@pytest.mark.filterwarnings("error")
def test_fuzz_finds_no_crash_and_no_hang():
    rng, accepted = random.Random(101), 0
    for _ in range(20_000):
        try:
            expression = parse(_fuzzed(rng), ())
        except InputError:
            continue
        accepted += 1
        values = dict.fromkeys(names(expression), rng.choice([0.0, -1.0, 0.7, 1e200]))
        np.testing.assert_equal(gradient(expression, values)[0], evaluate(expression, values))
        with contextlib.suppress(InputError):
            resolve(expression, {name: {"L": "um", "a": "deg"}.get(name, "") for name in values}, ())
    assert 3_000 < accepted < 12_000
