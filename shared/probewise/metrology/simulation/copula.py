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
from numpy.polynomial import polynomial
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
        series = {member: number for number, members in enumerate(self._paired) for member in members}
        self._unpaired = [place for place in range(size) if place not in series]
        coefficients = [
            _shared_scale_coefficients(one.dof) if place in series else _coefficients(one)
            for place, one in enumerate(quantities)
        ]

        def curve(i: int, j: int) -> Floats:
            """The power series of r in ρ."""
            if i in series and series[i] == series.get(j):
                return np.array([0.0, 1.0])
            return np.asarray(polynomial.polytrim(coefficients[i] * coefficients[j]), dtype=float)

        pairs = [(i, j) for i in range(size) for j in range(i + 1, size)]
        scores = np.eye(size)
        for i, j in pairs:
            if correlation[i, j]:
                scores[i, j] = scores[j, i] = _solve(curve(i, j), correlation[i, j])
        self._factor = _factorize(scores)
        scores = self._factor @ self._factor.T
        self.misses = [
            Miss(i, j, float(correlation[i, j]), reached)
            for i, j in pairs
            if abs(scores[i, j]) + abs(correlation[i, j]) > _TOLERANCE
            and abs((reached := _series(curve(i, j), scores[i, j])) - correlation[i, j]) > _TOLERANCE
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


def _series(coefficients: Floats, rho: float) -> float:
    return float(coefficients @ rho ** np.arange(coefficients.size))


def _solve(curve: Floats, r: float) -> float:
    """The ρ that gives r, or else the nearer of ±1. The curve rises with ρ."""
    end = math.copysign(1.0, r)
    if abs(_series(curve, end)) <= abs(r) + 1e-12:
        return end
    if curve.size == 2:
        return float(r / curve[1])
    from scipy.optimize import brentq

    return float(brentq(lambda rho: _series(curve, rho) - r, 0.0, end, xtol=1e-14))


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
