"""A tolerance as a field of deviations, and how that field follows the errors of the measurement."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from probewise.metrology.arrays import Floats, Indices, Numbers
from probewise.metrology.cmm.data_sheet import Reach
from probewise.metrology.diagnostics import Notice
from probewise.metrology.form.gaussian import GaussianFilter, at_heights
from probewise.metrology.inspection.construct import Elements
from probewise.metrology.inspection.part import MeasuredFeature
from probewise.metrology.inspection.tolerances.gauges import Gauge


class Surface:
    """The points of a measured feature, after its filter."""

    def __init__(self, name: str, feature: MeasuredFeature) -> None:
        self.name, self.feature, self.fit = name, feature, feature.fit
        self.filter = None if feature.cutoff is None else GaussianFilter(feature.fit, feature.cutoff)

    def filtered(self, heights: Floats) -> Floats:
        return heights if self.filter is None else self.filter(heights)

    @cached_property
    def heights(self) -> Floats:
        return self.filtered(self.fit.residuals)

    @cached_property
    def points(self) -> Floats:
        """(n, 3), in the frame of the fit."""
        return self.fit.points if self.filter is None else at_heights(self.fit, self.heights)

    @cached_property
    def world_points(self) -> Floats:
        return self.fit.origin + self.points @ self.fit.axes


@dataclass(frozen=True)
class Coupling:
    """Row i of a field takes Σₖ weights[i, k] times the error in row rows[i, k] of a surface's fit."""

    surface: Surface
    rows: Indices
    weights: Floats

    def __call__(self, errors: Floats) -> Floats:
        """Fields (batch, field rows) of errors (fit rows, batch)."""
        return np.asarray(np.einsum("ik,ikt->ti", self.weights, self.surface.filtered(errors)[self.rows]))

    def transposed(self, slopes: Floats) -> Floats:
        """Slopes (fit rows, batch) by the points' errors, of slopes (batch, field rows) by the field."""
        size, rows = len(self.surface.fit.normals), self.rows.ravel()
        pulled = np.array(
            [np.bincount(rows, (each[:, None] * self.weights).ravel(), size) for each in slopes], float
        )
        return pulled.T if self.surface.filter is None else self.surface.filter.transposed(pulled.T)


@dataclass(frozen=True)
class Drivers:
    """What moves a field through fitted features: it changes by `lever` (rows, r) times their change.

    `function` gives the r values (batch, r) from the elements of `features`.
    """

    function: Callable[[Elements], Numbers]
    features: tuple[str, ...]
    lever: Floats


@dataclass(frozen=True)
class Deviations:
    """The `measured` field (rows,), whose `gauge` gives the value; `exact` replaces a linearised one.

    With a `mirror`, the result is that number less the gauge's. `floor` is what no gauge can read below.
    `between` is how much more the gauge would read on the whole surface than at its points.
    """

    measured: Floats
    gauge: Gauge
    reach: Reach
    drivers: Drivers | None = None
    couplings: tuple[Coupling, ...] = ()
    exact: float | None = None
    mirror: float | None = None
    floor: float = 0.0
    notices: tuple[Notice, ...] = field(default=())
    between: float = 0.0

    @cached_property
    def width(self) -> float:
        return max(self.gauged(self.measured) if self.exact is None else self.exact, self.floor)

    @property
    def leftover(self) -> Floats:
        """The part of the field that the mean profiles do not explain."""
        leftover = np.zeros(len(self.measured))
        for coupling in self.couplings:
            feature = coupling.surface.feature
            leftover += coupling((feature.fit.residuals - feature.mean_heights)[:, None])[0]
        return leftover

    def gauged(self, deviations: Floats) -> float:
        return float(self.gauge.widths(deviations[None])[0])

    def result(self, widths: Numbers) -> Numbers:
        """The characteristic's values for these readings of the gauge. It is its own inverse."""
        return widths if self.mirror is None else self.mirror - widths
