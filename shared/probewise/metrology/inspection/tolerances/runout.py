"""Circular and total runout (ISO 1101, 17.15 and 17.16): what a dial gauge shows as the part turns."""

from dataclasses import replace

import numpy as np

from probewise.metrology.diagnostics import Notice
from probewise.metrology.geometry.vectors import across, norm, unit
from probewise.metrology.inspection.tolerances.deviations import Deviations
from probewise.metrology.inspection.tolerances.gauges import Envelope, Gauge, Sections, rings
from probewise.metrology.inspection.tolerances.location import datum_axis, require_along
from probewise.metrology.inspection.tolerances.reaches import runout_reach
from probewise.metrology.inspection.tolerances.sites import Sites, Subject


def runout(subject: Subject) -> Deviations:
    """Radial for a circle or a cylinder, axial for a plane, and square to the surface for a cone."""
    sites, axis = Sites.probed(subject), datum_axis(subject)
    require_along(subject, axis)
    fit, direction = sites.surfaces[0].fit, axis.direction[0]
    offsets = sites.points - axis.point
    heights, radial = offsets @ direction, across(offsets, direction)
    radii = norm(radial)
    is_axial = subject.characteristic.axial or fit.shape.type == "plane"
    if is_axial:
        normals = np.tile(direction, (len(radii), 1))
    elif norm(across(subject.situation.point - axis.point, direction))[0] > 0.5 * fit.sizes[0]:
        raise subject.refusal("of", f"{sites.surfaces[0].name!r} does not lie around the datum axis.")
    else:
        slope = (
            fit.sizes[1] * np.sign(subject.situation.direction[0] @ direction) if fit.shape.tapered else 0.0
        )
        normals = unit(unit(radial) - slope * direction)

    everywhere: Gauge = Sections((np.arange(len(radii)),))
    if fit.shape.tapered:
        everywhere = Envelope.moving(np.column_stack([np.ones(len(heights)), heights - heights.mean()])[None])
    by_sections = subject.characteristic.type == "runout" and fit.shape.type != "circle"
    sections = rings(radii if is_axial else heights, float(radii.max())) if by_sections else None
    reach = runout_reach(sites, 2 * float(radii.max()), 0.0 if is_axial else float(np.abs(heights).max()))
    deviations = sites.deviations(
        normals[None], axis.point[0], Sections(sections) if sections else everywhere, reach
    )
    if by_sections and not sections:
        message = (
            f"The points of {sites.surfaces[0].name!r} do not lie on circles about the datum axis, so "
            f"{subject.name!r} is their total runout, which may be larger. Probe in rings."
        )
        return replace(deviations, notices=(Notice("runout_without_rings", message, caveat=True),))
    return deviations
