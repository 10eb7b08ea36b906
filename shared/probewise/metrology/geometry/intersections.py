"""Intersections of lines, axes, planes, circles and spheres, over a leading batch axis.

Where there are two, the one nearer to `near` is taken. Where there is none, the result is NaN.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np

from probewise.metrology.arrays import Floats, Numbers
from probewise.metrology.geometry.element import AXIAL_TYPES, Element, point_at
from probewise.metrology.geometry.vectors import across, cross, dot, norm, unit


@dataclass(frozen=True)
class Crossing:
    """`sine` is that of the angle at which the features meet. `gap` is how far skew lines pass apart.

    With two solutions, `preference` says how much nearer `near` is to this one, as a share of their
    separation.
    """

    element: Element
    sine: Numbers
    gap: Numbers | None = None
    preference: Numbers | None = None


def _root(square: Numbers) -> Numbers:
    root: Numbers = np.sqrt(np.where(square.real >= 0, square, np.nan))
    return root


def _either(middle: Numbers, direction: Numbers, radius: Numbers, square: Numbers, near: Floats) -> Crossing:
    """The end of a chord, whose half length is √square."""
    half, toward = _root(square), dot(near - middle, direction).real
    point = middle + (np.where(toward < 0, -1, 1) * half)[:, None] * direction
    return Crossing(point_at(point), half / radius, preference=np.abs(toward) / half.real)


def _chord(point: Numbers, direction: Numbers, round_one: Element, near: Floats) -> Crossing:
    offset, radius = across(point - round_one.point, direction), round_one.sizes["diameter"] / 2
    return _either(round_one.point + offset, direction, radius, radius**2 - dot(offset, offset), near)


def line_line(first: Element, second: Element, near: Floats) -> Crossing:
    """Halfway along the common perpendicular."""
    normal, apart = cross(first.direction, second.direction), second.point - first.point
    square = dot(normal, normal)
    on_first = first.point + (dot(cross(apart, second.direction), normal) / square)[:, None] * first.direction
    gap = (dot(apart, normal) / square)[:, None] * normal
    return Crossing(point_at(on_first + gap / 2), np.sqrt(square), gap=norm(gap.real))


def line_plane(line: Element, plane: Element, near: Floats) -> Crossing:
    sine = dot(line.direction, plane.direction)
    run = dot(plane.point - line.point, plane.direction) / sine
    return Crossing(point_at(line.point + run[:, None] * line.direction), sine)


def line_circle(line: Element, circle: Element, near: Floats) -> Crossing:
    """The line is first projected into the circle's plane; one steeper than 45° to it has no crossing."""
    flat = across(line.direction, circle.direction)
    flat = np.where(dot(flat, flat).real[:, None] > 0.5, flat, np.nan)
    return _chord(
        circle.point + across(line.point - circle.point, circle.direction), unit(flat), circle, near
    )


def line_sphere(line: Element, sphere: Element, near: Floats) -> Crossing:
    return _chord(line.point, line.direction, sphere, near)


def circle_circle(first: Element, second: Element, near: Floats) -> Crossing:
    """In the first circle's plane, to which the second must be parallel within 5°."""
    apart = across(second.point - first.point, first.direction)
    apart = np.where(np.abs(dot(first.direction, second.direction).real)[:, None] > 0.996, apart, np.nan)
    distance, (radius, other) = norm(apart), (circle.sizes["diameter"] / 2 for circle in (first, second))
    run = (distance**2 + radius**2 - other**2) / (2 * distance)
    middle = first.point + (run / distance)[:, None] * apart
    chord = cross(first.direction, unit(apart))
    return _either(middle, chord, radius * other / distance, radius**2 - run**2, near)


def plane_plane(first: Element, second: Element, near: Floats) -> Crossing:
    """The line's point is the one nearest to the middle of the planes' points."""
    edge, middle = cross(first.direction, second.direction), (first.point + second.point) / 2
    to_first, to_second = (dot(plane.point - middle, plane.direction)[:, None] for plane in (first, second))
    shift = to_first * cross(second.direction, edge) + to_second * cross(edge, first.direction)
    return Crossing(Element("line", middle + shift / dot(edge, edge)[:, None], unit(edge)), norm(edge))


def circle_plane(circle: Element, plane: Element, near: Floats) -> Crossing:
    edge = plane_plane(circle, plane, near).element
    return _chord(edge.point, edge.direction, circle, near)


def three_planes(first: Element, second: Element, third: Element, near: Floats) -> Crossing:
    edge = plane_plane(first, second, near)
    corner = line_plane(edge.element, third, near)
    return Crossing(corner.element, corner.sine * edge.sine)


def section(shaft: Element, plane: Element, near: Floats) -> Crossing:
    """The cross-section of a cylinder or cone where its axis meets the plane."""
    pierced = line_plane(shaft, plane, near)
    centre, diameter = pierced.element.point, shaft.sizes["diameter"]
    if "angle" in shaft.sizes:
        diameter = diameter + 2 * dot(centre - shaft.point, shaft.direction) * np.tan(
            shaft.sizes["angle"] * np.pi / 360
        )
    diameter = np.where(diameter.real > 0, diameter, np.nan)
    return Crossing(Element("circle", centre, shaft.direction, {"diameter": diameter}), pierced.sine)


def sphere_plane(sphere: Element, plane: Element, near: Floats) -> Crossing:
    height, radius = dot(sphere.point - plane.point, plane.direction), sphere.sizes["diameter"] / 2
    half = _root(radius**2 - height**2)
    centre = sphere.point - height[:, None] * plane.direction
    return Crossing(Element("circle", centre, plane.direction, {"diameter": 2 * half}), half / radius)


# The type of the result, and the types of the features.
_RULES: list[tuple[str, tuple[tuple[str, ...], ...], Callable[..., Crossing]]] = [
    ("point", (AXIAL_TYPES, AXIAL_TYPES), line_line),
    ("point", (AXIAL_TYPES, ("plane",)), line_plane),
    ("point", (AXIAL_TYPES, ("circle",)), line_circle),
    ("point", (AXIAL_TYPES, ("sphere",)), line_sphere),
    ("point", (("circle",), ("circle",)), circle_circle),
    ("point", (("circle",), ("plane",)), circle_plane),
    ("point", (("plane",),) * 3, three_planes),
    ("line", (("plane",),) * 2, plane_plane),
    ("circle", (("cylinder", "cone"), ("plane",)), section),
    ("circle", (("sphere",), ("plane",)), sphere_plane),
]
TWO_SOLUTIONS = (line_circle, line_sphere, circle_circle, circle_plane)


def rule(result: str, types: tuple[str, ...]) -> tuple[Callable[..., Crossing], int] | None:
    """The function that intersects these types, and the step (1 or −1) in which it takes them."""
    for step in (1, -1):
        for gives, accepted, function in _RULES:
            if gives == result and types[::step] in product(*accepted):
                return function, step
    return None
