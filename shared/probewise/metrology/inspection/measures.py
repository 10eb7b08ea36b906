"""Each characteristic of a part, linearised."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import special

from probewise.metrology.arrays import Floats
from probewise.metrology.diagnostics import InputError, Notice
from probewise.metrology.inspection.characteristics import KINDS
from probewise.metrology.inspection.linear import Linear, LinearPart, combine
from probewise.metrology.inspection.task import Characteristic, Construction
from probewise.metrology.model.derivatives import gradient
from probewise.metrology.uncertainty.measurand import QuantileTable

# Within so many standard uncertainties of zero, the length of a vector is not linear in it.
_NEAR_ZERO = 4.0


@dataclass(frozen=True)
class Measure:
    """One characteristic: a `Linear` of one value. `shift` takes a planned value to the `reading`."""

    linear: Linear
    shift: float = 0.0
    quantiles: QuantileTable | None = None
    notices: tuple[Notice, ...] = ()
    details: dict[str, Any] = field(default_factory=dict)


def measure_all(model: LinearPart) -> dict[str, Measure]:
    measures: dict[str, Measure] = {}
    for name in model.inspection.sequence:
        characteristic = model.inspection.characteristics[name]
        if characteristic.expression is None:
            measure = _of_features(name, characteristic, model)
        else:
            measure = _of_expression(name, characteristic, measures)
        if characteristic.reading is not None:
            measure = _at_reading(measure, characteristic.reading)
        measures[name] = measure
    return {name: measures[name] for name in model.inspection.characteristics}


def _at_reading(measure: Measure, reading: float) -> Measure:
    shift, table = reading - float(measure.linear.values[0]), measure.quantiles
    table = table and replace(table, values=table.values + shift)
    return replace(
        measure, linear=replace(measure.linear, values=np.array([reading])), shift=shift, quantiles=table
    )


def _of_expression(name: str, characteristic: Characteristic, measures: dict[str, Measure]) -> Measure:
    assert characteristic.expression is not None
    operands = {operand: measures[operand] for operand in characteristic.of}
    values = {operand: float(measure.linear.values[0]) for operand, measure in operands.items()}
    value, slopes = gradient(characteristic.expression, values)
    if not np.isfinite([value, *slopes.values()]).all():
        at = ", ".join(f"{operand} = {each:.6g}" for operand, each in values.items())
        detail = f"The formula of {name!r} has no value or no derivative at {at}."
        raise InputError(("characteristics", name, "formula"), detail)
    terms = [
        (np.array([[slopes.get(operand, 0.0)]]), measure.linear) for operand, measure in operands.items()
    ]
    notices = []
    if skewed := [operand for operand, measure in operands.items() if measure.quantiles or measure.notices]:
        message = (
            f"{name!r} is propagated linearly from {', '.join(skewed)}, for which that holds only roughly."
        )
        notices.append(Notice("nonlinear_operand", message, caveat=True))
    return Measure(combine(np.array([value]), terms), notices=tuple(notices))


def _of_features(name: str, characteristic: Characteristic, model: LinearPart) -> Measure:
    kind = KINDS[characteristic.type]
    behind, stepped = model.stepped(characteristic.of)
    elements = [stepped[feature] for feature in characteristic.of]
    nominal = [model.nominal[feature] for feature in characteristic.of]
    value = kind.value(characteristic, *nominal)

    def bound(linear: Linear) -> Linear:
        return model.bound(linear, lambda: [kind.reach(characteristic, *map(model.body, characteristic.of))])

    offset = kind.offset(characteristic, *elements) if kind.offset else None
    if offset is not None:
        vector = model.from_steps(behind, offset)
        covariance = sum(part @ part.T for key, part in vector.resolved().items() if key not in model.bounded)
        variances, directions = np.linalg.eigh(covariance)
        if np.linalg.norm(vector.values) <= _NEAR_ZERO * np.sqrt(variances[-1]) + 1e-100:
            widest = bound(combine(value, [(directions[:, -1:].T, vector)]))
            return _near_zero(
                name, widest, variances, model.dof(widest), upper_end=kind.angular and value[0] > 90
            )

    linear = replace(model.from_steps(behind, kind.value(characteristic, *elements)), values=value)
    details = {}
    if any(isinstance(model.inspection.features[feature], Construction) for feature in characteristic.of):
        if len(elements) == 1:
            parts = [combine(value, [(part, model.state(key))]) for key, part in linear.gradients.items()]
        else:
            pairs = ([elements[0], nominal[1]], [nominal[0], elements[1]])
            parts = [model.from_steps(behind, kind.value(characteristic, *pair)) for pair in pairs]
        details = _correlation_ratio(bound(linear), parts, model.bounded)
    return Measure(bound(linear), details=details)


def _correlation_ratio(linear: Linear, parts: list[Linear], bounded: tuple[str, ...]) -> dict[str, Any]:
    """Hernla's V: u over what it would be if the features that go into the result were independent."""
    variance = sum((part**2).sum() for key, part in linear.components.items() if key in bounded)
    variance += sum(
        (each**2).sum() for part in parts for key, each in part.resolved().items() if key not in bounded
    )
    uncorrelated = float(np.sqrt(variance))
    return {
        "u_uncorrelated": uncorrelated,
        "correlation_ratio": linear.u()[0] / uncorrelated if variance else None,
    }


def _near_zero(name: str, widest: Linear, variances: Floats, dof: float, upper_end: bool) -> Measure:
    """The length of a vector that its uncertainty could cancel.

    The true length is below the measured one by at most the length of the error, and above it by at
    most the error along the true vector. Both are taken with the u of the least certain direction.
    """
    value, u, bias = float(widest.values[0]), float(widest.u()[0]), float(widest.bias()[0])
    length = 180 - value if upper_end else value
    rank = max(int((variances > 1e-6 * variances[-1]).sum()), 1)
    tails = special.ndtr(np.linspace(-6, 0, 121))
    upward = -special.stdtrit(dof, tails)
    downward = np.sqrt(rank * special.fdtri(rank, dof, 1 - 2 * tails))
    values = np.concatenate([np.maximum(length - bias - u * downward, 0), length + bias + u * upward[::-1]])
    probabilities = np.concatenate([[0], tails[1:], 1 - tails[:0:-1], [1]])
    table = QuantileTable(probabilities, 180 - values[::-1] if upper_end else values)
    message = (
        f"{name!r} lies within its uncertainty of {180 if upper_end else 0}, which it cannot pass. Noise "
        "pushes such a value away from that end, so its interval is not symmetric."
    )
    return Measure(widest, quantiles=table, notices=(Notice("near_zero", message),))
