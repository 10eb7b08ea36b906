"""Least-squares fits of many perturbed copies of one feature, compiled, with the trials innermost."""

from collections.abc import Callable
from functools import cache

import numpy as np

from probewise.metrology.arrays import Floats
from probewise.metrology.compiled import kernel
from probewise.metrology.geometry.fit import Fit
from probewise.metrology.geometry.gauss_newton import follow
from probewise.metrology.geometry.shape import PARAMETERS, Distance
from probewise.metrology.geometry.shapes import SHAPES

_TILE = 128
_ITERATIONS = 16
# Where a tile's rows start in one flat array. Constant offsets let the compiler vectorise.
_GRADIENT, _ERROR = PARAMETERS * _TILE, 2 * PARAMETERS * _TILE
_CHANGE = _ERROR + _TILE


class Refitter:
    """Solves Aᵀδ = 0 again for points moved along their normals.

    A trial starts from the linear prediction and steps by the nominal (AᵀA)⁻¹ times its own Aᵀδ, so it
    ends at its own exact solution. The few that are too far for this go to the full iteration.
    """

    def __init__(self, fit: Fit, scatter: float) -> None:
        self._fit = fit
        self._kernel = _kernel_for(fit.shape.distance, fit.shape.free)
        self._points = np.tile(fit.points, (fit.shape.components, 1))
        self._inverse = fit.gain @ fit.gain.T
        rounding = 1e-13 * (fit.extent + abs(fit.sizes[0])) * np.sqrt(len(self._points))
        # The last step is under a thousandth of a standard uncertainty, and what it leaves is far less.
        self._tolerance = float(max(1e-3 * scatter, rounding, 1e-100))

    def __call__(self, errors: Floats, out: Floats) -> None:
        """Write the parameters (7, trials) for errors (rows, trials) into `out`. NaN where none exist."""
        fit, count = self._fit, len(self._fit.points)
        start = fit.state[:PARAMETERS]
        arguments = (self._points, fit.normals, count, fit.gain, self._inverse, start, self._tolerance**2)
        if self._kernel(*arguments, errors, out):
            far = np.flatnonzero(np.isnan(out[fit.shape.free[0]]))
            moves = (errors[:, far].T[..., None] * fit.normals).reshape(len(far), -1, count, 3).sum(axis=1)
            out[:, far] = follow(fit.shape, start, fit.points + moves, self._tolerance).T


def warm_up() -> None:
    """Compile the kernel of every shape, or load it from the cache."""
    for each in SHAPES.values():
        rows, gain = np.ones((1, 3)), np.zeros((PARAMETERS, 1))
        arguments = (
            rows,
            rows,
            1,
            gain,
            gain @ gain.T,
            np.ones(PARAMETERS),
            1.0,
            np.zeros((1, 1)),
            gain.copy(),
        )
        _kernel_for(each.distance, each.free)(*arguments)


@cache
def _kernel_for(distance: Callable[..., Distance], free: tuple[int, ...]) -> Callable[..., int]:
    x, y, z, a, b, size, second = (index in free for index in range(PARAMETERS))
    fitted = (x, y, z, a, b, size, second)

    def refit(
        points: Floats,
        normals: Floats,
        count: int,
        gain: Floats,
        inverse: Floats,
        start: Floats,
        tolerance: float,
        errors: Floats,
        out: Floats,
    ) -> int:
        rows, trials = errors.shape
        work = np.zeros(_CHANGE + _TILE)
        failed = 0
        for first in range(0, trials, _TILE):
            width = min(_TILE, trials - first)
            for j in range(PARAMETERS):
                work[j * _TILE : (j + 1) * _TILE] = start[j]
            for i in range(rows):
                row = errors[i, first : first + width]
                for j in range(PARAMETERS):
                    if fitted[j]:
                        weight, target = gain[j, i], work[j * _TILE :]
                        for t in range(width):
                            target[t] += weight * row[t]
            for _ in range(_ITERATIONS):
                work[_GRADIENT:] = 0.0
                for i in range(rows):
                    component, row = i // count, errors[i, first : first + width]
                    px, py, pz = points[i, 0], points[i, 1], points[i, 2]
                    nx, ny, nz = normals[i, 0], normals[i, 1], normals[i, 2]
                    for t in range(width):
                        work[_ERROR + t] = row[t]
                    for t in range(_TILE):
                        p = (
                            work[t] if x else 0.0,
                            work[_TILE + t] if y else 0.0,
                            work[2 * _TILE + t] if z else 0.0,
                            work[3 * _TILE + t] if a else 0.0,
                            work[4 * _TILE + t] if b else 0.0,
                            work[5 * _TILE + t],
                            work[6 * _TILE + t],
                        )
                        e = work[_ERROR + t]
                        d, slopes = distance(p, px + e * nx, py + e * ny, pz + e * nz, component)
                        if x:
                            work[_GRADIENT + t] += d * slopes[0]
                        if y:
                            work[_GRADIENT + _TILE + t] += d * slopes[1]
                        if z:
                            work[_GRADIENT + 2 * _TILE + t] += d * slopes[2]
                        if a:
                            work[_GRADIENT + 3 * _TILE + t] += d * slopes[3]
                        if b:
                            work[_GRADIENT + 4 * _TILE + t] += d * slopes[4]
                        if size:
                            work[_GRADIENT + 5 * _TILE + t] += d * slopes[5]
                        if second:
                            work[_GRADIENT + 6 * _TILE + t] += d * slopes[6]
                if _advance(work, inverse, tolerance, width):
                    break
            failed += _store(work, tolerance, out, first, width)
        return failed

    # Each shape needs a cache of its own, which numba names after the function.
    parts = (distance.__module__.rpartition(".")[2], distance.__name__, "".join(map(str, free)))
    refit.__qualname__ = refit.__name__ = "_".join(("refit", *parts))
    return kernel(refit)


@kernel
def _advance(work: Floats, inverse: Floats, tolerance: float, width: int) -> bool:
    """Take one step. Its squared length in the metric AᵀA is kept, and says whether all trials are done."""
    change = work[_CHANGE:]
    for j in range(PARAMETERS):
        parameter, own = work[j * _TILE :], work[_GRADIENT + j * _TILE :]
        for k in range(PARAMETERS):
            weight, gradient = inverse[j, k], work[_GRADIENT + k * _TILE :]
            if weight != 0.0:
                for t in range(_TILE):
                    step = weight * gradient[t]
                    parameter[t] -= step
                    change[t] += step * own[t]
    done = True
    for t in range(width):
        done &= change[t] <= tolerance
    return done


@kernel
def _store(work: Floats, tolerance: float, out: Floats, first: int, width: int) -> int:
    for j in range(PARAMETERS):
        source, target = work[j * _TILE :], out[j, first:]
        for t in range(width):
            target[t] = source[t]
    failed = 0
    for t in range(width):
        if not work[_CHANGE + t] <= tolerance:
            out[:, first + t] = np.nan
            failed += 1
    return failed
