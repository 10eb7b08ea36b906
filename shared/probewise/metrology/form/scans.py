"""Noise that is correlated from point to point, as in a dense scan.

Such noise moves the fit by its power at long wavelengths, which is far more than s². That level is read
from the longest terms that are not form, and a term is form only if it stands out from that level.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from probewise.metrology.arrays import Floats, Indices
from probewise.metrology.form.selection import MOST_TERMS, Selector

FEWEST_POINTS = 48
_SIGNIFICANCE = 1e-3
_NARROWEST, _WIDEST = 12, 32
_MEDIAN_OF_CHI_SQUARED = 0.455
# The level is itself uncertain, and each peak of noise that passes for form lowers it further.
_MARGIN = 1.8
# The spectrum is taken to be flat up to this order at least: what is longer is form.
_LOWEST_CORNER = 4.0


@dataclass(frozen=True)
class LongWaves:
    """The variance that independent points would need to move the fit as much, and the columns of form."""

    variance: float
    dof: int
    taken: Indices


def neighbours_correlate(ordered: Floats, closed: bool, dof: int) -> bool:
    """Hernla's equations 16 to 18: r = Σδᵢδᵢ₊₁/Σδ² against t/√(ν + t²), with a one-sided t."""
    products, count = float(ordered[1:] @ ordered[:-1]), len(ordered)
    products = products + ordered[0] * ordered[-1] if closed else products * count / (count - 1)
    t = special.stdtrit(dof, 1 - _SIGNIFICANCE)
    return bool(products > t / np.sqrt(dof + t * t) * (ordered @ ordered))


def has_long_waves(selector: Selector, taken: Indices, ladder: Indices, dof: int) -> bool:
    """Whether there are more terms than form has, or the longest of the others exceed s² together."""
    if len(np.unique(taken // 2)) >= MOST_TERMS // 2:
        return True
    energies, _ = selector.energies(taken, ladder, 2 * _NARROWEST)
    return len(energies) > 0 and _exceeds(energies.mean(), len(energies), selector.left(taken) / dof)


def long_waves(selector: Selector, ladder: Indices, count: int, stated: float | None) -> LongWaves | None:
    """None if the long waves are no stronger than independent noise would make them."""
    taken = np.zeros(0, np.intp)
    energies, _ = selector.energies(taken, ladder, 2 * _NARROWEST)
    if len(energies) < _NARROWEST:
        return None
    level, dof = float(np.median(energies)) / _MEDIAN_OF_CHI_SQUARED, len(energies)
    for attempt in range(5):
        before, taken = taken, selector.select(_MARGIN * level)
        if attempt and np.array_equal(before, taken):
            break
        energies, rungs = selector.energies(taken, ladder, _WIDEST)
        if len(energies) < _NARROWEST // 2:
            return None
        level, dof = _level(energies, 1 + rungs / 2, selector.left(taken) / count, count)
        # A spectrum that rises on toward the longest waves is that of form. Giving terms back to the noise
        # would raise the level, and so give back more, until none is left.
        if len(taken) and selector.left(taken) < _LOWEST_CORNER * np.pi * level:
            break
    if stated is not None:
        return LongWaves(level, dof, taken) if _exceeds(level, dof, stated) else None
    return LongWaves(level, dof, taken) if level > 1.2 * selector.left(taken) / count else None


def _level(energies: Floats, orders: Floats, variance: float, count: int) -> tuple[float, int]:
    """The spectrum at order 0, and its degrees of freedom.

    That of a first-order autoregression falls as 1/(1 + (k/k₀)²), with k₀ = n·s²/(π·level). The terms up to
    about k₀/4 are averaged, with that fall taken out.
    """
    level, width = float(energies[:_NARROWEST].mean()), _NARROWEST
    for _ in range(4):
        corner = max(count * variance / (np.pi * level + 1e-300), _LOWEST_CORNER)
        width = min(int(np.clip(corner / 2, _NARROWEST, _WIDEST)), len(energies))
        level = float((energies * (1 + (orders / corner) ** 2))[:width].mean())
    return level, width


def _exceeds(level: float, dof: int, variance: float) -> bool:
    return bool(level * dof > special.chdtri(dof, _SIGNIFICANCE) * variance)
