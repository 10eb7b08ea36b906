"""Type B evaluation: a standard uncertainty from limits and a distribution (JCGM 100, 4.3)."""

import math
from collections.abc import Callable

# u²/a² for half-width a, as a function of the shape parameter (JCGM 101, 6.4).
_VARIANCE: dict[str, Callable[[float], float]] = {
    "rectangular": lambda _: 1 / 3,
    "triangular": lambda _: 1 / 6,
    "arcsine": lambda _: 1 / 2,
    "trapezoidal": lambda beta: (1 + beta**2) / 6,
    "curvilinear_trapezoidal": lambda ratio: 1 / 3 + ratio**2 / 9,
}
BOUNDED = tuple(_VARIANCE)
DISTRIBUTIONS = ("normal", *BOUNDED, "lognormal", "gamma", "exponential")


def divisor(distribution: str, shape: float = 0.0) -> float:
    """Half-width over standard deviation of a bounded distribution: √3 for a rectangular one."""
    return 1 / math.sqrt(_VARIANCE[distribution](shape))
