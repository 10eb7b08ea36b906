"""Monte Carlo trials of a tolerance.

A reading V already holds noise. A trial therefore adds its errors e to a surface m without that noise,
gauges it again, and takes the error of that reading off the real one: V − (Z(m + e) − Z(m)).
"""

from collections.abc import Mapping

import numpy as np
from scipy import special

from probewise.metrology.arrays import Floats
from probewise.metrology.inspection.construct import Elements
from probewise.metrology.inspection.linear import LinearPart
from probewise.metrology.inspection.part import MeasuredFeature
from probewise.metrology.inspection.tolerances.deviations import Deviations
from probewise.metrology.inspection.tolerances.errors import FieldErrors
from probewise.metrology.simulation.protocol import Stream

_SHARES = np.linspace(0, 1, 17)
_SIGNIFICANCE = 0.05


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
        sample = FieldErrors(deviations, model).draws(1024 if len(deviations.measured) <= 64 else 2)
        measured = deviations.measured
        self._leftover = np.zeros(len(measured))
        for coupling in deviations.couplings:
            feature = coupling.surface.feature
            self._leftover += coupling((feature.fit.residuals - feature.mean_heights)[:, None])[0]
        # A plan has no deviations behind a reading taken elsewhere, so a draw of that size stands in.
        if (
            deviations.floor == 0
            and deviations.width < 1e-3 * self._width
            and deviations.gauged(sample[0]) > 0
        ):
            self._leftover = measured = sample[0] * self._width / deviations.gauged(sample[0])
        if deviations.couplings:
            self._mean = measured - self._leftover
            self._true = gauge.widths(self._mean + _SHARES[:, None] * self._leftover)
        else:
            # Errors raise the reading of a centre or an axis most at its least plausible offset.
            least = max(self._width - np.quantile(gauge.widths(sample), 0.975), 0.0)
            self._mean = measured * (least / self._width if least else 0.0)
            self._true = gauge.widths(self._mean[None])
        self._slope = gauge.slopes((measured + 1e-6 * sample[0])[None])[0]
        self._holds_noise = bool(deviations.couplings) and not any(
            _is_quieter_than_stated(coupling.surface.feature) for coupling in deviations.couplings
        )

    def run(self, stream: Stream, elements: Elements, errors: Mapping[str, Floats]) -> Floats:
        """`errors` (fit rows, trials) are those of the points, by feature."""
        deviations = self._deviations
        fields = np.zeros((stream.trials, len(deviations.measured)))
        if deviations.drivers is not None:
            fields += (deviations.drivers.function(elements) - self._rest) @ deviations.drivers.lever.T
        for coupling in deviations.couplings:
            fields += coupling(errors[coupling.surface.name])
        if self._is_plan:
            return deviations.result(deviations.gauge.widths(deviations.measured + fields))
        linear = fields @ self._slope
        if deviations.couplings:
            excess = self._of_surface(stream, fields)
        else:
            excess = deviations.gauge.widths(self._mean + fields) - self._true
        if not self._holds_noise:
            # The reading may hold no bias, so errors that lower it act linearly, as on a large deviation.
            excess = np.where(linear < 0, linear, excess)
        return deviations.result(self._width - excess)

    def _of_surface(self, stream: Stream, fields: Floats) -> Floats:
        """m is the mean profile. It may have missed form, so half the trials add some of the rest."""
        shares = np.rint(np.maximum(2 * stream.uniform(1)[0] - 1, 0) * (len(_SHARES) - 1)).astype(int)
        fields += self._mean + _SHARES[shares, None] * self._leftover
        return np.asarray(self._deviations.gauge.widths(fields) - self._true[shares])


def _is_quieter_than_stated(feature: MeasuredFeature) -> bool:
    """Whether the residuals belie the scatter, by a χ² test, as when that was stated on the safe side."""
    fit, noise = feature.fit, feature.scatter.noises[0]
    left = (fit.residuals - feature.mean_heights)[: len(fit.points)]
    dof = max((len(left) - fit.shape.minimum - 2 * len(feature.scatter.harmonics)) / noise.run, 1)
    return bool(left @ left / noise.run < special.chdtri(dof, 1 - _SIGNIFICANCE) * noise.s**2)
