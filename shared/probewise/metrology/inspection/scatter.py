"""The points' own noise: stated, or s² = Σδ²/ν from what form leaves, and what it does to the fit."""

from dataclasses import replace

import numpy as np
from scipy import special

from probewise.metrology.arrays import Floats
from probewise.metrology.diagnostics import InputError, Notice
from probewise.metrology.form.chart import Chart
from probewise.metrology.form.separation import Separation, separate
from probewise.metrology.geometry.fit import CENTROID, STATE, Fit
from probewise.metrology.geometry.shape import PARAMETERS
from probewise.metrology.geometry.vectors import triangular_factor
from probewise.metrology.inspection.part import MeanProfile, Noise, Scatter
from probewise.metrology.inspection.task import Probing

# Residuals count as larger than a scatter when chance would make them so this rarely.
_SIGNIFICANCE = 1e-4
# A share of a standard uncertainty that changes no result.
_NEGLIGIBLE = 0.01


def rounding_of(fit: Fit) -> float:
    """Residuals below this are rounding."""
    return float(64 * np.finfo(float).eps * (np.abs(fit.origin).max() + fit.extent + abs(fit.sizes[0])))


def separate_components(probing: Probing, fit: Fit, chart: Chart | None) -> list[Separation]:
    """Each component of the residuals, without its systematic form unless the job says otherwise."""
    spare, parts = len(fit.points) - fit.shape.minimum, fit.residuals.reshape(fit.shape.components, -1)
    if chart is None or probing.pattern is not None or not probing.separate_form:
        return [Separation(part, spare) for part in parts]
    return [separate(chart, part, spare, probing.scatter, rounding_of(fit)) for part in parts]


def estimate_scatter(
    name: str, probing: Probing, fit: Fit, parts: list[Separation], sense: int, fallback: float | None
) -> tuple[Scatter, list[Notice]]:
    """`fallback` is the machine's scatter, for a feature with no spare point."""
    squares = [float(part.remainder @ part.remainder) for part in parts]
    spare, rounding = len(fit.points) - fit.shape.minimum, rounding_of(fit)
    # A second component says nothing of the first where it runs along the surface, or is exactly flat.
    flat = len(parts) == 2 and squares[1] <= rounding**2 * len(fit.points) and spare > 1
    apart = fit.shape_name == "circle" or (fit.shape_name == "line" and (bool(sense) or flat))
    pooled = parts[:1] if apart else parts
    total, dof = sum(squares[: len(pooled)]), sum(part.dof for part in pooled)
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
        # Where form was taken out, less than a thousandth of it is left only if the points were computed.
        form = max(float(np.abs(part.heights).max()) if part.heights is not None else 0.0 for part in pooled)
        if noise.s <= max(rounding, 1e-3 * form):
            cause = "fit exactly" if noise.s <= rounding else "show next to nothing but form"
            message = f"The points of {name!r} {cause}, so they tell nothing sure of the scatter. State it."
            notices.append(Notice("no_scatter", message, caveat=True))
    else:
        cause = "is planned" if probing.pattern else "has no spare point to estimate its scatter from"
        raise InputError(
            ("features", name, "scatter"), f"Feature {name!r} {cause}: state scatter or machine.scatter."
        )
    noises = [_correlated(noise, pooled)] * len(parts)
    if apart and has_spare and not flat and squares[1] > rounding**2 * len(fit.points):
        lateral = Noise(f"{name}.lateral_scatter", float(np.sqrt(squares[1] / parts[1].dof)), parts[1].dof)
        lateral = _correlated(lateral, parts[1:])
        if _exceeds(squares[1] * max(lateral.run / noises[0].run, 1), parts[1].dof, noise):
            noises[1] = lateral
    return Scatter(tuple(noises)), notices


def _correlated(noise: Noise, parts: list[Separation]) -> Noise:
    """In a scan, the long waves say how far the noise moves the fit, and how well that is known."""
    waves = [part.long_waves for part in parts if part.long_waves is not None]
    strongest = max(waves, key=lambda each: each.variance, default=None)
    if strongest is None or not 0 < noise.s**2 < strongest.variance:
        return noise
    return replace(noise, run=strongest.variance / noise.s**2, dof=strongest.dof)


def joint_fit(fit: Fit, parts: list[Separation], scatter: Scatter, gain: Floats) -> tuple[Floats, Floats]:
    """The gain of the joint fit of feature and form, and this fit's state less that of the joint fit.

    Where the points are spread evenly the two fits are the same, and `gain` itself is returned.
    """
    count, joint, bias = len(fit.points), gain, np.zeros(STATE)
    for component, (part, noise) in enumerate(zip(parts, scatter.noises, strict=True)):
        if part.form is None:
            continue
        rows = slice(component * count, (component + 1) * count)
        leak, spread = part.form.leak(gain[:, rows]), np.sqrt(np.einsum("ij,ij->i", gain, gain))
        added, moved = np.linalg.norm(leak @ part.form.factor, axis=1), leak @ part.form.coefficients
        if (added > _NEGLIGIBLE * spread).any() or (np.abs(moved) > _NEGLIGIBLE * noise.s * spread).any():
            joint = joint.copy()
            joint[:, rows] = part.form.joint_gain(gain[:, rows])
            bias[:PARAMETERS] += moved
    return joint, bias


def mean_profile(parts: list[Separation], scatter: Scatter) -> MeanProfile | None:
    if all(part.form is None for part in parts):
        return None
    level = np.zeros(len(parts[0].remainder))
    return MeanProfile(
        np.concatenate([level if part.heights is None else part.heights for part in parts]),
        np.concatenate(
            [
                level if part.spreads is None else part.spreads * noise.effective
                for part, noise in zip(parts, scatter.noises, strict=True)
            ]
        ),
    )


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
