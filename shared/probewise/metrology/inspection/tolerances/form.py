"""Form: straightness, flatness, roundness, cylindricity and sphericity (ISO 12780, 12781, 12181, 12180)."""

from dataclasses import replace

import numpy as np

from probewise.metrology.geometry.vectors import norm
from probewise.metrology.geometry.zones import ZoneFitter
from probewise.metrology.inspection.association import surface_offsets
from probewise.metrology.inspection.task import Construction
from probewise.metrology.inspection.tolerances.deviations import Coupling, Deviations, Surface
from probewise.metrology.inspection.tolerances.gauges import Envelope
from probewise.metrology.inspection.tolerances.reaches import form_reach
from probewise.metrology.inspection.tolerances.sites import Sites, Subject


def form(subject: Subject) -> Deviations:
    """The zone of a line in space is a cylinder, unless the line has a normal and so lies on a surface."""
    (name,) = subject.characteristic.of
    if isinstance(construction := subject.model.inspection.features[name], Construction):
        return _of_median_line(subject, construction)
    surface = subject.surface(name)
    fit = surface.fit
    fitter = ZoneFitter(fit, "minimum_zone", lateral=not surface.feature.sense)
    rows = np.arange(fitter.components * len(fit.points))
    by_squares = subject.characteristic.method == "least_squares"
    is_long = fit.shape.type in ("line", "cylinder")
    length = np.ptp(fit.points[:, 2]) if is_long else 2 * norm(fit.points).max()
    return Deviations(
        surface.heights[rows],
        Envelope(fitter.jacobian, least_squares=by_squares),
        form_reach(subject, float(length)),
        couplings=(Coupling(surface, rows[:, None], np.ones((len(rows), 1))),),
        exact=None if by_squares else _narrowest(subject, surface, fitter),
    )


def _narrowest(subject: Subject, surface: Surface, fitter: ZoneFitter) -> float:
    """The centres of one ball lie exactly on an offset of the surface, which has the same zone.

    The corrected points do so only to first order, since the direction of each contact is estimated.
    """
    fit, inspection = surface.fit, subject.model.inspection
    offsets = surface_offsets(inspection.probings[surface.name], inspection.equipment)
    if not fit.shape.is_round or np.ptp(offsets) or not offsets[0] or surface.filter is not None:
        return fitter.solve(surface.points).width
    offset = surface.feature.sense * offsets[0]
    points = fit.points + offset * fit.normals[: len(fit.points)]
    probed = replace(fit, points=points, sizes=(fit.sizes[0] + offset, fit.sizes[1]))
    return ZoneFitter(probed, "minimum_zone").solve().width


def _of_median_line(subject: Subject, construction: Construction) -> Deviations:
    """The straightness of an axis, from the centres of its sections."""
    fit = subject.model.part.fitted_through[subject.characteristic.of[0]]
    fitter = ZoneFitter(fit, "minimum_zone")
    sites = Sites.derived(subject, lambda elements: [elements[each].point for each in construction.parents])
    by_squares = subject.characteristic.method == "least_squares"
    deviations = sites.deviations(
        sites.spread(fit.axes[: fitter.components]),
        fit.origin,
        Envelope(fitter.jacobian, least_squares=by_squares),
        form_reach(subject, sites.extent),
    )
    return deviations if by_squares else replace(deviations, exact=fitter.solve().width)
