"""The simulator of each kind of measurement."""

from probewise.metrology.diagnostics import Notice
from probewise.metrology.empirical.measurements import Empirical
from probewise.metrology.empirical.methods import as_budget
from probewise.metrology.inspection.fitting import fit_part
from probewise.metrology.inspection.part import Part
from probewise.metrology.inspection.task import Inspection
from probewise.metrology.inspection.trials import InspectionTrials
from probewise.metrology.model.equations import Budget
from probewise.metrology.simulation.model_trials import ModelTrials
from probewise.metrology.simulation.protocol import Simulator


def simulator(
    measurement: Inspection | Budget | Empirical, part: Part | None
) -> tuple[Simulator, tuple[Notice, ...]]:
    """With the warnings that go with its trials. An inspection is fitted here unless its `part` is given."""
    if isinstance(measurement, Inspection):
        return InspectionTrials(measurement, part or fit_part(measurement)), ()
    trials = ModelTrials(measurement if isinstance(measurement, Budget) else as_budget(measurement))
    return trials, trials.notices
