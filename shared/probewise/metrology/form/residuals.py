"""Tests of the residuals that are left once the form is out. Each raises a false alarm very rarely."""

from collections.abc import Callable

import numpy as np
from scipy import special

from probewise.metrology.arrays import Floats, Indices

_SIGNIFICANCE = 5e-4
# Anderson and Darling's statistic at that level, with Stephens's correction for an estimated mean and s.
_NOT_NORMAL = 1.56
# Far more points than these would show departures that are too small to matter.
_FEWEST, _MOST = 12, 500
# So many of the worst points are taken out of the fit in turn. Where there are more, none pulls it far.
_DELETED = 8


def outliers(
    residuals: Floats, leverage: Floats, hat: Callable[[Indices], Floats], dof: int, least_scatter: float
) -> Indices:
    """The points whose studentised residual is too large for the largest of so many, worst first.

    s is taken without the suspect and those worse than it, so that a few outliers do not hide each other.
    `hat` gives the fit's hat matrix among some points: how far each pulls the fit at the others.
    """
    count = len(residuals)
    squares = residuals**2 / np.maximum(1 - leverage, 0.01)
    suspects = min(1 + dof // 12, 1000)
    worst = np.argpartition(-squares, suspects - 1)[:suspects]
    worst = worst[np.argsort(-squares[worst], kind="stable")]
    first = worst[:_DELETED]
    squares[first] = _deleted_in_turn(residuals[first], hat(first), leverage[first])
    left = dof - 1 - np.arange(suspects)
    variances = np.maximum(residuals @ residuals - np.cumsum(squares[worst]), 0) / np.maximum(left, 1)
    # A known scatter is tested against as it stands, unless the other points belie it.
    known = variances <= least_scatter**2
    tail = _SIGNIFICANCE / (2 * count)
    limits = np.where(known, special.ndtri(tail), special.stdtrit(np.maximum(left, 1), tail))
    failed = squares[worst] > limits**2 * np.maximum(variances, least_scatter**2)
    # With one spare point, all studentised residuals are the same size, and none can be named.
    failed &= left > (0 if least_scatter else 2)
    return worst[: np.flatnonzero(failed).max(initial=-1) + 1]


def _deleted_in_turn(residuals: Floats, hat: Floats, leverage: Floats) -> Floats:
    """Each one's share of Σδ² once those before it are out of the fit, which no longer leans toward them."""
    covariance, residuals, squares = -hat, residuals.copy(), np.empty(len(residuals))
    np.fill_diagonal(covariance, 1 - leverage)
    for index in range(len(residuals)):
        variance = max(covariance[index, index], 0.01)
        squares[index] = residuals[index] ** 2 / variance
        shares = covariance[index] / variance
        residuals -= shares * residuals[index]
        covariance = covariance - np.outer(shares, covariance[index])
    return squares


def are_normal(ordered: Floats, run: float) -> bool:
    """The Anderson-Darling test, on points that are far enough apart to be independent."""
    sample = np.sort(ordered[:: max(int(np.ceil(2 * run - 1)), -(-len(ordered) // _MOST))])
    count = len(sample)
    if count < _FEWEST or not (spread := sample.std(ddof=1)):
        return True
    z = (sample - sample.mean()) / spread
    statistic = (
        -count - np.arange(1, 2 * count, 2) @ (special.log_ndtr(z) + special.log_ndtr(-z[::-1])) / count
    )
    return bool(statistic * (1 + 0.75 / count + 2.25 / count**2) < _NOT_NORMAL)
