"""Exact first derivatives, by forward automatic differentiation."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from probewise.metrology.model.formula import Expression, fold, names
from probewise.metrology.model.functions import FUNCTIONS

# By name and sparse, so that an infinite slope toward one input spoils no other.
Slopes = dict[str, Any]


def differentiate(
    expression: Expression, values: Mapping[str, Any], slopes: Mapping[str, Slopes]
) -> tuple[Any, Slopes]:
    """The value and its partial derivatives, on numbers or batches.

    `slopes[name]` holds the derivatives of that name; a name without an entry is constant. A derivative
    that does not exist is NaN or infinite.
    """

    def leaf(step: float | str) -> tuple[Any, Slopes]:
        if isinstance(step, str):
            return np.asarray(values[step], dtype=float)[()], slopes.get(step, {})
        return np.float64(step), {}

    def apply(name: str, arguments: list[tuple[Any, Slopes]]) -> tuple[Any, Slopes]:
        numbers = [number for number, _ in arguments]
        value = FUNCTIONS[name].compute(*numbers)
        if name in ("min", "max"):
            return value, _chosen(value, *arguments)
        chained: Slopes = {}
        if any(inner for _, inner in arguments):
            for outer, (_, inner) in zip(FUNCTIONS[name].partials(value, *numbers), arguments, strict=True):
                if not chained and isinstance(outer, float) and outer == 1:
                    chained = dict(inner)  # keeps a long sum cheap
                    continue
                for key, slope in inner.items():
                    chained[key] = chained.get(key, 0.0) + outer * slope
        return value, chained

    with np.errstate(all="ignore"):
        return fold(expression, leaf, apply)


def _chosen(value: Any, first: tuple[Any, Slopes], second: tuple[Any, Slopes]) -> Slopes:
    """The slopes of the argument that min or max took. At a tie, only those that both have exist."""
    slopes = {}
    for key in first[1] | second[1]:
        a, b = first[1].get(key, 0.0), second[1].get(key, 0.0)
        kink = (first[0] == second[0]) & (a != b)
        slopes[key] = np.where(kink, np.nan, np.where(value == first[0], a, b))[()]
    return slopes


def gradient(expression: Expression, values: Mapping[str, float]) -> tuple[float, dict[str, float]]:
    """The value, and the derivative with respect to each name in the expression."""
    value, slopes = differentiate(expression, values, {name: {name: 1.0} for name in names(expression)})
    return float(value), {name: float(slope) for name, slope in slopes.items()}
