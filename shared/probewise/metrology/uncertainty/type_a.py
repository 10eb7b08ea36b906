"""Type A evaluation: a quantity from repeated readings (JCGM 100, 4.2)."""

import math
from collections.abc import Sequence
from typing import Any

from probewise.metrology.diagnostics import InputError, JobPath, quote
from probewise.metrology.uncertainty.quantity import Quantity


def mean(readings: Sequence[float]) -> float:
    """Summed about the first reading, so that equal readings give exactly their value."""
    return readings[0] + math.fsum(reading - readings[0] for reading in readings) / len(readings)


def standard_deviation(readings: Sequence[float]) -> float:
    """s of one reading: √(Σ(x − x̄)²/(n − 1))."""
    centre = mean(readings)
    return math.hypot(*(reading - centre for reading in readings)) / math.sqrt(len(readings) - 1)


def estimate(readings: Sequence[float], path: JobPath) -> Quantity:
    """The mean, with u = s/√n and n − 1 degrees of freedom."""
    count = len(readings)
    if count < 2:
        raise InputError(
            path,
            f"{'A single reading shows' if count else 'An empty list shows'} no scatter. "
            "Give at least 2 readings, or a pooled standard deviation.",
        )
    u = standard_deviation(readings) / math.sqrt(count)
    return Quantity(mean(readings), u, dof=count - 1.0, readings=tuple(readings))


def estimate_pooled(readings: Sequence[float], s: float, dof: float) -> Quantity:
    """The mean, with u = s/√n from a pooled s and its degrees of freedom (JCGM 100, 4.2.4)."""
    return Quantity(mean(readings), s / math.sqrt(len(readings)), dof=dof, readings=tuple(readings))


def cycle_differences(cycles: Sequence[Any], sequence: str, path: JobPath) -> list[float]:
    """For each comparison cycle, the mean of the unknown (U or B) less that of the standard (S or A)."""
    letters = sequence.upper()
    if set(letters) not in ({"S", "U"}, {"A", "B"}):
        raise InputError(
            (*path, "sequence"),
            "A sequence is made of S and U, or of A and B, with both: 'SUUS' or 'ABBA', "
            f"not {quote(sequence)}.",
        )
    differences = []
    for index, cycle in enumerate(cycles):
        if not isinstance(cycle, list) or len(cycle) != len(letters):
            raise InputError(
                (*path, "readings", index), f"Each cycle of {sequence} is a row of {len(letters)} readings."
            )
        unknown = [reading for reading, letter in zip(cycle, letters, strict=True) if letter in "UB"]
        standard = [reading for reading, letter in zip(cycle, letters, strict=True) if letter in "SA"]
        differences.append(mean(unknown) - mean(standard))
    return differences
