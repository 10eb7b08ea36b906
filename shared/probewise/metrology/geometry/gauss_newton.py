"""Iterations that minimise the sum of squared orthogonal distances, over a leading batch axis."""

import numpy as np

from probewise.metrology.arrays import Floats, Numbers
from probewise.metrology.geometry.fit import linearize
from probewise.metrology.geometry.shape import Shape


def _step(shape: Shape, distances: Numbers, jacobian: Numbers, damping: Floats | float) -> Numbers:
    """The solution of (AᵀA + λ·diag(AᵀA))·step = −Aᵀδ."""
    transposed = jacobian.swapaxes(1, 2)[:, shape.free]
    normal = transposed @ transposed.swapaxes(1, 2)
    diagonal = np.arange(len(shape.free))
    normal[:, diagonal, diagonal] *= 1 + np.reshape(damping, (-1, 1))
    normal[:, diagonal, diagonal] += 1e-150
    step = np.zeros((len(distances), jacobian.shape[2]), distances.dtype)
    slopes = transposed @ distances[..., None]
    try:
        step[:, shape.free] = -np.linalg.solve(normal, slopes)[..., 0]
    except np.linalg.LinAlgError:
        # One fit that has run away has no step, and must not take the rest of its batch with it.
        lost = np.linalg.slogdet(normal)[0] == 0
        normal[lost], slopes[lost] = np.eye(len(diagonal)), np.nan
        step[:, shape.free] = -np.linalg.solve(normal, slopes)[..., 0]
    return step


def descend(shape: Shape, parameters: Floats, points: Floats, iterations: int) -> tuple[Floats, Floats]:
    """Levenberg-Marquardt from many starts at once. Gives the parameters and their sums of squares."""
    parameters = parameters.copy()
    distances, jacobian = linearize(shape, parameters, points)
    squares = (distances**2).sum(axis=1)
    damping = np.full(len(parameters), 1e-6)
    for _ in range(iterations):
        trial = parameters + _step(shape, distances, jacobian, damping)
        new_distances, new_jacobian = linearize(shape, trial, points)
        new_squares = (new_distances**2).sum(axis=1)
        settled = np.abs(new_squares - squares) <= 1e-6 * squares + 1e-26
        better = new_squares < squares
        parameters[better], squares[better] = trial[better], new_squares[better]
        distances[better], jacobian[better] = new_distances[better], new_jacobian[better]
        damping = np.clip(np.where(better, damping / 30, damping * 30), 1e-14, 1e8)
        if settled.all():
            break
    return parameters, squares


def follow(shape: Shape, parameters: Floats, points: Numbers, tolerance: float) -> Numbers:
    """Fit each set of points (batch, n, 3), all near the solution `parameters`. NaN where one runs away.

    It ends when no step moves a distance by more than `tolerance`. Complex points carry derivatives,
    which must settle too.
    """
    solutions = np.tile(parameters.astype(points.dtype), (len(points), 1))
    pending = np.arange(len(points))
    imaginary_tolerance = 1e-11 * np.abs(points.imag).max()
    for _ in range(200):
        distances, jacobian = linearize(shape, solutions[pending], points[pending])
        step = _step(shape, distances, jacobian, 1e-14)
        solutions[pending] += step
        moved = (jacobian @ step[..., None])[..., 0]
        unsettled = (np.abs(moved.real) > tolerance) | (np.abs(moved.imag) > imaginary_tolerance)
        pending = pending[unsettled.any(axis=1)]
        if not len(pending):
            break
    solutions[pending] = np.nan
    return solutions
