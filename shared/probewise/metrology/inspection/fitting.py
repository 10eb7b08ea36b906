"""Fit every feature of an inspection, and find how each source of error moves it."""

from dataclasses import replace

import numpy as np

from probewise.metrology.arrays import Floats
from probewise.metrology.cmm import temperature
from probewise.metrology.cmm.effect import Contacts, normal_source
from probewise.metrology.cmm.equipment import Equipment
from probewise.metrology.diagnostics import InputError, Notice
from probewise.metrology.form.chart import Chart
from probewise.metrology.form.charts import chart_of
from probewise.metrology.form.unseen import unseen_form
from probewise.metrology.geometry.fit import STATE, Fit
from probewise.metrology.geometry.shape import PARAMETERS, SIZE
from probewise.metrology.geometry.vectors import triangular_factor
from probewise.metrology.inspection.advice import probing_advice, residual_advice
from probewise.metrology.inspection.association import associate, require_side
from probewise.metrology.inspection.construct import fit_constructions
from probewise.metrology.inspection.description import described
from probewise.metrology.inspection.error_model import Displacement, Exposure, shared_effects
from probewise.metrology.inspection.part import MeasuredFeature, Part
from probewise.metrology.inspection.scatter import (
    estimate_scatter,
    joint_fit,
    mean_profile,
    scatter_sensitivities,
    separate_components,
)
from probewise.metrology.inspection.task import Inspection

_LEAST_SQUARES = ("least_squares", "weighted")


def fit_part(inspection: Inspection) -> Part:
    equipment, probings = inspection.equipment, inspection.probings
    fits = {name: associate(name, probing, equipment) for name, probing in probings.items()}
    corners = np.vstack([_box(fit, equipment) for fit, _ in fits.values()])
    box = np.array([corners.min(axis=0), corners.max(axis=0)])
    effects = shared_effects(inspection, box)
    measured = {
        name: _measure(Exposure.of(name, probings[name], fit, sense, effects), equipment)
        for name, (fit, sense) in fits.items()
    }
    sources = {
        noise.source: normal_source(noise.s, equipment.unit, dof=noise.dof)
        for feature in measured.values()
        for noise in feature.scatter.noises
    }
    for name, probing in probings.items():
        if probing.form_limit is not None:
            sources[f"{name}.form"] = normal_source(probing.form_limit / 8**0.5, equipment.unit, PARAMETERS)
    sources |= {effect.name: effect.source for effect in effects}
    fitted_through, doubts = fit_constructions(inspection, measured)
    return Part(measured, fitted_through, sources, box, doubts)


def _box(fit: Fit, equipment: Equipment) -> Floats:
    points = fit.world_points() @ equipment.placement.axes
    return np.array([points.min(axis=0), points.max(axis=0)])


def _measure(exposure: Exposure, equipment: Equipment) -> MeasuredFeature:
    name, probing, fit, sense = exposure.name, exposure.probing, exposure.fit, exposure.sense
    chart = chart_of(fit)
    parts = separate_components(probing, fit, chart)
    scatter, notices = estimate_scatter(name, probing, fit, parts, sense, equipment.machine.scatter)
    state, gain = fit.state.copy(), fit.gain
    scatters = np.array([noise.effective for noise in scatter.noises])
    if probing.fit == "weighted" and exposure.effects and scatters.all():
        gain = exposure.weighted_gain(scatters)
        state[:PARAMETERS] += gain @ fit.residuals

    sensitivities = scatter_sensitivities(fit, scatter, gain)
    notices += _check_conditioning(exposure, sensitivities)
    joint, leak = joint_fit(fit, parts, scatter, gain)
    if chart is not None and any(noise.run > 1 for noise in scatter.noises):
        runs = np.repeat([noise.run for noise in scatter.noises], len(fit.points))
        scatter = replace(scatter, gain=joint * np.sqrt(runs), order=chart.order())
    elif joint is not gain:
        scatter = replace(scatter, gain=joint)
    if scatter.gain is not None:
        sensitivities = scatter_sensitivities(fit, scatter, gain)
    if probing.fit not in _LEAST_SQUARES:
        scatter = replace(scatter, gain=None)
    if exposure.effects:
        response = exposure.response(gain)
        sensitivities |= {source: response[:, columns] for source, columns in exposure.columns.items()}
    unsided = {
        effect.name: exposure.response(gain, unsided_swell(effect.swell))
        for effect in exposure.effects
        if effect.swell is not None and not sense
    }
    biases = {
        bias: exposure.response(gain, move)[:, 0] for bias, move in known_errors(exposure, equipment).items()
    }
    if leak.any():
        biases["form"] = leak
    swell = exposure.response(gain, lambda touched: touched.normals[..., None].copy())[:, 0]
    own_gain = None if gain is fit.gain else gain
    cutoff = probing.cutoff if probing.upr is None else 2 * np.pi * fit.sizes[0] / probing.upr
    notices += probing_advice(name, probing, fit, chart, cutoff)
    if probing.pattern is None:
        notices += residual_advice(name, fit, parts[0], scatter.noises[0], chart)
    feature = MeasuredFeature(
        fit,
        state,
        scatter,
        sense,
        sensitivities,
        unsided,
        biases,
        swell,
        own_gain,
        own=_form_limit(exposure, chart, joint),
        notices=tuple(notices),
        profile=mean_profile(parts, scatter),
        cutoff=cutoff,
    )
    if chart is not None:
        feature = described(feature, probing, chart, parts[0])
    if probing.fit in _LEAST_SQUARES:
        return feature
    # Only these fits need the compiled solvers.
    from probewise.metrology.inspection.zone_fit import zone_fitted

    return zone_fitted(name, feature, probing.fit, parts[0].form)


