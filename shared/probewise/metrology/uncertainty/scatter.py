"""Warnings on the readings behind a type A evaluation."""

from scipy import special

from probewise.metrology.diagnostics import Notice
from probewise.metrology.uncertainty import type_a
from probewise.metrology.uncertainty.quantity import Quantity


def check_readings(name: str, quantity: Quantity, results: tuple[str, ...]) -> list[Notice]:
    """Readings that show no scatter, or more than their pooled s allows (an F-test at 1 %)."""
    count = len(quantity.readings)
    if count < 2 or not results:
        return []
    if quantity.u == 0:
        message = (
            f"The readings of {name} add no uncertainty, since they show no scatter. "
            "The resolution may hide it: "
            "include that in the budget (JCGM 100, F.2.2.1)."
        )
        return [Notice("no_scatter", message, results, caveat=True)]
    ratio = type_a.standard_deviation(quantity.readings) / (quantity.u * count**0.5)
    if ratio > 1.001 and special.fdtrc(count - 1, quantity.dof, ratio * ratio) < 0.01:
        message = (
            f"The readings of {name} scatter {ratio:.3g} times as much as their pooled s, which may not hold."
        )
        return [Notice("pooled_scatter_exceeded", message, results, caveat=True)]
    return []
