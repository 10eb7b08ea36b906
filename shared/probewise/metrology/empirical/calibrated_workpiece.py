"""Uncertainty from repeated measurements of a calibrated workpiece (ISO 15530-3)."""

from dataclasses import replace

from probewise.metrology.diagnostics import Notice
from probewise.metrology.empirical.additive import Additive
from probewise.metrology.empirical.measurements import CalibratedWorkpiece
from probewise.metrology.uncertainty import type_a
from probewise.metrology.uncertainty.quantity import Quantity

ENOUGH_READINGS = 20


def calibrated_workpiece(study: CalibratedWorkpiece) -> Additive:
    """u² = u²(certificate) + s² + Σ u²(other), with s that of one reading.

    The systematic error b, the readings' mean less the certified value, is corrected or added to U.
    """
    count, mean = len(study.readings), type_a.mean(study.readings)
    scatter = Quantity(
        0.0, type_a.standard_deviation(study.readings), dof=count - 1.0, unit=study.heading.unit
    )
    errors = {"certificate": replace(study.certificate, value=0.0), "readings": scatter} | study.other
    error = mean - study.certificate.value
    value = mean if study.value is None else study.value

    notices = []
    if count < ENOUGH_READINGS:
        message = (
            f"ISO 15530-3 asks for at least {ENOUGH_READINGS} readings of the workpiece, "
            f"and there are {count}."
        )
        notices.append(Notice("few_readings", message, caveat=True))
    if scatter.u == 0:
        message = "The readings show no scatter. The resolution may hide it: include that under other."
        notices.append(Notice("no_scatter", message, caveat=True))
    value, bias = (value - error, 0.0) if study.correct_bias else (value, abs(error))
    return Additive(value, errors, bias, tuple(notices), {"systematic_error": error})
