"""A fitted part: each measured feature with its sensitivity to every source, by name."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from probewise.metrology.arrays import Floats, Indices
from probewise.metrology.diagnostics import Notice
from probewise.metrology.geometry.fit import Fit
from probewise.metrology.uncertainty.measurand import Source

# Among the biases: what noise does to a zone fit, on average.
ASSOCIATION = "association"


@dataclass(frozen=True)
class Noise:
    """The standard deviation s of a point, in one component of its distance, and the source it makes.

    In a scan, `run` neighbouring points are worth one independent point.
    """

    source: str
    s: float
    dof: float
    run: float = 1.0

    @property
    def effective(self) -> float:
        """The s of independent points that would move a least-squares fit as much."""
        return float(self.s * np.sqrt(self.run))


@dataclass(frozen=True)
class Scatter:
    """The points' own noise: one entry for each component. `gain` (7, rows) replaces that of the fit.

    Where the noise is correlated, `gain` is larger by √run, and neighbours follow each other in `order`.
    """

    noises: tuple[Noise, ...]
    gain: Floats | None = None
    harmonics: tuple[int, ...] = ()
    order: Indices | None = None

    @property
    def run(self) -> float:
        return self.noises[0].run


@dataclass(frozen=True)
class MeanProfile:
    """The systematic part of the fit's residuals, and its standard uncertainty. Both are (rows,)."""

    heights: Floats
    u: Floats


@dataclass(frozen=True)
class ZoneFit:
    """A fit other than by least squares, and the parameters (7,) that it gives on the mean profile."""

    criterion: str
    target: Floats


@dataclass(frozen=True)
class Outline:
    """A circle's or a line's mean profile for a plot, with its standard uncertainty, and some of its points.

    Places are angles in degrees, or lengths along the line.
    """

    closed: bool
    at: Floats
    mean: Floats
    u: Floats
    points_at: Floats
    residuals: Floats


@dataclass(frozen=True)
class MeasuredFeature:
    """`state` (10,) is what is reported, in the frame of `fit`, and `gain` that of a weighted fit.

    `sense` is 1 where the fit's normals point out of the material, −1 where into it, and 0 if unknown.
    The dictionaries give, by name, the change of the state (10, dimensions) for one standard uncertainty:
    `sensitivities` of sources that act on the points, `unsided` of those whose sign waits on the
    unknown side, and `own` of those that act on the state alone. `biases` (10,) are known errors.
    `swell` (10,) is the change when the whole surface moves outward by 1.
    `profile` is None where no form was found. `cutoff` is the wavelength of the feature's filter.
    `mating` has the diameters that fit in and around the mean profile, each with its u from the noise.
    """

    fit: Fit
    state: Floats
    scatter: Scatter
    sense: int
    sensitivities: dict[str, Floats]
    unsided: dict[str, Floats]
    biases: dict[str, Floats]
    swell: Floats
    gain: Floats | None = None
    own: dict[str, Floats] = field(default_factory=dict)
    notices: tuple[Notice, ...] = ()
    details: dict[str, Any] = field(default_factory=dict)
    profile: MeanProfile | None = None
    cutoff: float | None = None
    outline: Outline | None = None
    zone: ZoneFit | None = None
    mating: dict[str, tuple[float, float]] = field(default_factory=dict)

    @property
    def mean_heights(self) -> Floats:
        """The mean profile at the probed points, (rows,), along `fit.normals`."""
        return np.zeros(len(self.fit.normals)) if self.profile is None else self.profile.heights


@dataclass(frozen=True)
class Part:
    """`fitted_through` holds the fits of features constructed through others' points.

    `box` (2, 3) holds the part's lowest and highest coordinates, in machine axes. `doubts` are
    the warnings on constructed features.
    """

    measured: dict[str, MeasuredFeature]
    fitted_through: dict[str, Fit]
    sources: dict[str, Source]
    box: Floats
    doubts: dict[str, Notice]
