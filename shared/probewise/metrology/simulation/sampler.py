"""Runs a simulator on seeded blocks."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from probewise.metrology.arrays import Floats
from probewise.metrology.simulation.grid import lay_out
from probewise.metrology.simulation.protocol import Simulator
from probewise.metrology.simulation.schedule import Schedule
from probewise.metrology.simulation.settings import SimulationSettings
from probewise.metrology.simulation.streams import RandomStream, SobolStream
from probewise.metrology.simulation.summary import Accumulator, Summary

_PILOT_BLOCK = 2**63  # a number that no counted block has
_PILOT_TRIALS = 4096


class Sampler:
    """The trials of one simulation. The same block always gives the same trials."""

    def __init__(self, simulator: Simulator, settings: SimulationSettings, schedule: Schedule) -> None:
        self._simulator = simulator
        self._settings = settings
        self._schedule = schedule

    def summarize(self, first: int, end: int, covariance: bool) -> Iterator[Summary]:
        """Blocks `first` to `end` − 1, as one summary for each leg that they touch."""
        while first < end:
            stop = min(end, self._schedule.leg(first).end)
            accumulator = Accumulator(self._grids, covariance)
            for block, batches in self._blocks(first, stop):
                for values in batches:
                    accumulator.add(values)
                accumulator.end_block(block)
            yield accumulator.summary()
            first = stop

    def batches(self, blocks: int) -> Iterator[Floats]:
        """The trials of the first blocks. Each batch is valid until the next is taken."""
        for block in range(blocks):
            for _, batches in self._blocks(block, block + 1):
                yield from batches

    @cached_property
    def _grids(self) -> Floats:
        """From a pilot run, which is not counted."""
        trials = min(_PILOT_TRIALS, max(32, self._schedule.block_trials // 4))
        stream = RandomStream(self._settings.seed, _PILOT_BLOCK, 0)
        pilot = np.concatenate([values.copy() for values in self._run(stream, trials)], axis=1)
        return np.array([lay_out(row) for row in pilot])

    def _blocks(self, first: int, end: int) -> Iterator[tuple[int, Iterator[Floats]]]:
        """Blocks of one leg, which share a stream's memory."""
        schedule, seed = self._schedule, self._settings.seed
        leg = schedule.leg(first)
        stream = (
            SobolStream(seed, first, 0, leg.number, schedule.trials(leg.first, first))
            if self._settings.sampling == "sobol"
            else RandomStream(seed, first, 0)
        )
        for block in range(first, end):
            if block > first:
                stream.start_block(block)
            left = leg.trials - (block - leg.first) * schedule.block_trials
            yield block, self._run(stream, min(left, schedule.block_trials))

    def _run(self, stream: RandomStream, trials: int) -> Iterator[Floats]:
        batch = self._simulator.batch
        for start in range(0, trials, batch):
            stream.next_batch(min(batch, trials - start))
            # A draw outside a function's domain gives NaN, which is counted and reported.
            with np.errstate(all="ignore"):
                values = self._simulator.run(stream)
            yield values
