"""The one way to compile a kernel. numba is loaded only when a kernel is defined."""

import hashlib
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

F = TypeVar("F", bound=Callable[..., Any])

# Fused multiply-add only. Reordered sums or an assumed absence of NaN would change results.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}}
_unregistered: list[Callable[..., Any]] = []


def kernel(function: F) -> F:
    """Compile on first use and cache on disk. The GIL is released, so a worker can renew its lease."""
    return _compile(function, _OPTIONS)


def summing_kernel(function: F) -> F:
    """A kernel of plain sums, which may be split over vector lanes. The order is fixed when it compiles."""
    return _compile(function, _OPTIONS | {"fastmath": {"contract", "reassoc"}})


def formula(function: F) -> F:
    """A function that numpy runs on arrays as it stands, and that a kernel may call on scalars."""
    _unregistered.append(function)
    if "numba" in sys.modules:
        _register_formulas()
    return function


def _compile(function: F, options: dict[str, Any]) -> F:
    import numba

    _register_formulas()
    # numba names a cache after the function, and would miss a change to what that calls in other files.
    function.__qualname__ += f"_{_digest(Path(function.__code__.co_filename).parent)}"
    return cast(F, numba.njit(cache=True, nogil=True, **options)(function))


@cache
def _digest(package: Path) -> str:
    """Of the files with kernels or formulas in a package. No kernel calls beyond its package."""
    sources = [file.read_bytes() for file in sorted(package.glob("*.py"))]
    compiled = [source for source in sources if __name__.encode() in source]
    return hashlib.sha256(b"".join([repr(_OPTIONS).encode(), *compiled])).hexdigest()[:12]


def _register_formulas() -> None:
    from numba.extending import register_jitable

    while _unregistered:
        register_jitable(forceinline=True, **_OPTIONS)(_unregistered.pop())
