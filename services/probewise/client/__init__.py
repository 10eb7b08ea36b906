"""The documented Python surface: `Client` talks to a service, and `evaluate` computes in this process."""

from collections.abc import Callable
from typing import Any

from probewise.client.service import Client
from probewise.client.transport import ServiceUnavailable
from probewise.contracts.problem import Problem

__all__ = ["Client", "Problem", "ServiceUnavailable", "evaluate"]


def evaluate(job: dict[str, Any], progress: Callable[[float], None] | None = None) -> dict[str, Any]:
    """Compute a job here, with no service, and return the result that the service would give.

    `progress` is called with the share done, from 0 to 1. Bad input raises `Problem`.
    """
    # Imported late: a program that only sends jobs should not wait for numba and scipy to load.
    from probewise.client import local

    return local.evaluate(job, progress)
