"""The coverage factor of Student's t in plain Python, since reading a job must not load scipy."""

import math
from statistics import NormalDist

# From here on, the expansion in 1/ν is the more exact of the two methods.
_MANY_DEGREES = 10_000


def coverage_factor(probability: float, dof: float) -> float:
    """k with P(|T| ≤ k) = `probability` for `dof` degrees of freedom, which may be fractional."""
    z = -NormalDist().inv_cdf((1 - probability) / 2)
    if dof >= _MANY_DEGREES:
        terms = (
            (z**3 + z) / 4,
            (5 * z**5 + 16 * z**3 + 3 * z) / 96,
            (3 * z**7 + 19 * z**5 + 17 * z**3 - 15 * z) / 384,
        )
        return z + terms[0] / dof + terms[1] / dof / dof + terms[2] / dof / dof / dof
    # Newton's method on ln(tail) against ln k, which is concave, so that it converges from any start.
    k = z
    for _ in range(50):
        tail, slope = _two_tails(k, dof)
        step = math.log(tail / (1 - probability)) * tail / slope
        k *= math.exp(step)
        if abs(step) < 1e-10:
            break
    return k


def _two_tails(k: float, dof: float) -> tuple[float, float]:
    """P(|T| > k), and minus its derivative with respect to ln k."""
    a, ratio = dof / 2, k * k / dof
    log_beta = math.lgamma(a) + math.lgamma(0.5) - math.lgamma(a + 0.5)
    x, y = 1 / (1 + ratio), ratio / (1 + ratio)
    front = math.exp(-a * math.log1p(ratio) + math.log(y) / 2 - log_beta)
    if x < (a + 1) / (a + 2.5):
        return front * _beta_fraction(a, 0.5, x) / a, 2 * front
    return 1 - 2 * front * _beta_fraction(0.5, a, y), 2 * front


def _beta_fraction(a: float, b: float, x: float) -> float:
    """The continued fraction of the incomplete beta function, summed from its far end."""
    rest = 1.0
    for m in range(150, 0, -1):
        rest = 1 + m * (b - m) * x / ((a + 2 * m - 1) * (a + 2 * m)) / rest
        rest = 1 - (a + m - 1) * (a + b + m - 1) * x / ((a + 2 * m - 2) * (a + 2 * m - 1)) / rest
    return 1 / rest
