"""Position, concentricity, coaxiality, symmetry and profile (ISO 1101, 17.7 and 17.12 to 17.14).

Each zone is twice as wide as the largest distance from its nominal place.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from probewise.metrology.arrays import Floats
from probewise.metrology.diagnostics import Notice
from probewise.metrology.geometry.element import Element
from probewise.metrology.geometry.vectors import across, aligned, cross, norm, triad, unit
from probewise.metrology.inspection.association import surface_offsets
from probewise.metrology.inspection.contacts import contacts
from probewise.metrology.inspection.tolerances.datum_features import ASKEW, UP, cosine, sine
from probewise.metrology.inspection.tolerances.deviations import Deviations
from probewise.metrology.inspection.tolerances.frame_notices import far_from_nominal, incomplete
from probewise.metrology.inspection.tolerances.gauges import Envelope
from probewise.metrology.inspection.tolerances.orientation import nearest_axis, zone_directions
from probewise.metrology.inspection.tolerances.reaches import location_reach
from probewise.metrology.inspection.tolerances.sites import Sites, Subject

# A feature within 2° of an axis of the frame is meant to lie along it.
_ALIGNED = float(np.sin(np.radians(2)))


def _located(sites: Sites, normals: Floats, targets: Floats) -> Deviations:
    """In a zone that cannot move. `normals` are (c, n, 3)."""
    gauge = Envelope.fixed(*normals.shape[:2])
    deviations = sites.deviations(normals, targets, gauge, location_reach(sites))
    system = sites.subject.system
    if system.names and system.leaves_open(sites.points, normals):
        return replace(deviations, notices=(incomplete(sites.subject.name),))
    return deviations


def position(subject: Subject) -> Deviations:
    sites = Sites.of(subject)
    deviations = _position(subject, sites)
    notices = (*far_from_nominal(sites, deviations.width), *_carried_askew(subject, deviations.width))
    return replace(deviations, notices=(*deviations.notices, *notices))


def _carried_askew(subject: Subject, value: float) -> Iterator[Notice]:
    """A tilted circle's zone follows its measured normal, which is a poor guide to a distant nominal."""
    characteristic, feature = subject.characteristic, subject.situation
    nominal, direction = characteristic.nominal, feature.direction[0]
    assert nominal is not None
    is_unstated = characteristic.direction is None and characteristic.along is None
    if is_unstated and len(nominal) == 3 and subject.is_centred and feature.type == "line":
        tilt, away = sine(direction, nearest_axis(direction)), cosine(feature.point - nominal, direction)
        if tilt > _ALIGNED and away > value + 0.01 * subject.model.body(characteristic.of[0]).diameter:
            message = (
                f"{characteristic.of[0]!r} is tilted by {np.degrees(np.arcsin(tilt)):.2g}° in the frame, and "
                f"{subject.name!r} follows that measured tilt over {away:.3g} to its nominal. State its "
                "nominal direction."
            )
            yield Notice("direction_assumed", message, caveat=True)


def _position(subject: Subject, sites: Sites) -> Deviations:
    characteristic = subject.characteristic
    nominal, name = characteristic.nominal, characteristic.of[0]
    assert nominal is not None
    if subject.situation.type == "point" and characteristic.direction is None:
        normals = np.eye(3)[: 2 if subject.system.planar or len(nominal) == 2 else 3]
        normals = normals if characteristic.along is None else characteristic.along[None]
    else:
        normals = zone_directions(subject, sites, _nominal_direction(subject))
    if len(nominal) == 1:
        if len(normals) > 1:
            detail = (
                f"The zone of {name!r} is round, so nominal needs its coordinates. One number needs along."
            )
            raise subject.refusal("nominal", detail)
        return _located(sites, sites.spread(normals), nominal[0] * normals[0])
    if len(nominal) == 2 and np.abs(normals[:, 2]).max() > 1e-9:
        if np.abs(normals[:, 2]).max() > _ALIGNED or not subject.is_centred:
            raise subject.refusal(
                "nominal", f"The position of {name!r} depends on z, so nominal needs x, y and z."
            )
        normals = np.eye(3)[:2]
    return _located(sites, sites.spread(normals), np.pad(nominal, (0, 3 - len(nominal))))


