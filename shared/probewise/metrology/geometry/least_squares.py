"""Orthogonal distance least squares (ISO 10360-6), with no start values from the user."""

from dataclasses import replace

import numpy as np

from probewise.metrology.arrays import Floats
from probewise.metrology.geometry import search
from probewise.metrology.geometry.fit import Fit, local_element
from probewise.metrology.geometry.shape import A, FitError, Shape, Starts
from probewise.metrology.geometry.shapes import SHAPES
from probewise.metrology.geometry.vectors import principal_axes, triad, upward

_DEGENERATE = ("identical", "collinear", "coplanar")
_ITERATIONS = 300
# Past this ratio of radius to extent, rounding hides the curvature.
_FLATTEST = 1e6


def fit_least_squares(
    shape_name: str,
    points: Floats,
    *,
    start: Starts | None = None,
    normals: Floats | None = None,
) -> Fit:
    """Minimise Σδ² for points (n, 3). `normals`, one a point, choose between fits that are equally good.

    A line runs from the first point toward the last and a cone toward its wide end. Any other direction
    has its largest component positive.
    """
    shape = SHAPES[shape_name]
    centroid = points.mean(axis=0)
    centred = points - centroid
    rival = None
    with np.errstate(all="ignore"):
        check_spread(shape, centred, float(np.abs(centroid).max()))
        if start is None:
            start, rival = search.best_start(shape, centred, normals)
        else:
            start = replace(start, points=start.points - centroid)
        axes = triad(start.directions[0])
        size, second_size = start.sizes[0]
        fit = _converge(_placed(shape_name, centred, start.points[0], axes, (size, second_size)), centred)
    fit = turned(fit, triad(_sense(fit)))
    _check_determined(fit)
    return replace(fit, origin=fit.origin + centroid, rival=rival)


def turned(fit: Fit, axes: Floats) -> Fit:
    """The same fit in a frame whose z is the same or the opposite."""
    size, second_size = fit.sizes
    if fit.shape.tapered and axes[2] @ fit.axes[2] < 0:
        second_size = -second_size
    return replace(fit, axes=axes, sizes=(size, second_size), points=fit.points @ (fit.axes @ axes.T))


def check_spread(shape: Shape, centred: Floats, offset: float) -> None:
    """Refuse points that are too few, or span too few dimensions. `offset` sets their rounding."""
    if len(centred) < shape.minimum:
        raise FitError(f"too few points: a {shape.type} needs at least {shape.minimum}, not {len(centred)}")
    spreads = principal_axes(centred)[0]
    rank = int((spreads > 1e-10 * spreads[0] + 8 * np.finfo(float).eps * offset).sum())
    if rank < shape.rank:
        raise FitError(f"the points are {_DEGENERATE[rank]}, so they determine no {shape.type}")


def _placed(shape_name: str, points: Floats, origin: Floats, axes: Floats, sizes: tuple[float, float]) -> Fit:
    return Fit(shape_name, origin, axes, (float(sizes[0]), float(sizes[1])), (points - origin) @ axes.T)


def _moved(fit: Fit, step: Floats, points: Floats) -> Fit:
    """The fit after a step, with its frame following it, so that the slopes stay small."""
    state = fit.state.copy()
    state[list(fit.shape.free)] += step
    point, direction, size, second_size = local_element(fit.shape, state[None])
    axes = triad(direction[0] @ fit.axes) if A in fit.shape.free else fit.axes
    return _placed(fit.shape_name, points, fit.origin + point[0] @ fit.axes, axes, (size[0], second_size[0]))


def _improved(fit: Fit, step: Floats, points: Floats, bound: float) -> Fit:
    """The fit after the step, halved until the length of the residuals is within `bound`."""
    for halvings in range(40):
        trial = _moved(fit, step / 2**halvings, points)
        if np.linalg.norm(trial.residuals) <= bound:
            break
    return trial


def _converge(fit: Fit, points: Floats) -> Fit:
    """Gauss-Newton by orthogonal decomposition."""
    shape, extent = fit.shape, fit.extent
    for _ in range(_ITERATIONS):
        if not (np.isfinite(fit.factor).all() and abs(fit.sizes[0]) <= _FLATTEST * extent + 1e-300):
            break
        triangle, projected = fit.factor[:, :-1], fit.factor[:, -1]
        scale = np.linalg.norm(triangle, axis=0) + 1e-150
        step = -np.linalg.lstsq(triangle / scale, projected, rcond=1e-14)[0] / scale
        length = float(np.linalg.norm(fit.residuals))
        rounding = 8 * np.finfo(float).eps * (extent + abs(fit.sizes[0])) * np.sqrt(len(fit.residuals))
        if np.linalg.norm(triangle @ step) <= 1e-10 * length + rounding:
            return _moved(fit, step, points)
        fit = _improved(fit, step, points, length + rounding)
    nearly = _DEGENERATE[max(shape.rank - 1, 0)]
    raise FitError(f"the fit does not converge: the points are nearly {nearly}, or lie on no {shape.type}")


def _sense(fit: Fit) -> Floats:
    direction: Floats = fit.axes[2]
    if fit.shape.tapered:
        return direction if fit.sizes[1] >= 0 else -direction
    heights = fit.points[:, 2] - fit.points[0, 2]
    if fit.shape.type == "line":
        # A path that returns to its start runs toward its farthest point.
        farthest = heights[np.argmax(np.abs(heights))]
        run = heights[-1] if abs(heights[-1]) > 1e-9 * abs(farthest) else farthest
        return direction if run > 0 else -direction
    return upward(direction)


def _check_determined(fit: Fit) -> None:
    # Columns are scaled by what they should measure, not by their own length, so a vanishing one shows.
    lever = np.array([1, 1, 1, fit.extent, fit.extent, 1, fit.extent if fit.shape.tapered else 1])
    singular = np.linalg.svd(fit.factor[:, :-1] / lever[list(fit.shape.free)], compute_uv=False)
    if singular[-1] <= 1e-12 * singular[0]:
        raise FitError(f"the points do not determine one {fit.shape.type}: spread them over more of it")
    if fit.shape.is_round and fit.sizes[0] <= 0:
        raise FitError(f"the fit does not converge to a {fit.shape.type} of positive size")
