"""Datum systems (ISO 5459): each datum, square to those before it, takes the freedom that is left."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import permutations, product
from typing import Any, TypeVar, cast

import numpy as np

from probewise.metrology.arrays import Floats, Numbers
from probewise.metrology.diagnostics import InputError, JobPath
from probewise.metrology.geometry.element import Element
from probewise.metrology.geometry.vectors import across, aligned, along, cross, dot, norm, unit
from probewise.metrology.inspection.construct import Elements
from probewise.metrology.inspection.linear import LinearPart
from probewise.metrology.inspection.task import Datum
from probewise.metrology.inspection.tolerances.datum_features import (
    ASKEW,
    UP,
    DatumFeature,
    constrained,
    cosine,
    datum_feature,
    sine,
)

T = TypeVar("T")

_SIGNED = [
    np.eye(3)[list(order)] * signs for order in permutations(range(3)) for signs in product((1, -1), repeat=3)
]
# The 24 ways to name three square directions x, y and z.
_NAMINGS = np.array([each for each in _SIGNED if np.linalg.det(each) > 0])


@dataclass(frozen=True)
class Frame:
    """`origin` (batch, 3), and the unit vectors of x, y and z as the rows of `axes` (batch, 3, 3)."""

    origin: Numbers
    axes: Numbers

    def turn(self, vectors: Numbers) -> Numbers:
        """Vectors (batch, 3) in this frame's axes."""
        return dot(self.axes, vectors[:, None])

    def place(self, points: Numbers) -> Numbers:
        return self.turn(points - self.origin)

    def element(self, element: Element) -> Element:
        return Element(element.type, self.place(element.point), self.turn(element.direction), element.sizes)


@dataclass
class _Partial:
    """A frame while its datums are applied. The origin is set along `located`, which are orthonormal."""

    origin: Numbers = field(default_factory=lambda: np.zeros((1, 3)))
    first: Numbers | None = None
    second: Numbers | None = None
    located: list[Numbers] = field(default_factory=list)
    datums: list[Element] = field(default_factory=list)

    def open_part(self, direction: Numbers) -> Numbers:
        return direction - sum((along(direction, each) for each in self.located), np.zeros((1, 3)))


