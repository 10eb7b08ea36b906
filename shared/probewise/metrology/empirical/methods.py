"""The results of the jobs without a model."""

import numpy as np

from probewise.metrology.empirical.additive import Additive
from probewise.metrology.empirical.black_box import black_box
from probewise.metrology.empirical.calibrated_workpiece import calibrated_workpiece
from probewise.metrology.empirical.measurements import BlackBox, CalibratedWorkpiece, Empirical, Series
from probewise.metrology.empirical.series import check_series, series_mean
from probewise.metrology.model.equations import Budget, Equation, Model, Output
from probewise.metrology.model.formula import Expression, Operation, Step
from probewise.metrology.uncertainty.measurand import Measurand, Source
from probewise.metrology.uncertainty.propagation import state
from probewise.metrology.uncertainty.result import Evaluation, Reporting


def _additive(measurement: Empirical) -> Additive:
    if isinstance(measurement, BlackBox):
        return black_box(measurement)
    if isinstance(measurement, CalibratedWorkpiece):
        return calibrated_workpiece(measurement)
    return series_mean(measurement)


def evaluate_empirical(measurement: Empirical, reporting: Reporting) -> Evaluation:
    heading, model = measurement.heading, _additive(measurement)
    notices, sections = list(model.notices), {}
    if isinstance(measurement, Series):
        sections["series"], found = check_series(measurement, reporting)
        notices += found
    components = {name: np.array([error.u]) for name, error in model.errors.items()}
    measurand = Measurand(
        model.value, heading.unit, components, model.bias, heading.specification, None, model.details
    )
    sources = {name: Source(error) for name, error in model.errors.items()}
    return state({heading.name: measurand}, sources, reporting, notices, sections=sections)


def as_budget(measurement: Empirical) -> Budget:
    """The same sum as a model equation, which Monte Carlo can run. The bias is no part of it."""
    heading, model = measurement.heading, _additive(measurement)
    # Named after the result, so that none can clash with it.
    inputs = {f"{heading.name}.{name}": error for name, error in model.errors.items()}
    steps: list[Step] = [0.0]
    for name in inputs:
        steps += [name, Operation("+", 2)]
    equation = Equation(heading.name, Expression((*steps, model.value, Operation("+", 2))))
    return Budget(Model((equation,)), inputs, {heading.name: Output(heading.unit, heading.specification)})
