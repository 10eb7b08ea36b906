"""Monte Carlo trials of an inspection (ISO/TS 15530-4): draw every source, move the points, fit again."""

from functools import cached_property

import numpy as np

from probewise.metrology.arrays import Floats, Indices
from probewise.metrology.cmm.effect import Effect
from probewise.metrology.form.noise import correlate
from probewise.metrology.geometry import refit, zones
from probewise.metrology.geometry.fit import CENTROID, STATE
from probewise.metrology.geometry.shape import PARAMETERS
from probewise.metrology.geometry.vectors import triangular_factor
from probewise.metrology.inspection.error_model import Exposure
from probewise.metrology.inspection.linear import LinearPart
from probewise.metrology.inspection.measure import Measure
from probewise.metrology.inspection.measures import measure_all
from probewise.metrology.inspection.part import MeasuredFeature, Part
from probewise.metrology.inspection.scatter import centroid_remainder
from probewise.metrology.inspection.task import Inspection
from probewise.metrology.inspection.tolerances.assessment import is_plan
from probewise.metrology.inspection.tolerances.trials import ToleranceTrials
from probewise.metrology.inspection.zone_fit import ZoneTrials
from probewise.metrology.model.evaluate import evaluate
from probewise.metrology.simulation.protocol import Stream

# Point errors in one batch, which should stay in the processor's cache; and entries of B worth keeping.
_BATCH_ERRORS = 2**18
_KEPT_ENTRIES = 2**24


def warm_up() -> None:
    refit.warm_up()
    zones.warm_up()


class FeatureTrials:
    """Repeats the fit of one feature."""

    def __init__(self, feature: MeasuredFeature, exposure: Exposure, keep_matrix: bool) -> None:
        self.feature, self.exposure = feature, exposure
        fit, scatter = feature.fit, feature.scatter
        self._refit = refit.Refitter(fit, scatter.noises[0].s)
        self._blocks = list(exposure.blocks()) if exposure.effects and keep_matrix else None
        gain = fit.gain if feature.gain is None else feature.gain
        # A weighted fit, or a joint one with the form, differs from the plain fit by a linear term.
        self._by_errors = None if feature.gain is None else gain - fit.gain
        self._by_noise = None if scatter.gain is None else scatter.gain - gain
        self._zone = None if feature.zone is None else ZoneTrials(feature)
        self._remainder = None if fit.shape.anchor == "centre" else centroid_remainder(fit)

    def run(self, stream: Stream, draws: dict[str, Floats], judged: bool) -> tuple[Floats, Floats]:
        """States (trials, 10) and, where a tolerance has `judged` the points, their errors (rows, trials).

        `draws` holds the standardised errors of the sources, by name.
        """
        feature, fit = self.feature, self.feature.fit
        states = np.empty((STATE, stream.trials))
        errors, scale = self._noise(stream)
        states[CENTROID] = fit.state[CENTROID, None]
        if self._remainder is not None:
            states[CENTROID] += (
                fit.normals.T @ errors / len(fit.points) + self._remainder @ stream.normal(3) * scale
            )
        joint = None if self._by_noise is None else self._by_noise @ errors
        noise = None if self._zone is None else errors.copy()
        # The fit's gain already allows for correlated noise; the points themselves need it drawn so.
        colouring = self._coloured(errors) - errors if judged and feature.scatter.order is not None else None
        shift = self._add_shared(errors, draws) if self.exposure.effects else None

        self._refit(errors, states[:PARAMETERS])
        if joint is not None:
            states[:PARAMETERS] += joint
        if self._by_errors is not None:
            states[:PARAMETERS] += self._by_errors @ errors
        if (reported := feature.state - fit.state).any():
            states += reported[:, None]
        if self._zone is not None and noise is not None:
            states[:PARAMETERS] = self._zone(noise, errors - noise)
        if shift is not None:
            states[:3] += shift
            states[CENTROID] += shift
        for source, sensitivity in feature.own.items():
            states += sensitivity @ draws[source]
        if judged and shift is not None:
            errors += fit.normals @ shift
        return states.T, errors if colouring is None else errors + colouring

    def _coloured(self, white: Floats) -> Floats:
        scatter = self.feature.scatter
        parts = zip(scatter.noises, np.split(white.copy(), len(scatter.noises)), strict=True)
        return np.vstack([correlate(rows, noise.run, scatter.order) for noise, rows in parts])

    def _noise(self, stream: Stream) -> tuple[Floats, Floats | float]:
        """ε (rows, trials), and the s of each trial. An estimated s varies as its χ² allows."""
        noises = self.feature.scatter.noises
        errors = stream.normal(len(self.feature.fit.normals))
        scales: dict[str, Floats | float] = {}
        for noise, rows in zip(noises, np.split(errors, len(noises)), strict=True):
            if noise.source not in scales:
                scales[noise.source] = (
                    noise.s * stream.scale(noise.dof) if np.isfinite(noise.dof) else noise.s
                )
            rows *= scales[noise.source]
        return errors, scales[noises[0].source]

    def _add_shared(self, errors: Floats, draws: dict[str, Floats]) -> Floats:
        """Add B·θ, less the move of the whole feature, which is returned.

        That part is exact as a translation; along the normals it would bend a small feature.
        """
        theta = np.vstack([draws[effect.name] for effect in self.exposure.effects])
        shift = np.zeros((3, errors.shape[1]))
        rows: Indices
        for rows, matrix, centroid in self._blocks or self.exposure.blocks():
            errors[slice(None) if len(rows) == len(errors) else rows] += matrix @ theta
            shift += centroid @ theta
        errors -= self.feature.fit.normals @ shift
        return shift


