"""Characteristics of size and place. Each is one function over a leading batch axis."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from probewise.metrology.arrays import Floats, Numbers
from probewise.metrology.cmm.data_sheet import CENTRE_FACTOR, Reach, angular_reach
from probewise.metrology.diagnostics import InputError, JobPath
from probewise.metrology.geometry.constructions import foot
from probewise.metrology.geometry.element import AXIAL_TYPES, Element
from probewise.metrology.geometry.shapes import FEATURE_TYPES
from probewise.metrology.geometry.vectors import across, aligned, along, angle_between, cross, dot, norm, unit
from probewise.metrology.inspection.task import Characteristic

DEGREES = 180 / np.pi
_DIRECTED = (*AXIAL_TYPES, "plane", "circle", "torus")
_FACES = ("plane", "line")
_PARALLEL = float(np.sin(np.radians(5)))
_ROUND = ("circle", "sphere", "cylinder", "cone")


@dataclass(frozen=True)
class Body:
    """A feature's measured element and the box (3,) that its points span: all that a bound needs."""

    element: Element
    span: Floats

    @property
    def diameter(self) -> float:
        sizes = self.element.sizes
        return float(sum(size[0] for name, size in sizes.items() if name.endswith("diameter")))

    @property
    def extent(self) -> float:
        return float(self.span.max())


@dataclass(frozen=True)
class Kind:
    """`operands` are the feature types that each entry of `of` may have.

    `value` takes the characteristic and its elements, `reach` the characteristic and its bodies.
    A value that is the length of a vector has a kink where that vanishes: `offset` gives the vector.
    `check` refuses measured elements that the value makes no sense for.
    """

    operands: tuple[tuple[str, ...], ...]
    value: Callable[..., Numbers]
    reach: Callable[..., Reach]
    offset: Callable[..., Numbers | None] | None = None
    angular: bool = False
    check: Callable[[Characteristic, list[Element], JobPath], None] | None = None


def coordinate_reach(body: Body) -> Reach:
    """Its distance from the origin, and half its diameter for the centre itself."""
    point = body.element.point[0]
    return Reach(float(np.hypot(norm(point), CENTRE_FACTOR * body.diameter)), np.abs(point) + body.span / 2)


def size_reach(body: Body, share: float = 1.0) -> Reach:
    return Reach(share * body.diameter, body.span, share)


def direction_reach(*bodies: Body, per_radian: float = DEGREES) -> Reach:
    reach = angular_reach(min(body.extent for body in bodies), np.sum([body.span for body in bodies], axis=0))
    return Reach(reach.length * per_radian, reach.span, reach.whole * per_radian)


def _coordinate(axis: int) -> Kind:
    return Kind((FEATURE_TYPES,), lambda _, of: of.point[:, axis], lambda _, of: coordinate_reach(of))


def _separation(characteristic: Characteristic, first: Element, second: Element) -> Numbers | None:
    return None if characteristic.along is not None else foot(first.point, second) - first.point


def _distance(characteristic: Characteristic, first: Element, second: Element) -> Numbers:
    if characteristic.along is not None:
        return dot(second.point - first.point, characteristic.along)
    return norm(foot(first.point, second) - first.point)


def _distance_reach(_: Characteristic, first: Body, second: Body) -> Reach:
    """The separation of the two features; where that is small, what their centres take."""
    apart = (second.element.point - first.element.point)[0]
    centres = CENTRE_FACTOR * float(np.hypot(first.diameter, second.diameter))
    return (
        Reach(float(norm(apart)), apart)
        if norm(apart) >= centres
        else Reach(centres, first.span + second.span)
    )


def _across_faces(characteristic: Characteristic, first: Element, second: Element) -> Numbers:
    """From one face's centroid to the other's, square to their median plane or line.

    Lines in space may be probed at different depths, so their normal, in `along`, says which way counts.
    """
    median, apart = (
        unit(first.direction + aligned(second.direction, first.direction)),
        second.point - first.point,
    )
    if characteristic.along is not None:
        return along(apart, unit(across(characteristic.along, median)))
    return (along if first.type == "plane" else across)(apart, median)


def _width_reach(characteristic: Characteristic, first: Body, second: Body) -> Reach:
    apart = _across_faces(characteristic, first.element, second.element)[0]
    return Reach(float(norm(apart)), apart)


def require_parallel(characteristic: Characteristic, faces: list[Element], path: JobPath) -> None:
    sine = float(norm(cross(faces[0].direction, faces[1].direction))[0])
    pair = " and ".join(map(repr, characteristic.of))
    if sine > _PARALLEL:
        detail = f"{pair} are {DEGREES * np.arcsin(min(sine, 1)):.0f}° from parallel, so they have no width."
        raise InputError((*path, "of"), detail)
    if not _across_faces(characteristic, *faces).any():
        raise InputError((*path, "of"), f"{pair} coincide, so they have no width.")


KINDS: dict[str, Kind] = {
    "x": _coordinate(0),
    "y": _coordinate(1),
    "z": _coordinate(2),
    "diameter": Kind((_ROUND,), lambda _, of: of.sizes["diameter"], lambda _, of: size_reach(of)),
    "radius": Kind((_ROUND,), lambda _, of: of.sizes["diameter"] / 2, lambda _, of: size_reach(of, 0.5)),
    "major_diameter": Kind(
        (("torus",),), lambda _, of: of.sizes["major_diameter"], lambda _, of: size_reach(of)
    ),
    "minor_diameter": Kind(
        (("torus",),), lambda _, of: of.sizes["minor_diameter"], lambda _, of: size_reach(of)
    ),
    "cone_angle": Kind(
        (("cone",),), lambda _, of: of.sizes["angle"], lambda _, of: direction_reach(of), angular=True
    ),
    "distance": Kind((FEATURE_TYPES, FEATURE_TYPES), _distance, _distance_reach, _separation),
    "width": Kind(
        (_FACES, _FACES),
        lambda own, *faces: norm(_across_faces(own, *faces)),
        _width_reach,
        check=require_parallel,
    ),
    "angle": Kind(
        (_DIRECTED, _DIRECTED),
        lambda _, first, second: DEGREES * angle_between(first.direction, second.direction),
        lambda _, first, second: direction_reach(first, second),
        lambda _, first, second: DEGREES * cross(first.direction, second.direction),
        angular=True,
    ),
}
