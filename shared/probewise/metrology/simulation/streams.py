"""The two sources of draws: random numbers and scrambled Sobol points. Both follow `protocol.Stream`."""

import math
from functools import cached_property

import numpy as np

from probewise.metrology.arrays import Floats
from probewise.metrology.simulation import distributions, generator, sobol
from probewise.metrology.uncertainty.quantity import Quantity

# The first word of a spawn key, so that no two uses of one seed meet.
_LANES, _SCRAMBLE = range(2)
_NORMAL = Quantity(0.0, 1.0)


class RandomStream:
    """The random numbers of one block, which depend on `seed` and `block` alone.

    It starts in a batch of `trials` trials. `next_batch` starts another, in the same memory.
    """

    def __init__(self, seed: int, block: int, trials: int) -> None:
        self.trials = trials
        self._seed = seed
        self._buffers: list[Floats] = []
        self._taken = 0
        self.start_block(block)

    def start_block(self, block: int) -> None:
        self._state = generator.new_state(self._seeds(_LANES, block))

    def next_batch(self, trials: int) -> None:
        self.trials = trials
        self._taken = 0

    def normal(self, rows: int) -> Floats:
        padded, draws = self._take(rows)
        generator.fill_normal(self._state, padded)
        return draws

    def uniform(self, rows: int) -> Floats:
        return self._rectangular(rows, 0.0, 1.0)

    def standardized(self, quantity: Quantity, rows: int = 1) -> Floats:
        if quantity.distribution == "normal" or quantity.u == 0:
            draws = self.normal(rows)
            if distributions.is_student(quantity):
                draws *= self.scale(quantity.dof)
            return draws
        return self._non_normal(quantity, rows)

    def scale(self, dof: float) -> Floats:
        if math.isinf(dof):
            return np.ones((1, self.trials))
        return distributions.scale_quantile(dof)(self.uniform(1))

    def _non_normal(self, quantity: Quantity, rows: int) -> Floats:
        """The recipes of JCGM 101, 6.4, where they are quicker than the quantile function."""
        match quantity.distribution:
            case "rectangular":
                return self._centered(rows, math.sqrt(3))
            case "triangular" | "trapezoidal":
                beta = quantity.shape if quantity.distribution == "trapezoidal" else 0.0
                half = math.sqrt(1.5 / (1 + beta * beta))
                draws = self._centered(rows, half * (1 + beta))
                draws += self._centered(rows, half * (1 - beta))
                return draws
            case "curvilinear_trapezoidal":
                draws = self._centered(rows, distributions.curvilinear_half_width(quantity))
                draws *= self._rectangular(rows, 1 - quantity.shape, 2 * quantity.shape)
                return draws
            case "lognormal":
                return distributions.from_scores(quantity, self.normal(rows))
        return distributions.quantile(quantity, self.uniform(rows))

    def _centered(self, rows: int, half_width: float) -> Floats:
        return self._rectangular(rows, -half_width, 2 * half_width)

    def _rectangular(self, rows: int, low: float, width: float) -> Floats:
        padded, draws = self._take(rows)
        generator.fill_uniform(self._state, padded, low, width)
        return draws

    def _seeds(self, use: int, number: int) -> np.random.SeedSequence:
        return np.random.SeedSequence(self._seed, spawn_key=(use, number))

    def _take(self, rows: int) -> tuple[Floats, Floats]:
        """Memory for the next call of this batch: in whole strides, and its start as (rows, trials)."""
        size = rows * self.trials
        padded = -(-size // generator.STRIDE) * generator.STRIDE
        if self._taken == len(self._buffers):
            self._buffers.append(aligned(padded))
        elif self._buffers[self._taken].size < padded:
            self._buffers[self._taken] = aligned(padded)
        buffer = self._buffers[self._taken]
        self._taken += 1
        return buffer[:padded], buffer[:size].reshape(rows, self.trials)


class SobolStream(RandomStream):
    """One replicate of the scrambled Sobol sequence, from point `first` on. Each row is one dimension.

    Every distribution is drawn by its quantile function, which keeps the points' evenness.
    """

    def __init__(self, seed: int, block: int, trials: int, replicate: int = 0, first: int = 0) -> None:
        super().__init__(seed, block, trials)
        self._replicate = replicate
        self._first = first
        self._dimension = 0

    def next_batch(self, trials: int) -> None:
        if self._dimension:
            self._first += self.trials
        self._dimension = 0
        super().next_batch(trials)

    def uniform(self, rows: int) -> Floats:
        draws = self._take(rows)[1]
        even = min(rows, sobol.DIMENSIONS - self._dimension)
        for row in draws[:even]:
            dimension = self._dimension
            sobol.fill_scrambled(sobol.directions()[dimension], self._keys[dimension], self._first, row)
            self._dimension += 1
        if even < rows:
            draws[even:] = super().uniform(rows - even)
        return draws

    def normal(self, rows: int) -> Floats:
        if self._dimension == sobol.DIMENSIONS:
            return super().normal(rows)
        return distributions.quantile(_NORMAL, self.uniform(rows))

    def standardized(self, quantity: Quantity, rows: int = 1) -> Floats:
        if quantity.u == 0 or (rows > 1 and distributions.is_student(quantity)):
            return super().standardized(quantity, rows)
        return distributions.quantile(quantity, self.uniform(rows))

    @cached_property
    def _keys(self) -> sobol.Words:
        bits = np.random.SFC64(self._seeds(_SCRAMBLE, self._replicate))
        return bits.random_raw((sobol.DIMENSIONS, sobol.KEY_WORDS))


def aligned(size: int) -> Floats:
    """An empty array that starts on a cache line, so that no vector load straddles two."""
    memory = np.empty(size + 8)
    start = -memory.ctypes.data % 64 // 8
    return memory[start : start + size]
