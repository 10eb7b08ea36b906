"""A fitted part: each measured feature with its sensitivity to every source, by name."""

from dataclasses import dataclass, field
from typing import Any

from probewise.metrology.arrays import Floats
from probewise.metrology.diagnostics import Notice
from probewise.metrology.geometry.fit import Fit
from probewise.metrology.uncertainty.measurand import Source


@dataclass(frozen=True)
class Noise:
    """The standard deviation s of a point, in one component of its distance, and the source it makes."""

    source: str
    s: float
    dof: float


@dataclass(frozen=True)
class Scatter:
    """The points' own noise: one entry for each component. `gain` (7, rows) replaces that of the fit."""

    noises: tuple[Noise, ...]
    gain: Floats | None = None
    harmonics: tuple[int, ...] = ()


@dataclass(frozen=True)
class MeasuredFeature:
    """`state` (10,) is what is reported, in the frame of `fit`, and `gain` that of a weighted fit.

    `sense` is 1 where the fit's normals point out of the material, −1 where into it, and 0 if unknown.
    The dictionaries give, by name, the change of the state (10, dimensions) for one standard uncertainty:
    `sensitivities` of sources that act on the points, `unsided` of those whose sign waits on the
    unknown side, and `own` of those that act on the state alone. `biases` (10,) are known errors.
    `swell` (10,) is the change when the whole surface moves outward by 1.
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
