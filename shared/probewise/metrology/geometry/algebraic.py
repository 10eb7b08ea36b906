"""Start values from fits that are linear in their unknowns. All take points about their centroid."""

import numpy as np

from probewise.metrology.arrays import Floats
from probewise.metrology.geometry.vectors import principal_axes, spiral, triad

_HALF_SPHERE = spiral(240, 180.0)
_HALF_TURN = np.linspace(0, np.pi, 60, endpoint=False)


def regress(columns: Floats, target: Floats) -> Floats:
    """Least-squares coefficients, over leading batch axes. A faint ridge carries it over degenerate ones."""
    scale = np.linalg.norm(columns, axis=-2, keepdims=True) + 1e-150
    scaled = (columns / scale).swapaxes(-1, -2)
    normal = scaled @ scaled.swapaxes(-1, -2) + 1e-13 * np.eye(columns.shape[-1])
    coefficients: Floats = np.linalg.solve(normal, scaled @ target[..., None])[..., 0] / scale[..., 0, :]
    return coefficients


def fit_round(points: Floats) -> tuple[Floats, Floats]:
    """Centre and radius of a circle or sphere, over leading batch axes.

    After Taubin, "Estimation of Planar Curves, Surfaces, and Nonplanar Space Curves Defined by Implicit
    Equations": unlike the plain algebraic fit, it does not shrink a short arc.
    """
    mean = points.mean(axis=-2, keepdims=True)
    centred = points - mean
    squares = (centred**2).sum(axis=-1, keepdims=True)
    spread = np.sqrt(squares.mean(axis=-2, keepdims=True)) + 1e-150
    columns = np.concatenate([(squares - spread**2) / (2 * spread), centred], axis=-1)
    vector = np.linalg.eigh(columns.swapaxes(-1, -2) @ columns)[1][..., 0]
    curvature = np.copysign(np.maximum(np.abs(vector[..., :1]), 1e-12), vector[..., :1]) / spread[..., 0]
    return mean[..., 0, :] - vector[..., 1:] / curvature, 1 / np.abs(curvature[..., 0])


def quadratic_terms(points: Floats) -> Floats:
    """x², y², z², xy, xz, yz, x, y, z and 1 for each point."""
    x, y, z = points.T
    return np.column_stack([x * x, y * y, z * z, x * y, x * z, y * z, x, y, z, np.ones_like(x)])


def quadric_matrix(coefficients: Floats) -> Floats:
    """The symmetric matrix of the first six of `quadratic_terms`."""
    xx, yy, zz, xy, xz, yz = coefficients[:6]
    return np.array([[xx, xy / 2, xz / 2], [xy / 2, yy, yz / 2], [xz / 2, yz / 2, zz]])


def trial_frames(points: Floats) -> Floats:
    """Frames (k, 3, 3) whose z may be the axis of a surface of revolution.

    The principal axes find long and flat parts, those of the best quadric find well-spread points, a
    fan in the points' own plane finds narrow sectors, and a grid over all directions finds the rest.
    """
    spreads, axes = principal_axes(points)
    terms = quadratic_terms(points / spreads[0])
    quadric = quadric_matrix(np.linalg.eigh(terms.T @ terms)[1][:, 0])
    fan = np.outer(np.cos(_HALF_TURN), axes[0]) + np.outer(np.sin(_HALF_TURN), axes[1])
    return triad(np.concatenate([axes, np.linalg.eigh(quadric)[1].T, fan, _HALF_SPHERE @ axes]))


def meridian(local: Floats) -> tuple[Floats, Floats]:
    """For points (k, n, 3) about axes parallel to z: where each axis passes, and the points' (r, h).

    From x² + y² = 2·x₀·x + 2·y₀·y + c₀ + c₁·h + c₂·h², which holds for any quadric of revolution.
    """
    x, y, h = np.moveaxis(local, -1, 0)
    centres = regress(np.stack([2 * x, 2 * y, np.ones_like(h), h, h * h], axis=-1), x * x + y * y)[:, :2]
    return centres, np.stack([np.hypot(x - centres[:, :1], y - centres[:, 1:]), h], axis=-1)


def to_world(frames: Floats, local: Floats) -> Floats:
    """One point for each frame, from its first two or all three local coordinates."""
    world: Floats = np.einsum("ki,kij->kj", local, frames[:, : local.shape[1]])
    return world
