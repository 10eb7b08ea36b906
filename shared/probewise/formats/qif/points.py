"""The points of a measured feature: sets that it refers to (QIF 3), or a list inside it (QIF 2)."""

import base64
from dataclasses import dataclass

import numpy as np

from probewise.formats.errors import FileError
from probewise.formats.qif.document import (
    Element,
    Qif,
    Unsupported,
    find,
    find_all,
    is_true,
    numbers,
    tag,
    text,
)
from probewise.metrology.arrays import Floats

MAX_POINTS_IN_FILE = 5_000_000


@dataclass(frozen=True)
class Probed:
    rows: Floats
    """x, y, z, and the normal if every point has one."""
    radii: Floats
    """Of the ball whose centre a point is: 0 for a point on the surface, NaN if the file does not say."""


class PointSets:
    def __init__(self, qif: Qif) -> None:
        self.qif = qif
        self.used: dict[str, Probed] = {}
        self._handed_out = 0

    def of(self, measurement: Element) -> Probed:
        entries = list(find_all(measurement, "PointList/*"))
        if not entries:
            raise Unsupported("it has no points")
        pieces = [self._referred(e) if tag(e).endswith("PointSetId") else self._inline(e) for e in entries]
        width = min(piece.rows.shape[1] for piece in pieces)
        rows = np.concatenate([piece.rows[:, :width] for piece in pieces])
        return Probed(rows, np.concatenate([piece.radii for piece in pieces]))

    def _inline(self, entry: Element) -> Probed:
        point = self.qif.point(entry, "Point")
        if point is None:
            raise Unsupported(f"its {tag(entry)} has no Point")
        if find(entry, "Compensated") is None and find(entry, "ProbeRadius") is None:
            radius: float | None = 0.0
        else:
            radius = 0.0 if is_true(entry, "Compensated") else self.qif.value(entry, "ProbeRadius")
        row = point + (self.qif.direction(entry, "Normal") or [])
        return Probed(np.array([row]), np.array([np.nan if radius is None else radius]))

    def _referred(self, reference: Element) -> Probed:
        point_set = self.qif.get(reference)
        if tag(point_set) != "MeasuredPointSet":
            raise Unsupported(f"it names {text(reference)} as its point set, which is not one")
        if text(reference) not in self.used:
            self.used[text(reference)] = self._read(point_set)
        whole = self.used[text(reference)]
        span = (reference.get("range") or reference.get("index") or f"1 {len(whole.rows)}").split()
        if not 0 < len(span) < 3 or not all(
            word.isascii() and word.isdigit() and len(word) < 12 for word in span
        ):
            raise Unsupported(f"its range of point set {text(reference)} is not two whole numbers")
        first, last = int(span[0]), int(span[-1])
        if not 1 <= first <= last <= len(whole.rows):
            raise Unsupported(f"it takes points {first} to {last} of a set that has {len(whole.rows)}")
        # A small file could otherwise name one large set over and over.
        self._handed_out += last - first + 1
        if self._handed_out > MAX_POINTS_IN_FILE:
            raise FileError(
                f"the features refer to more than {MAX_POINTS_IN_FILE} points.", reference.sourceline
            )
        return Probed(whole.rows[first - 1 : last], whole.radii[first - 1 : last])

    def _read(self, point_set: Element) -> Probed:
        # The schema spells it TranformId.
        if any(
            find(point_set, key) is not None for key in ("CoordinateSystemId", "TranformId", "TransformId")
        ):
            raise Unsupported("its points are in a coordinate system of their own")
        scale = self.qif.set_scale(point_set)
        points, normals = _doubles(point_set, "Points"), _doubles(point_set, "Normals")
        count, stated = len(points) // 3, point_set.get("count", "").strip()
        if len(points) % 3 or stated not in ("", str(count)) or len(normals) not in (0, len(points)):
            cause = (
                f"the point set says count={stated}, but has {len(points)} coordinates and "
                f"{len(normals)} of normals."
            )
            raise FileError(cause, point_set.sourceline)
        rows = points.reshape(count, 3) * scale
        if len(normals):
            rows = np.hstack([rows, normals.reshape(count, 3)])

        flags = (text(point_set, "Compensated") or text(point_set, "Compensations")).split()
        if not flags or not set(flags) <= {"true", "false", "1", "0"}:
            raise Unsupported("its point set does not say in text whether the points are compensated")
        radii = (
            np.concatenate([_doubles(point_set, "ProbeRadius"), _doubles(point_set, "ProbeRadii")]) * scale
        )
        if len(flags) not in (1, count) or len(radii) not in (0, 1, count):
            raise FileError("the compensations or probe radii do not match the points.", point_set.sourceline)
        on_surface = np.broadcast_to([flag in ("true", "1") for flag in flags], count)
        return Probed(rows, np.where(on_surface, 0.0, radii if len(radii) else np.nan))


def _doubles(point_set: Element, name: str) -> Floats:
    """A list in text, or in base 64 as little-endian doubles."""
    binary = find(point_set, f"Binary{name}")
    if binary is None:
        return np.array(numbers(point_set, name))
    try:
        values = np.frombuffer(base64.b64decode(text(binary)), "<f8")
    except ValueError:
        values = np.array([np.nan])
    if not np.isfinite(values).all():
        raise FileError(f"Binary{name} does not hold finite doubles.", binary.sourceline)
    return values
