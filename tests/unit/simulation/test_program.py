"""The fused program against the plain evaluation of the same equations."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from probewise.metrology.model.equations import Equation, Model
from probewise.metrology.model.evaluate import run_model
from probewise.metrology.model.formula import parse
from probewise.metrology.model.functions import NAMED
from probewise.metrology.simulation.program import Program

DRAWS = np.random.default_rng(1).uniform(-2, 2, (2, 700))


def both_ways(formulas, outputs):
    equations = tuple(Equation(name, parse(text, ())) for name, text in formulas.items())
    program = Program(equations, ["a", "b"], {"c": 0.5}, outputs)
    registers = np.full((program.registers, DRAWS.shape[1]), np.nan)
    registers[len(outputs) : len(outputs) + 2] = DRAWS
    with np.errstate(all="ignore"):
        program.run(registers)
    plain = run_model(Model(equations), {"a": DRAWS[0], "b": DRAWS[1], "c": 0.5})
    return registers[: len(outputs)], np.array(
        [np.broadcast_to(plain[name], DRAWS.shape[1]) for name in outputs]
    )


@pytest.mark.parametrize(
    "formula",
    [
        *(
            f"{name}(a)" if function.arity == 1 else f"{name}(a, c) + {name}(b, a)"
            for name, function in NAMED.items()
        ),
        *(f"a^({exponent})" for exponent in (0, 1, 2, 3, 7, 8, 9, -1, -2, -5, 0.5, -0.5, 1.5)),
        "3^a - a^b + a/3 - 3/a",
        "a/(c - 0.5)",
        "max(sqrt(a), b)",
    ],
)
def test_each_function_and_power(formula):
    np.testing.assert_allclose(*both_ways({"y": formula}, ["y"]), rtol=1e-13, atol=1e-13)


def formulas(names):
    """Of operations that round alike both ways, so that any difference is a register mixed up."""
    return st.recursive(
        st.sampled_from([*names, "3"]),
        lambda inner: st.one_of(
            st.builds("({} {} {})".format, inner, st.sampled_from("+-*"), inner),
            st.builds("{}({})".format, st.sampled_from(["abs", "sqrt", "-"]), inner),
            st.builds("max({}, {})".format, inner, inner),
        ),
        max_leaves=12,
    )


@settings(max_examples=150)
@given(formulas("abc"), formulas("abcx"), formulas("abxy"), st.permutations("axyz"), st.integers(1, 4))
def test_any_model_and_choice_of_outputs(x, y, z, order, count):
    np.testing.assert_array_equal(*both_ways({"x": x, "y": y, "z": z}, order[:count]))


def test_a_long_sum_reuses_its_registers():
    terms = " + ".join(f"(a + {number})*b" for number in range(300))
    assert Program([Equation("y", parse(terms, ()))], ["a", "b"], {}, ["y"]).registers <= 6