class InspectionTrials:
    """A `Simulator`. What the data sheet bounds result by result is added to the results as drawn."""

    def __init__(self, inspection: Inspection, part: Part) -> None:
        self._inspection, self._part = inspection, part
        self.names = tuple(inspection.characteristics)
        self._rows = sum(len(each.fit.points) * each.fit.shape.components for each in part.measured.values())
        largest = max(len(each.fit.points) * each.fit.shape.components for each in part.measured.values())
        trials = min(_BATCH_ERRORS / largest, 16 * _BATCH_ERRORS / self._rows)
        self.batch = 2 ** int(np.clip(np.log2(trials), 3, 12))

    @cached_property
    def _model(self) -> LinearPart:
        return LinearPart(self._inspection, self._part)

    @cached_property
    def _measures(self) -> dict[str, Measure]:
        return measure_all(self._model)

    @cached_property
    def _effects(self) -> list[Effect]:
        return [effect for effect in self._model.effects if not effect.bounded]

    @cached_property
    def _features(self) -> dict[str, FeatureTrials]:
        used = {name for measure in self._measures.values() for name in measure.linear.gradients}
        keep = self._rows * sum(effect.source.dimensions for effect in self._effects) <= _KEPT_ENTRIES
        probings = self._inspection.probings
        return {
            name: FeatureTrials(
                each, Exposure.of(name, probings[name], each.fit, each.sense, self._effects), keep
            )
            for name, each in self._part.measured.items()
            if name in used
        }

    @cached_property
    def _tolerances(self) -> dict[str, ToleranceTrials]:
        characteristics, model = self._inspection.characteristics, self._model
        return {
            name: ToleranceTrials(
                each.deviations, model, each.linear.values[0], is_plan(model, characteristics[name])
            )
            for name, each in self._measures.items()
            if each.deviations is not None
        }

    @cached_property
    def _judged(self) -> set[str]:
        """The features whose own points a tolerance judges."""
        fields = [each.deviations for each in self._measures.values() if each.deviations is not None]
        return {coupling.surface.name for deviations in fields for coupling in deviations.couplings}

    @cached_property
    def _additions(self) -> dict[str, Floats]:
        """By source, (results, dimensions): the components that do not come through the points."""
        additions: dict[str, Floats] = {}
        for row, measure in enumerate(self._measures.values()):
            linear = measure.linear
            for source, part in linear.resolved().items():
                if source in self._model.bounded or source in linear.unsided:
                    drawn = 0.0 if source in self._model.bounded else linear.components[source]
                    matrix = additions.setdefault(source, np.zeros((len(self.names), part.shape[1])))
                    matrix[row] = (part - drawn)[0]
        for source in additions.keys() & set(self._model.bounded):
            additions[source] = triangular_factor(additions[source].T).T
        return additions

    def run(self, stream: Stream) -> Floats:
        draws = self._draw(stream)
        given, errors = {}, {}
        for name, each in self._features.items():
            states, errors[name] = each.run(stream, draws, name in self._judged)
            given[name] = each.feature.fit.element(states)
        elements = self._model.elements(given)
        results = np.empty((len(self.names), stream.trials))
        values = dict(zip(self.names, results, strict=True))
        with np.errstate(all="ignore"):
            for name in self._inspection.sequence:
                expression, measure = self._inspection.characteristics[name].expression, self._measures[name]
                if expression is not None:
                    value = evaluate(expression, values)
                elif measure.function is not None:
                    value = measure.function(elements)
                else:
                    value = self._tolerances[name].run(stream, elements, errors)
                np.add(value, measure.shift, out=values[name])
        for source, matrix in self._additions.items():
            results += matrix @ draws[source]
        for name, tolerance in self._tolerances.items():
            np.maximum(values[name], tolerance.floor, out=values[name])
        return results

    def _draw(self, stream: Stream) -> dict[str, Floats]:
        draws: dict[str, Floats] = {}
        scales: dict[str, Floats] = {}
        products = {effect.name: effect.product for effect in self._effects if effect.product}
        needed = [effect.name for effect in self._effects]
        needed += [source for each in self._features.values() for source in each.feature.own]
        for name in dict.fromkeys([*needed, *self._additions]):
            source = self._model.sources[name]
            rows = self._additions[name].shape[1] if name in self._additions else source.dimensions
            if name in products:
                draws[name] = draws[products[name][0]] * draws[products[name][1]]
            elif source.group and np.isfinite(source.quantity.dof):
                if source.group not in scales:
                    scales[source.group] = stream.scale(source.quantity.dof)
                draws[name] = stream.normal(rows) * scales[source.group]
            else:
                draws[name] = stream.standardized(source.quantity, rows)
        return draws
