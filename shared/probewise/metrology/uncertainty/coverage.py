"""Effective degrees of freedom and coverage factors (JCGM 100, annex G)."""

import math

import numpy as np
from scipy import special

from probewise.metrology.arrays import Floats
from probewise.metrology.uncertainty.result import Reporting


def effective_dof(shares: Floats, dofs: Floats) -> float:
    """Welch-Satterthwaite, 1/Σ(shareᵢ²/νᵢ), where a share is a term's part of u². Kept fractional."""
    finite = np.isfinite(dofs) & (shares != 0)
    total = float(np.sum(shares[finite] ** 2 / dofs[finite]))
    # The floor binds only where correlated terms cancel, and shares therefore exceed 1.
    return max(1 / total, float(dofs[finite].min())) if total > 0 else math.inf


def coverage(reporting: Reporting, dof: float) -> tuple[float, float]:
    """(k, probability) for Student's t: one is given, and the other follows."""
    if reporting.k is not None:
        return reporting.k, float(1 - 2 * special.stdtr(dof, -reporting.k))
    return -t_quantile((1 - reporting.probability) / 2, dof), reporting.probability


def t_quantile(probability: float, dof: float) -> float:
    return float(special.ndtri(probability) if dof > 1e15 else special.stdtrit(dof, probability))
