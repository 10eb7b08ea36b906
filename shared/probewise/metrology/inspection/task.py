"""An inspection as the job states it. Lengths are in the job's unit, angles in degrees."""

from dataclasses import dataclass, field

from probewise.metrology.arrays import Floats, Indices
from probewise.metrology.cmm.equipment import Equipment
from probewise.metrology.geometry.shape import Pattern
from probewise.metrology.model.formula import Expression
from probewise.metrology.uncertainty.measurand import Specification
from probewise.metrology.uncertainty.quantity import Quantity

DEGREE = "deg"


@dataclass(frozen=True)
class Probing:
    """A feature to be fitted to `points` (n, 3), or planned by a `pattern`.

    `normals` are those given with the points. `probe_index` counts into `probes`, point by point, where
    there are several. `during` is when it was probed, as shares of the whole run. A Gaussian filter is given
    by `upr`, its waves a revolution, or by its `cutoff` wavelength.
    """

    type: str
    planar: bool
    during: tuple[float, float]
    points: Floats | None = None
    pattern: Pattern | None = None
    normals: Floats | None = None
    normal: Floats | None = None
    side: str | None = None
    scatter: float | None = None
    separate_form: bool = True
    fit: str = "least_squares"
    probes: tuple[str, ...] = ()
    probe_index: Indices | None = None
    tip_centers: bool = False
    coating: Quantity | None = None
    correct_coating: bool = False
    form_limit: float | None = None
    upr: float | None = None
    cutoff: float | None = None


@dataclass(frozen=True)
class Construction:
    """A feature made from `parents` by `method`: through, intersection, midpoint or projection."""

    type: str
    planar: bool
    method: str
    parents: tuple[str, ...]
    near: Floats | None = None
    normal: Floats | None = None


@dataclass(frozen=True)
class Material:
    """A maximum or least material requirement, and the characteristic that has the `size` and its limits."""

    condition: str
    size: str


@dataclass(frozen=True)
class Datum:
    """Several `features` make a common datum."""

    features: tuple[str, ...]
    material: Material | None = None


@dataclass(frozen=True)
class Characteristic:
    """`of` names features, or the characteristics in an `expression`.

    A `reading` is a value that was measured elsewhere, to be stated with the plan's uncertainty.
    `nominal` is a position's one to three coordinates, or a profile's points (n, 3) with their `normals`.
    These, `along` and `direction` are in the frame of the `datums`.
    """

    type: str
    of: tuple[str, ...]
    unit: str
    specification: Specification = field(default_factory=Specification)
    along: Floats | None = None
    expression: Expression | None = None
    reading: float | None = None
    datums: tuple[Datum, ...] = ()
    material: Material | None = None
    nominal: Floats | None = None
    normals: Floats | None = None
    direction: Floats | None = None
    angle: float | None = None
    method: str = "minimum_zone"
    which: str | None = None
    axial: bool = False

    @property
    def features(self) -> tuple[str, ...]:
        """`of`, and then the datums' features."""
        return (*self.of, *(name for datum in self.datums for name in datum.features))

    @property
    def sizes(self) -> tuple[str, ...]:
        """The characteristics on which its material requirements rest."""
        return tuple(each.size for each in (self.material, *(d.material for d in self.datums)) if each)


@dataclass(frozen=True)
class Inspection:
    """Each of `features` follows those it is made from; `listed` has them in the job's order.

    `characteristics` are in the job's order; in `sequence` each follows those that it uses.
    """

    equipment: Equipment
    features: dict[str, Probing | Construction]
    characteristics: dict[str, Characteristic]
    listed: tuple[str, ...]
    sequence: tuple[str, ...]

    @property
    def probings(self) -> dict[str, Probing]:
        return {name: feature for name, feature in self.features.items() if isinstance(feature, Probing)}
