"""Several results together: their covariance and coverage regions (JCGM 102, 7.6 and 7.7)."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from probewise.metrology.arrays import Floats
from probewise.metrology.simulation.findings import Findings
from probewise.metrology.simulation.sampler import Sampler
from probewise.metrology.uncertainty.coverage import coverage
from probewise.metrology.uncertainty.result import Reporting

# An eigenvalue of the correlation matrix below this is rounding: the results then lie in a subspace.
_FLAT = 1e-10
_REGION_BLOCKS = 4


def joint_figures(findings: Findings, sampler: Sampler, reporting: Reporting) -> dict[str, Any]:
    """As plain JSON. A region needs the final mean and covariance, so the first blocks are drawn again."""
    assert findings.moments is not None
    mean, covariance = findings.moments
    varies = np.array(findings.varies) & (np.diag(covariance) > 0)
    u = np.sqrt(np.where(varies, np.diag(covariance), np.nan))
    correlation = np.clip(covariance / u / u[:, None], -1, 1)
    correlation = (correlation + correlation.T) / 2
    np.fill_diagonal(correlation, u / u)
    batches = sampler.batches(min(findings.blocks, _REGION_BLOCKS))
    return {
        "names": list(findings.figures),
        "mean": mean.tolist(),
        "covariance": covariance.tolist(),
        "correlation": [[None if math.isnan(r) else r for r in row] for row in correlation.tolist()],
        "region": _region(batches, mean, u, correlation, coverage(reporting, math.inf)[1]),
    }


def _region(
    batches: Iterable[Floats], mean: Floats, u: Floats, correlation: Floats, probability: float
) -> dict[str, Any] | None:
    """The factors k of the ellipsoid (y − ȳ)ᵀU⁻¹(y − ȳ) ≤ k², and of the box |yⱼ − ȳⱼ| ≤ k·uⱼ.

    Each holds that share of the trials in `batches`. Constants, whose u is NaN, are left out. Where the
    rest depend linearly on each other, the ellipsoid lies in their subspace and has fewer `dimensions`.
    """
    rows = np.flatnonzero(np.isfinite(u))
    if not rows.size:
        return None
    variances, axes = np.linalg.eigh(correlation[np.ix_(rows, rows)])
    kept = variances > _FLAT * variances[-1]
    whiten = (axes[:, kept] / np.sqrt(variances[kept])).T
    parts = []
    for values in batches:
        z = (values[rows] - mean[rows, None]) / u[rows, None]
        z = z[:, np.isfinite(values).all(axis=0)]
        parts.append(np.stack([np.linalg.norm(whiten @ z, axis=0), np.abs(z).max(axis=0)]))
    distances = np.concatenate(parts, axis=1)
    trials = distances.shape[1]
    if trials < 2:
        return None
    step = 2 * math.sqrt(probability * (1 - probability) / trials)
    levels = np.clip([probability - step, probability, probability + step], 0, 1)
    ellipsoid, box = (
        {"k": k, "error": (above - below) / 4}
        for below, k, above in np.quantile(distances, levels, axis=1).T.tolist()
    )
    return {
        "probability": probability,
        "trials": trials,
        "dimensions": int(kept.sum()),
        "ellipsoid": ellipsoid,
        "box": box,
    }
