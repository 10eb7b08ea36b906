"""Uniform and normal random numbers, made in vector registers.

`LANES` xoshiro256++ generators (Blackman and Vigna) step side by side. Normal draws come from the
Box-Muller transform (JCGM 101, C.4). It has no rejection step, and its logarithm, sine and cosine are
series that are exact to rounding, so that the whole loop is free of calls and branches.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from probewise.metrology.arrays import Floats
from probewise.metrology.compiled import formula, kernel
from probewise.metrology.simulation.bits import MANTISSA_BITS, ONE, as_float, as_word, unit_interval

State = NDArray[np.uint64]

LANES = 64
STRIDE = 2 * LANES  # the length of an array to fill is a multiple of this

_ATANH = tuple(1 / (2 * k + 1) for k in range(10))
_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(10))
_VERSINE = tuple((-1) ** k / math.factorial(2 * k + 2) for k in range(10))
_ROOT_HALF = int(np.float64(math.sqrt(0.5)).view(np.uint64))
_TWO_52 = int(np.float64(2.0**52).view(np.uint64))


def new_state(seeds: np.random.SeedSequence) -> State:
    """Word w of lane j is at w·LANES + j."""
    return seeds.generate_state(4 * LANES, np.uint64).astype(np.uint64, copy=False)


@formula
def _rotate(word: Any, places: int) -> Any:
    return (word << np.uint64(places)) | (word >> np.uint64(64 - places))


@formula
def _step(state: State, lane: int) -> Any:
    a, b, c, d = state[lane], state[LANES + lane], state[2 * LANES + lane], state[3 * LANES + lane]
    word = _rotate(a + d, 23) + a
    c ^= a
    d ^= b
    state[lane] = a ^ d
    state[LANES + lane] = b ^ c
    state[2 * LANES + lane] = c ^ (b << np.uint64(17))
    state[3 * LANES + lane] = _rotate(d, 45)
    return word


@formula
def _series(c: tuple[float, ...], x: float) -> float:
    """Σ cₖxᵏ over ten terms, as two chains that the processor runs at once."""
    y = x * x
    even = c[0] + y * (c[2] + y * (c[4] + y * (c[6] + y * c[8])))
    odd = c[1] + y * (c[3] + y * (c[5] + y * (c[7] + y * c[9])))
    return even + x * odd


@formula
def _logarithm(x: float) -> Any:
    """ln(m·2ᵉ) = e·ln 2 + 2·atanh((m − 1)/(m + 1)), with m in [√½, √2)."""
    word = as_word(x) + np.uint64(ONE - _ROOT_HALF)
    exponent = as_float((word >> np.uint64(MANTISSA_BITS)) | np.uint64(_TWO_52)) - (2.0**52 + 1023)
    m = as_float((word & np.uint64(2**MANTISSA_BITS - 1)) + np.uint64(_ROOT_HALF))
    s = (m - 1.0) / (m + 1.0)
    return exponent * math.log(2.0) + 2.0 * s * _series(_ATANH, s * s)


@kernel
def fill_uniform(state: State, out: Floats, low: float, width: float) -> None:
    """Draws from the open interval (low, low + width)."""
    for start in range(0, out.size, LANES):
        part = out[start : start + LANES]
        for lane in range(LANES):
            part[lane] = low + width * unit_interval(_step(state, lane))


@kernel
def fill_normal(state: State, out: Floats) -> None:
    """Standard normal draws. The largest possible one is 8.57."""
    for start in range(0, out.size, STRIDE):
        part = out[start : start + STRIDE]
        for lane in range(LANES):
            part[lane] = math.sqrt(-2.0 * _logarithm(unit_interval(_step(state, lane))))
        for lane in range(LANES):
            word = _step(state, lane)
            # The angle spans half a turn. A bit that it does not use picks the half.
            angle = math.pi * (unit_interval(word) - 0.5)
            radius = as_float(as_word(part[lane]) | ((word >> np.uint64(11)) << np.uint64(63)))
            square = angle * angle
            part[lane] = radius * (1.0 - square * _series(_VERSINE, square))
            part[LANES + lane] = radius * angle * _series(_SINE, square)
