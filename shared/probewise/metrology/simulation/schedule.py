"""How the trials of one simulation divide into legs, and the legs into blocks.

A block is the unit of seeding and of work. A leg is a run of blocks at whose end something is decided:
it is one replicate of the Sobol sequence, or one step of the adaptive procedure. Both follow from the
job alone, so no decision depends on who ran which blocks.
"""

import math
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

from probewise.metrology.simulation.settings import SimulationSettings

BATCHES_PER_BLOCK = 16
REPLICATES = 8
MOST_ADAPTIVE_TRIALS = 10**9
_GROWTH = 0.25  # of the trials so far, in each step of the adaptive procedure


@dataclass(frozen=True)
class Leg:
    """Blocks `first` to `end` − 1. If `checked`, the adaptive procedure may stop after it."""

    number: int
    first: int
    end: int
    trials_before: int
    trials: int
    checked: bool


@dataclass(frozen=True)
class Schedule:
    block_trials: int
    legs: tuple[Leg, ...]

    @property
    def blocks(self) -> int:
        return self.legs[-1].end

    def leg(self, block: int) -> Leg:
        return self.legs[bisect_right(self.legs, block, key=lambda leg: leg.first) - 1]

    def trials_before(self, block: int) -> int:
        leg = self.leg(block)
        return leg.trials_before + min((block - leg.first) * self.block_trials, leg.trials)

    def trials(self, first: int, end: int) -> int:
        return self.trials_before(end) - self.trials_before(first)


@lru_cache(maxsize=64)
def schedule(settings: SimulationSettings, batch: int, probability: float, most: int) -> Schedule:
    """`most` bounds the adaptive procedure, which ends with the last step that stays within it."""
    block = batch * BATCHES_PER_BLOCK
    if settings.trials is not None:
        steps = [_replicates(settings.trials) if settings.sampling == "sobol" else [settings.trials]]
    else:
        # Two sequences of M trials, as in JCGM 101, 7.9.4.
        least = min(2 * max(10_000, math.ceil(100 / max(1 - probability, 1e-9))), most // 2)
        grow = _sobol_steps(least) if settings.sampling == "sobol" else _random_steps(least, block)
        steps = [next(grow)]
        while sum(map(sum, steps)) + sum(step := next(grow)) <= most:
            steps.append(step)
    legs: list[Leg] = []
    first = before = 0
    for step in steps:
        for place, trials in enumerate(step, 1):
            end = first + math.ceil(trials / block)
            legs.append(Leg(len(legs), first, end, before, trials, place == len(step)))
            first, before = end, before + trials
    return Schedule(block, tuple(legs))


def _replicates(trials: int) -> list[int]:
    """8 to 15 replicates of a power of two, at which Sobol points are most even, and the rest."""
    size = 1 << max(trials // REPLICATES, 1).bit_length() - 1
    whole, rest = divmod(trials, size)
    return [size] * whole + ([rest] if rest else [])


def _random_steps(least: int, block: int) -> Iterator[list[int]]:
    yield [total := least]
    while True:
        step = max(least // 2, math.ceil(total * _GROWTH))
        step -= step % block if step > block else 0
        total += step
        yield [step]


def _sobol_steps(least: int) -> Iterator[list[int]]:
    size = 1 << (least // REPLICATES).bit_length()
    while True:
        yield [size] * REPLICATES
        size *= 2
