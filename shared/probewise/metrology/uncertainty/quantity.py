"""An input quantity: its estimate, standard uncertainty and distribution (JCGM 100, clause 4)."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Quantity:
    """`value` and `u` are in `unit`.

    A normal quantity with finite `dof` is Student's t scaled by u (JCGM 101, 6.4.9). For any other
    distribution `dof` states only how reliable u is. `shape` is β of a trapezoid, or the ratio of
    tolerance to half-width of a curvilinear one. `readings` are kept for paired inputs.
    """

    value: float = 0.0
    u: float = 0.0
    distribution: str = "normal"
    dof: float = math.inf
    shape: float = 0.0
    unit: str = ""
    readings: tuple[float, ...] = ()
