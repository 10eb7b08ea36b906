"""A quantile function as a table of cubics, which is quicker than inverting a special function each time.

The pieces follow the bits of the tail probability, so that they narrow toward both ends. Each is checked
where its error is largest. Where one fails, and in the far tails, the function itself is called.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from probewise.metrology.arrays import Floats
from probewise.metrology.compiled import kernel
from probewise.metrology.simulation.bits import MANTISSA_BITS, ONE, as_float, as_word

TOLERANCE = 3e-7  # of 1 + |x|

_PIECE_BITS = 4  # 16 pieces to the octave
_PIECES = 22 << _PIECE_BITS  # on either side, for tails from 2⁻²³ to ½
_SHIFT = MANTISSA_BITS - _PIECE_BITS
_FIRST = (int(np.float64(0.5).view(np.uint64)) >> _SHIFT) - _PIECES
_NODES = (1 - np.cos(np.pi * (np.arange(4) + 0.5) / 4)) / 2  # Chebyshev's, on (0, 1)
_CHECKS = np.array([0.0, 0.5, 1.0])


class Tabulated:
    def __init__(self, function: Callable[[Floats], Floats]) -> None:
        self._function = function
        edges = (np.arange(_FIRST, _FIRST + _PIECES + 1, dtype=np.uint64) << np.uint64(_SHIFT)).view(
            np.float64
        )
        tails = edges[:-1, None] + np.diff(edges)[:, None] * np.concatenate([_NODES, _CHECKS])
        with np.errstate(all="ignore"):
            at_nodes, at_checks = np.split(
                function(np.concatenate([tails, 1 - tails])), [len(_NODES)], axis=1
            )
            cubics = _times(at_nodes, np.linalg.inv(np.vander(_NODES)))
            errors = np.abs(_times(cubics, np.vander(_CHECKS, 4)) - at_checks)
            cubics[~(errors < TOLERANCE / 2 * (1 + np.abs(at_checks))).all(axis=1)] = np.nan
        self._cubics = np.append(cubics, [np.nan] * 4)

    def __call__(self, p: Floats) -> Floats:
        """Overwrites the probabilities `p`, a C-contiguous array, with their quantiles."""
        flat = p.reshape(-1)
        places = np.empty(flat.size, np.uint32)
        if count := _look_up(self._cubics, flat, places):
            with np.errstate(all="ignore"):
                flat[places[:count]] = self._function(flat[places[:count]])
        return p


def _times(rows: Floats, matrix: Floats) -> Floats:
    """rows @ matrixᵀ, in an order that no BLAS thread count changes."""
    return np.asarray((rows[:, None, :] * matrix).sum(axis=2))


@kernel
def _look_up(cubics: Floats, p: Floats, places: NDArray[np.uint32]) -> int:
    """Leaves alone what the table does not cover, and lists its places."""
    count = 0
    for i in range(p.size):
        word = as_word(min(p[i], 1.0 - p[i]))
        piece = (word >> np.uint64(_SHIFT)) - np.uint64(_FIRST)
        side = np.uint64(_PIECES) * np.uint64(p[i] > 0.5)
        row = np.uint64(4) * (piece + side if piece < np.uint64(_PIECES) else np.uint64(2 * _PIECES))
        t = (
            as_float(((word << np.uint64(64 - _SHIFT)) >> np.uint64(64 - MANTISSA_BITS)) | np.uint64(ONE))
            - 1.0
        )
        x = cubics[row]
        for power in range(1, 4):
            x = x * t + cubics[row + np.uint64(power)]
        if x == x:
            p[i] = x
        else:
            places[count] = i
            count += 1
    return count
