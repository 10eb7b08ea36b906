"""Drift in a series of repeated results, and where it settles."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from probewise.metrology.arrays import Floats

FEWEST_VALUES = 8
# Of each of the two tests, so that about one steady series in fifty raises a false alarm.
_SIGNIFICANCE = 0.01


@dataclass(frozen=True)
class Drift:
    """`settles_after` first values must go for the rest to show no drift; None if it does not settle."""

    detected: bool
    settles_after: int | None


def find_drift(values: Floats) -> Drift:
    """Test the series, and each of its tails down to a quarter of it: a shorter one would hide any drift."""
    if len(values) < FEWEST_VALUES:
        return Drift(False, 0)
    drifting = _tails_drift(values, shortest=max(FEWEST_VALUES, len(values) // 4))
    return Drift(bool(drifting[0]), None if drifting.all() else int(drifting.argmin()))


def _tails_drift(values: Floats, shortest: int) -> NDArray[np.bool_]:
    """Whether values[j:] drifts, for each j, from running sums.

    The slope of a straight line (Student's t) finds slow drift. Von Neumann's ratio of successive
    differences to the variance finds warming up, steps and wandering.
    """
    # Reversed, so that each tail is a prefix. Centred and scaled, so that the sums keep their digits.
    y = values[::-1] - values[-1]
    y = y / (np.abs(y).max() or 1.0)
    count = np.arange(1.0, len(y) + 1)
    total, squares, moment, differences = (
        np.cumsum(terms)[shortest - 1 :] for terms in (y, y * y, count * y, np.diff(y, prepend=y[0]) ** 2)
    )
    n = count[shortest - 1 :]
    spread = squares - total * total / n
    with np.errstate(all="ignore"):
        explained = (moment - (n + 1) / 2 * total) ** 2 / (n * (n * n - 1) / 12) / spread
        trend = special.betainc((n - 2) / 2, 0.5, np.clip(1 - explained, 0, 1))
        # A quarter of the ratio lies in (0, 1), with mean ½ and variance (n − 2)/(4(n² − 1)): nearly a beta.
        shape = ((n * n - 1) / (n - 2) - 1) / 2
        wander = special.betainc(shape, shape, np.clip(differences / spread / 4, 0, 1))
    return np.asarray((spread > 0) & (np.minimum(trend, wander) < _SIGNIFICANCE))[::-1]
