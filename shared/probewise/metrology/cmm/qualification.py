"""A probe's qualification as one more least-squares fit.

After Takamasu, Abe, Furutani and Ozono, "Estimation of Uncertainty in Feature Based Metrology (1st
Report)". An error δc of the tip's centre and δr of its radius move a point by δc·n + δr along the
normal n, so cov(δr, δc) = s²·(AᵀA)⁻¹ with rows (1, n) at the qualification's points.
"""

from dataclasses import dataclass

import numpy as np

from probewise.metrology.arrays import Floats
from probewise.metrology.cmm.equipment import Qualification
from probewise.metrology.diagnostics import InputError, JobPath
from probewise.metrology.geometry.least_squares import fit_least_squares
from probewise.metrology.geometry.shape import FitError, Pattern
from probewise.metrology.geometry.vectors import spiral, triad


@dataclass(frozen=True)
class TipErrors:
    """The errors as independent parts: δr = radius·θ₀ and δc = with_radius·θ₀ + centre·θ.

    `centre` has one column for each direction that the qualification determines.
    """

    radius: float
    with_radius: Floats
    centre: Floats
    dof: float


def tip_errors(qualification: Qualification, path: JobPath) -> TipErrors:
    is_ring = qualification.shape == "ring"
    axes = triad(qualification.axis)[: 2 if is_ring else 3]
    scatter, dof = qualification.scatter, np.inf
    if qualification.points is not None:
        normals, residuals = _from_points(qualification.points, axes, (*path, "points"))
        if scatter is None:
            dof = len(normals) - len(axes) - 1
            if dof < 1:
                raise InputError(path, "The qualification has no spare point: state its scatter.")
            scatter = float(np.sqrt(residuals @ residuals / dof))
        information = _information(normals)
    elif is_ring:
        span = qualification.span or 360.0
        turns = Pattern(np.zeros(3), axes[0], 0, {}, qualification.start, span).turns(qualification.count)
        information = _information(-np.column_stack([np.cos(turns), np.sin(turns)]))
    elif (qualification.span or 360.0) >= 360:
        information = qualification.count * np.diag([1, 1 / 3, 1 / 3, 1 / 3])
    else:
        information = _information(_cap(qualification.count, qualification.span or 360.0))
    if np.linalg.cond(information) > 1e12:
        raise InputError(path, f"The qualification's points determine no {qualification.shape}: spread them.")
    assert scatter is not None
    factor = scatter * np.linalg.cholesky(np.linalg.inv(information))
    return TipErrors(float(factor[0, 0]), axes.T @ factor[1:, 0], axes.T @ factor[1:, 1:], dof)


def _cap(count: int, span: float) -> Floats:
    """Up to nine points are probed as the pole and one ring at the cap's rim; more are spread evenly."""
    if count > 9:
        return spiral(count, span)
    turns, half = np.linspace(0, 2 * np.pi, count - 1, endpoint=False), np.radians(span) / 2
    rim = np.column_stack(
        [np.sin(half) * np.cos(turns), np.sin(half) * np.sin(turns), np.cos(half) + 0 * turns]
    )
    return np.vstack([(0.0, 0.0, 1.0), rim])


def _information(normals: Floats) -> Floats:
    rows = np.column_stack([np.ones(len(normals)), normals])
    return np.asarray(rows.T @ rows)


def _from_points(points: Floats, axes: Floats, path: JobPath) -> tuple[Floats, Floats]:
    """Normals out of the standard's material, in `axes`, and the residuals."""
    local = np.zeros_like(points)
    local[:, : len(axes)] = points @ axes.T
    try:
        fit = fit_least_squares("planar_circle" if len(axes) == 2 else "sphere", local)
    except FitError as error:
        raise InputError(path, f"The qualification cannot be fitted: {error}.") from None
    radial = (fit.normals @ fit.axes)[:, : len(axes)]
    return -radial if len(axes) == 2 else radial, fit.residuals
