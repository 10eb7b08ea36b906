"""Systematic form, fitted along with the feature, and the noise that is left.

After Hernla, "Aufgabenspezifische Messunsicherheit bei Koordinatenmessungen", sections 2.2 and 3.
"""

from dataclasses import dataclass, replace

import numpy as np

from probewise.metrology.arrays import Floats, Indices
from probewise.metrology.form import scans
from probewise.metrology.form.basis import Basis
from probewise.metrology.form.chart import Chart
from probewise.metrology.form.selection import Selector

_RUN = 16_384


@dataclass(frozen=True)
class Form:
    """The terms found. `columns` are their values at the chart's cells, and `rigid_part` is what the plain
    fit takes up of them. For noise of variance 1, the coefficients have the covariance `factor`·`factor`ᵀ.
    """

    basis: Basis
    coefficients: Floats
    factor: Floats
    columns: Floats
    rigid_part: Floats

    def at(self, places: Floats) -> tuple[Floats, Floats]:
        """The mean profile's height over the plain fit, and its uncertainty for noise of variance 1."""
        heights, spreads = np.empty(len(places)), np.empty(len(places))
        for first in range(0, len(places), _RUN):
            run = slice(first, first + _RUN)
            columns = self.over_plain_fit(places[run])
            heights[run] = columns @ self.coefficients
            spreads[run] = np.linalg.norm(columns @ self.factor, axis=1)
        return heights, spreads

    def over_plain_fit(self, places: Floats) -> Floats:
        rigid = self.basis.chart.rigid_columns(places)
        return self.basis(places, rigid) - rigid @ self.rigid_part

    def leak(self, gain: Floats) -> Floats:
        """(7, columns): how much of each term a fit with this gain takes for the feature's parameters."""
        return self.basis.chart.cells.sums(gain) @ self.columns

    def joint_gain(self, gain: Floats) -> Floats:
        """The gain of the joint fit of feature and form: the fit's own, less the leak of what is found."""
        cells = self.basis.chart.cells
        change = self.leak(gain) @ self.factor @ (self.over_plain_fit(cells.places) @ self.factor).T
        return gain - (change if cells.index is None else change[:, cells.index])


@dataclass(frozen=True)
class Separation:
    """One component of the residuals: `heights` of the mean profile plus the `remainder`.

    `spreads` are the heights' uncertainties for noise of variance 1. `long_waves` is set where the noise is
    correlated.
    """

    remainder: Floats
    dof: int
    form: Form | None = None
    heights: Floats | None = None
    spreads: Floats | None = None
    long_waves: scans.LongWaves | None = None


def separate(
    chart: Chart, residuals: Floats, spare: int, stated: float | None, rounding: float
) -> Separation:
    """`residuals` (n,) have `spare` degrees of freedom. `stated` is the known scatter."""
    plain, count, floor = Separation(residuals, spare), len(residuals), rounding**2 * len(residuals)
    if spare < 4 or not len(chart.terms) or residuals @ residuals <= floor:
        return plain
    cells, variance = chart.cells, None if stated is None else stated**2
    basis, columns = Basis.at_cells(chart)
    weights = np.sqrt(cells.counts)[:, None]
    rigid = chart.rigid_columns(cells.places) * weights
    joint = np.hstack([columns * weights, cells.sums(residuals[None]).T / weights])
    rigid_part = chart.rigid_factor @ ((rigid @ chart.rigid_factor).T @ joint)
    joint -= rigid @ rigid_part
    gram = joint.T @ joint
    gram[-1, -1] = residuals @ residuals
    # The terms of an open profile overlap by design. Those of a closed one do only where points are missing.
    selector = Selector(gram, count, spare, 0.05 if chart.closed else 1e-4, floor)

    def with_columns(taken: Indices) -> Separation:
        if not len(taken):
            return plain
        factor = np.linalg.inv(np.linalg.cholesky(gram[np.ix_(taken, taken)])).T
        coefficients = factor @ (factor.T @ gram[taken, -1])
        form = Form(basis.only(taken), coefficients, factor, columns[:, taken], rigid_part[:, taken])
        if cells.index is None:
            heights, spreads = (
                joint[:, taken] @ coefficients,
                np.linalg.norm(joint[:, taken] @ factor, axis=1),
            )
        else:
            heights, spreads = form.at(chart.places)
        return Separation(residuals - heights, spare - len(taken), form, heights, spreads)

    taken = selector.select(variance)
    if count < scans.FEWEST_POINTS or selector.left(taken) <= 2 * max(floor, 1e-13 * gram[-1, -1]):
        return with_columns(taken)
    white, ladder = None, chart.ladder()
    if not scans.has_long_waves(selector, taken, ladder, spare - len(taken)):
        white = with_columns(taken)
        if not scans.neighbours_correlate(white.remainder[chart.order()], chart.closed, white.dof):
            return white
    if (waves := scans.long_waves(selector, ladder, count, variance)) is None:
        return white or with_columns(taken)
    return replace(with_columns(waves.taken), long_waves=waves)
