"""Correlated inputs of any distributions.

Correlated normal scores are mapped through each input's quantile function. That mapping weakens their
correlation ρ, so ρ is solved for to give the stated Pearson r. By Mehler's formula r = Σ aₖbₖρᵏ, where aₖ
and bₖ are the coefficients of the two mappings in normalized Hermite polynomials.

Paired readings follow the multivariate t: their scores share one χ² draw, which keeps r as it is.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, special

from probewise.metrology.arrays import Floats
from probewise.metrology.compiled import kernel
from probewise.metrology.simulation.distributions import LARGEST_SCORE, from_scores, is_student, standard_form
from probewise.metrology.simulation.protocol import Stream
from probewise.metrology.uncertainty.quantity import Quantity

_TERMS = 96
_LINEAR: Floats = np.eye(_TERMS)[1]
_TOLERANCE = 1e-3  # a smaller miss of r is not worth a warning


@dataclass(frozen=True)
class Miss:
    """Two inputs, by their places, whose distributions cannot have the stated correlation."""

    first: int
    second: int
    stated: float
    reached: float


class Copula:
    """`paired` lists the sets of inputs, by their places, that come from one series of readings."""

    def __init__(
        self, quantities: Sequence[Quantity], correlation: Floats, paired: Sequence[Sequence[int]]
    ) -> None:
        self._quantities = quantities
        size = len(quantities)
        if all(is_student(one) and one.dof == quantities[0].dof for one in quantities):
            paired = [range(size)]
        self._paired = [list(members) for members in paired]
        series = np.arange(size)
        for members in self._paired:
            series[members] = members[0]
        self._unpaired = sorted(set(range(size)).difference(*self._paired))
        coefficients = np.array([_shared_scale_coefficients(one.dof) for one in quantities])
        for place in self._unpaired:
            coefficients[place] = _coefficients(quantities[place])
        # Within one series ρ is r, and so it is between two normal inputs.
        normal = (coefficients == _LINEAR).all(axis=1)
        direct = (series == series[:, None]) | (normal & normal[:, None])
        self._factor = _factorize(_score_correlation(coefficients, correlation, direct))
        reached = _pearson(coefficients, self._factor @ self._factor.T, direct)
        self.misses = [
            Miss(i, j, float(correlation[i, j]), float(reached[i, j]))
            for i, j in np.argwhere(np.triu(np.abs(reached - correlation) > _TOLERANCE)).tolist()
        ]

    def draw(self, stream: Stream) -> Floats:
        """(X − value)/u of each input, shape (inputs, trials)."""
        draws = _combine(self._factor, stream.normal(self._factor.shape[1]))
        for members in self._paired:
            scale = stream.scale(self._quantities[members[0]].dof)[0]
            for member in members:
                draws[member] *= scale
        for place in self._unpaired:
            draws[place] = from_scores(self._quantities[place], draws[place])
        return draws


@cache
def _weighted_hermite() -> tuple[Floats, Floats]:
    """Scores z, and Heₖ(z)·φ(z)·dz/√k! for each k: a sum over a row is an integral."""
    z, step = np.linspace(-LARGEST_SCORE, LARGEST_SCORE, 4001, retstep=True)
    order = np.arange(_TERMS)[:, None]
    weights = np.exp(-(z**2) / 2 - special.gammaln(order + 1) / 2) * step / math.sqrt(2 * math.pi)
    return z, special.eval_hermitenorm(order, z) * weights


def _coefficients(quantity: Quantity) -> Floats:
    # Without a variance there is no Pearson r to reach, and the scores take the stated one.
    if quantity.distribution == "normal" and not 2 < quantity.dof < math.inf:
        return _LINEAR
    return _expand(standard_form(quantity))


@lru_cache(maxsize=256)
def _expand(quantity: Quantity) -> Floats:
    z, hermite = _weighted_hermite()
    coefficients = (hermite * from_scores(quantity, z)).sum(axis=1)
    coefficients[0] = 0.0
    return np.asarray(coefficients / math.sqrt((coefficients**2).sum()))


def _shared_scale_coefficients(dof: float) -> Floats:
    """A score times an independent scale s correlates with other inputs by E(s)/√E(s²)."""
    ratio = math.sqrt(dof / 2 - 1) * special.poch(dof / 2, -0.5) if 2 < dof < math.inf else 1.0
    return np.asarray(ratio * _LINEAR)


def _pearson(coefficients: Floats, scores: Floats, direct: NDArray[np.bool_]) -> Floats:
    """The r of all pairs from their ρ, by Horner's rule."""
    r = np.zeros_like(scores)
    for column in coefficients.T[::-1]:
        r = r * scores + np.outer(column, column)
    return np.where(direct, scores, r)


def _score_correlation(coefficients: Floats, correlation: Floats, direct: NDArray[np.bool_]) -> Floats:
    """The ρ of all pairs. Like pairs are solved once."""
    scores = correlation.copy()
    distinct, kinds = np.unique(coefficients, axis=0, return_inverse=True)
    solve = cache(lambda first, second, r: _solve(distinct[first] * distinct[second], r))
    for i, j in np.argwhere(np.triu(~direct & (correlation != 0))).tolist():
        scores[i, j] = scores[j, i] = solve(kinds[i], kinds[j], correlation[i, j])
    return scores


def _solve(curve: Floats, r: float) -> float:
    """The ρ at which the power series `curve` gives r, or else the nearer of ±1. It rises with ρ."""
    from scipy.optimize import brentq

    def excess(rho: float) -> float:
        return float((curve * rho ** np.arange(_TERMS)).sum() - r)

    end = math.copysign(1.0, r)
    return end if excess(end) * end <= 1e-12 else float(brentq(excess, 0.0, end, xtol=1e-14))


def _factorize(matrix: Floats) -> Floats:
    """F with FFᵀ = matrix and as many columns as its rank. Rows with r = ±1 come out exactly alike.

    Solving each pair by itself can leave no valid correlation matrix. Negative eigenvalues are then dropped.
    """
    values, vectors = np.linalg.eigh(matrix)
    if values[0] < -1e-12:
        matrix = (vectors * np.maximum(values, 0)) @ vectors.T
    lower, pivots, rank, _ = linalg.lapack.dpstrf(matrix, lower=True, tol=1e-14 * len(matrix))
    factor = np.empty((len(matrix), rank))
    factor[pivots - 1] = np.tril(lower)[:, :rank]
    return np.asarray(factor / np.linalg.norm(factor, axis=1, keepdims=True))


@kernel
def _combine(factor: Floats, normals: Floats) -> Floats:
    """factor @ normals. Unlike BLAS, it sums in an order that no thread count changes."""
    mixed = np.zeros((len(factor), normals.shape[1]))
    for row in range(len(factor)):
        target = mixed[row]
        for column in range(factor.shape[1]):
            weight, source = factor[row, column], normals[column]
            if weight != 0.0:
                for i in range(target.size):
                    target[i] += weight * source[i]
    return mixed
