"""What a job asks of Monte Carlo."""

from dataclasses import dataclass

SAMPLINGS = ("random", "sobol")


@dataclass(frozen=True)
class SimulationSettings:
    """A fixed number of `trials`, or the `digits` of u that the adaptive procedure makes stable."""

    trials: int | None = None
    digits: int | None = None
    seed: int = 0
    sampling: str = "random"
