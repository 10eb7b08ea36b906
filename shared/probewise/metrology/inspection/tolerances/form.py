"""Form: straightness, flatness, roundness, cylindricity and sphericity (ISO 12780, 12781, 12181, 12180)."""

from dataclasses import replace

import numpy as np

from probewise.metrology.form.gaussian import on_surface
from probewise.metrology.geometry.fit import Fit
from probewise.metrology.geometry.vectors import dot, norm, unit
from probewise.metrology.geometry.zones import ZoneFitter
from probewise.metrology.inspection.association import surface_offsets
from probewise.metrology.inspection.task import Construction
from probewise.metrology.inspection.tolerances.deviations import Coupling, Deviations, Surface
from probewise.metrology.inspection.tolerances.gauges import Envelope, Worst, rings
from probewise.metrology.inspection.tolerances.reaches import form_reach
from probewise.metrology.inspection.tolerances.sites import Sites, Subject


def form(subject: Subject) -> Deviations:
    """The zone of a line in space is a cylinder, unless the line has a normal and so lies on a surface."""
    (name,) = subject.characteristic.of
    if isinstance(construction := subject.model.inspection.features[name], Construction):
        return _of_centres(subject, construction)
    surface = subject.surface(name)
    fit = surface.fit
    if subject.characteristic.type == "roundness" and fit.shape.type != "circle":
        return _of_rings(subject, surface)
    fitter = ZoneFitter(fit, "minimum_zone", lateral=not surface.feature.sense)
    rows = np.arange(fitter.components * len(fit.points))
    by_squares = subject.characteristic.method == "least_squares"
    return Deviations(
        surface.heights[rows],
        Envelope(fitter.jacobian, least_squares=by_squares),
        form_reach(subject, _length(fit)),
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


def _of_centres(subject: Subject, construction: Construction) -> Deviations:
    """The form of a feature through others' points, such as an axis through the centres of its sections."""
    fit = subject.model.part.fitted_through[subject.characteristic.of[0]]
    fitter = ZoneFitter(fit, "minimum_zone")
    sites = Sites.derived(subject, lambda elements: [elements[each].point for each in construction.parents])
    by_squares = subject.characteristic.method == "least_squares"
    deviations = sites.deviations(
        (fit.normals @ fit.axes).reshape(-1, len(fit.points), 3)[: fitter.components],
        fit.origin + on_surface(fit) @ fit.axes,
        Envelope(fitter.jacobian, least_squares=by_squares),
        form_reach(subject, _length(fit)),
    )
    return deviations if by_squares else replace(deviations, exact=fitter.solve().width)


def _length(fit: Fit) -> float:
    is_long = fit.shape.type in ("line", "cylinder")
    return float(np.ptp(fit.points[:, 2]) if is_long else 2 * norm(fit.points).max())


def _of_rings(subject: Subject, surface: Surface) -> Deviations:
    """The roundness of a cylinder or cone is that of its worst section, each about its own centre."""
    fit = surface.fit
    radial = fit.points * (1, 1, 0)
    sections = rings(fit.points[:, 2], float(norm(radial).max()))
    if not sections or min(map(len, sections)) < 4:
        detail = (
            f"The roundness of a {fit.shape.type} is that of its sections, but the points of "
            f"{surface.name!r} form no rings of four or more. Probe in rings, or measure a circle."
        )
        raise subject.refusal("of", detail)
    outward, by_squares = unit(radial), subject.characteristic.method == "least_squares"
    moves = np.column_stack([np.ones(len(outward)), outward[:, :2]])
    gauges = tuple(replace(Envelope.moving(moves[None, ring]), least_squares=by_squares) for ring in sections)
    # A cone's residuals are square to its surface, and the zone lies square to its axis.
    stretch = 1 / dot(fit.normals, outward)
    return Deviations(
        stretch * surface.heights,
        Worst(sections, gauges),
        form_reach(subject, 0.0),
        couplings=(Coupling(surface, np.arange(len(outward))[:, None], stretch[:, None]),),
    )
