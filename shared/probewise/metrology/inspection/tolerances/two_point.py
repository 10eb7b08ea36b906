"""The smallest and the largest two-point size (ISO 14405-1): the distances between opposite points."""

import numpy as np
from numpy.typing import NDArray

from probewise.metrology.arrays import Floats, Indices
from probewise.metrology.cmm.data_sheet import Reach
from probewise.metrology.form.gaussian import on_surface
from probewise.metrology.geometry.vectors import aligned, dot, norm, triad, unit
from probewise.metrology.inspection.characteristics import require_parallel, size_reach
from probewise.metrology.inspection.tolerances.datum_features import situation
from probewise.metrology.inspection.tolerances.deviations import Coupling, Deviations, Surface
from probewise.metrology.inspection.tolerances.gauges import Envelope
from probewise.metrology.inspection.tolerances.sites import Subject

# Uneven points leave gaps. Up to 15° from a probed point, a round surface is still interpolated.
_WIDEST_MISS = float(np.radians(15))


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


def _opposite(places: Floats, wanted: Floats, count: int) -> tuple[Indices, Floats, float]:
    """For each of `wanted`, its `count` nearest `places` with weights by inverse distance; and how far from
    the nearest it still lies among them.
    """
    from scipy.spatial import cKDTree

    tree = cKDTree(places)
    gaps = tree.query(places, 2)[0][:, 1]
    spacing = float(np.median(gaps[gaps > 0]))
    distances, nearest = tree.query(wanted, min(count, len(places)))
    weights = 1 / (distances + 1e-12 * spacing)
    # A point that was probed within a hundredth of the spacing is the opposite one.
    weights[distances[:, 0] < 0.01 * spacing, 1:] = 0
    return nearest, weights / weights.sum(axis=1, keepdims=True), 0.75 * spacing


def _diameters(subject: Subject, surface: Surface) -> tuple[Floats, list[Coupling], Reach]:
    fit = surface.fit
    feet = on_surface(fit)
    mirrored = feet * (-1, -1, 1 if fit.shape.type == "cylinder" else -1)
    nearest, shares, near = _opposite(feet, mirrored, 3 if fit.shape.type == "sphere" else 2)
    misses = feet[nearest[:, 0]] - mirrored
    if fit.shape.type == "cylinder":
        # The opposite side of a helix is probed half a turn higher and lower.
        misses[np.abs(misses[:, 2]) <= np.ptp(feet[:, 2]) / 4, 2] = 0
    kept = np.flatnonzero(norm(misses) <= max(near, _WIDEST_MISS * fit.sizes[0]))
    rows = np.column_stack([kept, nearest[kept]])
    weights = np.column_stack([np.ones(len(kept)), shares[kept]])
    sizes = 2 * fit.sizes[0] + (surface.heights[rows] * weights).sum(axis=1)
    return sizes, [Coupling(surface, rows, weights)], size_reach(subject.model.body(surface.name))


def _widths(subject: Subject, first: Surface, second: Surface) -> tuple[Floats, list[Coupling], Reach]:
    """From each point of either face to the other face, square to their median plane."""
    surfaces = (first, second)
    faces = [situation(each.fit.element(each.fit.state[None]), each.fit.planar) for each in surfaces]
    require_parallel(subject.characteristic, faces, subject.path)
    apart = (faces[1].point - faces[0].point)[0]
    normal = unit(aligned(faces[0].direction[0], apart) + aligned(faces[1].direction[0], apart))
    places = [each.world_points @ triad(normal)[:2].T for each in surfaces]
    # Which way each face's own errors change the size.
    signs = [
        way * np.sign(each.fit.normals[0] @ each.fit.axes @ normal)
        for way, each in zip((-1, 1), surfaces, strict=True)
    ]
    sizes: list[Floats] = []
    rows: list[list[Indices]] = [[], []]
    weights: list[list[Floats]] = [[], []]
    for own, other in ((0, 1), (1, 0)):
        nearest, shares, near = _opposite(places[other], places[own], 2 if first.fit.planar else 3)
        misses = np.linalg.norm(places[other][nearest[:, 0]] - places[own], axis=1)
        kept = np.flatnonzero((misses <= near) | _within(places[other], places[own]))
        nearest, shares, far = nearest[kept], shares[kept], faces[other].direction[0]
        gaps = dot(faces[other].point - surfaces[own].world_points[kept], far) / dot(normal, far)
        heights = (surfaces[other].heights[nearest] * shares).sum(axis=1)
        sizes.append((other - own) * gaps + signs[other] * heights)
        padding = ((0, 0), (0, 3 - nearest.shape[1]))
        rows[own].append(np.repeat(kept[:, None], 3, axis=1))
        weights[own].append(np.tile([signs[own], 0.0, 0.0], (len(kept), 1)))
        rows[other].append(np.pad(nearest, padding))
        weights[other].append(np.pad(signs[other] * shares, padding))
    couplings = [Coupling(each, np.vstack(rows[n]), np.vstack(weights[n])) for n, each in enumerate(surfaces)]
    between = normal * dot(apart, normal)
    return np.concatenate(sizes), couplings, Reach(float(norm(between)), between)


def _within(places: Floats, wanted: Floats) -> NDArray[np.bool_]:
    """Which of `wanted` (n, 2) lie within the outline of `places`, as a polygon of 32 sides holds it."""
    turns = np.pi * np.arange(16) / 16
    inside = np.ones(len(wanted), bool)
    for way in np.column_stack([np.cos(turns), np.sin(turns)]):
        probed, asked = places @ way, wanted @ way
        inside &= (probed.min() - 1e-9 <= asked) & (asked <= probed.max() + 1e-9)
    return inside
