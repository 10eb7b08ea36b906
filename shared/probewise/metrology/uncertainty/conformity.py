"""Conformity decisions and their risks (ISO 14253-1:2017; JCGM 106)."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from probewise.metrology.arrays import Floats
from probewise.metrology.uncertainty import distributions
from probewise.metrology.uncertainty.coverage import t_quantile
from probewise.metrology.uncertainty.measurand import QuantileTable, Specification
from probewise.metrology.uncertainty.quantity import Quantity
from probewise.metrology.uncertainty.result import Conformity

DEFAULT_RULE = "ISO 14253-1:2017"
REQUIRED_PROBABILITY = 0.95

# Nodes of the risk integrals, in standard deviations: dense at the centre, and far into heavy tails.
_NODES = np.sinh(np.linspace(-9, 9, 6001))

Limits = tuple[float, float]


@dataclass(frozen=True)
class _Error:
    """The distribution of the true value less the measured one: a table, or Student's t scaled by u."""

    u: float
    dof: float
    table: QuantileTable | None

    def below(self, x: Floats | float, *, inclusive: bool) -> Floats:
        """P(E < x), or P(E ≤ x). The two differ where a table has a step, as at zero for a magnitude."""
        if self.table is None:
            return np.asarray(special.stdtr(self.dof, np.divide(x, self.u)))
        values, probabilities = self.table.values, self.table.probabilities
        # On a step np.interp takes the last entry, so the mirror image gives the first.
        if inclusive:
            return np.asarray(np.interp(x, values, probabilities))
        return np.asarray(np.interp(np.negative(x), -values[::-1], probabilities[::-1]))

    def within(self, low: Floats | float, high: Floats | float) -> Floats:
        return np.maximum(self.below(high, inclusive=True) - self.below(low, inclusive=False), 0)

    def quantile(self, probability: float) -> float:
        if self.table is None:
            return self.u * t_quantile(probability, self.dof)
        return float(np.interp(probability, self.table.probabilities, self.table.values))


@np.errstate(over="ignore")  # a limit infinitely many u away still has its probability
def decide(
    value: float,
    specification: Specification,
    *,
    u: float,
    dof: float,
    bias: float = 0.0,
    quantiles: QuantileTable | None = None,
    caveats: tuple[str, ...] = (),
) -> Conformity | None:
    """Judge a measured value, or give None where there is no limit.

    The true value is Student's t about `value`, or follows `quantiles`. `bias` shifts it either way,
    and always against the decision.
    """
    if specification.lower is None and specification.upper is None:
        return None
    lower = -math.inf if specification.lower is None else specification.lower
    upper = math.inf if specification.upper is None else specification.upper
    if quantiles is None and u == 0:
        quantiles = QuantileTable(np.array([0.0, 1.0]), np.array([value, value]))
    error = _Error(u, dof, quantiles and replace(quantiles, values=quantiles.values - value))

    # A shift toward the middle of the tolerance is the best case, and one of the two ends the worst.
    shifts = bias * np.linspace(-1, 1, 201 if bias else 1)
    probabilities = error.within(lower - value - shifts, upper - value - shifts)
    worst, best = float(probabilities.min()), float(probabilities.max())

    guard_band = specification.guard_band
    if guard_band is None:
        rule, acceptance = DEFAULT_RULE, _default_acceptance(error, lower, upper, bias)
        conforms, fails = worst >= REQUIRED_PROBABILITY, 1 - best >= REQUIRED_PROBABILITY
    else:
        rule = "guard band" if guard_band else "simple acceptance"
        acceptance = (lower + guard_band, upper - guard_band)
        # A reading on a limit is inside it, whatever binary fractions make of the two.
        slack = 4 * math.ulp(value)
        conforms = acceptance[0] - slack <= value <= acceptance[1] + slack
        fails = not conforms and not lower - guard_band <= value <= upper + guard_band

    consumer_risk = producer_risk = None
    if specification.process is not None:
        consumer_risk, producer_risk = _global_risks(
            specification.process, error, bias, (lower, upper), acceptance
        )
    return Conformity(
        decision="conforms" if conforms else "does_not_conform" if fails else "undecided",
        probability=best if fails else worst,
        rule=rule,
        acceptance=None if acceptance is None else (_finite(acceptance[0]), _finite(acceptance[1])),
        caveats=caveats,
        consumer_risk=consumer_risk,
        producer_risk=producer_risk,
    )


def _finite(limit: float) -> float | None:
    return limit if math.isfinite(limit) else None


def _default_acceptance(error: _Error, lower: float, upper: float, bias: float) -> Limits | None:
    """The measured values that conform with the required probability; None if there are none.

    Each limit starts as for a one-sided tolerance, and moves in to pay for the tail beyond the other.
    """
    low, high = lower, upper
    beyond_lower = beyond_upper = 0.0
    for _ in range(500):
        if max(beyond_lower, beyond_upper) >= 1 - REQUIRED_PROBABILITY:
            return None
        previous = low, high
        low = lower - error.quantile(1 - REQUIRED_PROBABILITY - beyond_upper)
        high = upper - error.quantile(REQUIRED_PROBABILITY + beyond_lower)
        if math.isinf(upper - lower) or (low, high) == previous:
            break
        beyond_lower = float(error.below(lower - high, inclusive=False))
        beyond_upper = 1 - float(error.below(upper - low, inclusive=True))
    return (low + bias, high - bias) if low + bias <= high - bias else None


def _global_risks(
    process: Quantity, error: _Error, bias: float, tolerance: Limits, acceptance: Limits | None
) -> tuple[float, float]:
    """Of all parts made, the bad ones accepted and the good ones not accepted (JCGM 106, 9.5).

    Each is ∫ P(decision | true value) dF(true value), with the sign of the bias that makes it larger.
    """
    width = (error.quantile(0.84) - error.quantile(0.16)) / 2
    edges = [limit + shift for limit in acceptance or () if math.isfinite(limit) for shift in {-bias, bias}]
    limits = np.array([limit for limit in tolerance if math.isfinite(limit)])
    nodes = np.unique(
        np.concatenate(
            [process.value + process.u * _NODES, limits, *(edge + width * _NODES for edge in edges)]
        )
    )
    weights = np.diff(distributions.cdf(process, nodes))
    true = (nodes[1:] + nodes[:-1]) / 2
    good = (tolerance[0] <= true) & (true <= tolerance[1])
    if acceptance is None:
        return 0.0, float(weights[good].sum())
    accepted = [
        error.within(true - shift - acceptance[1], true - shift - acceptance[0]) for shift in {-bias, bias}
    ]
    return (
        max(float(weights[~good] @ chance[~good]) for chance in accepted),
        max(float(weights[good] @ (1 - chance[good])) for chance in accepted),
    )
