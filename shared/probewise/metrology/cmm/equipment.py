"""What a job states about its machine, probes and temperature. Lengths are in the job's unit."""

from dataclasses import dataclass, field

import numpy as np

from probewise.metrology.arrays import Floats
from probewise.metrology.uncertainty.quantity import Quantity

SENSORS = ("tactile", "image", "multisensor", "optical", "ct")
# ISO 230-1: E, the direction of the error (X, Y, Z) or its rotation (A, B, C), and the axis that moves.
MOTION_ERRORS = tuple(f"E{error}{axis}" for axis in "XYZ" for error in "XYZABC")
SQUARENESS_ERRORS = ("EC0Y", "EB0Z", "EA0Z")


@dataclass(frozen=True)
class LengthError:
    """The limit E = A + max(L/K, floor) of ISO 10360-2. A constant limit is a `floor` alone."""

    constant: float = 0.0
    slope: float = 0.0
    floor: float = 0.0

    def limit(self, length: Floats) -> Floats:
        return self.constant + np.maximum(self.slope * length, self.floor)


@dataclass(frozen=True)
class Machine:
    """`length_errors` hold along an axis, in a coordinate plane and in space; they rest on `dof` checks.

    `error_map` gives the r.m.s. size of rigid-body errors by name, the angular ones in radians.
    `scale_ratio` is the share of the scales' expansion that reaches a length: l/L for CT.
    """

    sensor: str = "tactile"
    length_errors: tuple[LengthError, ...] = ()
    dof: float = np.inf
    simulated: bool = False
    error_map: dict[str, float] = field(default_factory=dict)
    volume: Floats | None = None
    qualification_place: Floats | None = None
    location_error: float | None = None
    drift: Quantity | None = None
    scatter: float | None = None
    scale_ratio: float = 1.0


@dataclass(frozen=True)
class Placement:
    """Where the job's origin lies in the machine's volume, and the job's axes there, as rows."""

    origin: Floats | None = None
    axes: Floats = field(default_factory=lambda: np.eye(3))


@dataclass(frozen=True)
class Qualification:
    """A probe's qualification on a ring or a sphere: its own `points`, or `count` of them over `span`°.

    `axis` is the ring's normal, or the pole of the sphere's cap.
    """

    shape: str
    axis: Floats
    count: int = 0
    points: Floats | None = None
    scatter: float | None = None
    reference: str | None = None
    start: float = 0.0
    span: float | None = None


@dataclass(frozen=True)
class Probe:
    """A stylus or a sensor. `offset` runs from the ram's reference point to the tip, in machine axes."""

    diameter: float | None = None
    qualification: Qualification | None = None
    size_offset: Quantity | None = None
    lobing_amplitude: float = 0.0
    lobing_order: int = 3
    offset: Floats = field(default_factory=lambda: np.zeros(3))

    @property
    def is_characterized(self) -> bool:
        """Whether its size error is stated, so that the data sheet's constant part need not stand in."""
        return self.qualification is not None or self.size_offset is not None


@dataclass(frozen=True)
class Body:
    """A temperature in °C and an expansion coefficient in 1/K."""

    temperature: Quantity
    expansion: Quantity


@dataclass(frozen=True)
class Temperature:
    """`correction` is apply, done or none. `drift` is the workpiece's warming from first point to last."""

    correction: str
    workpiece: Body
    scales: Body | None = None
    drift: Quantity | None = None


@dataclass(frozen=True)
class Equipment:
    """`millimetre` is the length of 1 mm in `unit`."""

    unit: str = "mm"
    millimetre: float = 1.0
    machine: Machine = field(default_factory=Machine)
    placement: Placement = field(default_factory=Placement)
    references: dict[str, Quantity] = field(default_factory=dict)
    probes: dict[str, Probe] = field(default_factory=dict)
    temperature: Temperature | None = None
