"""Values of formulas and models, for one set of inputs or a batch of trials."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from probewise.metrology.model import implicit
from probewise.metrology.model.equations import Model
from probewise.metrology.model.formula import Expression, fold
from probewise.metrology.model.functions import FUNCTIONS


def evaluate(expression: Expression, values: Mapping[str, Any]) -> Any:
    """The value on arrays that broadcast. It is NaN or infinite where there is none."""
    with np.errstate(all="ignore"):
        return fold(
            expression,
            lambda step: values[step] if isinstance(step, str) else step,
            lambda name, arguments: FUNCTIONS[name].compute(*arguments),
        )


def run_model(
    model: Model, inputs: Mapping[str, Any], start: Mapping[str, Any] | None = None
) -> dict[str, Any]:
    """The value of every name. The search for unknowns begins at `start`, or at the model's start values."""
    values = dict(inputs)
    for equation in model.before:
        values[equation.name] = evaluate(equation.expression, values)
    if model.system is not None:
        values |= implicit.solve(model.system, values, start)
    for equation in model.after:
        values[equation.name] = evaluate(equation.expression, values)
    return values
