"""The figures that trials give (JCGM 101, 7.6 and 7.7), each with its own Monte Carlo error."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from probewise.metrology.arrays import Floats
from probewise.metrology.simulation.summary import Summary
from probewise.metrology.uncertainty.measurand import QuantileTable

_RESAMPLES = 64
_STARTS = 65  # lower ends tried in each resample


class Figures(NamedTuple):
    """NaN or infinite where too few trials have a value, or a sum overflowed."""

    mean: float
    u: float
    low: float
    high: float
    shortest_low: float
    shortest_high: float


UNKNOWN = Figures(*[math.nan] * 6)


@dataclass(frozen=True)
class Replicate:
    """One scrambling of the Sobol sequence. `figures` has the Figures of each result as a row."""

    trials: int
    figures: Floats


@dataclass(frozen=True)
class Estimate:
    """One result. `count` trials gave it a value, and `errors` are the standard errors of `figures`."""

    count: int
    figures: Figures
    errors: Figures
    kurtosis: float
    table: QuantileTable | None

    @property
    def heavy_tailed(self) -> bool:
        """Whether a few trials make up much of the variance, so that u cannot be trusted."""
        unsteady = self.kurtosis > 50 and self.errors.u > 0.03 * self.figures.u
        return unsteady or not math.isfinite(self.figures.u + self.kurtosis)


def quantiles(table: QuantileTable, probabilities: Floats | list[float]) -> Floats:
    return np.asarray(np.interp(probabilities, table.probabilities, table.values))


def estimate(
    summary: Summary, probabilities: list[float], replicates: tuple[Replicate, ...]
) -> list[Estimate]:
    """Errors come from the spread of `replicates` if there are several, else from the trials' moments.

    There is one estimate for each of `probabilities`, which may cover only the first results.
    """
    estimates = []
    for row, (powers, probability) in enumerate(zip(summary.total().powers, probabilities, strict=False)):
        count = int(powers[0])
        if count < 2:
            estimates.append(Estimate(count, UNKNOWN, UNKNOWN, math.nan, None))
            continue
        table = summary.table(row)
        figures, kurtosis = _figures(summary, row, powers, table, probability)
        errors = _replicate_errors(replicates, row)
        if errors is None:
            errors = _sampling_errors(table, count, figures.u, kurtosis, probability)
        estimates.append(
            Estimate(count, figures, _with_resolution(errors, table, probability), kurtosis, table)
        )
    return estimates


def replicate(summary: Summary, probabilities: list[float]) -> Replicate:
    figures = [
        _figures(summary, row, powers, summary.table(row), probabilities[row])[0]
        if powers[0] > 1
        else UNKNOWN
        for row, powers in enumerate(summary.total().powers)
    ]
    return Replicate(summary.trials, np.array(figures))


def covariance(summary: Summary) -> tuple[Floats, Floats] | None:
    """Mean and covariance of the results (JCGM 102, 7.6), over the trials in which all have a value."""
    products = summary.total().products
    if not products.size or products[0, 0] < 2:
        return None
    count, sums, lower = products[0, 0], products[1:, 0], products[1:, 1:]
    median, spread = summary.grids[:, 0], summary.grids[:, 1]
    with np.errstate(over="ignore", invalid="ignore"):
        centered = lower + np.tril(lower, -1).T - np.outer(sums, sums) / count
        matrix = centered / (count - 1) * np.outer(spread, spread)
    return (median + spread * sums / count, matrix) if np.isfinite(matrix).all() else None


def shortest_interval(table: QuantileTable, probability: float) -> tuple[float, float]:
    """JCGM 101, 7.7.2. The width is piecewise linear, so it is least where an end is at a knot."""
    knots, values = table.probabilities, table.values
    lows = knots <= 1 - probability
    highs = knots >= probability
    low = np.concatenate([values[lows], quantiles(table, knots[highs] - probability)])
    high = np.concatenate([quantiles(table, knots[lows] + probability), values[highs]])
    best = np.argmin(high - low)
    return float(low[best]), float(high[best])


def _tails(probability: float) -> Floats:
    return np.array([(1 - probability) / 2, (1 + probability) / 2])


def _figures(
    summary: Summary, row: int, powers: Floats, table: QuantileTable, probability: float
) -> tuple[Figures, float]:
    """The figures and the kurtosis. The sums are about the median, so little cancels."""
    grid, count = summary.grid(row), powers[0]
    with np.errstate(all="ignore"):
        _, mean, second, third, fourth = powers / count
        variance = np.maximum(second - mean**2, 0.0)
        central = fourth - 4 * mean * third + 6 * mean**2 * second - 3 * mean**4
        kurtosis = 1.0 if variance == 0 else float(np.maximum(central / variance**2, 1.0))
        moments = grid.median + grid.spread * mean, grid.spread * np.sqrt(variance * count / (count - 1))
    ends = *quantiles(table, _tails(probability)), *shortest_interval(table, probability)
    return Figures(*map(float, (*moments, *ends))), kurtosis


def _sampling_errors(
    table: QuantileTable, count: int, u: float, kurtosis: float, probability: float
) -> Figures:
    """For M independent trials: u/√M, u·√((κ − 1)/4M), and √(p(1 − p)/M) over the density for a quantile.

    The ends of the shortest interval settle only as M^(−1/3). Their error is their spread when the
    distribution function is disturbed by its own sampling error, a Brownian bridge over √M.
    """
    tails = _tails(probability)
    step = 2 * np.sqrt(tails * (1 - tails) / count)
    ends = (quantiles(table, tails + step) - quantiles(table, tails - step)) / 4
    knots, bridges = _bridges(probability)
    low, high = quantiles(table, knots + bridges / math.sqrt(count))
    best = np.arange(_RESAMPLES), np.argmin(high - low, axis=1)
    with np.errstate(over="ignore", invalid="ignore"):
        shortest = (low[best] - low[0, 0]).std(), (high[best] - high[0, 0]).std()
    moments = u / math.sqrt(count), u * math.sqrt((kurtosis - 1) / (4 * count))
    return Figures(*map(float, (*moments, *ends, *shortest)))


@lru_cache(maxsize=64)
def _bridges(probability: float) -> tuple[Floats, Floats]:
    """Probabilities of lower and upper ends, shape (2, 1, starts), and seeded Brownian bridges at them."""
    starts = np.linspace(0, 1 - probability, _STARTS)
    knots = np.concatenate([starts, starts + probability])
    order = np.argsort(knots)
    noise = np.random.default_rng(0).standard_normal((_RESAMPLES, knots.size))
    walks = np.empty_like(noise)
    walks[:, order] = np.cumsum(noise * np.sqrt(np.diff(knots[order], prepend=0)), axis=1)
    bridges = walks - knots * walks[:, -1:]
    return knots.reshape(2, 1, _STARTS), bridges.reshape(_RESAMPLES, 2, _STARTS).swapaxes(0, 1)


def _replicate_errors(replicates: tuple[Replicate, ...], row: int) -> Figures | None:
    """√Σ wᵢ²(θᵢ − θ̄)²/(1 − wᵢ), wᵢ being a replicate's share of the trials: s/√R for equal ones."""
    usable = [one for one in replicates if np.isfinite(one.figures[row]).all()]
    if len(usable) < 4:
        return None
    figures = np.array([one.figures[row] for one in usable])
    weights = np.array([[one.trials] for one in usable]) / sum(one.trials for one in usable)
    figures -= figures[0]
    with np.errstate(over="ignore"):
        terms = (weights * (figures - (weights * figures).sum(axis=0))) ** 2 / (1 - weights)
    return Figures(*np.sqrt(terms.sum(axis=0)).tolist())


def _with_resolution(errors: Figures, table: QuantileTable, probability: float) -> Figures:
    low, high = (_resolution(table, tail) for tail in _tails(probability))
    return errors._replace(low=math.hypot(errors.low, low), high=math.hypot(errors.high, high))


def _resolution(table: QuantileTable, probability: float) -> float:
    """What a straight line through a quantile's bin misses: width/8 times the density's relative change."""
    edges, levels = table.values.reshape(-1, 2), table.probabilities.reshape(-1, 2)
    own = min(int(levels[:, 1].searchsorted(probability)), len(edges) - 1)
    near = [own, max(own - 1, 0), min(own + 1, len(edges) - 1)]
    with np.errstate(all="ignore"):
        widths = np.diff(edges[near]).ravel()
        densities = np.diff(levels[near]).ravel() / widths
        change = np.abs(densities / densities[0] - 1).max()
    return float(widths[0] * np.fmin(change / 8, 0.5))
