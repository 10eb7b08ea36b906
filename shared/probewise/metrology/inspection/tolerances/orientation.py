"""Parallelism, perpendicularity and angularity (ISO 1101, 17.9 to 17.11).

The zone has its nominal angle to the primary datum. It slides freely, and turns about that datum's
direction unless a further datum holds it.
"""

import numpy as np

from probewise.metrology.arrays import Floats
from probewise.metrology.geometry.minimax import minimax
from probewise.metrology.geometry.vectors import across, aligned, cross, dot, norm, triad, unit
from probewise.metrology.inspection.tolerances.datum_features import ASKEW, UP, cosine, sine, situation
from probewise.metrology.inspection.tolerances.deviations import Deviations
from probewise.metrology.inspection.tolerances.gauges import Envelope
from probewise.metrology.inspection.tolerances.reaches import orientation_reach
from probewise.metrology.inspection.tolerances.sites import Sites, Subject


def orientation(subject: Subject) -> Deviations:
    sites, feature = Sites.of(subject), subject.situation
    primary, angle = _primary(subject)
    direction = aligned(feature.direction[0], primary)
    measured = np.arctan2(sine(direction, primary), cosine(direction, primary))
    if abs(measured - angle) > np.arcsin(ASKEW):
        detail = (
            f"{subject.characteristic.of[0]!r} is {np.degrees(abs(measured - angle)):.0f}° off what "
            f"{subject.characteristic.type} to this datum asks for. Check the datum, the type and the angle."
        )
        raise subject.refusal("datums", detail)
    if angle == 0:
        normals, turns = zone_directions(subject, sites, primary), False
    else:
        lean, turns = _lean(subject, sites, primary, direction, angle)
        normals = _leaning(feature.type, primary, lean, angle)[None]
        # Two planes square to the primary direction need no second datum, so naming one means a cylinder.
        is_round = feature.type == "line" and np.isclose(angle, np.pi / 2) and _is_held(subject, lean)
        if subject.characteristic.along is not None or is_round:
            turns = False
            normals = zone_directions(subject, sites, _leaning("plane", primary, lean, angle))
        _require_across_surface(subject, sites, normals)
    centred = sites.points - sites.points.mean(axis=0)
    moves = np.repeat(np.eye(len(normals))[:, None], len(centred), axis=1)
    if turns:
        moves = np.concatenate([moves, (centred @ cross(primary, normals[0]))[None, :, None]], axis=2)
    return sites.deviations(
        sites.spread(normals), sites.points.mean(axis=0), Envelope.moving(moves), orientation_reach(sites)
    )


def _primary(subject: Subject) -> tuple[Floats, float]:
    """The primary datum's axis or normal, and the nominal angle of the feature's own to it, in radians."""
    characteristic, system = subject.characteristic, subject.system
    datum = situation(system.datums[0], system.planar) if system.features[0].row else system.datums[0]
    if datum.type == "point" or (system.planar and datum.type != "plane"):
        detail = (
            f"Datum {system.features[0].label!r} has no direction, so it constrains nothing for "
            f"{characteristic.type}. The first datum must be a plane, a line or an axis."
        )
        raise subject.refusal("datums", detail)
    degrees = {"parallelism": 0.0, "perpendicularity": 90.0}.get(characteristic.type, characteristic.angle)
    assert degrees is not None
    acute = min(degrees % 180, -degrees % 180)
    return datum.direction[0], float(
        np.radians(acute if datum.type == subject.situation.type else 90 - acute)
    )


def _leaning(kind: str, primary: Floats, lean: Floats, angle: float) -> Floats:
    """A plane's nominal normal; for an axis, the direction in which it would tip toward the datum."""
    turn = angle if kind == "plane" else angle + np.pi / 2
    return np.asarray(np.cos(turn) * primary + np.sin(turn) * lean)


def _lean(
    subject: Subject, sites: Sites, primary: Floats, direction: Floats, angle: float
) -> tuple[Floats, bool]:
    """Which way the zone leans from the primary direction, and whether it is free to turn about it."""
    system, lean = subject.system, across(direction, primary)
    lean = unit(lean) if norm(lean) > 1e-12 else triad(primary)[0]
    if system.planar:
        return aligned(cross(UP[0], primary), lean), False
    if _is_held(subject, lean):
        return nearest_axis(lean), False
    centred = sites.points - sites.points.mean(axis=0)
    for _ in range(3):
        normal = _leaning(subject.situation.type, primary, lean, angle)
        arms = centred @ cross(primary, normal)
        if (longest := np.abs(arms).max()) < 1e-2 * sites.extent:
            return lean, False
        moves = np.array([[np.ones(len(arms)), arms / longest]])
        turn = minimax((centred @ normal)[None, None], moves)[1][0, 1] / longest
        lean = unit(lean + turn * cross(primary, lean))
    return lean, True


def _is_held(subject: Subject, lean: Floats) -> bool:
    return not len(subject.system.open_turns) and sine(lean, nearest_axis(lean)) < ASKEW


def _require_across_surface(subject: Subject, sites: Sites, normals: Floats) -> None:
    """Along its surface, a line's points lie wherever the probe was sent."""
    if subject.situation.type == "line" and sites.surfaces and sites.surfaces[0].feature.sense:
        surface = sites.surfaces[0]
        if cosine(subject.system.nominal.turn(surface.fit.axes[:1]), normals[0]) < ASKEW:
            detail = (
                f"This zone would judge {surface.name!r} along its surface, square to its normal, where "
                "probing tells nothing. Name a datum that faces the way of that normal, first or second."
            )
            raise subject.refusal("datums", detail)


def nearest_axis(direction: Floats) -> Floats:
    """The axis of the frame that is nearest to `direction`, with its sense."""
    return aligned(np.eye(3)[np.argmax(np.abs(direction))], direction)


def zone_directions(subject: Subject, sites: Sites, nominal: Floats) -> Floats:
    """The directions (c, 3) in which a feature with this nominal axis or normal can leave its zone.

    An axis has two, and its zone is a cylinder. `along`, or the normal of a line on a surface, leaves one.
    """
    along, name = subject.characteristic.along, subject.characteristic.of[0]
    if subject.situation.type == "plane":
        if along is not None and sine(along, nominal) > ASKEW:
            raise subject.refusal(
                "along", f"The zone of {name!r} is square to it, so along cannot choose another."
            )
        return nominal[None]
    if along is None and sites.surfaces and sites.surfaces[0].feature.sense:
        along = subject.system.nominal.turn(sites.surfaces[0].fit.axes[:1])[0]
        along = nearest_axis(along) if sine(along, nearest_axis(along)) < ASKEW / 10 else along
    if along is None:
        return triad(nominal)[:2]
    if abs(dot(along, nominal)) > ASKEW:
        raise subject.refusal("along", f"along must be square to the axis of {name!r}.")
    return unit(across(along, nominal))[None]
