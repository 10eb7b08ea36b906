"""What the trials add to an evaluation: figures, warnings, and decisions where the GUM interval fails."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from probewise.metrology.arrays import Floats
from probewise.metrology.diagnostics import InputError, Notice
from probewise.metrology.simulation import estimates, tolerance
from probewise.metrology.simulation.course import Course, Standing
from probewise.metrology.simulation.estimates import Estimate, Figures
from probewise.metrology.uncertainty.conformity import decide
from probewise.metrology.uncertainty.measurand import QuantileTable
from probewise.metrology.uncertainty.propagation import caveats
from probewise.metrology.uncertainty.result import Conformity, Evaluation, Result

HISTOGRAM_BINS = 60
# With fewer trials than this outside the interval, its ends are little more than a guess.
_FEW_OUTSIDE = 50


@dataclass(frozen=True)
class Findings:
    """Of one finished simulation. `figures` holds each result's `monte_carlo` object as plain JSON.

    `moments` are the mean and covariance of the results, and `varies` tells which of them are not constant.
    """

    trials: int
    blocks: int
    figures: dict[str, dict[str, Any]]
    decisions: dict[str, Conformity]
    notices: tuple[Notice, ...]
    moments: tuple[Floats, Floats] | None
    varies: list[bool]


def conclude(course: Course, standing: Standing, drawn: tuple[Notice, ...]) -> Findings:
    """`drawn` are the simulator's own warnings."""
    assert standing.total is not None
    trials = standing.total.trials
    figures, decisions, varies = {}, {}, []
    notices = [*drawn, *_run_notices(course, standing, trials)]
    for name, estimate in course.estimates(standing).items():
        result = course.results[name]
        if estimate.table is None:
            detail = (
                f"Only {estimate.count} of {trials:,} draws give {name!r} a value, so it cannot be simulated."
            )
            raise InputError(("monte_carlo",), f"{detail} The draws leave the domain of a function.")
        validation = tolerance.validate(estimate, result)
        figures[name] = {
            "trials": trials,
            "without_value": trials - estimate.count,
            "sampling": course.settings.sampling,
            "probability": result.probability,
            **as_json(estimate.figures),
            "errors": as_json(estimate.errors),
            "validates_gum": validation.passed,
            "validation": {"tolerance": validation.tolerance, "differences": list(validation.differences)},
            "histogram": _histogram(estimate.table, estimate.count, estimate.figures),
        }
        varies.append(estimate.figures.u > tolerance.rounding_noise(result))
        notices += _result_notices(name, result, estimate, trials)
        # Form and position values have an interval of their own, made for their bias under noise.
        if validation.refuted and result.quantiles is None and (decision := _decide(result, estimate.table)):
            decisions[name] = decision
    moments = estimates.covariance(standing.total)
    return Findings(trials, standing.total.end, figures, decisions, tuple(notices), moments, varies)


def amend(evaluation: Evaluation, findings: Findings) -> Evaluation:
    """The evaluation with the findings. No value, u, expanded uncertainty or interval changes."""
    notices = (*evaluation.notices, *findings.notices)
    results = {}
    for name, result in evaluation.results.items():
        conformity = result.conformity
        if conformity:
            conformity = replace(findings.decisions.get(name, conformity), caveats=caveats(name, notices))
        figures = findings.figures[name] | {"decides_conformity": name in findings.decisions}
        results[name] = replace(result, monte_carlo=figures, conformity=conformity)
    return replace(evaluation, results=results, notices=notices)


def as_json(figures: Figures) -> dict[str, Any]:
    mean, u, *ends = (number if math.isfinite(number) else None for number in figures)
    return {"mean": mean, "u": u, "interval": ends[:2], "shortest_interval": ends[2:]}


def _decide(result: Result, table: QuantileTable) -> Conformity | None:
    # The table is free of a zone fit's bias already.
    bias = max(result.bias - abs(result.details.get("association_bias", 0.0)), 0.0)
    return decide(result.value, result.specification, u=result.u, dof=result.dof, bias=bias, quantiles=table)


def _histogram(table: QuantileTable, count: int, figures: Figures) -> dict[str, Any]:
    """Equal bins over all trials, but no further than one width of the interval beyond its ends."""
    least, greatest = table.values[[0, -1]].tolist()
    reach = (figures.high - figures.low) or greatest - least
    edges = np.unique(
        np.linspace(max(least, figures.low - reach), min(greatest, figures.high + reach), HISTOGRAM_BINS + 1)
    )
    if edges.size == 1:
        return {"edges": [least, greatest], "counts": [count], "below": 0, "above": 0}
    passed = np.rint(count * np.interp(edges, table.values, table.probabilities)).astype(int)
    if edges[0] == least:
        passed[0] = 0
    return {
        "edges": edges.tolist(),
        "counts": np.diff(passed).tolist(),
        "below": int(passed[0]),
        "above": count - int(passed[-1]),
    }


def _run_notices(course: Course, standing: Standing, trials: int) -> list[Notice]:
    notices = []
    if standing.unstable:
        message = (
            f"The adaptive procedure stopped at its limit of {trials:,} trials before "
            f"{', '.join(standing.unstable)} became stable to {course.settings.digits} digits. "
            "See monte_carlo.errors for what was reached."
        )
        notices.append(Notice("not_stable", message, standing.unstable))
    outside = trials * (1 - max(result.probability for result in course.results.values()))
    if outside < _FEW_OUTSIDE - 1e-6:
        message = (
            f"Of {trials:,} trials about {outside:.0f} fall outside the coverage interval, too few to place "
            "its ends or to validate the GUM result. Ask for more trials."
        )
        notices.append(Notice("few_trials", message))
    return notices


def _result_notices(name: str, result: Result, estimate: Estimate, trials: int) -> list[Notice]:
    notices = []
    if missing := trials - estimate.count:
        percent = np.format_float_positional(100 * missing / trials, 2, fractional=False, trim="-")
        message = (
            f"{percent} % of the draws ({missing:,} of {trials:,}) have no value for {name}: they "
            "leave the domain of a function, or an equation or construction has no solution. "
            "Its Monte Carlo figures rest on the other draws."
        )
        notices.append(Notice("draws_without_value", message, (name,), caveat=True))
    if sources := tolerance.sources_without_variance(result):
        message = (
            f"The variance of {name} does not exist, since {', '.join(sources)} is drawn from Student's t "
            "with 2 or fewer degrees of freedom. The Monte Carlo u does not settle, however many trials "
            "there are. The intervals hold."
        )
        notices.append(Notice("no_variance", message, (name,)))
    elif estimate.heavy_tailed:
        message = (
            f"A few extreme trials make up much of the variance of {name}, which may not exist. "
            "Rely on its Monte Carlo intervals, not on its Monte Carlo mean and u."
        )
        notices.append(Notice("heavy_tails", message, (name,)))
    return notices
