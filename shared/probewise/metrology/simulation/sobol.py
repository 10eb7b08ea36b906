"""Scrambled Sobol points, from any place in the sequence."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from probewise.metrology.arrays import Floats
from probewise.metrology.compiled import formula, kernel
from probewise.metrology.simulation.bits import reverse, unit_interval

Words = NDArray[np.uint64]

# Later dimensions get random numbers: so far out, the sequence is no more even than they are.
DIMENSIONS = 1024
KEY_WORDS = 6


@cache
def directions() -> Words:
    """Joe and Kuo's direction numbers, shape (DIMENSIONS, 64).

    scipy has them, but reaches point i only by stepping through all before it, and blocks start anywhere.
    """
    from scipy.stats import qmc

    return np.ascontiguousarray(qmc.Sobol(DIMENSIONS, scramble=False, bits=64)._sv, dtype=np.uint64)


@formula
def _scramble(word: Any, key: Words) -> Any:
    """A nested (Owen) scramble by hashing: each digit is flipped by a function of those before it.

    Sums and products carry only upward, so they act on the reversed word, and each step is one-to-one.
    """
    one = np.uint64(1)
    x = reverse(word) + key[0]
    x ^= x * (key[1] << one)
    x = x * (key[2] | one) + key[3]
    x ^= x * (key[4] << one)
    x ^= x * (key[5] << one)
    return reverse(x)


@kernel
def fill_points(direction: Words, first: int, out: Words) -> None:
    """One coordinate of the unscrambled points from number `first` on, in Gray code order, times 2⁶⁴."""
    gray = first ^ (first >> 1)
    word = np.uint64(0)
    for digit in range(63):
        if (gray >> digit) & 1:
            word ^= direction[digit]
    for i in range(out.size):
        out[i] = word
        digit = 0
        while ((first + i) >> digit) & 1:
            digit += 1
        word ^= direction[digit]


@kernel
def fill_scrambled(direction: Words, key: Words, first: int, out: Floats) -> None:
    """The same coordinate, scrambled by `key`, in the open interval (0, 1)."""
    words = np.empty(out.size, np.uint64)
    fill_points(direction, first, words)
    for i in range(out.size):
        out[i] = unit_interval(_scramble(words[i], key))
