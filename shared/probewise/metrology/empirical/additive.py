"""The model that all empirical methods share: a value plus independent errors."""

from dataclasses import dataclass, field
from typing import Any

from probewise.metrology.diagnostics import Notice
from probewise.metrology.uncertainty.quantity import Quantity


@dataclass(frozen=True)
class Additive:
    """Y = value + Σ errors, each about zero. `bias` is uncorrected; `details` go into the result."""

    value: float
    errors: dict[str, Quantity]
    bias: float = 0.0
    notices: tuple[Notice, ...] = ()
    details: dict[str, Any] = field(default_factory=dict)
