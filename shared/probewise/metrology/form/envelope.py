"""The features that touch the mean profile: inside it, around it, or in the middle of its zone.

The mean profile is smooth and its form small, so each is one linear program. That is solved here in numpy,
since every lobed bore needs it, and a job without trials should not wait for a compiler.
"""

from dataclasses import dataclass

import numpy as np

from probewise.metrology.arrays import Floats, Indices
from probewise.metrology.form.chart import Chart
from probewise.metrology.form.separation import Form

_EXCHANGES = 200


@dataclass(frozen=True)
class Envelope:
    """`offsets` from the plain fit, as coefficients of the chart's rigid columns; the first is the constant.

    `spread` is the standard uncertainty of that first one, for noise of variance 1.
    """

    offsets: Floats
    spread: float


def envelopes(chart: Chart, form: Form | None, sides: tuple[float, ...]) -> list[Envelope]:
    """A side is 1 for the circumscribed feature, −1 for the inscribed one and 0 for the minimum zone."""
    factor = chart.rigid_factor
    if form is None:
        return [Envelope(np.zeros(len(factor)), float(np.linalg.norm(factor[0])))] * len(sides)
    if chart.is_fourier and len(form.basis.terms) == 1:
        # One harmonic is touched at all its peaks alike, so the centre stays where it is.
        amplitude, centre = (
            np.sqrt(2) * np.linalg.norm(form.coefficients),
            -form.rigid_part @ form.coefficients,
        )
        by_form = 2 * form.coefficients / amplitude
        return [
            Envelope(
                centre + np.array([side * amplitude, 0, 0]),
                float(np.linalg.norm(np.r_[factor[0], (side * by_form - form.rigid_part[0]) @ form.factor])),
            )
            for side in sides
        ]
    places = chart.outline(form.basis.terms[:, 0].max())
    rigid, columns = chart.rigid_columns(places), form.over_plain_fit(places)
    heights, found = columns @ form.coefficients, []
    for side in sides:
        if side:
            (*moves, size), touching, weights = _least_bound(side * heights, side * rigid[:, 1:])
            offsets = np.array([side * size, *moves])
        else:
            solution, touching, weights = _least_bound(np.r_[heights, -heights], np.vstack([rigid, -rigid]))
            offsets, touching = solution[:-1], touching % len(places)
        # The size is the weighted mean of the heights where it touches.
        moved = np.r_[weights @ rigid[touching] @ factor, weights @ columns[touching] @ form.factor]
        found.append(Envelope(offsets, float(np.linalg.norm(moved))))
    return found


def _least_bound(heights: Floats, columns: Floats) -> tuple[Floats, Indices, Floats]:
    """(x, t) with the least t ≥ heights − columns·x, the rows that hold it, and their weights.

    The exchange (dual simplex) method. It starts from made-up rows far below the real ones.
    """
    count, size = len(heights), columns.shape[1] + 1
    scale = float(np.abs(heights).max())
    rows = np.ones((count + size, size))
    rows[:count, :-1], rows[count:, :-1] = columns, np.vstack([np.eye(size - 1), -np.ones(size - 1)])
    heights = np.r_[heights, np.full(size, -1e4 * scale)]
    basis = np.arange(count, count + size)
    for _ in range(_EXCHANGES):
        inverse = np.linalg.inv(rows[basis])
        solution, touching = inverse @ heights[basis], basis.copy()
        excess = heights - rows @ solution
        worst = int(excess.argmax())
        if excess[worst] <= 1e-6 * scale:
            break
        shares = rows[worst] @ inverse
        basis[np.where(shares > 1e-9, inverse[-1] / np.maximum(shares, 1e-9), np.inf).argmin()] = worst
    return solution, touching[touching < count], inverse[-1, touching < count]
