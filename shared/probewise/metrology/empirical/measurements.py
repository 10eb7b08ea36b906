"""What the jobs without a model state. Every figure is in the heading's unit."""

from dataclasses import dataclass, field

from probewise.metrology.arrays import Floats
from probewise.metrology.uncertainty.measurand import Specification
from probewise.metrology.uncertainty.quantity import Quantity


@dataclass(frozen=True)
class Heading:
    """The one result of such a job."""

    name: str
    unit: str
    specification: Specification = field(default_factory=Specification)


@dataclass(frozen=True)
class Calibration:
    """The standard that set the instrument, and the error left after that. Both hold `at` that size."""

    standard: Quantity
    at: float | None = None
    residual: float = 0.0


@dataclass(frozen=True)
class Verification:
    """A specimen with its certified value, what the instrument read on it, and the error allowed."""

    specimen: Quantity
    measured: float
    tolerance: float | None = None


@dataclass(frozen=True)
class BlackBox:
    """Spreads are those of one reading, about zero."""

    heading: Heading
    value: float
    calibration: Calibration | None = None
    verification: Verification | None = None
    repeatability: Quantity | None = None
    reproducibility: Quantity | None = None
    resolution: float = 0.0
    other: dict[str, Quantity] = field(default_factory=dict)


@dataclass(frozen=True)
class CalibratedWorkpiece:
    """`readings` are of the calibrated workpiece. `value` is a production part's; None: their mean."""

    heading: Heading
    certificate: Quantity
    readings: tuple[float, ...]
    value: float | None = None
    correct_bias: bool = True
    other: dict[str, Quantity] = field(default_factory=dict)


@dataclass(frozen=True)
class Series:
    """Repeated results in the order of time, each with the expanded uncertainty that was stated for it."""

    heading: Heading
    values: Floats
    expanded: Floats


Empirical = BlackBox | CalibratedWorkpiece | Series
