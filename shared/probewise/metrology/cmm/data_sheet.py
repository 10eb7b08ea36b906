"""Bounds on a result from the machine's limit of length error, E = A + L/K, each with k = 2.

After Hernla, "Aufgabenspezifische Messunsicherheit bei Koordinatenmessungen", section 4.
"""

from dataclasses import dataclass

import numpy as np

from probewise.metrology.arrays import Floats
from probewise.metrology.cmm.equipment import LengthError

# Table 3 of the paper.
CENTRE_FACTOR = 0.5
ROUNDNESS_FACTOR = 3.11
# Squareness γ lengthens a diagonal by L·γ/2, so the length test lets γ = 2/K through.
ANGLE_FACTOR = 2.0


@dataclass(frozen=True)
class Reach:
    """How much of the limit a result takes: `length`/K, and `whole` times a constant.

    `span` is the box that the measurement covers, which says whether it runs along an axis, in a
    coordinate plane or through space.
    """

    length: float
    span: Floats
    whole: float = 1.0


def angular_reach(lever: float, span: Floats) -> Reach:
    """For an angle in radians between features, the shorter of which has the length `lever`."""
    return Reach(ANGLE_FACTOR, span, 1 / lever)


def _applicable(limits: tuple[LengthError, ...], reach: Reach) -> LengthError:
    size = np.abs(reach.span)
    return limits[max(int((size > 0.05 * size.max()).sum()) - 1, 0)]


def geometry_u(limits: tuple[LengthError, ...], reach: Reach) -> float:
    limit = _applicable(limits, reach)
    return max(limit.slope * reach.length, limit.floor * reach.whole) / 2


def probing_u(limits: tuple[LengthError, ...], reach: Reach) -> float:
    return _applicable(limits, reach).constant * reach.whole / 2


def from_checks(diameter: float, u: float, readings: Floats, roundness: Floats) -> LengthError:
    """A limit from measurements of a calibrated ring or sphere at several places in the volume.

    Twice the r.m.s. error, with the certificate's u, holds up to the diameter and grows with the length
    beyond it. Measured roundness sets a second bound, through its factor.
    """
    spread = np.sqrt(np.mean((readings - diameter) ** 2) + u**2)
    if len(roundness):
        spread = max(spread, np.sqrt(np.mean(roundness**2)) / ROUNDNESS_FACTOR)
    return LengthError(slope=2 * float(spread) / diameter, floor=2 * float(spread))
