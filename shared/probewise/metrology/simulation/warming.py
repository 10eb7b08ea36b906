"""A small simulation that passes through every kernel of this package."""

import numpy as np

from probewise.metrology.model.equations import Budget, Equation, Model, Output
from probewise.metrology.model.formula import parse
from probewise.metrology.simulation.model_trials import ModelTrials
from probewise.metrology.simulation.sampler import Sampler
from probewise.metrology.simulation.schedule import schedule
from probewise.metrology.simulation.settings import SAMPLINGS, SimulationSettings
from probewise.metrology.uncertainty.correlation import Correlation
from probewise.metrology.uncertainty.quantity import Quantity


def compile_kernels() -> None:
    normal, rectangular = Quantity(0.0, 1.0), Quantity(0.0, 1.0, "rectangular")
    budget = Budget(
        Model((Equation("y", parse("a + b + c + d", ())),)),
        {"a": normal, "b": rectangular, "c": normal, "d": rectangular},
        {"y": Output()},
        Correlation(("a", "b"), np.array([[1.0, 0.5], [0.5, 1.0]])),
    )
    trials = ModelTrials(budget)
    for sampling in SAMPLINGS:
        settings = SimulationSettings(trials=64, sampling=sampling)
        sampler = Sampler(trials, settings, schedule(settings, trials.batch, 0.95, 64))
        next(sampler.summarize(0, 1, covariance=True))
