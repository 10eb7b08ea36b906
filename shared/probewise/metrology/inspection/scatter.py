"""The points' own noise: stated, or s² = Σδ²/(n − m) from the residuals, and what it does to the fit."""

import numpy as np
from scipy import special

from probewise.metrology.arrays import Floats
from probewise.metrology.diagnostics import InputError, Notice
from probewise.metrology.geometry.fit import CENTROID, STATE, Fit
from probewise.metrology.geometry.vectors import triangular_factor
from probewise.metrology.inspection.part import Noise, Scatter
from probewise.metrology.inspection.task import Probing

# Residuals count as larger than a scatter when chance would make them so this rarely.
_SIGNIFICANCE = 1e-4


def estimate_scatter(
    name: str, probing: Probing, fit: Fit, sense: int, fallback: float | None
) -> tuple[Scatter, list[Notice]]:
    """`fallback` is the machine's scatter, for a feature with no spare point."""
    components = fit.shape.components
    squares = (fit.residuals.reshape(components, -1) ** 2).sum(axis=1)
    spare = len(fit.points) - fit.shape.minimum
    rounding = 64 * np.finfo(float).eps * (np.abs(fit.origin).max() + fit.extent + abs(fit.sizes[0]))
    # A second component says nothing of the first where it runs along the surface, or is exactly flat.
    flat = components == 2 and squares[1] <= rounding**2 * len(fit.points) and spare > 1
    apart = fit.shape_name == "circle" or (fit.shape_name == "line" and (bool(sense) or flat))
    total, dof = (float(squares[0]), spare) if apart else (float(squares.sum()), components * spare)
    has_spare = probing.pattern is None and spare > 0 and not _only_repeats(fit)
    stated = probing.scatter if has_spare or probing.scatter is not None else fallback

    notices = []
    if stated is not None:
        noise = Noise(f"{name}.scatter", stated, np.inf)
        if has_spare and _exceeds(total, dof, noise) and total > 2.25 * dof * stated**2:
            message = (
                f"The residuals of {name!r} spread by {np.sqrt(total / dof):.3g}, far more than its stated "
                f"scatter of {stated:.3g}. Check the scatter, or leave it out to have it estimated."
            )
            notices.append(Notice("scatter_exceeded", message, caveat=True))
    elif has_spare:
        noise = Noise(f"{name}.scatter", float(np.sqrt(total / dof)), dof)
        if noise.s <= rounding:
            message = f"The points of {name!r} fit exactly, so they tell nothing of the scatter. State it."
            notices.append(Notice("no_scatter", message, caveat=True))
    else:
        cause = "is planned" if probing.pattern else "has no spare point to estimate its scatter from"
        raise InputError(
            ("features", name, "scatter"), f"Feature {name!r} {cause}: state scatter or machine.scatter."
        )
    noises = [noise] * components
    if (
        apart
        and has_spare
        and squares[1] > rounding**2 * len(fit.points)
        and _exceeds(squares[1], spare, noise)
    ):
        noises[1] = Noise(f"{name}.lateral_scatter", float(np.sqrt(squares[1] / spare)), spare)
    return Scatter(tuple(noises)), notices


def _only_repeats(fit: Fit) -> bool:
    """Whether the spare points are copies, as when a path ends on its first point."""
    least = fit.shape.minimum
    if fit.shape.type == "point" or len(fit.points) > 8 * least:
        return False
    return len({row.tobytes() for row in fit.points}) <= least


def _exceeds(squares: float, dof: int, noise: Noise) -> bool:
    """The F test, or the χ² test against a stated scatter."""
    limit = special.fdtri(dof, min(noise.dof, 1e9), 1 - _SIGNIFICANCE)
    return bool(squares > limit * dof * noise.s**2)


def centroid_remainder(fit: Fit) -> Floats:
    """A factor (3, 3) of the centroid's covariance, for s = 1, from the noise along the surface."""
    count = len(fit.points)
    noisy = fit.axes[:, : 2 if fit.planar else 3]
    variances, directions = np.linalg.eigh(count * noisy @ noisy.T - fit.normals.T @ fit.normals)
    factor: Floats = directions * np.sqrt(np.where(variances > 1e-12 * count, variances, 0)) / count
    return factor


def scatter_sensitivities(fit: Fit, scatter: Scatter, gain: Floats) -> dict[str, Floats]:
    """For each noise, a factor F (10, at most 10) of the state's covariance FFᵀ = s²·G·Gᵀ."""
    count = len(fit.points)
    gain = gain if scatter.gain is None else scatter.gain
    factors: dict[str, list[Floats]] = {}
    for component, noise in enumerate(scatter.noises):
        rows = slice(component * count, (component + 1) * count)
        factors.setdefault(noise.source, []).append(
            noise.s * triangular_factor(np.hstack([gain[:, rows].T, fit.normals[rows] / count]))
        )
    remainder = np.zeros((3, STATE))
    remainder[:, CENTROID] = scatter.noises[0].s * centroid_remainder(fit).T
    factors[scatter.noises[0].source].append(remainder)
    return {source: triangular_factor(np.vstack(parts)).T for source, parts in factors.items()}
