"""One characteristic of a part, linearised."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from probewise.metrology.arrays import Numbers
from probewise.metrology.diagnostics import Notice
from probewise.metrology.inspection.construct import Elements
from probewise.metrology.inspection.linear import Linear
from probewise.metrology.uncertainty.measurand import QuantileTable

if TYPE_CHECKING:
    from probewise.metrology.inspection.tolerances.deviations import Deviations


@dataclass(frozen=True)
class Bonus:
    """What a material requirement adds to the upper limit. `quantiles` hold the uncertainty of that too."""

    value: float
    quantiles: QuantileTable


@dataclass(frozen=True)
class Measure:
    """A `Linear` of one value. `shift` takes a planned value to the `reading`.

    Monte Carlo repeats it by its `function` of the features or, for a tolerance, by its `deviations`.
    """

    linear: Linear
    shift: float = 0.0
    quantiles: QuantileTable | None = None
    notices: tuple[Notice, ...] = ()
    details: dict[str, Any] = field(default_factory=dict)
    function: Callable[[Elements], Numbers] | None = None
    deviations: "Deviations | None" = None
    bonus: Bonus | None = None
