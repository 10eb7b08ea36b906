"""Features that are reported by their minimum-zone, inscribed or circumscribed fit.

Such a fit rests on a few extreme points, so noise both spreads it and biases it. Both are found by adding
noise to the mean profile. The measured points hold their noise already, and would count it twice.
"""

from dataclasses import replace

import numpy as np

from probewise.metrology.arrays import Floats
from probewise.metrology.diagnostics import InputError
from probewise.metrology.form.envelope import envelopes
from probewise.metrology.form.gaussian import GaussianFilter, at_heights
from probewise.metrology.form.noise import correlate
from probewise.metrology.form.separation import Form
from probewise.metrology.geometry.fit import CENTROID, STATE
from probewise.metrology.geometry.shape import PARAMETERS, A, B, FitError, Y, Z
from probewise.metrology.geometry.vectors import triangular_factor
from probewise.metrology.geometry.zones import SIDES, ZoneFitter
from probewise.metrology.inspection.part import ASSOCIATION, MeasuredFeature, ZoneFit
from probewise.metrology.inspection.scatter import centroid_remainder

# Trials for u and the bias: as many as this many point errors allow, within these bounds.
_ERRORS, _FEWEST_TRIALS, _MOST_TRIALS = 8_000_000, 24, 1000
_BATCH_ERRORS = 2**18


class ZoneRefit:
    """The zone fit of the mean profile with errors added, filtered as the measured points were."""

    def __init__(self, feature: MeasuredFeature, criterion: str) -> None:
        self._feature, fit = feature, feature.fit
        # A line whose side is known lies on a surface, and has no zone across it.
        on_surface = fit.shape_name == "line" and bool(feature.sense)
        self.fitter = ZoneFitter(fit, criterion, lateral=not on_surface)
        self.filter = None if feature.cutoff is None else GaussianFilter(fit, feature.cutoff)
        self._heights = self.filtered(feature.mean_heights)
        # These parameters stay those of least squares.
        self.plain = [Z, A, B] if fit.shape_name == "circle" else [Y, B] if on_surface else []

    def filtered(self, residuals: Floats) -> Floats:
        return residuals if self.filter is None else self.filter(residuals)

    def __call__(self, noise: Floats, shared: Floats | None = None) -> Floats:
        """Parameters (7, trials). `noise` (rows, trials) is independent, and is overwritten."""
        scatter = self._feature.scatter
        errors = correlate(noise, scatter.run, scatter.order)
        errors = errors if shared is None else errors + shared
        parameters = self.fitter.refit(self.filtered(errors), self._heights)[0]
        parameters[self.plain] = self._feature.fit.gain[self.plain] @ errors
        return parameters


class ZoneTrials:
    """Values that the feature may truly have: the reported one, less an error that a trial makes."""

    def __init__(self, feature: MeasuredFeature) -> None:
        assert feature.zone is not None
        self._refit = ZoneRefit(feature, feature.zone.criterion)
        self._sum = (feature.state[:PARAMETERS] + feature.zone.target)[:, None]

    def __call__(self, noise: Floats, shared: Floats) -> Floats:
        """Parameters (7, trials). They follow the `shared` errors in the same sense as other features do."""
        return self._sum - self._refit(noise, -shared)


def zone_fitted(name: str, feature: MeasuredFeature, criterion: str, form: Form | None) -> MeasuredFeature:
    """The feature with the state, the scatter's sensitivity and the bias of its `criterion`."""
    fit = feature.fit
    try:
        refit = ZoneRefit(feature, criterion)
        points = None if refit.filter is None else at_heights(fit, refit.filter(fit.residuals))
        state = refit.fitter.solve(points).state
        trials = _simulated(feature, refit)
    except FitError as error:
        raise InputError(
            ("features", name, "fit"), f"Feature {name!r} cannot be fitted so: {error}."
        ) from None

    target = fit.state[:PARAMETERS].copy()
    if form is not None and refit.filter is None and refit.fitter.components == 1:
        # The real surface has its peaks between the points too.
        chart = form.basis.chart
        offsets = envelopes(chart, form, (SIDES[criterion],))[0].offsets
        target += fit.gain[:, : len(fit.points)] @ (chart.rigid_columns(chart.places) @ offsets)
    elif feature.profile is not None:
        target = refit(np.zeros((len(fit.normals), 1)))[:, 0]
    mean = trials.mean(axis=1)
    biases = {cause: bias for cause, bias in feature.biases.items() if cause != "form"}
    biases[ASSOCIATION] = np.r_[mean - target, np.zeros(3)]
    if "form" in feature.biases and refit.plain:
        biases["form"] = feature.biases["form"] * np.isin(np.arange(STATE), refit.plain)

    noise = feature.scatter.noises[0]
    factor = np.zeros((STATE, STATE))
    spread = triangular_factor((trials - mean[:, None]).T).T / np.sqrt(trials.shape[1] - 1)
    factor[:PARAMETERS, :PARAMETERS] = spread
    factor[CENTROID, CENTROID] = noise.s * centroid_remainder(fit)
    if feature.scatter.noises[-1].source != noise.source:
        factor[refit.plain] = 0
    noises = feature.scatter.noises
    if trials.shape[1] < _MOST_TRIALS // 4:
        dof = 1 / (1 / noise.dof + 2 / trials.shape[1])
        noises = tuple(replace(each, dof=dof) if each.source == noise.source else each for each in noises)
    return replace(
        feature,
        state=state,
        scatter=replace(feature.scatter, noises=noises),
        sensitivities=feature.sensitivities | {noise.source: factor},
        biases=biases,
        zone=ZoneFit(criterion, target),
    )


def _simulated(feature: MeasuredFeature, refit: ZoneRefit) -> Floats:
    """Parameters (7, trials), from a fixed seed. Each draw is used with both signs, so what symmetry leaves
    unbiased comes out so.
    """
    rows, generator = len(feature.fit.normals), np.random.default_rng(14405)
    pairs = int(np.clip(_ERRORS // rows, _FEWEST_TRIALS, _MOST_TRIALS)) // 2
    scatters = np.repeat([noise.s for noise in feature.scatter.noises], len(feature.fit.points))[:, None]
    batch, found = max(_BATCH_ERRORS // rows, 1), []
    for first in range(0, pairs, batch):
        noise = scatters * generator.standard_normal((rows, min(batch, pairs - first)))
        found += [refit(-noise), refit(noise)]
    trials = np.hstack(found)
    solved = np.isfinite(trials).all(axis=0)
    if solved.mean() < 0.9:
        raise FitError("within their scatter, the points do not hold it in place")
    return trials[:, solved]
