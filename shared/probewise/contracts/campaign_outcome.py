"""The values that pass from one stage of a job to the next."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from probewise.metrology.simulation.settings import SimulationSettings
from probewise.metrology.uncertainty.result import Evaluation, Reporting

if TYPE_CHECKING:
    from probewise.metrology.inspection.part import Part


@dataclass(frozen=True)
class Fitted:
    """The fitted features of an inspection. There are none for other kinds, nor before a solve."""

    part: "Part | None"


@dataclass(frozen=True)
class Case:
    """The job at one `setting`: values by their JSON Pointers, none for the job as it stands.

    Where it is to be simulated, `batch` is its simulator's. That fixes its blocks.
    """

    setting: dict[str, Any]
    reporting: Reporting
    evaluation: Evaluation
    simulation: SimulationSettings | None = None
    batch: int = 0


@dataclass(frozen=True)
class Outcome:
    """The job's own case, and then those of its sweep. `part` belongs to the first, while trials need it."""

    cases: tuple[Case, ...]
    part: "Part | None" = None
