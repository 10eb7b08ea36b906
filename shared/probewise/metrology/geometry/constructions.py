"""Features made from others: through their points, midway between them, or by projection."""

import numpy as np

from probewise.metrology.arrays import Numbers
from probewise.metrology.geometry.element import AXIAL_TYPES, Element, point_at
from probewise.metrology.geometry.fit import Fit
from probewise.metrology.geometry.gauss_newton import follow
from probewise.metrology.geometry.shape import PARAMETERS
from probewise.metrology.geometry.vectors import across, aligned, along, dot, unit

_SQUARE = float(np.sin(np.radians(5)))


def through(nominal: Fit, parents: list[Element]) -> Element:
    """The least-squares feature through the parents' points, which lie near those of `nominal`."""
    points = np.stack(np.broadcast_arrays(*(parent.point for parent in parents)), axis=1)
    local = (points - nominal.origin) @ nominal.axes.T
    tolerance = 1e-11 * (nominal.extent + abs(nominal.sizes[0]) + np.abs(nominal.origin).max())
    parameters = follow(nominal.shape, nominal.state[:PARAMETERS], local, tolerance)
    return nominal.element(np.hstack([parameters, local.mean(axis=1)]))


def midpoint(result: str, first: Element, second: Element) -> Element:
    """The middle of two points; or the median line or plane, which halves the acute angle too."""
    middle = (first.point + second.point) / 2
    if result == "point":
        return point_at(middle)
    other = aligned(second.direction, first.direction)
    # In a V of 90°, noise would choose the acute angle. The median that parts the two features is meant.
    apart = (second.point - first.point).real
    parts = dot(apart, first.direction.real) * dot(apart, other.real) * (1 if result == "plane" else -1) >= 0
    other = np.where((parts | (dot(first.direction, other).real > _SQUARE))[:, None], other, -other)
    direction = unit(first.direction + other)
    # Each feature is followed to the middle, since their own points need not face each other.
    if result == "plane":
        heights = dot(first.point - middle, first.direction) + dot(second.point - middle, other)
        return Element(
            result, middle + (heights / (2 * dot(direction, other)))[:, None] * direction, direction
        )
    ends = [
        line.point
        + (dot(middle - line.point, direction) / dot(line.direction, direction))[:, None] * line.direction
        for line in (first, second)
    ]
    return Element(result, (ends[0] + ends[1]) / 2, direction)


def foot(point: Numbers, onto: Element) -> Numbers:
    """The nearest point of a line, an axis or a plane; of any other feature, its own point."""
    if onto.type == "plane":
        nearest: Numbers = onto.point + across(point - onto.point, onto.direction)
    elif onto.is_axial:
        nearest = onto.point + along(point - onto.point, onto.direction)
    else:
        nearest = onto.point
    return nearest


def projection(result: str, feature: Element, onto: Element) -> Element:
    """A circle keeps its diameter, as on a CMM."""
    point = foot(feature.point, onto)
    if result == "point":
        return point_at(point)
    if result == "circle":
        return Element(result, point, onto.direction, feature.sizes)
    return Element(result, point, unit(across(feature.direction, onto.direction)))


def can_bisect(result: str, types: tuple[str, ...]) -> bool:
    allowed = {"line": AXIAL_TYPES, "plane": ("plane",)}.get(result, ())
    return result == "point" or all(each in allowed for each in types)


def can_project(result: str, types: tuple[str, ...]) -> bool:
    feature, onto = types
    if result == "point":
        return onto == "plane" or onto in AXIAL_TYPES
    return onto == "plane" and feature in {"line": AXIAL_TYPES, "circle": ("circle",)}.get(result, ())
