"""The simulator of each kind of measurement."""

from typing import TYPE_CHECKING, Any

from probewise.metrology.diagnostics import Notice
from probewise.metrology.empirical.methods import as_budget
from probewise.metrology.model.equations import Budget
from probewise.metrology.simulation.model_trials import ModelTrials
from probewise.metrology.simulation.protocol import Simulator

if TYPE_CHECKING:
    from probewise.metrology.inspection.fitting import Part


def simulator(measurement: Any, part: "Part | None") -> tuple[Simulator, tuple[Notice, ...]]:
    """With the warnings that go with its trials. Only an inspection has a `part`."""
    if part is not None:
        from probewise.metrology.inspection.trials import InspectionTrials

        return InspectionTrials(measurement, part), ()
    trials = ModelTrials(measurement if isinstance(measurement, Budget) else as_budget(measurement))
    return trials, trials.notices
