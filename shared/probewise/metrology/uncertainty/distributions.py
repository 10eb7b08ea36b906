"""Distribution functions of quantities (JCGM 101, 6.4)."""

import math

import numpy as np
from scipy import special

from probewise.metrology.arrays import Floats
from probewise.metrology.uncertainty import type_b
from probewise.metrology.uncertainty.quantity import Quantity


def cdf(quantity: Quantity, x: Floats) -> Floats:
    """P(X ≤ x) for a quantity with u > 0."""
    z = (x - quantity.value) / quantity.u
    if quantity.distribution == "normal":
        return np.asarray(special.stdtr(quantity.dof, z))
    if quantity.distribution == "exponential":
        return np.asarray(-np.expm1(-np.maximum(z + 1, 0)))
    if quantity.distribution in type_b.BOUNDED:
        above = _upper_tail(quantity, np.abs(z) / type_b.divisor(quantity.distribution, quantity.shape))
        return np.where(z < 0, above, 1 - above)
    variation, ratio = (quantity.u / quantity.value) ** 2, np.maximum(x / quantity.value, 1e-300)
    if quantity.distribution == "gamma":
        return np.asarray(special.gammainc(1 / variation, ratio / variation))
    variance = math.log1p(variation)
    return np.asarray(special.ndtr((np.log(ratio) + variance / 2) / math.sqrt(variance)))


def _upper_tail(quantity: Quantity, x: Floats) -> Floats:
    """P(X > x) of a bounded distribution of half-width 1, for x ≥ 0."""
    name, shape = quantity.distribution, quantity.shape
    if name == "curvilinear_trapezoidal" and shape > 1e-8:
        x = np.minimum(x, 1 + shape)
        start = np.maximum(x, max(1 - shape, 1e-300))
        return np.asarray((1 + shape - start - x * np.log((1 + shape) / start)) / (4 * shape))
    x = np.minimum(x, 1)
    if name == "arcsine":
        return np.asarray(np.arccos(x) / math.pi)
    top = {"triangular": 0.0, "trapezoidal": shape}.get(name, 1.0)
    flank = (1 - x) ** 2 / (2 * (1 - top**2)) if top < 1 else 0.0
    return np.where(x <= top, 0.5 - x / (1 + top), flank)
