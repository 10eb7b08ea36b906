"""Each characteristic of a part, linearised.

The package of tolerances is imported where it is needed, since it loads numba.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from probewise.metrology.arrays import Floats, Numbers
from probewise.metrology.cmm.data_sheet import Reach
from probewise.metrology.diagnostics import InputError, Notice
from probewise.metrology.geometry.element import Element
from probewise.metrology.geometry.vectors import triangular_factor
from probewise.metrology.inspection.characteristics import KINDS
from probewise.metrology.inspection.construct import Elements
from probewise.metrology.inspection.linear import Linear, LinearPart, combine
from probewise.metrology.inspection.measure import Measure
from probewise.metrology.inspection.task import Characteristic, Construction
from probewise.metrology.model.derivatives import gradient
from probewise.metrology.model.second_order import added_variance

if TYPE_CHECKING:
    from probewise.metrology.inspection.tolerances.datums import DatumSystem

# Within so many standard uncertainties of zero, the length of a vector is not linear in it.
_NEAR_ZERO = 4.0
# Second order matters once it changes u by this factor, as in a budget job.
_SECOND_ORDER = 1.05


def measure_all(model: LinearPart) -> dict[str, Measure]:
    measures: dict[str, Measure] = {}
    systems: dict[Any, DatumSystem] = {}
    for name in model.inspection.sequence:
        characteristic = model.inspection.characteristics[name]
        if characteristic.expression is not None:
            measure = _of_expression(name, characteristic, measures)
        elif characteristic.type in KINDS and not characteristic.datums:
            measure = _of_features(name, characteristic, model)
        else:
            from probewise.metrology.inspection.tolerances import assessment

            subject = assessment.subject_of(name, model, systems)
            if characteristic.type in KINDS:
                measure = assessment.with_frame(subject, _in_frame(characteristic, model, subject.system))
            else:
                measure = assessment.measure_tolerance(subject, measures)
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
    if skewed := [operand for operand, measure in operands.items() if _is_nonlinear(measure)]:
        message = (
            f"{name!r} is propagated linearly from {', '.join(skewed)}, for which that holds only roughly."
        )
        notices.append(Notice("nonlinear_operand", message, caveat=True))
    linear = combine(np.array([value]), terms)
    if operands:
        u, added = float(linear.u()[0]), added_variance(characteristic.expression, values, _root(operands))
        if not abs(added) <= (_SECOND_ORDER**2 - 1) * u**2:
            message = (
                f"The formula of {name!r} bends within the uncertainty of its operands, so the first-order u "
                "misleads. Ask for monte_carlo, or use position or distance for the length of an offset."
            )
            notices.append(Notice("second_order", message, caveat=True))
    return Measure(linear, notices=tuple(notices))


def _is_nonlinear(measure: Measure) -> bool:
    codes = {notice.code for notice in measure.notices}
    return measure.quantiles is not None or bool(codes & {"nonlinear_operand", "second_order"})


def _root(operands: dict[str, Measure]) -> Floats:
    """L (q, at most q), with L·Lᵀ the covariance of the operands."""
    columns = np.eye(len(operands))[:, :, None]
    terms = [(column, each.linear) for column, each in zip(columns, operands.values(), strict=True)]
    parts = combine(np.zeros(len(operands)), terms).resolved().values()
    return triangular_factor(np.hstack([np.zeros((len(operands), 1)), *parts]).T).T


def _in_frame(characteristic: Characteristic, model: LinearPart, system: "DatumSystem") -> Measure:
    """A coordinate, or a distance along a direction, in the part's coordinate system."""
    kind = KINDS[characteristic.type]

    def function(elements: Elements) -> Numbers:
        frame = system.frame(elements)
        return kind.value(characteristic, *(frame.element(elements[name]) for name in characteristic.of))

    def reaches() -> list[Reach]:
        anchor = system.nominal.origin + system.anchor @ system.nominal.axes[0]
        bodies = [model.body(name) for name in characteristic.of]
        moved = [
            replace(each, element=replace(each.element, point=each.element.point - anchor)) for each in bodies
        ]
        return [kind.reach(characteristic, *moved)]

    return Measure(
        model.bound(model.linearize(function, characteristic.features), reaches), function=function
    )


def _of_features(name: str, characteristic: Characteristic, model: LinearPart) -> Measure:
    kind = KINDS[characteristic.type]

    def of(elements: Elements) -> list[Element]:
        return [elements[feature] for feature in characteristic.of]

    def function(elements: Elements) -> Numbers:
        return kind.value(characteristic, *of(elements))

    def reach() -> Reach:
        return kind.reach(characteristic, *map(model.body, characteristic.of))

    behind, stepped = model.stepped(characteristic.of)
    elements, nominal = of(stepped), of(model.nominal)
    if kind.check is not None:
        kind.check(characteristic, nominal, ("characteristics", name))
    value = function(model.nominal)

    offset = kind.offset(characteristic, *elements) if kind.offset else None
    if offset is not None and _could_vanish(model.from_steps(behind, offset), model.bounded):
        from probewise.metrology.inspection.tolerances.assessment import near_zero
        from probewise.metrology.inspection.tolerances.deviations import Drivers

        vector = cast(Callable[..., Numbers], kind.offset)
        drivers = Drivers(lambda each: vector(characteristic, *of(each)), characteristic.of, np.eye(3))
        end = 180.0 if kind.angular and value[0] > 90 else 0.0
        return replace(near_zero(name, model, drivers, float(value[0]), end, reach()), function=function)

    linear = replace(model.from_steps(behind, function(stepped)), values=value)
    bounded, details = model.bound(linear, lambda: [reach()]), {}
    if any(isinstance(model.inspection.features[feature], Construction) for feature in characteristic.of):
        if len(elements) == 1:
            parts = [combine(value, [(part, model.state(key))]) for key, part in linear.gradients.items()]
        else:
            pairs = ([elements[0], nominal[1]], [nominal[0], elements[1]])
            parts = [model.from_steps(behind, kind.value(characteristic, *pair)) for pair in pairs]
        details = _correlation_ratio(bounded, parts, model.bounded)
    return Measure(bounded, details=details, function=function)


def _could_vanish(vector: Linear, bounded: tuple[str, ...]) -> bool:
    covariance = sum(part @ part.T for key, part in vector.resolved().items() if key not in bounded)
    widest = np.sqrt(max(np.linalg.eigvalsh(covariance)[-1], 0))
    return bool(np.linalg.norm(vector.values) <= _NEAR_ZERO * widest + 1e-100)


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
