"""Coverage regions of several results (JCGM 102, 7.7)."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from probewise.metrology.arrays import Floats

# An eigenvalue of the correlation matrix below this is rounding: the results then lie in a subspace.
_FLAT = 1e-10


def coverage_region(
    batches: Iterable[Floats], mean: Floats, covariance: Floats, varies: list[bool], probability: float
) -> dict[str, Any] | None:
    """The factors k of the ellipsoid (y − ȳ)ᵀU⁻¹(y − ȳ) ≤ k², and of the box |yⱼ − ȳⱼ| ≤ k·uⱼ.

    Each holds that share of the trials in `batches`. Results that do not vary are left out. Where the
    rest depend linearly on each other, the ellipsoid lies in their subspace and has fewer `dimensions`.
    """
    rows = np.flatnonzero(np.array(varies) & (np.diag(covariance) > 0))
    if not rows.size:
        return None
    u = np.sqrt(np.diag(covariance)[rows])
    variances, axes = np.linalg.eigh(covariance[np.ix_(rows, rows)] / np.outer(u, u))
    kept = variances > _FLAT * variances[-1]
    whiten = (axes[:, kept] / np.sqrt(variances[kept])).T
    parts = []
    for values in batches:
        z = (values[rows] - mean[rows, None]) / u[:, None]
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