class DatumSystem:
    """The frame of some datums, over a batch. All choices are made once, on the measured part.

    `datums`, `located`, `anchor` and `open_turns` are of the measured part, in its frame. `levers` has,
    for each datum that sets a direction, the length on which that rests.
    """

    def __init__(self, model: LinearPart, datums: tuple[Datum, ...], planar: bool, path: JobPath) -> None:
        self._model, self.planar, self._path = model, planar, (*path, "datums")
        self.features = [
            datum_feature(model, datum.features, planar, (*self._path, index), index == 0)
            for index, datum in enumerate(datums)
        ]
        self.names = tuple(name for datum in datums for name in datum.features)
        self._choices: dict[tuple[Any, ...], Any] = {}
        self.levers: dict[int, float] = {}
        self.oblique: list[str] = []
        partial = self._establish(model.nominal)
        self.nominal = frame = self._completed(partial)
        self.datums = [frame.element(each) for each in partial.datums]
        self.located = np.array([frame.turn(each)[0] for each in partial.located]).reshape(-1, 3)
        self.open_turns: Floats = np.eye(3)
        if partial.first is not None:
            self.open_turns = frame.turn(partial.first)[: int(partial.second is None)]
        middle = self.datums[0].point[0] if datums else np.zeros(3)
        self.anchor: Floats = middle - middle @ self.located.T @ self.located

    def frame(self, elements: Elements) -> Frame:
        return self._completed(self._establish(elements))

    def _once(self, key: tuple[Any, ...], choose: Callable[[], T]) -> T:
        if key not in self._choices:
            self._choices[key] = choose()
        return cast(T, self._choices[key])

    def _establish(self, elements: Elements) -> _Partial:
        partial = _Partial(first=UP, located=[UP]) if self.planar else _Partial()
        for index, feature in enumerate(self.features):
            datum = self._squared(index, feature, feature.element(elements), partial)
            turned, moved = self._orient(index, feature, datum, partial), self._locate(index, datum, partial)
            if not (turned or moved):
                detail = (
                    f"Datum {feature.label!r} constrains nothing: the datums before it already fix all that "
                    "it could. Leave it out, or change the order."
                )
                raise InputError((*self._path, index), detail)
            partial.datums.append(datum)
        for index, (feature, datum) in enumerate(zip(self.features, partial.datums, strict=True)):
            if feature.row:
                middle = Element("plane", datum.point, datum.direction)
                self._locate(len(self.features) + index, middle, partial)
        return partial

    def _squared(self, index: int, feature: DatumFeature, datum: Element, partial: _Partial) -> Element:
        """The datum, held parallel or square to the directions that are set, where it nearly is."""
        first, second = partial.first, partial.second
        if first is None or datum.type == "point":
            return datum
        known = [first] if second is None else [first, second, cross(first, second)]

        def choose() -> int | str:
            sines = [sine(datum.direction, each) for each in known]
            if min(sines) < ASKEW:
                return int(np.argmin(sines))
            if feature.flat:
                return "centre"
            is_probed_along = self._model.nominal[feature.names[0]].type in ("line", "point")
            is_line = feature.row or is_probed_along
            if cosine(datum.direction, first) < ASKEW or is_line:
                return "across"
            self.oblique.append(feature.label)
            return "oblique"

        lock = self._once((index, "lock"), choose)
        if lock in ("centre", "oblique"):
            return Element("point", datum.point, UP) if lock == "centre" else datum

        def locked(direction: Numbers) -> Numbers:
            return (
                aligned(known[lock], direction) if isinstance(lock, int) else unit(across(direction, first))
            )

        def correction() -> tuple[Floats, Floats]:
            rough = Element(datum.type, datum.point, locked(datum.direction))
            exact = constrained(self._model, feature, rough, first[0], lock == "across", (*self._path, index))
            return exact.point - rough.point, exact.direction - rough.direction

        # The fit under the constraint is made once. In a batch it moves as the free fit does.
        shift, tilt = self._once((index, "correction"), correction)
        return Element(datum.type, datum.point + shift, locked(locked(datum.direction) + tilt))

    def _orient(self, index: int, feature: DatumFeature, datum: Element, partial: _Partial) -> bool:
        """Set the next direction: the datum's own, or that from the origin to it."""
        if partial.second is not None:
            return False
        first = partial.first
        offset = datum.point - partial.origin
        own, offset = (
            (datum.direction, offset)
            if first is None
            else (across(datum.direction, first), across(offset, first))
        )

        def choose() -> str | None:
            if datum.type != "point" and norm(own)[0] > ASKEW:
                self.levers[index] = feature.length
                return "own"
            pivots = norm(partial.open_part(offset))[0] <= 1e-6 * norm(offset)[0]
            size = max(self._model.body(name).extent for each in self.features for name in each.names)
            if datum.type != "plane" and pivots and norm(offset)[0] > 0.02 * size:
                self.levers[index] = float(norm(offset)[0])
                return "offset"
            return None

        choice = self._once((index, "orient"), choose)
        if choice is not None:
            direction = unit(own if choice == "own" else offset)
            partial.first, partial.second = (direction, None) if first is None else (first, direction)
        return choice is not None

    def _locate(self, index: int, datum: Element, partial: _Partial) -> bool:
        """Move the origin onto the datum, in the directions that are still open."""
        axes = list(self._square(partial).swapaxes(0, 1))
        if datum.type == "plane":
            normals = [datum.direction]
        elif datum.type == "point":
            normals = axes
        elif self._once((index, "parallel"), lambda: sine(datum.direction, axes[0]) < ASKEW):
            normals = axes[1:]
        else:
            level = unit(cross(axes[0], datum.direction))
            normals = [level, cross(datum.direction, level)]
        before = len(partial.located)
        for number, normal in enumerate(normals):
            way = partial.open_part(normal)
            least = ASKEW if datum.type == "plane" else 0.5
            if self._choices.setdefault((index, "locate", number), bool(norm(way)[0].real > least)):
                toward = way if datum.type == "point" else normal
                step = dot(datum.point - partial.origin, toward) / dot(way, toward)
                partial.origin = partial.origin + step[:, None] * way
                partial.located.append(unit(way))
        return len(partial.located) > before

    def _square(self, partial: _Partial) -> Numbers:
        """The first direction, the second and their product. An open one is that of the least turn."""
        first, second = partial.first, partial.second
        if first is None:
            return np.eye(3)[None]
        if second is None:
            nearest = self._once(("nearest",), lambda: int(np.argmax(np.abs(first[0]))))
            own, following = np.eye(3)[nearest], np.eye(3)[(nearest + 1) % 3]
            toward = aligned(first, own)
            second = following - (dot(toward, following) / (1 + dot(toward, own)))[:, None] * (toward + own)
        return np.stack(np.broadcast_arrays(first, second, cross(first, second)), axis=1)

    def _completed(self, partial: _Partial) -> Frame:
        square = self._square(partial)
        naming = self._once(
            ("naming",), lambda: _NAMINGS[np.argmax(np.einsum("kij,ji->k", _NAMINGS, square[0]))]
        )
        return Frame(partial.origin, naming @ square)

    def leaves_open(self, points: Floats, normals: Floats, *, slides: bool = True) -> bool:
        """Whether deviations of `points` (n, 3) along `normals` (c, n, 3) depend on an open freedom."""
        sliding = normals - normals @ self.located.T @ self.located
        turning = cross(points, normals) @ self.open_turns.T
        size = max(self._model.body(name).extent for name in self.names)
        return bool((slides and np.abs(sliding).max() > 0.05) or np.abs(turning).max(initial=0) > 0.05 * size)
