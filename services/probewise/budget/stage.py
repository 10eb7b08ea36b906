"""The budget stage: linear propagation, at every setting of a sweep or a solve."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import count
from typing import NamedTuple

import numpy as np

from probewise.budget.search import first_setting
from probewise.contracts import limits
from probewise.contracts.campaign_outcome import Case, Fitted, Outcome
from probewise.contracts.campaign_request import Solve
from probewise.contracts.campaign_settings import (
    Setting,
    blaming,
    describe,
    document_at,
    size,
    sweep_settings,
)
from probewise.contracts.fields import to_spread
from probewise.contracts.job import Job, load_job
from probewise.metrology.diagnostics import InputError, suggestion
from probewise.metrology.empirical.methods import evaluate_empirical
from probewise.metrology.inspection.task import Inspection
from probewise.metrology.model.equations import Budget
from probewise.metrology.model.propagate import evaluate_budget
from probewise.metrology.uncertainty.result import Result

Progress = Callable[[float], None]

# 8/√16 may come out a hair above 2.
_ROUNDING = 1e-9
_ROWS_OF_A_RESULT = 10  # what its other fields and its histogram weigh


class Attempt(NamedTuple):
    """A setting that a solve has tried. `spent` is the size of the job at all settings so far."""

    number: float
    expanded: float
    target: float
    unit: str
    spent: int


def evaluate(job: Job, fitted: Fitted | None, progress: Progress | None = None) -> Outcome:
    """`progress` is told the share of the settings done. It may raise, to cancel."""
    progress = progress or (lambda share: None)
    if job.solve:
        return search(job, job.solve, [], progress)
    outcome = _evaluate(job, fitted, {})
    cases = list(outcome.cases)
    for case, _, share in sweep(job):
        cases.append(case)
        progress(share)
    return replace(outcome, cases=tuple(cases))


def sweep(job: Job, first: int = 0, rows: int = 0) -> Iterator[tuple[Case, int, float]]:
    """From setting `first` on: each case, the budget rows so far, and the share of the settings done."""
    settings = sweep_settings(job)
    for done, setting in enumerate(settings[first:], first + 1):
        (case,) = _at(job, setting).cases
        rows += sum(len(result.budget) + _ROWS_OF_A_RESULT for result in case.evaluation.results.values())
        if rows > limits.MAX_SWEEP_ROWS:
            detail = f"The budgets pass the limit of {limits.MAX_SWEEP_ROWS:,} rows in all at setting {done}."
            raise InputError(("sweep",), f"{detail} Split the sweep, or ask for fewer results.")
        # A row of the sweep shows results and warnings only.
        brief = replace(case.evaluation, correlation=np.empty((0, 0)), sections={})
        yield replace(case, evaluation=brief), rows, done / len(settings)


def search(job: Job, solve: Solve, tried: list[Attempt], progress: Progress) -> Outcome:
    """Each attempt is added to `tried`. A search that was broken off goes on from those it made."""
    places = count()

    def reaches(number: float) -> bool:
        if (place := next(places)) == len(tried):
            tried.append(_attempt(job, solve, number, tried[-1].spent if tried else 0))
        return tried[place].expanded <= tried[place].target * (1 + (_ROUNDING if solve.step else 0))

    found = first_setting(reaches, solve.start, solve.end, solve.step, progress)
    if found is None:
        raise InputError(("solve",), _unreached(solve, tried))
    outcome = _at(job, {solve.vary: solve.setting(found)})
    evaluation = outcome.cases[0].evaluation
    section = {
        "setting": solve.setting(found),
        "vary": solve.vary,
        "result": solve.result,
        "step": solve.step,
    }
    evaluation = replace(evaluation, sections=evaluation.sections | {"solve": section})
    return replace(outcome, cases=(replace(outcome.cases[0], evaluation=evaluation),))


def warm_up() -> None:
    """Load what a budget needs, so that the first job is as quick as the rest."""
    inputs = {
        "m": {"readings": [1.0, 1.1, 1.3], "unit": "g"},
        "V": {"value": 1, "half_width": 0.1, "unit": "cm^3"},
    }
    budget = {"kind": "budget", "model": ["rho = m/V"], "inputs": inputs, "monte_carlo": {}}
    ring = {"type": "circle", "scatter": 0.001, "pattern": {"center": [0, 0], "diameter": 50, "count": 8}}
    diameter = {"type": "diameter", "of": "ring", "upper": 51}
    least = {"type": "two_point_size", "of": "ring", "which": "smallest"}
    characteristics = {"d": diameter, "least": least, "form": {"type": "roundness", "of": "ring"}}
    inspection = {"kind": "inspection", "features": {"ring": ring}, "characteristics": characteristics}
    for document in (budget, inspection | {"monte_carlo": {}}):
        evaluate(load_job(document), None)


def _evaluate(job: Job, fitted: Fitted | None, setting: Setting) -> Outcome:
    measurement, part = job.measurement, None
    if isinstance(measurement, Inspection):
        from probewise.metrology.inspection.budget import evaluate_part
        from probewise.metrology.inspection.fitting import fit_part

        part = fitted.part if fitted and fitted.part else fit_part(measurement)
        evaluation = evaluate_part(measurement, part, job.reporting)
    elif isinstance(measurement, Budget):
        evaluation = evaluate_budget(measurement, job.reporting)
    else:
        evaluation = evaluate_empirical(measurement, job.reporting)
    if job.monte_carlo is None:
        return Outcome((Case(setting, job.reporting, evaluation),))
    if not evaluation.results:
        raise InputError(("monte_carlo",), "There is nothing to simulate: the job has no characteristics.")
    # Jobs without trials are spared the loading of numba.
    from probewise.metrology.simulation.simulators import simulator

    return Outcome(
        (Case(setting, job.reporting, evaluation, job.monte_carlo, simulator(measurement, part)[0].batch),),
        part,
    )


def _at(job: Job, setting: Setting, *, simulated: bool = True) -> Outcome:
    with blaming(job, setting):
        varied = load_job(document_at(job, setting))
        return _evaluate(varied if simulated else replace(varied, monte_carlo=None), None, setting)


def _attempt(job: Job, solve: Solve, number: float, spent_before: int) -> Attempt:
    setting = {solve.vary: solve.setting(number)}
    spent = spent_before + size(document_at(job, setting))
    if spent > limits.MAX_CAMPAIGN_SIZE and spent_before:
        detail = f"At {describe(setting)} the search passed the limit of {limits.MAX_CAMPAIGN_SIZE:,} points"
        raise InputError(("solve",), f"{detail} in all. Narrow the range, or give a larger step.")
    result = _result(_at(job, setting, simulated=False), solve.result)
    target = to_spread(solve.expanded, result.unit, ("solve", "expanded"), of=result.value)
    return Attempt(number, result.expanded, target, result.unit, spent)


def _unreached(solve: Solve, tried: list[Attempt]) -> str:
    last, best = tried[-1], min(tried, key=lambda attempt: attempt.expanded)
    at_last, at_best = (describe({solve.vary: solve.setting(each.number)}) for each in (last, best))
    detail = (
        f"No setting gives {solve.result} an expanded uncertainty of {_amount(last.target, last.unit)} "
        f"or less. At the last, {at_last}, it is {_amount(last.expanded, last.unit)}."
    )
    if best.expanded < 0.999 * last.expanded:
        return f"{detail} The least is {_amount(best.expanded, last.unit)}, at {at_best}."
    return detail


def _result(outcome: Outcome, name: str) -> Result:
    results = outcome.cases[0].evaluation.results
    if name not in results:
        raise InputError(("solve", "result"), f"The job has no result {name!r}.{suggestion(name, results)}")
    return results[name]


def _amount(number: float, unit: str) -> str:
    return f"{number:.4g} {unit}".rstrip()
