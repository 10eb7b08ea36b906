"""Quantile functions of the input distributions (JCGM 101, 6.4), for the standardized (X − value)/u."""

import math
from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np
from scipy import special

from probewise.metrology.arrays import Floats
from probewise.metrology.simulation.tabulated import Tabulated
from probewise.metrology.uncertainty.quantity import Quantity

# Normal scores beyond this round to a probability of 1.
LARGEST_SCORE = 8.2
_KEPT_TABLES = 1024  # of 22 kB each


def is_student(quantity: Quantity) -> bool:
    """Whether it is drawn from Student's t (JCGM 101, 6.4.9)."""
    return quantity.distribution == "normal" and math.isfinite(quantity.dof)


def standard_form(quantity: Quantity) -> Quantity:
    """Only what shapes (X − value)/u, so that like inputs share what is worked out for them."""
    if quantity.distribution in ("lognormal", "gamma"):
        return Quantity(quantity.value, quantity.u, quantity.distribution)
    dof = quantity.dof if quantity.distribution == "normal" else math.inf
    return Quantity(0.0, 1.0, quantity.distribution, dof, quantity.shape)


def quantile(quantity: Quantity, p: Floats) -> Floats:
    """The standardized value that is not exceeded with probability `p`, an array that may be overwritten."""
    if quantity.distribution in ("rectangular", "exponential"):
        return _QUANTILES[quantity.distribution](quantity, p)
    return _tabulated(standard_form(quantity))(p)


@lru_cache(maxsize=_KEPT_TABLES)
def scale_quantile(dof: float) -> Tabulated:
    """Of √(ν/χ²). At a tiny ν the χ² can underflow."""
    return Tabulated(lambda p: np.sqrt(dof / 2 / np.maximum(special.gammainccinv(dof / 2, p), 1e-300)))


@lru_cache(maxsize=_KEPT_TABLES)
def _tabulated(quantity: Quantity) -> Tabulated:
    return Tabulated(partial(_QUANTILES[quantity.distribution], quantity))


def from_scores(quantity: Quantity, z: Floats) -> Floats:
    """The standardized values that have the same probabilities as the standard normal `z`."""
    if quantity.distribution == "lognormal":
        ratio = _relative_u(quantity)
        variance = math.log1p(ratio * ratio)
        return np.asarray(np.expm1(math.sqrt(variance) * z - variance / 2) / ratio)
    if quantity.distribution == "normal" and not is_student(quantity):
        return z
    return quantile(quantity, special.ndtr(np.clip(z, -LARGEST_SCORE, LARGEST_SCORE)))


def curvilinear_half_width(quantity: Quantity) -> float:
    """a/u, from u² = a²/3 + d²/9 (JCGM 101, 6.4.3)."""
    return 1 / math.sqrt(1 / 3 + quantity.shape**2 / 9)


def _relative_u(quantity: Quantity) -> float:
    return quantity.u / quantity.value


def _normal(quantity: Quantity, p: Floats) -> Floats:
    return np.asarray(special.stdtrit(quantity.dof, p) if is_student(quantity) else special.ndtri(p))


def _trapezoid(beta: float, p: Floats) -> Floats:
    tail = np.minimum(p, 1 - p)
    on_slope = tail < (1 - beta) / (2 + 2 * beta)
    distance = np.where(on_slope, 1 - np.sqrt(2 * (1 - beta * beta) * tail), (0.5 - tail) * (1 + beta))
    return np.copysign(distance * math.sqrt(6 / (1 + beta * beta)), p - 0.5)


def _curvilinear(quantity: Quantity, p: Floats) -> Floats:
    """With limits 1 ± d and b = 1 + d, the tail beyond x ≥ 1 − d holds (b − x + x·ln(x/b))/4d.

    With x = b·e⁻ˢ that is b/4d times the incomplete gamma function P(2, s). The density between the
    inner limits is constant.
    """
    d = quantity.shape
    if d < 1e-6:
        return _trapezoid(1.0, p)
    tail = np.minimum(p, 1 - p)
    distance = (1 + d) * np.exp(-special.gammaincinv(2, np.minimum(4 * d * tail / (1 + d), 1)))
    if d < 1:
        inside = (0.5 - tail) * 2 * d / math.atanh(d)
        distance = np.where(inside < 1 - d, inside, distance)
    return np.asarray(np.copysign(distance * curvilinear_half_width(quantity), p - 0.5))


def _gamma(quantity: Quantity, p: Floats) -> Floats:
    shape = _relative_u(quantity) ** -2
    if shape > 1e6:
        # Wilson and Hilferty's cube root is good to 10⁻⁶ u here, where inversion is slow and cancels.
        step = special.ndtri(p) / (3 * math.sqrt(shape)) - 1 / (9 * shape)
        return np.asarray(math.sqrt(shape) * step * (3 + step * (3 + step)))
    return np.asarray((special.gammaincinv(shape, p) - shape) / math.sqrt(shape))


_QUANTILES: dict[str, Callable[[Quantity, Floats], Floats]] = {
    "normal": _normal,
    "rectangular": lambda quantity, p: (p - 0.5) * math.sqrt(12),
    "triangular": lambda quantity, p: _trapezoid(0.0, p),
    "trapezoidal": lambda quantity, p: _trapezoid(quantity.shape, p),
    "curvilinear_trapezoidal": _curvilinear,
    "arcsine": lambda quantity, p: math.sqrt(2) * np.sin(math.pi * (p - 0.5)),
    "lognormal": lambda quantity, p: from_scores(quantity, special.ndtri(p)),
    "gamma": _gamma,
    "exponential": lambda quantity, p: -np.log1p(-p) - 1,
}
