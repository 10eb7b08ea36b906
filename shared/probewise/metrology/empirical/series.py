"""Whether stated uncertainties held in a series of repeats (Hernla 1997, section 3)."""

import math
from dataclasses import asdict, replace
from typing import Any

import numpy as np
from scipy import special

from probewise.metrology.arrays import Floats
from probewise.metrology.diagnostics import Notice
from probewise.metrology.empirical.additive import Additive
from probewise.metrology.empirical.drift import FEWEST_VALUES, Drift, find_drift
from probewise.metrology.empirical.measurements import Series
from probewise.metrology.uncertainty import type_a
from probewise.metrology.uncertainty.coverage import coverage
from probewise.metrology.uncertainty.result import Reporting


def series_mean(series: Series) -> Additive:
    """The mean, with u = s/√n: the scatter alone, and nothing of what all the values share."""
    mean = type_a.estimate(series.values.tolist(), ("values",))
    notices = []
    if mean.u == 0:
        notices.append(
            Notice("no_scatter", "All values are equal, so their mean has no uncertainty.", caveat=True)
        )
    specification = series.heading.specification
    if specification.lower is not None or specification.upper is not None:
        message = (
            "The uncertainty of the mean is its scatter alone, "
            "and leaves out every error that the values share."
        )
        notices.append(Notice("sources_omitted", message, caveat=True))
    scatter = replace(mean, value=0.0, unit=series.heading.unit, readings=())
    return Additive(mean.value, {"values": scatter}, notices=tuple(notices))


def poisson_range(expected: float) -> tuple[float, float]:
    """The 95 % Poisson interval around a count: 1.6 to 11.7 around 5."""
    return float(special.gammaincinv(expected, 0.025)), float(special.gammaincinv(expected + 1, 0.975))


def check_series(series: Series, reporting: Reporting) -> tuple[dict[str, Any], list[Notice]]:
    """Count the values that miss the mean by more than their U, and look for drift."""
    values, count = series.values.tolist(), len(series.values)
    deviations, s = series.values - type_a.mean(values), type_a.standard_deviation(values)
    k, probability = coverage(reporting, math.inf)
    exceedances = int(np.sum(np.abs(deviations) > series.expanded))
    low, high = poisson_range(count * (1 - probability))
    drift = find_drift(series.values)

    # Where the range reaches below 1, a count of none is no surprise: the scatter must be too small too.
    overstated = exceedances < low and (low >= 1 or _scatter_is_small(deviations, series.expanded / k))
    section = {
        "count": count,
        "standard_deviation": s,
        "single_expanded": coverage(reporting, count - 1.0)[0] * s,
        "mean_stated_expanded": math.sqrt(np.mean(series.expanded**2)),
        "exceedances": exceedances,
        "expected": count * (1 - probability),
        "expected_range": [low, high],
        "verdict": "understated" if exceedances > high else "overstated" if overstated else "consistent",
        "drift": asdict(drift),
    }
    return section, _notices(count, count * (1 - probability), drift)


def _scatter_is_small(deviations: Floats, stated_u: Floats) -> bool:
    """A χ² test at 2.5 %, which a stated u of zero cannot fail."""
    with np.errstate(all="ignore"):
        return bool(special.chdtr(len(deviations) - 1, np.sum((deviations / stated_u) ** 2)) < 0.025)


def _notices(count: int, expected: float, drift: Drift) -> list[Notice]:
    notices = []
    if expected < 2 or count < FEWEST_VALUES:
        message = (
            f"Of {count} values only {expected:.2g} should miss the mean by more than U, "
            "so the verdict is weak."
        )
        if count < FEWEST_VALUES:
            message += f" Drift cannot be seen in fewer than {FEWEST_VALUES}."
        notices.append(Notice("few_values", message))
    if drift.detected:
        advice = "It does not settle within the series."
        if drift.settles_after is not None:
            advice = (
                f"Without the first {drift.settles_after} values it shows no more: "
                "check the rest on their own."
            )
        message = (
            "The values drift, so they are not independent repeats, and u of their mean is too small. "
            f"{advice}"
        )
        notices.append(Notice("drift", message, caveat=True))
    return notices
