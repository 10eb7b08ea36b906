"""The black-box method (F. Pythoud, METAS, "Grundlagen der Messunsicherheit: Vereinfachtes Verfahren")."""

import math
from dataclasses import replace

from probewise.metrology.diagnostics import InputError, Notice
from probewise.metrology.empirical.additive import Additive
from probewise.metrology.empirical.measurements import BlackBox, Verification
from probewise.metrology.uncertainty import type_b
from probewise.metrology.uncertainty.quantity import Quantity

REQUIRED_SOURCES = ("calibration", "verification", "repeatability", "reproducibility")


def black_box(box: BlackBox) -> Additive:
    """u² = u²(calibration) + u²(verification) + u²(repeatability) + u²(reproducibility) + Σ u²(other).

    The errors that calibration leaves and verification finds are not corrected: they add to U linearly
    (JCGM 100, F.2.4.5).
    """
    unit, bias = box.heading.unit, 0.0
    errors: dict[str, Quantity] = {}
    details = {}
    if calibration := box.calibration:
        scale = abs(box.value / calibration.at) if calibration.at else 1.0
        errors["calibration"] = replace(calibration.standard, u=calibration.standard.u * scale)
        bias += abs(calibration.residual) * scale
    if verification := box.verification:
        errors["verification"] = replace(verification.specimen, value=0.0)
        details["verification_error"] = error = _verification_error(verification, unit)
        if verification.tolerance is None:
            bias += abs(error)
        else:
            u = verification.tolerance / type_b.divisor("rectangular")
            errors["verification.tolerance"] = Quantity(0.0, u, "rectangular", unit=unit)
    # A display cannot show less scatter than one of its steps.
    if box.resolution > (box.repeatability.u if box.repeatability else 0.0):
        errors["repeatability"] = Quantity(0.0, box.resolution, unit=unit)
    elif box.repeatability:
        errors["repeatability"] = box.repeatability
    if box.reproducibility:
        errors["reproducibility"] = box.reproducibility

    notices = []
    if omitted := [name for name in REQUIRED_SOURCES if getattr(box, name) is None]:
        message = f"The job does not state, and the uncertainty therefore leaves out: {', '.join(omitted)}."
        notices.append(Notice("sources_omitted", message, caveat=True))
    if "repeatability" in errors and errors["repeatability"].u == 0:
        message = (
            "The repeatability is zero. Give the resolution, since it counts as at least one digit step."
        )
        notices.append(Notice("no_scatter", message, caveat=True))
    return Additive(box.value, errors | box.other, bias, tuple(notices), details)


def _verification_error(verification: Verification, unit: str) -> float:
    error, tolerance = verification.measured - verification.specimen.value, verification.tolerance
    # 1.53 − 1.51 is a little over 0.02 in binary, yet within a tolerance of 0.02.
    if tolerance is not None and abs(error) > tolerance + 4 * math.ulp(verification.measured):
        raise InputError(
            ("verification", "measured"),
            f"The verification error of {error:.6g} {unit} is past the tolerance of {tolerance:.6g} {unit}. "
            "The instrument needs service and a new calibration before it measures.",
        )
    return error