def _nominal_direction(subject: Subject) -> Floats:
    """The nominal axis or normal: as stated, or the axis of the frame along which the feature lies."""
    stated, name = subject.characteristic.direction, subject.characteristic.of[0]
    feature = subject.situation
    measured: Floats = feature.direction[0]
    if stated is not None:
        stated = cross(stated, UP[0]) if subject.system.planar and feature.type == "plane" else stated
        if feature.type != "point" and not (norm(stated) > 0.99 and sine(stated, measured) <= ASKEW):
            raise subject.refusal("direction", f"{name!r} lies more than 10° off this direction.")
        return unit(stated)
    nearest = np.abs(nearest_axis(measured))
    if sine(nearest, measured) <= _ALIGNED:
        return nearest
    if not subject.is_centred:
        detail = f"{name!r} lies along no axis of the frame: state its nominal direction."
        raise subject.refusal("direction", detail)
    return measured


def datum_axis(subject: Subject) -> Element:
    """The first datum that is an axis, or a point in a frame with a direction, as a line in that frame."""
    system = subject.system
    for feature, datum in zip(system.features, system.datums, strict=True):
        if datum.type == "line" and not feature.row:
            return datum
        if datum.type != "plane" and (system.planar or system.datums[0].type == "plane"):
            return Element("line", datum.point, UP if system.planar else system.datums[0].direction)
    detail = (
        f"The datums give no axis, so they constrain nothing for {subject.characteristic.type}. Name a "
        "cylinder, a cone, a line in space, a circle, or a common datum of such features."
    )
    raise subject.refusal("datums", detail)


def require_along(subject: Subject, axis: Element) -> None:
    feature = subject.situation
    if feature.type != "point" and sine(feature.direction, axis.direction) > ASKEW:
        wanted = "square to" if feature.type == "plane" else "along"
        raise subject.refusal("of", f"{subject.characteristic.of[0]!r} does not lie {wanted} the datum axis.")


def coaxiality(subject: Subject) -> Deviations:
    """Concentricity too. About a sphere or a point in space, the zone of a centre is a sphere."""
    sites, first = Sites.of(subject), subject.system.datums[0]
    if first.type == "point" and subject.is_centred and len(subject.system.open_turns) == 3:
        return _located(sites, sites.spread(np.eye(3)), first.point[0])
    axis = datum_axis(subject)
    if subject.situation.type == "plane":
        raise subject.refusal("of", f"{subject.characteristic.of[0]!r} is a line in the plane: use symmetry.")
    require_along(subject, axis)
    normals = sites.spread(triad(axis.direction[0])[:2])
    return sites.deviations(normals, axis.point[0], Envelope.fixed(*normals.shape[:2]), location_reach(sites))


def symmetry(subject: Subject) -> Deviations:
    """About the last datum that can be the feature's plane of symmetry, or lie in it."""
    sites, feature, system = Sites.of(subject), subject.situation, subject.system
    direction, is_plane = feature.direction[0], feature.type == "plane"
    median = [
        len(each.names) > 1 or each.names[0] not in subject.model.part.measured for each in system.features
    ]
    # Median planes come first, then axes, and last the faces, which mostly serve to level the part.
    ranks = [
        (is_median, datum.type != "plane") for is_median, datum in zip(median, system.datums, strict=True)
    ]
    for index in sorted(range(len(ranks)), key=lambda each: (ranks[each], each), reverse=True):
        datum = system.datums[index]
        own = datum.direction[0]
        if datum.type == "plane":
            suits = (
                sine(own, direction) < ASKEW
                if is_plane
                else subject.is_centred or cosine(own, direction) < ASKEW
            )
            if suits:
                return _symmetric(sites, own, datum, turns=False)
        elif datum.type == "line" and feature.type != "point" and cosine(own, direction) < ASKEW:
            normal = unit(across(direction, own) if is_plane else cross(own, direction))
            held = not len(system.open_turns) and sine(normal, nearest_axis(normal)) < ASKEW
            return _symmetric(sites, nearest_axis(normal) if held else normal, datum, turns=not held)
    detail = (
        f"No datum is a plane or an axis that {subject.characteristic.of[0]!r} could be symmetric about, so "
        "the datums constrain nothing for symmetry."
    )
    raise subject.refusal("datums", detail)


