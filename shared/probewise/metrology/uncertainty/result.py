"""What is reported: results with their budgets, decisions and warnings."""

from dataclasses import dataclass, field
from typing import Any

from probewise.metrology.arrays import Floats
from probewise.metrology.diagnostics import Notice
from probewise.metrology.uncertainty.measurand import QuantileTable, Specification


@dataclass(frozen=True)
class Reporting:
    """How results are stated. A given `k` replaces `probability`."""

    probability: float = 0.9545
    k: float | None = None
    statement_digits: int = 2


@dataclass(frozen=True)
class BudgetRow:
    source: str
    u: float | None
    unit: str
    distribution: str | None
    dof: float
    sensitivity: float | None
    contribution: float
    share: float


@dataclass(frozen=True)
class Conformity:
    decision: str
    probability: float
    rule: str
    acceptance: tuple[float | None, float | None] | None
    caveats: tuple[str, ...] = ()
    consumer_risk: float | None = None
    producer_risk: float | None = None


@dataclass(frozen=True)
class Result:
    """One measurand. `details` and `monte_carlo` hold plain JSON values."""

    value: float
    unit: str
    u: float
    dof: float
    k: float
    probability: float
    bias: float
    expanded: float
    interval: tuple[float, float]
    statement: str
    budget: tuple[BudgetRow, ...]
    specification: Specification
    conformity: Conformity | None = None
    quantiles: QuantileTable | None = None
    monte_carlo: dict[str, Any] | None = None
    details: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Evaluation:
    """All results of a job. `correlation` is in their order, with NaN where a result is exact.

    `sections` are further top-level parts of the answer, such as `features`, as plain JSON values.
    """

    results: dict[str, Result]
    correlation: Floats
    notices: tuple[Notice, ...] = ()
    sections: dict[str, Any] = field(default_factory=dict)
