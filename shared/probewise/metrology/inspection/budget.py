"""The results of an inspection: values, budgets, decisions and warnings."""

from dataclasses import replace

import numpy as np

from probewise.metrology.inspection.advice import with_advice
from probewise.metrology.inspection.feature_report import association_bias, report_feature
from probewise.metrology.inspection.linear import LinearPart, padded
from probewise.metrology.inspection.measure import Measure
from probewise.metrology.inspection.measures import measure_all
from probewise.metrology.inspection.notices import gathered_by_result, part_notices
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
    notices = part_notices(inspection, part, measures)
    evaluation = state(measurands, model.sources, reporting, notices, sections={"features": features})
    evaluation = with_advice(evaluation, inspection)
    results = {
        name: _with_bonus(each, characteristics[name], measures[name])
        for name, each in evaluation.results.items()
    }
    later = evaluation.notices[len(notices) :]
    return replace(evaluation, results=results, notices=(*notices, *gathered_by_result(later)))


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