def _symmetric(sites: Sites, normal: Floats, datum: Element, *, turns: bool) -> Deviations:
    """A zone about an axis turns about it, unless another datum holds it."""
    arms = (sites.points - datum.point) @ cross(datum.direction[0], normal)
    gauge = Envelope.moving(arms[None, :, None]) if turns and len(arms) > 1 else Envelope.fixed(1, len(arms))
    return sites.deviations(sites.spread(normal[None]), datum.point[0], gauge, location_reach(sites))


def profile(subject: Subject) -> Deviations:
    """Each point is held against the tangent plane at its nominal point: in order, or else the nearest."""
    from scipy.spatial import cKDTree

    characteristic, model = subject.characteristic, subject.model
    targets, normals = characteristic.nominal, characteristic.normals
    assert targets is not None
    assert normals is not None
    names = characteristic.of
    if len(targets) == len(names) and all(model.nominal[name].type == "point" for name in names):
        sites = Sites.derived(subject, lambda elements: [elements[name].point for name in names])
    else:
        sites = Sites.probed(subject)
    tree = cKDTree(targets)
    offsets, outward = _corrections(sites)
    probed = sites.points + offsets * outward
    for _ in range(3 if offsets.any() else 1):
        distances, nearest = tree.query(sites.points)
        if len(targets) == len(nearest) and norm(sites.points - targets).max() <= 3 * distances.max():
            nearest = np.arange(len(targets))
        # A free form is touched along its own normals, which are not those of the feature fitted to it.
        sites = replace(sites, points=probed - offsets * aligned(normals[nearest], outward))
    deviations = _located(sites, normals[nearest][None], targets[nearest])
    sideways = norm(across(sites.points - targets[nearest], normals[nearest]))
    if len(targets) > 1:
        # A surface whose normal turns by θ over a spacing d leaves its tangent plane by θ·x²/(2d) at x.
        gaps, neighbours = (each[:, 1] for each in tree.query(targets[nearest], 2))
        turns = norm(normals[neighbours] - normals[nearest])
        sag = float((turns * sideways**2 / (2 * np.maximum(gaps, 1e-100))).max())
        if 2 * sag > 0.1 * deviations.width > 0:
            message = (
                f"Points of {subject.name!r} lie up to {sideways.max():.3g} beside their nominal points, "
                f"where the curvature may add {2 * sag:.2g} to the value. Give nominal points where it was "
                "probed."
            )
            notice = Notice("nominal_too_coarse", message, caveat=True)
            return replace(deviations, notices=(*deviations.notices, notice))
    return deviations


def _corrections(sites: Sites) -> tuple[Floats, Floats]:
    """How far (n, 1) each site was moved for its tip, edge or coating, and against which normal (n, 3)."""
    if not sites.surfaces:
        return np.zeros((len(sites.points), 1)), np.zeros_like(sites.points)
    inspection, offsets, normals = sites.subject.model.inspection, [], []
    for surface in sites.surfaces:
        probing = inspection.probings[surface.name]
        touched = contacts(surface.name, probing, surface.fit, surface.feature.sense)
        offsets.append(surface_offsets(probing, inspection.equipment)[touched.probe_index])
        normals.append(touched.normals)
    return np.concatenate(offsets)[:, None], np.vstack(normals) @ sites.subject.system.nominal.axes[0].T
