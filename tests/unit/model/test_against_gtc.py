"""Random models, against the GUM Tree Calculator of the Measurement Standards Laboratory of New Zealand."""

import math
import operator
import random

import GTC
import pytest

from tests.support.budgets import budget, run

# Each function, with the part of its domain that is far from its poles and kinks.
_UNARY = {
    "sqrt": (GTC.sqrt, 0.05, 1e3),
    "exp": (GTC.exp, -4, 4),
    "ln": (GTC.log, 0.05, 1e3),
    "log10": (GTC.log10, 0.05, 1e3),
    "abs": (GTC.magnitude, -1e3, -0.05),
    "sin": (GTC.sin, -20, 20),
    "cos": (GTC.cos, -20, 20),
    "tan": (GTC.tan, -1.4, 1.4),
    "asin": (GTC.asin, -0.95, 0.95),
    "acos": (GTC.acos, -0.95, 0.95),
    "atan": (GTC.atan, -50, 50),
    "sinh": (GTC.sinh, -4, 4),
    "cosh": (GTC.cosh, -4, 4),
    "tanh": (GTC.tanh, -3, 3),
    "asinh": (GTC.asinh, -50, 50),
    "acosh": (GTC.acosh, 1.05, 50),
    "atanh": (GTC.atanh, -0.95, 0.95),
}
_BINARY = {
    "({} + {})": operator.add,
    "({} - {})": operator.sub,
    "({}*{})": operator.mul,
    "({}/{})": operator.truediv,
    "({}^{})": operator.pow,
    "atan2({}, {})": GTC.atan2,
    "hypot({}, {})": lambda a, b: GTC.sqrt(a * a + b * b),
    "max({}, {})": lambda a, b: a if a.x > b.x else b,
    "min({}, {})": lambda a, b: a if a.x < b.x else b,
}


def _independent(rng):
    """One input as a job states it, and as GTC does."""
    value, spread, dof = rng.uniform(-3, 3), 10 ** rng.uniform(-4, -1), rng.uniform(2, 40)
    readings = [rng.gauss(value, spread) for _ in range(rng.randint(2, 9))]
    shape = rng.choice(["rectangular", "triangular", "arcsine"])
    u = {
        "rectangular": GTC.type_b.uniform,
        "triangular": GTC.type_b.triangular,
        "arcsine": GTC.type_b.arcsine,
    }
    return rng.choice(
        [
            ({"value": value, "u": spread}, GTC.ureal(value, spread)),
            ({"value": value, "u": spread, "dof": dof}, GTC.ureal(value, spread, dof)),
            ({"value": value, "expanded": spread, "k": 2.5}, GTC.ureal(value, spread / 2.5)),
            (
                {"value": value, "half_width": spread, "distribution": shape},
                GTC.ureal(value, u[shape](spread)),
            ),
            ({"readings": readings}, GTC.type_a.estimate(readings)),
        ]
    )


def _inputs(rng):
    stated, numbers, correlations = {}, {}, []
    for index in range(rng.randint(2, 6)):
        stated[f"x{index}"], numbers[f"x{index}"] = _independent(rng)
    if rng.random() < 0.3:
        r = rng.uniform(-1, 1)
        for name in "ab":
            stated[name] = {"value": rng.uniform(0.5, 3), "u": rng.uniform(0.01, 0.1)}
            numbers[name] = GTC.ureal(stated[name]["value"], stated[name]["u"], independent=False)
        GTC.set_correlation(r, numbers["a"], numbers["b"])
        correlations.append({"between": ["a", "b"], "r": r})
    if rng.random() < 0.3:
        columns = [[rng.gauss(mean, 0.05) for _ in range(6)] for mean in (0.6, 1.5, -2)]
        stated |= {name: {"readings": column} for name, column in zip("pqr", columns, strict=True)}
        numbers |= dict(zip("pqr", GTC.type_a.multi_estimate_real(columns), strict=True))
        correlations.append({"between": list("pqr"), "from": "readings"})
    return stated, numbers, correlations


def _formula(rng, numbers):
    """A random tree that has each name once, as text and as GTC's uncertain number."""
    parts = list(numbers.items())
    while len(parts) > 1:
        rng.shuffle(parts)
        (first, a), (second, b) = parts[-2:]
        if rng.random() < 0.4:
            name, (function, low, high) = rng.choice(list(_UNARY.items()))
            if low < b.x < high:
                parts[-1] = f"{name}({second})", function(b)
            continue
        form, function = rng.choice(list(_BINARY.items()))
        if ("/" in form and abs(b.x) < 0.05) or ("^" in form and not (0.1 < a.x < 10 and abs(b.x) < 3)):
            continue
        parts[-2:] = [(form.format(first, second), function(a, b))]
    return parts[0]


@pytest.mark.parametrize("first_seed", range(0, 500, 100))
def test_500_random_models_agree_with_gtc(first_seed):
    for seed in range(first_seed, first_seed + 100):
        rng = random.Random(seed)
        stated, numbers, correlations = _inputs(rng)
        middle, w = _formula(rng, numbers)
        # The intermediate result shares its inputs with the rest of y.
        last, y = _formula(rng, {"w": w} | dict(rng.sample(sorted(numbers.items()), 2)))
        answer = run(budget([f"y = {last}", f"w = {middle}"], stated, correlations=correlations))
        for name, expected in (("y", y), ("w", w)):
            got = answer["results"][name]
            assert got["value"] == pytest.approx(expected.x, rel=1e-9, abs=0), seed
            assert got["u"] == pytest.approx(expected.u, rel=1e-9, abs=0), seed
            # Where an input cancels, both tools are left with rounding noise, and ν of 10⁵⁰ or so.
            assert min(got["dof"] or math.inf, 1e40) == pytest.approx(min(expected.df, 1e40), rel=1e-9), seed
        assert answer["correlation"]["matrix"][0][1] == pytest.approx(GTC.get_correlation(y, w), abs=1e-9), (
            seed
        )
