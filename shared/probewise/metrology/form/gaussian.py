"""The Gaussian filter of ISO 16610-21 and -61, for points in any order and at any spacing."""

import numpy as np

from probewise.metrology.arrays import Floats, Indices
from probewise.metrology.geometry.fit import Fit

# The weighting function is exp(−π·(x/(α·λc))²), which passes half of a wave of length λc.
_ALPHA = np.sqrt(np.log(2) / np.pi)
# It is cut off at so many standard deviations, and kept for at most so many pairs of places.
_REACH = 4.5
_PAIRS = 3_000_000


class GaussianFilter:
    """A linear operator on residuals: each becomes the Gaussian-weighted mean of its neighbours.

    The weights are normalised point by point, so an open profile keeps its ends. Where a scan is too
    dense to weigh every pair, points much closer than the cutoff are averaged first.
    """

    def __init__(self, fit: Fit, cutoff: float) -> None:
        from scipy import sparse, spatial

        sigma, count = _ALPHA * cutoff / np.sqrt(2 * np.pi), len(fit.points)
        places = on_surface(fit)
        width = sigma / 256
        while True:
            self._cell = _voxels(places, width)
            sizes = np.bincount(self._cell)
            summed = sparse.csr_array((np.ones(count), (self._cell, np.arange(count))))
            centres = summed @ places / sizes[:, None]
            tree = spatial.cKDTree(centres)
            sample = centres[:: max(1, len(centres) // 200)]
            pairs = tree.query_ball_point(sample, _REACH * sigma, return_length=True).mean() * len(centres)
            if pairs <= _PAIRS or width > sigma:
                break
            width *= float(np.clip((pairs / _PAIRS) ** 0.25, 1.3, 8))
        near = tree.sparse_distance_matrix(tree, _REACH * sigma, output_type="ndarray")
        distances = near["v"]
        if fit.shape.type in ("circle", "sphere"):
            distances = 2 * fit.sizes[0] * np.arcsin(np.minimum(distances / (2 * fit.sizes[0]), 1))
        weights = sparse.csr_array((np.exp(-0.5 * (distances / sigma) ** 2), (near["i"], near["j"])))
        self._summed, self._weights = summed, sparse.diags_array(1 / (weights @ sizes)) @ weights

    def __call__(self, residuals: Floats) -> Floats:
        """Residuals (rows,) or (rows, trials), filtered. Each component is filtered on its own."""
        parts = np.split(residuals, len(residuals) // len(self._cell))
        return np.concatenate([(self._weights @ (self._summed @ part))[self._cell] for part in parts])

    def transposed(self, slopes: Floats) -> Floats:
        """Slopes by the filtered residuals, as slopes by the residuals themselves."""
        parts = np.split(slopes, len(slopes) // len(self._cell))
        return np.concatenate([(self._weights.T @ (self._summed @ part))[self._cell] for part in parts])


def at_heights(fit: Fit, heights: Floats) -> Floats:
    """The points (n, 3), moved along their normals until their residuals are `heights` (rows,)."""
    moves = (heights - fit.residuals)[:, None] * fit.normals
    points: Floats = fit.points + moves.reshape(fit.shape.components, -1, 3).sum(axis=0)
    return points


def on_surface(fit: Fit) -> Floats:
    """The feet of the points on the fitted feature."""
    feet = at_heights(fit, np.zeros(len(fit.normals)))
    return feet * (1, 1, 0) if fit.shape.type == "circle" else feet


def _voxels(places: Floats, width: float) -> Indices:
    """For each place, the number of its cube among those that are occupied."""
    corner = places.min(axis=0)
    width = max(width, float(np.ptp(places)) / 2**20)
    x, y, z = ((places - corner) / width).astype(np.int64).T
    return np.unique((x << 42) | (y << 21) | z, return_inverse=True)[1]
