"""The functions and operators of formulas, each with its derivatives. All work on arrays."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Function:
    """`partials(y, *arguments)` gives ∂y/∂argument for each argument, and NaN at a kink.

    `higher(y, x)` gives the second and third derivative of a function of one argument.
    """

    arity: int
    compute: Callable[..., Any]
    partials: Callable[..., tuple[Any, ...]]
    higher: Callable[[Any, Any], tuple[Any, Any]] | None = None


def _unary(
    compute: Callable[..., Any],
    first: Callable[[Any, Any], Any],
    higher: Callable[[Any, Any], tuple[Any, Any]],
) -> Function:
    return Function(1, compute, lambda y, x: (first(y, x),), higher)


def _sign(x: Any) -> Any:
    return np.where(x == 0, np.nan, np.sign(x))


def _larger(a: Any, b: Any) -> tuple[Any, Any]:
    return (1 + _sign(a - b)) / 2, (1 - _sign(a - b)) / 2


def _power_partials(y: Any, base: Any, exponent: Any) -> tuple[Any, Any]:
    # 0^p is 0 for every positive p, and x^0 is 1 for every x.
    by_base = np.where(exponent == 0, 0.0, exponent * np.power(base, exponent - 1))
    return by_base, np.where((base == 0) & (exponent > 0), 0.0, y * np.log(base))


_LN10 = math.log(10)

OPERATORS = {
    "+": Function(2, np.add, lambda y, a, b: (1.0, 1.0)),
    "-": Function(2, np.subtract, lambda y, a, b: (1.0, -1.0)),
    "*": Function(2, np.multiply, lambda y, a, b: (b, a)),
    "/": Function(2, np.divide, lambda y, a, b: (1 / b, -y / b)),
    "^": Function(2, np.power, _power_partials),
    "neg": _unary(np.negative, lambda y, x: -1.0, lambda y, x: (0.0, 0.0)),
}
NAMED = {
    "sqrt": _unary(np.sqrt, lambda y, x: 0.5 / y, lambda y, x: (-0.25 / (x * y), 0.375 / (x * x * y))),
    "exp": _unary(np.exp, lambda y, x: y, lambda y, x: (y, y)),
    "ln": _unary(np.log, lambda y, x: 1 / x, lambda y, x: (-1 / x**2, 2 / x**3)),
    "log10": _unary(
        np.log10, lambda y, x: 1 / (x * _LN10), lambda y, x: (-1 / x**2 / _LN10, 2 / x**3 / _LN10)
    ),
    "abs": _unary(np.abs, lambda y, x: _sign(x), lambda y, x: (0.0, 0.0)),
    "sin": _unary(np.sin, lambda y, x: np.cos(x), lambda y, x: (-y, -np.cos(x))),
    "cos": _unary(np.cos, lambda y, x: -np.sin(x), lambda y, x: (-y, np.sin(x))),
    "tan": _unary(
        np.tan, lambda y, x: 1 + y * y, lambda y, x: (2 * y * (1 + y * y), (1 + y * y) * (2 + 6 * y * y))
    ),
    "asin": _unary(
        np.arcsin,
        lambda y, x: (1 - x * x) ** -0.5,
        lambda y, x: (x * (1 - x * x) ** -1.5, (1 + 2 * x * x) * (1 - x * x) ** -2.5),
    ),
    "acos": _unary(
        np.arccos,
        lambda y, x: -((1 - x * x) ** -0.5),
        lambda y, x: (-x * (1 - x * x) ** -1.5, -(1 + 2 * x * x) * (1 - x * x) ** -2.5),
    ),
    "atan": _unary(
        np.arctan,
        lambda y, x: 1 / (1 + x * x),
        lambda y, x: (-2 * x / (1 + x * x) ** 2, (6 * x * x - 2) / (1 + x * x) ** 3),
    ),
    "sinh": _unary(np.sinh, lambda y, x: np.cosh(x), lambda y, x: (y, np.cosh(x))),
    "cosh": _unary(np.cosh, lambda y, x: np.sinh(x), lambda y, x: (y, np.sinh(x))),
    "tanh": _unary(
        np.tanh,
        lambda y, x: np.cosh(x) ** -2,
        lambda y, x: (-2 * y * (1 - y * y), (1 - y * y) * (6 * y * y - 2)),
    ),
    "asinh": _unary(
        np.arcsinh,
        lambda y, x: (x * x + 1) ** -0.5,
        lambda y, x: (-x * (x * x + 1) ** -1.5, (2 * x * x - 1) * (x * x + 1) ** -2.5),
    ),
    "acosh": _unary(
        np.arccosh,
        lambda y, x: (x * x - 1) ** -0.5,
        lambda y, x: (-x * (x * x - 1) ** -1.5, (2 * x * x + 1) * (x * x - 1) ** -2.5),
    ),
    "atanh": _unary(
        np.arctanh,
        lambda y, x: 1 / (1 - x * x),
        lambda y, x: (2 * x / (1 - x * x) ** 2, (6 * x * x + 2) / (1 - x * x) ** 3),
    ),
    "atan2": Function(2, np.arctan2, lambda y, a, b: (b / (a * a + b * b), -a / (a * a + b * b))),
    "hypot": Function(2, np.hypot, lambda y, a, b: (a / y, b / y)),
    "max": Function(2, np.maximum, lambda y, a, b: _larger(a, b)),
    "min": Function(2, np.minimum, lambda y, a, b: _larger(b, a)),
}
FUNCTIONS = OPERATORS | NAMED
# A formula may give these any number of arguments from two up.
ASSOCIATIVE = ("hypot", "max", "min")
