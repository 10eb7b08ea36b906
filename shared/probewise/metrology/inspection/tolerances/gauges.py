"""Gauges: the width of the zone that holds a field of deviations.

A field is a row of numbers: the first component of every point, then the second. Every gauge Z is
sublinear, Z(a + b) ≤ Z(a) + Z(b) and Z(λa) = λ·Z(a), which is what the intervals rest on.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from probewise.metrology.arrays import Floats, Indices
from probewise.metrology.geometry.minimax import conditioned, minimax


class Gauge(Protocol):
    def widths(self, fields: Floats) -> Floats:
        """Z (batch,) of fields (batch, rows)."""

    def slopes(self, fields: Floats) -> Floats:
        """∂Z/∂field (batch, rows). It is zero but at the points that touch the zone."""


@dataclass(frozen=True)
class Envelope:
    """`scale` times the largest deviation, with the zone moved to make that least.

    `jacobian` (components, m, n) holds the m moves. With `least_squares` they minimise the squares instead.
    """

    jacobian: Floats
    scale: float = 2.0
    two_sided: bool = True
    least_squares: bool = False

    @staticmethod
    def fixed(components: int, count: int, scale: float = 2.0, *, two_sided: bool = True) -> "Envelope":
        return Envelope(np.empty((components, 0, count)), scale, two_sided)

    @staticmethod
    def moving(moves: Floats) -> "Envelope":
        """`moves` (components, n, m) need not be independent."""
        scaled = moves @ conditioned(moves.reshape(-1, moves.shape[2]))
        return Envelope(np.ascontiguousarray(scaled.swapaxes(1, 2)))

    def widths(self, fields: Floats) -> Floats:
        return self.scale * self._solve(fields, None)

    def slopes(self, fields: Floats) -> Floats:
        slopes = np.zeros((len(fields), *self.jacobian.shape[::2]))
        self._solve(fields, slopes)
        flat = self.scale * slopes.reshape(len(fields), -1)
        return self.residuals(flat) if self.least_squares else flat

    def _solve(self, fields: Floats, slopes: Floats | None) -> Floats:
        components, _, count = (jacobian := self.jacobian).shape
        if self.least_squares:
            # Peak to valley about the fit, or the cylinder around a fitted line.
            fields, jacobian = self.residuals(fields), np.ones((components, int(components == 1), count))
        shaped = fields.reshape(-1, components, count)
        return minimax(shaped, jacobian, two_sided=self.two_sided, slopes=slopes)[0]

    def residuals(self, fields: Floats) -> Floats:
        """What is left after the moves of least squares."""
        moves = np.hstack(list(self.jacobian))
        return np.asarray(fields - (fields @ moves.T / moves.shape[1]) @ moves)


@dataclass(frozen=True)
class Sections:
    """The largest range within any one section, as a dial gauge shows it. Each lists its points."""

    members: tuple[Indices, ...]

    def widths(self, fields: Floats) -> Floats:
        return np.asarray(self._ranges(fields).max(axis=0))

    def slopes(self, fields: Floats) -> Floats:
        slopes = np.zeros_like(fields)
        for slope, field, widest in zip(slopes, fields, self._ranges(fields).argmax(axis=0), strict=True):
            points = self.members[widest]
            slope[points[field[points].argmax()]] += 1
            slope[points[field[points].argmin()]] -= 1
        return slopes

    def _ranges(self, fields: Floats) -> Floats:
        return np.array([np.ptp(fields[:, points], axis=1) for points in self.members])


@dataclass(frozen=True)
class Worst:
    """The largest reading of several `gauges`, each of which has its own `members` of the field."""

    members: tuple[Indices, ...]
    gauges: tuple[Envelope, ...]

    def widths(self, fields: Floats) -> Floats:
        return np.asarray(self._readings(fields).max(axis=0))

    def slopes(self, fields: Floats) -> Floats:
        slopes = np.zeros_like(fields)
        for slope, field, worst in zip(slopes, fields, self._readings(fields).argmax(axis=0), strict=True):
            points = self.members[worst]
            slope[points] = self.gauges[worst].slopes(field[None, points])[0]
        return slopes

    def _readings(self, fields: Floats) -> Floats:
        pairs = zip(self.members, self.gauges, strict=True)
        return np.array([gauge.widths(np.ascontiguousarray(fields[:, points])) for points, gauge in pairs])


def rings(places: Floats, radius: float) -> tuple[Indices, ...] | None:
    """The points by section; None unless nearly all lie in narrow sections of three or more."""
    order, size = np.argsort(places), max(float(np.ptp(places)), radius)
    groups = np.split(order, np.flatnonzero(np.diff(places[order]) > 0.01 * size) + 1)
    kept = tuple(ring for ring in groups if len(ring) >= 3 and np.ptp(places[ring]) <= 0.03 * size)
    return kept if sum(map(len, kept)) >= 0.85 * len(places) else None
