"""The one way to compile a kernel."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

F = TypeVar("F", bound=Callable[..., Any])

# Fused multiply-add only. Reordered sums or an assumed absence of NaN would change results.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}}


def kernel(function: F) -> F:
    """Compile on first use and cache on disk. The GIL is released, so a worker can renew its lease."""
    return cast(F, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))


def formula(function: F) -> F:
    """A function that numpy runs on arrays as it stands, and that a kernel may call on scalars."""
    return cast(F, register_jitable(forceinline=True, **_OPTIONS)(function))


def summing_kernel(function: F) -> F:
    """A kernel of plain sums, which may be split over vector lanes. The order is fixed when it compiles."""
    options = _OPTIONS | {"fastmath": {"contract", "reassoc"}}
    return cast(F, numba.njit(cache=True, nogil=True, **options)(function))
