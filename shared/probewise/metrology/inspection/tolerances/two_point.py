"""The smallest and the largest two-point size (ISO 14405-1): the distances between opposite points."""

import numpy as np

from probewise.metrology.arrays import Floats, Indices
from probewise.metrology.cmm.data_sheet import Reach
from probewise.metrology.form.gaussian import on_surface
from probewise.metrology.geometry.vectors import across, aligned, dot, norm, unit
from probewise.metrology.inspection.characteristics import require_parallel, size_reach
from probewise.metrology.inspection.tolerances.datum_features import situation
from probewise.metrology.inspection.tolerances.deviations import Coupling, Deviations, Surface
from probewise.metrology.inspection.tolerances.gauges import Envelope
from probewise.metrology.inspection.tolerances.sites import Subject


def two_point_size(subject: Subject) -> Deviations:
    """Where no point lies exactly opposite another, the surface there is interpolated."""
    surfaces = [subject.surface(name) for name in subject.characteristic.of]
    sizes, couplings, reach = (_diameters if len(surfaces) == 1 else _widths)(subject, *surfaces)
    if not len(sizes):
        detail = f"No points of {' and '.join(repr(each.name) for each in surfaces)} lie opposite each other."
        raise subject.refusal("of", detail)
    smallest = subject.characteristic.which == "smallest"
    sign = -1.0 if smallest else 1.0
    return Deviations(
        sign * sizes,
        Envelope.fixed(1, len(sizes), 1.0, two_sided=False),
        reach,
        couplings=tuple(Coupling(each.surface, each.rows, sign * each.weights) for each in couplings),
        mirror=0.0 if smallest else None,
        floor=-np.inf,
    )


def _opposite(places: Floats, wanted: Floats, count: int) -> tuple[Indices, Indices, Floats]:
    """Which of `wanted` lie among `places`, their `count` nearest there, and weights by inverse distance."""
    from scipy.spatial import cKDTree

    tree = cKDTree(places)
    gaps = tree.query(places, 2)[0][:, 1]
    spacing = np.median(gaps[gaps > 0])
    distances, nearest = tree.query(wanted, min(count, len(places)))
    kept = np.flatnonzero(distances[:, 0] <= 0.75 * spacing)
    weights = 1 / (distances[kept] + 1e-12 * spacing)
    # A point that was probed within a hundredth of the spacing is the opposite one.
    weights[distances[kept, 0] < 0.01 * spacing, 1:] = 0
    return kept, nearest[kept], weights / weights.sum(axis=1, keepdims=True)


def _diameters(subject: Subject, surface: Surface) -> tuple[Floats, list[Coupling], Reach]:
    fit = surface.fit
    feet = on_surface(fit)
    mirrored = feet * (-1, -1, 1 if fit.shape.type == "cylinder" else -1)
    kept, nearest, shares = _opposite(feet, mirrored, 3 if fit.shape.type == "sphere" else 2)
    rows, weights = np.column_stack([kept, nearest]), np.column_stack([np.ones(len(kept)), shares])
    sizes = 2 * fit.sizes[0] + (surface.heights[rows] * weights).sum(axis=1)
    return sizes, [Coupling(surface, rows, weights)], size_reach(subject.model.body(surface.name))


def _widths(subject: Subject, first: Surface, second: Surface) -> tuple[Floats, list[Coupling], Reach]:
    """From each point of the first face to the second, square to their median plane."""
    faces = [situation(each.fit.element(each.fit.state[None]), each.fit.planar) for each in (first, second)]
    require_parallel(subject.characteristic, faces, subject.path)
    apart = (faces[1].point - faces[0].point)[0]
    near, far = (aligned(face.direction[0], apart) for face in faces)
    normal = unit(near + far)
    places = [across(each.world_points, normal) for each in (first, second)]
    kept, nearest, shares = _opposite(places[1], places[0], 2 if first.fit.planar else 3)
    signs = [np.sign(each.fit.normals[0] @ each.fit.axes @ normal) for each in (first, second)]
    gaps = dot(faces[1].point - first.world_points[kept], far) / dot(normal, far)
    sizes = gaps + signs[1] * (second.heights[nearest] * shares).sum(axis=1)
    couplings = [
        Coupling(first, kept[:, None], np.full((len(kept), 1), -signs[0])),
        Coupling(second, nearest, signs[1] * shares),
    ]
    between = normal * dot(apart, normal)
    return sizes, couplings, Reach(float(norm(between)), between)
