"""The course of one simulation: summaries arrive in order, until the trials are done or stable."""

import math
from dataclasses import dataclass, replace

from probewise.metrology.simulation import estimates
from probewise.metrology.simulation.estimates import Estimate, Replicate
from probewise.metrology.simulation.schedule import Schedule
from probewise.metrology.simulation.settings import SimulationSettings
from probewise.metrology.simulation.summary import Summary, merge
from probewise.metrology.simulation.tolerance import shortfall
from probewise.metrology.uncertainty.result import Result


@dataclass(frozen=True)
class Standing:
    """`total` holds all trials so far, and `replicate` those of the Sobol replicate under way.

    `unstable` names the results that the adaptive procedure still waits for, and `share` is the part of
    the work done, as far as it can be told.
    """

    total: Summary | None = None
    replicate: Summary | None = None
    replicates: tuple[Replicate, ...] = ()
    unstable: tuple[str, ...] = ()
    needed: float = math.inf
    share: float = 0.0
    done: bool = False

    @property
    def next_block(self) -> int:
        return self.total.end if self.total else 0


@dataclass(frozen=True)
class Course:
    settings: SimulationSettings
    schedule: Schedule
    results: dict[str, Result]

    def advance(self, standing: Standing, summary: Summary) -> Standing:
        """Take in the next blocks, which lie within one leg."""
        leg = self.schedule.leg(standing.next_block)
        total = merge(standing.total, summary)
        standing = replace(standing, total=total, done=total.end == self.schedule.blocks)
        if self.settings.sampling == "sobol":
            part = merge(standing.replicate, summary)
            if total.end < leg.end:
                standing = replace(standing, replicate=part)
            else:
                closed = estimates.replicate(part, self._probabilities)
                standing = replace(standing, replicate=None, replicates=(*standing.replicates, closed))
        if self.settings.digits is not None and total.end == leg.end and leg.checked:
            standing = self._check(standing, total.trials, self.settings.digits)
        expected = min(standing.needed, self.schedule.trials_before(self.schedule.blocks))
        return replace(
            standing, share=1.0 if standing.done else max(standing.share, min(total.trials / expected, 0.99))
        )

    def estimates(self, standing: Standing, most: int | None = None) -> dict[str, Estimate]:
        """Of all results, or of the first `most`."""
        if standing.total is None:
            return {}
        found = estimates.estimate(standing.total, self._probabilities[:most], standing.replicates)
        return dict(zip(self.results, found, strict=False))

    @property
    def _probabilities(self) -> list[float]:
        return [result.probability for result in self.results.values()]

    def _check(self, standing: Standing, trials: int, digits: int) -> Standing:
        ratios = {
            name: shortfall(one, self.results[name], digits) for name, one in self.estimates(standing).items()
        }
        unstable = tuple(name for name, ratio in ratios.items() if ratio > 1)
        # Errors fall as 1/√M, and the last step overshoots by an eighth on average.
        needed = trials * min(max(1.0, *ratios.values()), 1e6) ** 2 * 1.125
        return replace(standing, unstable=unstable, needed=needed, done=standing.done or not unstable)
