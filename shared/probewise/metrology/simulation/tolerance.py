"""Numerical tolerances: when trials are stable (JCGM 101, 7.9), and when they bear out the GUM (clause 8)."""

import math
from dataclasses import dataclass

from probewise.metrology.simulation.estimates import Estimate
from probewise.metrology.uncertainty.result import Result

# By this many trials a finite variance has shown itself, and an unsteady u is no longer waited for.
_PATIENCE = 10**7


@dataclass(frozen=True)
class Validation:
    """How far the ends of the GUM interval lie from those of the trials, and how far they may.

    The interval is `refuted` only if the trials' own error cannot explain the failure.
    """

    tolerance: float
    differences: tuple[float, float]
    passed: bool
    refuted: bool


def numerical_tolerance(u: float, digits: int) -> float:
    """Half a unit in the last of `digits` significant digits of u (JCGM 101, 7.9.2)."""
    if not 0 < u < math.inf:
        return 0.0
    exponent = int(f"{u:.{digits - 1}e}".partition("e")[2])
    return float(f"5e{exponent - digits}")


def rounding_noise(result: Result) -> float:
    """A spread below this is that of floating-point arithmetic, as in x − y with r = 1."""
    largest = max((row.contribution for row in result.budget), default=0.0)
    return 4 * math.ulp(result.value) + (1e-6 * largest if result.u < 1e-6 * largest else 0.0)


def sources_without_variance(result: Result) -> list[str]:
    """Student's t has no variance at 2 or fewer degrees of freedom (JCGM 101, 6.4.9.4)."""
    return [
        row.source
        for row in result.budget
        if row.dof <= 2 and row.contribution and row.distribution == "normal"
    ]


def shortfall(estimate: Estimate, result: Result, digits: int) -> float:
    """Twice the largest standard error of mean, u and the interval's ends, over the tolerance.

    At 1 or less the result is stable (JCGM 101, 7.9.4). Where no variance exists, mean and u never settle:
    then only the ends count, and a quarter of the interval stands in for u.
    """
    figures, errors = estimate.figures, estimate.errors
    if estimate.table is None:
        return 0.0
    watched = [errors.low, errors.high]
    if sources_without_variance(result) or (estimate.heavy_tailed and estimate.count >= _PATIENCE):
        u = (figures.high - figures.low) / 4
    else:
        u = figures.u
        watched += [errors.mean, errors.u]
    if not math.isfinite(sum(watched)):
        return math.inf
    tolerance = max(numerical_tolerance(u, digits), rounding_noise(result))
    return 2 * max(watched) / tolerance


def validate(estimate: Estimate, result: Result) -> Validation:
    """JCGM 101, 8.2, at two digits of u. Trials do not hold a known bias, so neither does the interval."""
    bias = 0.0 if result.quantiles else result.bias
    # That of a zone fit is the exception: its trials are centred on the value less this.
    shift = 0.0 if result.quantiles else result.details.get("association_bias", 0.0)
    low, high = result.interval[0] + bias - shift, result.interval[1] - bias - shift
    differences = abs(low - estimate.figures.low), abs(high - estimate.figures.high)
    tolerance = max(numerical_tolerance(result.u, 2), rounding_noise(result))
    errors = estimate.errors.low, estimate.errors.high
    refuted = any(gap > max(tolerance, 3 * error) for gap, error in zip(differences, errors, strict=True))
    return Validation(tolerance, differences, max(differences) <= tolerance, refuted)
