"""The error model of a field of deviations: fixed draws of it, and the budget along given slopes."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from probewise.metrology.arrays import Floats
from probewise.metrology.form.noise import correlate
from probewise.metrology.geometry.fit import STATE
from probewise.metrology.inspection.error_model import Displacement, Exposure
from probewise.metrology.inspection.fitting import known_errors, unsided_swell
from probewise.metrology.inspection.linear import Linear, LinearPart, combine
from probewise.metrology.inspection.part import Noise, Scatter
from probewise.metrology.inspection.tolerances.deviations import Coupling, Deviations


class FieldErrors:
    """δ(field) = lever·δ(drivers) + Σ coupling·(B·θ + ε), the sum being over the probed surfaces."""

    def __init__(self, deviations: Deviations, model: LinearPart) -> None:
        self._deviations, self._model = deviations, model
        drivers = deviations.drivers
        self._driven = drivers and (drivers.lever, model.linearize(drivers.function, drivers.features))
        self._exposures = [(each, model.exposure(each.surface.name)) for each in deviations.couplings]

    def draws(self, count: int, *, noisy: bool = True) -> Floats:
        """Errors (count, rows), the same on every call. The data sheet's bounds are left out.

        Unless `noisy`, so is the own noise of the points that are judged.
        """
        generator, fields = np.random.default_rng(0), np.zeros((count, len(self._deviations.measured)))
        drawn: dict[str, Floats] = {}

        def theta(source: str, dimensions: int) -> Floats:
            if source not in drawn:
                drawn[source] = generator.standard_normal((dimensions, count))
            return drawn[source]

        for coupling, exposure in self._exposures:
            scatter = coupling.surface.feature.scatter
            errors = generator.standard_normal((len(exposure.fit.normals), count))
            for noise, rows in _by_component(scatter, errors):
                correlate(rows, noise.run, scatter.order)
                rows *= noise.s * noisy
            if effects := tuple(effect for effect in exposure.effects if not effect.bounded):
                shared = np.vstack([theta(effect.name, effect.source.dimensions) for effect in effects])
                for block, matrix, _ in replace(exposure, effects=effects).blocks():
                    errors[block] += matrix @ shared
            fields += coupling(errors)
        if self._driven:
            lever, linear = self._driven
            moves = np.zeros((lever.shape[1], count))
            for source, part in linear.resolved().items():
                if source not in self._model.bounded:
                    moves += part @ theta(source, part.shape[1])
            fields += (lever @ moves).T
        return fields

    def along(self, slopes: Floats) -> Linear:
        """The errors of slopes (k, rows) times the field. Values are 0, and biases are left to `biases`."""
        zero, terms = np.zeros(len(slopes)), []
        if self._driven:
            terms.append((slopes @ self._driven[0], replace(self._driven[1], biases={})))
        for coupling, exposure in self._exposures:
            terms.append(
                (np.eye(len(slopes)), self._of_points(coupling, exposure, coupling.transposed(slopes)))
            )
        return combine(zero, terms)

    def _of_points(self, coupling: Coupling, exposure: Exposure, weights: Floats) -> Linear:
        """`weights` (fit rows, k) are the slopes by the errors of one surface's points."""
        name, scatter, count = exposure.name, coupling.surface.feature.scatter, weights.shape[1]

        def response(displacement: Displacement | None = None) -> Floats:
            return np.asarray(
                sum(weights[rows].T @ matrix for rows, matrix, _ in exposure.blocks(displacement))
            )

        variances: dict[str, Floats] = {}
        for noise, rows in _by_component(scatter, weights):
            variances[noise.source] = variances.get(noise.source, 0.0) + _variances(rows, noise, scatter)
        # The few points that touch a zone have next to nothing in common with a fit to all of them.
        components = {
            source: np.pad(np.sqrt(variance)[:, None], ((0, 0), (self._model.new_dimension(source), 0)))
            for source, variance in variances.items()
        }
        if exposure.effects:
            shared = response()
            components |= {source: shared[:, columns] for source, columns in exposure.columns.items()}
        unsided = {
            effect.name: {name: response(unsided_swell(effect.swell))}
            for effect in exposure.effects
            if effect.swell is not None and not exposure.sense
        }
        return Linear(np.zeros(count), components, unsided, {}, {name: np.zeros((count, STATE))})

    def biases(self) -> dict[str, Floats]:
        """By how much each known error raises the gauge's reading."""
        deviations = self._deviations
        fields = (
            {key: self._driven[0] @ part for key, part in self._driven[1].biases.items()}
            if self._driven
            else {}
        )
        for coupling, exposure in self._exposures:
            for key, move in known_errors(exposure, self._model.inspection.equipment).items():
                errors = np.zeros((len(exposure.fit.normals), 1))
                for rows, matrix, _ in exposure.blocks(move):
                    errors[rows] = matrix
                fields[key] = fields.get(key, 0.0) + coupling(errors)[0]
        measured = deviations.measured
        return {
            key: np.array([deviations.gauged(measured) - deviations.gauged(measured - field)])
            for key, field in fields.items()
        }


def _by_component(scatter: Scatter, rows: Floats) -> Iterator[tuple[Noise, Floats]]:
    return zip(scatter.noises, np.split(rows, len(scatter.noises)), strict=True)


def _variances(weights: Floats, noise: Noise, scatter: Scatter) -> Floats:
    """wᵀΣw for each column w, with Σᵢⱼ = s²·φ^|i − j| along a scan."""
    if noise.run <= 1 or scatter.order is None:
        return np.asarray(noise.s**2 * (weights**2).sum(axis=0))
    from scipy.signal import lfilter

    ordered = weights[scatter.order]
    trailing = lfilter([1.0], [1.0, -(noise.run - 1) / (noise.run + 1)], ordered, axis=0)
    return np.asarray(noise.s**2 * (ordered * (2 * trailing - ordered)).sum(axis=0))
