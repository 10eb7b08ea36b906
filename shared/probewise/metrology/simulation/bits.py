"""Operations on the bits of a number, for use in kernels. Each is one vector instruction or a few."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from probewise.metrology.compiled import formula

MANTISSA_BITS = 52
ONE = 0x3FF << MANTISSA_BITS  # the bits of 1.0


def _instruction(result: Any, argument: Any, emit: Callable[[Any, Any, Any], Any]) -> Callable[[Any], Any]:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return emit(builder, arguments[0], context.get_value_type(result))

    def typed(context: Any, operand: Any) -> Any:
        return result(argument), generate

    compiled: Callable[[Any], Any] = intrinsic(typed)
    return compiled


as_float = _instruction(types.float64, types.uint64, lambda builder, word, to: builder.bitcast(word, to))
as_word = _instruction(types.uint64, types.float64, lambda builder, number, to: builder.bitcast(number, to))
reverse = _instruction(types.uint64, types.uint64, lambda builder, word, to: builder.bitreverse(word))


@formula
def unit_interval(word: Any) -> Any:
    """The top 52 bits of a word as (k + ½)/2⁵², which is symmetric about ½ and never 0 or 1."""
    return as_float((word >> np.uint64(12)) | np.uint64(ONE)) - (1.0 - 2.0**-53)
