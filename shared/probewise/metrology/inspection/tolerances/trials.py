"""Monte Carlo trials of a tolerance.

A reading V already holds noise. A trial therefore adds its errors e to a surface m without that noise,
gauges it again, and takes the error of that reading off the real one: V − (Z(m + e) − Z(m)).
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy import special

from probewise.metrology.arrays import Floats, Indices
from probewise.metrology.inspection.construct import Elements
from probewise.metrology.inspection.linear import LinearPart
from probewise.metrology.inspection.part import MeasuredFeature
from probewise.metrology.inspection.tolerances.deviations import Deviations
from probewise.metrology.inspection.tolerances.errors import FieldErrors
from probewise.metrology.simulation.protocol import Stream

# The surfaces that the trials take in equal shares. From −1 down, the least plausible share of the mean
# profile; at 0, that profile; above, with so many times the residuals added, for form that it has missed.
# Those are also gauged between the points.
_RUNGS = np.linspace(-3, 3, 25)
_SIGNIFICANCE = 0.05
# Below this share of what all errors read, the margin of the rungs covers those that are not noise.
_SMOOTH_SHARE = 1 / 3


class ToleranceTrials:
    """`value` is the reading. A plan that has none gives the readings of its perfect features instead.

    The caller cuts the results off at `floor`, once it has added what the data sheet bounds.
    """

    def __init__(self, deviations: Deviations, model: LinearPart, value: float, is_plan: bool) -> None:
        self._deviations, self._is_plan = deviations, is_plan
        self.floor = deviations.floor
        self._width = float(deviations.result(np.array(value)))
        drivers, gauge = deviations.drivers, deviations.gauge
        self._rest = drivers and drivers.function(model.nominal)
        measured = deviations.measured
        draws = 1024 if len(measured) <= 64 else int(np.clip(2**19 // len(measured), 8, 256))
        sample, self._leftover = FieldErrors(deviations, model).draws(draws), deviations.leftover
        # A plan has no deviations behind a reading taken elsewhere, so a draw of that size stands in.
        if self.floor == 0 and deviations.width < 1e-3 * self._width and deviations.gauged(sample[0]) > 0:
            self._leftover = measured = sample[0] * self._width / deviations.gauged(sample[0])
        self._mean = measured - self._leftover if deviations.couplings else measured
        # Errors raise a reading most where the true deviation is the least that is plausible.
        least = max(self._width - np.quantile(gauge.widths(sample), 0.975), 0.0)
        mean_width = deviations.gauged(self._mean)
        shrunk = least / mean_width if self.floor == 0 and mean_width > least else 1.0
        rungs = _RUNGS if deviations.couplings else _RUNGS[:1]
        self._of_mean, self._of_rest = 1 + (1 - shrunk) * rungs.clip(-1, 0), rungs.clip(0)
        self._true = np.concatenate([gauge.widths(self._surfaces(np.array([n]))) for n in range(len(rungs))])
        self._between = deviations.between * (rungs > 0)
        self._slope = gauge.slopes((measured + 1e-6 * sample[0])[None])[0]
        self._holds_noise = bool(deviations.couplings) and not any(
            _is_quieter_than_stated(coupling.surface.feature) for coupling in deviations.couplings
        )

        def matter(part: Deviations) -> bool:
            smooth = FieldErrors(part, model).draws(min(draws, 64), noisy=False)
            return bool(gauge.widths(smooth).mean() > _SMOOTH_SHARE * gauge.widths(sample).mean())

        # Lobing or a bent guideway may cancel true form, so a reading that they rule may hold no bias.
        if self._holds_noise and matter(replace(deviations, drivers=None)):
            slopes = gauge.slopes(measured + sample[:16])
            self._holds_noise, self._slope = False, slopes[np.argmax((sample @ slopes.T).var(axis=0))]
        self._datums_matter = (
            self._holds_noise and drivers is not None and matter(replace(deviations, couplings=()))
        )

    def run(self, stream: Stream, elements: Elements, errors: Mapping[str, Floats]) -> Floats:
        """`errors` (fit rows, trials) are those of the points, by feature."""
        deviations = self._deviations
        fields = np.zeros((stream.trials, len(deviations.measured)))
        if deviations.drivers is not None:
            fields += (deviations.drivers.function(elements) - self._rest) @ deviations.drivers.lever.T
        of_datums = fields.copy() if self._datums_matter else None
        for coupling in deviations.couplings:
            fields += coupling(errors[coupling.surface.name])
        if self._is_plan:
            return deviations.result(deviations.gauge.widths(deviations.measured + fields))
        linear = fields @ self._slope
        rungs = (stream.uniform(1)[0] * len(self._true)).astype(int).clip(0, len(self._true) - 1)
        excess = deviations.gauge.widths(self._surfaces(rungs) + fields) - self._true[rungs]
        if not self._holds_noise:
            # The reading may hold no bias, so errors that lower it act linearly, as on a large deviation.
            excess = np.where(linear < 0, linear, excess)
        elif of_datums is not None:
            # Noise on many points always raises a reading, but a datum's tilt may as well hide a true one.
            lowered = np.flatnonzero(of_datums @ self._slope < 0)
            own, gauge = self._surfaces(rungs[lowered]) + (fields - of_datums)[lowered], deviations.gauge
            excess[lowered] = (
                gauge.widths(own) - self._true[rungs[lowered]] - gauge.widths(-of_datums[lowered])
            )
        return deviations.result(self._width + self._between[rungs] - excess)

    def _surfaces(self, rungs: Indices) -> Floats:
        return np.asarray(
            self._of_mean[rungs, None] * self._mean + self._of_rest[rungs, None] * self._leftover
        )


def _is_quieter_than_stated(feature: MeasuredFeature) -> bool:
    """Whether the residuals belie the scatter, by a χ² test, as when that was stated on the safe side."""
    fit, noise = feature.fit, feature.scatter.noises[0]
    left = (fit.residuals - feature.mean_heights)[: len(fit.points)]
    dof = max((len(left) - fit.shape.minimum - 2 * len(feature.scatter.harmonics)) / noise.run, 1)
    return bool(left @ left / noise.run < special.chdtri(dof, 1 - _SIGNIFICANCE) * noise.s**2)
