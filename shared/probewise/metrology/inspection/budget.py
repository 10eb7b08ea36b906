"""The results of an inspection: values, budgets, decisions and warnings."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from probewise.metrology.diagnostics import Notice
from probewise.metrology.inspection.advice import with_advice
from probewise.metrology.inspection.feature_report import association_bias, report_feature
from probewise.metrology.inspection.linear import LinearPart, padded
from probewise.metrology.inspection.measure import Measure
from probewise.metrology.inspection.measures import measure_all
from probewise.metrology.inspection.omissions import feature_notices, job_notices
from probewise.metrology.inspection.part import Part
from probewise.metrology.inspection.task import Characteristic, Inspection
from probewise.metrology.uncertainty.conformity import decide
from probewise.metrology.uncertainty.measurand import Measurand
from probewise.metrology.uncertainty.propagation import state
from probewise.metrology.uncertainty.result import Evaluation, Reporting, Result


def evaluate_part(inspection: Inspection, part: Part, reporting: Reporting) -> Evaluation:
    model = LinearPart(inspection, part)
    measures = measure_all(model)
    dimensions: dict[str, int] = {}
    for measure in measures.values():
        for source, component in measure.linear.components.items():
            dimensions[source] = max(dimensions.get(source, 0), component.shape[1])
    characteristics = inspection.characteristics
    measurands = {
        name: _measurand(characteristics[name], each, dimensions) for name, each in measures.items()
    }
    features = {name: report_feature(model, name, reporting) for name in inspection.listed}
    notices = list(_notices(inspection, part, measures))
    evaluation = state(measurands, model.sources, reporting, notices, sections={"features": features})
    evaluation = with_advice(evaluation, inspection)
    results = {
        name: _with_bonus(each, characteristics[name], measures[name])
        for name, each in evaluation.results.items()
    }
    return replace(evaluation, results=results)


def _with_bonus(result: Result, characteristic: Characteristic, measure: Measure) -> Result:
    """Judged against the limit with its bonus, which is uncertain too. The result echoes the stated limit."""
    if measure.bonus is None or result.conformity is None:
        return result
    conformity = decide(
        result.value,
        result.specification,
        u=result.u,
        dof=result.dof,
        quantiles=measure.bonus.quantiles,
        caveats=result.conformity.caveats,
    )
    return replace(result, specification=characteristic.specification, conformity=conformity)


def _measurand(characteristic: Characteristic, measure: Measure, dimensions: dict[str, int]) -> Measurand:
    linear, specification = measure.linear, characteristic.specification
    if measure.bonus is not None and specification.upper is not None:
        specification = replace(specification, upper=specification.upper + measure.bonus.value)
    components = {source: padded(part, dimensions[source])[0] for source, part in linear.resolved().items()}
    # What cancels leaves only rounding, which is shown as the zero that it is.
    floor = 1e-11 * max((np.abs(part).max() for part in components.values()), default=0.0)
    components = {source: np.where(np.abs(part) > floor, part, 0.0) for source, part in components.items()}
    return Measurand(
        float(linear.values[0]),
        characteristic.unit,
        components,
        float(linear.bias()[0]),
        specification,
        measure.quantiles,
        measure.details | association_bias(linear),
    )


def _notices(inspection: Inspection, part: Part, measures: dict[str, Measure]) -> Iterator[Notice]:
    yield from job_notices(inspection, part)
    uses = _features_used(inspection)
    for feature in inspection.listed:
        concerned = tuple(name for name in measures if feature in uses[name])
        yield from (
            replace(notice, results=concerned) for notice in feature_notices(inspection, part, feature)
        )
    for name, measure in measures.items():
        characteristic = inspection.characteristics[name]
        yield from (replace(notice, results=(name,)) for notice in measure.notices)
        if len({inspection.features[feature].planar for feature in uses[name]}) > 1:
            message = f"{name!r} joins features in the plane with features in space. The former lie at z = 0."
            yield Notice("mixed_dimensions", message, (name,))
        if characteristic.type == "angle" and (loose := _undirected(inspection, part, characteristic)):
            message = (
                f"Nothing says which way {' and '.join(map(repr, loose))} points, so its largest component "
                f"was taken as positive. With the other sense, {name!r} is 180° minus this value."
            )
            yield Notice("direction_assumed", message, (name,), caveat=True)


def _features_used(inspection: Inspection) -> dict[str, set[str]]:
    """For each characteristic, all features behind it, the constructed ones included."""
    behind: dict[str, set[str]] = {}
    for name, feature in inspection.features.items():
        behind[name] = {name}.union(*(behind[parent] for parent in getattr(feature, "parents", ())))
    uses: dict[str, set[str]] = {}
    for name in inspection.sequence:
        characteristic = inspection.characteristics[name]
        known = behind if characteristic.expression is None else uses
        uses[name] = set().union(*(known[operand] for operand in characteristic.features))
    return uses


def _undirected(inspection: Inspection, part: Part, characteristic: Characteristic) -> list[str]:
    def is_directed(name: str) -> bool:
        feature = inspection.features[name]
        has_side = feature.type == "plane" and name in part.measured and part.measured[name].sense
        return bool(feature.type in ("line", "cone") or feature.normal is not None or has_side)

    return [name for name in characteristic.of if not is_directed(name)]
