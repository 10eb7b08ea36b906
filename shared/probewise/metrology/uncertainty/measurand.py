"""A measurand as a linear function of named sources of error (JCGM 100, 5.1)."""

from dataclasses import dataclass, field
from typing import Any

from probewise.metrology.arrays import Floats
from probewise.metrology.uncertainty.quantity import Quantity


@dataclass(frozen=True)
class Source:
    """One row of a budget: `dimensions` uncorrelated errors, each distributed as `quantity`.

    It is one term in the Welch-Satterthwaite sum, however many dimensions it has. Sources of one `group`
    rest on the same estimate of scatter, and are one term together. A source of one dimension may act
    through many components, as a scatter does through many points.
    """

    quantity: Quantity
    dimensions: int = 1
    group: str = ""


@dataclass(frozen=True)
class Specification:
    """Limits of a measurand and the rule that judges it, in the measurand's unit (ISO 14253-1)."""

    lower: float | None = None
    upper: float | None = None
    nominal: float | None = None
    guard_band: float | None = None
    process: Quantity | None = None


@dataclass(frozen=True)
class QuantileTable:
    """The distribution of the true value, where it is not symmetric about the measured one.

    Both arrays are non-decreasing, and `probabilities` runs from 0 to 1. Between entries it is linear.
    """

    probabilities: Floats
    values: Floats


@dataclass(frozen=True)
class Measurand:
    """A value that remembers its sources.

    `components[name]` holds, for each dimension of that source, the signed change of the value for one
    standard uncertainty: cᵢ·u(xᵢ). `bias` is the sum of the sizes of known, uncorrected errors.
    `quantiles`, where given, decide the interval and conformity, and hold the bias already.
    `details` are further fields of the result, as plain JSON values.
    """

    value: float
    unit: str
    components: dict[str, Floats]
    bias: float = 0.0
    specification: Specification = field(default_factory=Specification)
    quantiles: QuantileTable | None = None
    details: dict[str, Any] = field(default_factory=dict)
