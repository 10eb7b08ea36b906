"""A measurement model, ready to evaluate: its equations in order, with the unit conversions inside."""

from dataclasses import dataclass, field

from probewise.metrology.diagnostics import JobPath, Notice
from probewise.metrology.model.formula import Expression
from probewise.metrology.uncertainty.correlation import Correlation
from probewise.metrology.uncertainty.measurand import Specification
from probewise.metrology.uncertainty.quantity import Quantity


@dataclass(frozen=True)
class Equation:
    """name = expression. `path` is its place in the job."""

    name: str
    expression: Expression
    path: JobPath = ()


@dataclass(frozen=True)
class System:
    """Implicit equations (JCGM 102, 6.3): the unknowns make every residual zero.

    `start` has a start value for each unknown. `inner` are the explicit equations that lead from the
    unknowns to the residuals.
    """

    start: dict[str, float]
    inner: tuple[Equation, ...]
    residuals: tuple[Equation, ...]


@dataclass(frozen=True)
class Model:
    """Evaluated in this order. Each output then has its value in its own unit."""

    before: tuple[Equation, ...]
    system: System | None = None
    after: tuple[Equation, ...] = ()


@dataclass(frozen=True)
class Output:
    unit: str = ""
    specification: Specification = field(default_factory=Specification)


@dataclass(frozen=True)
class Budget:
    """A `budget` job. `order` 2 puts the second-order terms into u. `notices` arose in reading it."""

    model: Model
    inputs: dict[str, Quantity]
    outputs: dict[str, Output]
    correlation: Correlation | None = None
    order: int = 1
    notices: tuple[Notice, ...] = ()