def _form_limit(exposure: Exposure, chart: Chart | None, gain: Floats) -> dict[str, Floats]:
    """The source FEATURE.form. A line in space may bend both ways; a circle's form is radial."""
    fit, limit = exposure.fit, exposure.probing.form_limit
    if chart is None or limit is None:
        return {}
    gains = np.split(gain, fit.shape.components, axis=1)[: 1 if fit.shape.is_round else 2]
    moves = np.hstack([unseen_form(chart, each, limit) for each in gains])
    factor = np.zeros((STATE, PARAMETERS))
    factor[:PARAMETERS] = triangular_factor(moves.T).T
    return {f"{exposure.name}.form": factor}


def unsided_swell(swell: Displacement) -> Displacement:
    """Along the normal with an open sign, or in any direction where not even the normal is known."""

    def displacement(touched: Contacts) -> Floats:
        directions = touched.normals[..., None] if touched.normals.any() else np.eye(3)
        moves: Floats = swell(touched)[:, None, None] * directions
        return moves

    return displacement


def known_errors(exposure: Exposure, equipment: Equipment) -> dict[str, Displacement]:
    """Errors that are known and left in the value."""
    known: dict[str, Displacement] = {}
    probing, thermal = exposure.probing, equipment.temperature
    if (coating := probing.coating) is not None and coating.value and not probing.correct_coating:
        require_side(exposure.name, probing, exposure.sense, "to tell which way the coating moves it")
        known["coating"] = lambda touched: coating.value * touched.normals[..., None]
    if thermal is not None and thermal.correction != "apply":

        def expansion(touched: Contacts) -> Floats:
            ratio = equipment.machine.scale_ratio
            # A CMM that corrects does so with one temperature, and leaves a known drift in.
            made = (
                temperature.correction(thermal, ratio, np.array(0.5)) if thermal.correction == "done" else 1.0
            )
            strain = 1 - temperature.correction(thermal, ratio, touched.times) / made
            moves: Floats = (strain[:, None] * touched.points)[..., None]
            return moves

        known["temperature"] = expansion
    return known


def _check_conditioning(exposure: Exposure, sensitivities: dict[str, Floats]) -> list[Notice]:
    """The linear budget holds only while the scatter is small against the feature's own curvature."""
    name, fit, notices = exposure.name, exposure.fit, []
    u = np.linalg.norm(np.hstack(list(sensitivities.values())), axis=1)
    relative = u[SIZE] / fit.sizes[0] if fit.shape.is_round else 0.0
    if relative > 0.5 and exposure.probing.pattern is None:
        flat = "collinear" if fit.shape.type == "circle" else "coplanar"
        detail = (
            f"The points of {name!r} are {flat} within their scatter, so they determine no {fit.shape.type}."
        )
        raise InputError(("features", name, "points"), detail)
    if max(relative, u[3], u[4]) > 0.05:
        message = (
            f"The points barely determine {name!r}: its size or direction is uncertain by over 5 %, and the "
            "linear budget may mislead. Spread the points over more of the feature."
        )
        notices.append(Notice("ill_conditioned", message, caveat=True))
    if fit.rival is not None:
        message = (
            f"The points of {name!r} fit another {fit.shape.type} as well, of diameter {fit.rival:.6g}. The "
            "one that looks probed in rings was taken. Give normals with the points, or probe a third ring."
        )
        notices.append(Notice("ambiguous_fit", message, caveat=True))
    return notices
