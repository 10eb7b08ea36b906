"""Implicit equations, solved by a damped Newton method on a whole batch of trials."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from probewise.metrology.arrays import Floats, Indices
from probewise.metrology.model.derivatives import Slopes, differentiate
from probewise.metrology.model.equations import System

_ITERATIONS = 100
_HALVINGS = 30
_CONVERGED = 1e-13
# A step this small that no longer helps is rounding noise, not a failure.
_NOISE = 1e-8


def linearize(
    system: System, values: Mapping[str, Any], slopes: Mapping[str, Slopes]
) -> tuple[dict[str, Any], list[tuple[Any, Slopes]]]:
    """The values of the inner equations, and each residual with its slopes, also by the unknowns."""
    values, slopes = dict(values), {**slopes, **{name: {name: 1.0} for name in system.start}}
    for equation in system.inner:
        values[equation.name], slopes[equation.name] = differentiate(equation.expression, values, slopes)
    inner = {equation.name: values[equation.name] for equation in system.inner}
    return inner, [differentiate(residual.expression, values, slopes) for residual in system.residuals]


def solve(
    system: System, values: Mapping[str, Any], start: Mapping[str, Any] | None = None
) -> dict[str, Any]:
    """The unknowns and the inner equations, for numbers or for batches of one axis. NaN: no solution found.

    Each trial is iterated on its own, so that its solution does not depend on the rest of the batch.
    """
    shape = np.broadcast_shapes(*(np.shape(value) for value in values.values()))
    first = np.array([float((start or system.start)[name]) for name in system.start])
    solution = np.full((shape[0] if shape else 1, len(first)), np.nan)
    active: Indices = np.arange(len(solution))
    typical = np.where(first == 0, 1.0, np.abs(first))

    def at(trials: Indices, unknowns: Floats) -> tuple[Floats, Floats]:
        chosen = {name: value[trials] if np.ndim(value) else value for name, value in values.items()}
        return _residuals(system, chosen, unknowns)

    with np.errstate(all="ignore"):
        point = np.tile(first, (len(active), 1))
        residuals, jacobian = at(active, point)
        for _ in range(_ITERATIONS):
            inverse = invert(jacobian)
            step = -_times(inverse, residuals)
            step[(residuals == 0).all(axis=1)] = 0
            scale = np.abs(point) + typical
            size = np.abs(step / scale).max(axis=1)
            done = (np.abs(step) <= _CONVERGED * np.abs(point)).all(axis=1)
            solution[active[done]] = (point + step)[done]

            # Halve each step until the correction that would follow it is smaller: a test free of units.
            moved = np.zeros(len(active), dtype=bool)
            trying = np.flatnonzero(~done & np.isfinite(size))
            for halving in range(_HALVINGS):
                if not len(trying):
                    break
                candidate = point[trying] + step[trying] / 2**halving
                new_residuals, new_jacobian = at(active[trying], candidate)
                better = (
                    np.abs(_times(inverse[trying], new_residuals) / scale[trying]).max(axis=1) < size[trying]
                )
                taken, trying = trying[better], trying[~better]
                point[taken], moved[taken] = candidate[better], True
                residuals[taken], jacobian[taken] = new_residuals[better], new_jacobian[better]
                # A root near zero has no size to measure a step by, so there every halving must fail first.
                measure = scale[trying] if halving == _HALVINGS - 1 else np.abs(point[trying])
                settled = (np.abs(step[trying]) <= _NOISE * measure).all(axis=1)
                solution[active[trying[settled]]] = point[trying[settled]]
                trying = trying[~settled]
            active, point, residuals, jacobian = (
                active[moved],
                point[moved],
                residuals[moved],
                jacobian[moved],
            )
            if not len(active):
                break

    found = {name: solution[:, index].reshape(shape)[()] for index, name in enumerate(system.start)}
    return found | (linearize(system, {**values, **found}, {})[0] if system.inner else {})


def invert(matrices: Floats) -> Floats:
    """The inverse of each matrix in a stack, and NaN for a singular one."""
    size = matrices.shape[-1]
    with np.errstate(all="ignore"):
        if size == 1:
            return np.where(matrices == 0, np.nan, 1 / matrices)
        # Rows and columns have units of their own, which must not pass for ill condition.
        rows = np.abs(matrices).max(axis=2, keepdims=True)
        columns = np.abs(matrices / rows).max(axis=1, keepdims=True)
        balanced = np.nan_to_num(matrices / rows / columns)
        singular = np.linalg.slogdet(balanced).sign == 0
        balanced[singular] = np.eye(size)
        inverse = np.linalg.inv(balanced)
        inverse[singular | (np.abs(inverse).max(axis=(1, 2)) > 1e13)] = np.nan
        return np.asarray(inverse / columns.transpose(0, 2, 1) / rows.transpose(0, 2, 1))


def _times(matrices: Floats, vectors: Floats) -> Floats:
    return np.asarray((matrices * vectors[:, None, :]).sum(axis=2))


def _residuals(system: System, values: dict[str, Any], unknowns: Floats) -> tuple[Floats, Floats]:
    """Shapes (trials, n) and (trials, n, n)."""
    _, rows = linearize(system, values | dict(zip(system.start, unknowns.T, strict=True)), {})
    residuals, jacobian = np.empty_like(unknowns), np.zeros((*unknowns.shape, unknowns.shape[1]))
    for row, (residual, slopes) in enumerate(rows):
        residuals[:, row] = residual
        for column, name in enumerate(system.start):
            jacobian[:, row, column] = slopes.get(name, 0.0)
    return residuals, jacobian
