"""The linear minimax problem behind every zone: the least t with |hᵢ + Jᵢ·x| ≤ t for all points i.

It is solved by the dual simplex method, whose basis holds only as many points as there are unknowns.
A deviation may be a vector: its tangent planes then enter as they are violated (Kelley's cutting planes).
"""

import numpy as np

from probewise.metrology.arrays import Floats
from probewise.metrology.compiled import kernel

_PIVOTS = 600
_SMALLEST_PIVOT = 1e-10
# The rows of the scratch array, each of which has room for all unknowns and a deviation's components.
_MOST = 12
_INVERSE, _NORMALS, _DIRECTIONS = 0, _MOST, 2 * _MOST
_LIMITS, _POINTS, _ENTERING, _SHARES, _TOWARD, SOLUTION = range(3 * _MOST, 3 * _MOST + 6)
SCRATCH = (SOLUTION + 1, _MOST)
# In place of a point's index: an unknown that still rests at 0, or one that is held by its bound.
_RESTING, _BOUND = -2.0, -1.0


@kernel
def solve(h: Floats, jacobian: Floats, two_sided: bool, bound: float, moved: Floats, s: Floats) -> float:
    """t for `h` (components, n) and `jacobian` (components, m, n), with every |xⱼ| ≤ `bound`.

    One-sided, it is hᵢ + Jᵢ·x ≤ t. x is left in s[SOLUTION]. `moved` is scratch of the shape of `h`.
    """
    components, m, n = jacobian.shape
    size = m + 1
    for k in range(size):
        for j in range(size):
            s[_INVERSE + k, j] = s[_NORMALS + k, j] = 1.0 if j == k else 0.0
        s[_LIMITS, k] = s[SOLUTION, k] = 0.0
        s[_POINTS, k] = _RESTING
    tolerance = worst = 0.0
    for pivot in range(_PIVOTS):
        for c in range(components):
            for i in range(n):
                moved[c, i] = h[c, i]
            for j in range(m if pivot else 0):
                x = s[SOLUTION, j]
                for i in range(n):
                    moved[c, i] += x * jacobian[c, j, i]
        point, worst = 0, -np.inf
        for i in range(n):
            height = abs(moved[0, i]) if two_sided else moved[0, i]
            if components > 1:
                height *= height
                for c in range(1, components):
                    height += moved[c, i] * moved[c, i]
            if height > worst:
                point, worst = i, height
        if components > 1:
            worst = np.sqrt(worst)
        if pivot == 0:
            tolerance = (1e-13 if components == 1 else 1e-10) * abs(worst)
            # A floor under t is the first basis: with it alone, the multipliers are right.
            s[_LIMITS, m] = s[SOLUTION, m] = 0.0 if two_sided else worst - 100 * bound
            s[_POINTS, m] = _BOUND

        # The constraint to bring in, as normal·(x, t) ≥ limit: a broken bound, or else the worst point.
        excess, broken = 1e-9 * bound, -1
        for j in range(m):
            if abs(s[SOLUTION, j]) - bound > excess:
                excess, broken = abs(s[SOLUTION, j]) - bound, j
        for j in range(size):
            s[_ENTERING, j] = 0.0
        if broken >= 0:
            s[_ENTERING, broken] = -1.0 if s[SOLUTION, broken] > 0 else 1.0
            limit = -bound
        elif not worst - s[SOLUTION, m] > tolerance:
            break
        else:
            s[_ENTERING, m], limit = 1.0, 0.0
            for c in range(components):
                toward = moved[c, point] / worst if two_sided else 1.0
                s[_TOWARD, c] = toward
                limit += toward * h[c, point]
                for j in range(m):
                    s[_ENTERING, j] -= toward * jacobian[c, j, point]

        # The ratio test keeps the multipliers, the last row of the inverse, from turning negative.
        leaving, least = -1, np.inf
        for k in range(size):
            share = 0.0
            for j in range(size):
                share += s[_ENTERING, j] * s[_INVERSE + j, k]
            s[_SHARES, k] = share
            ratio = np.inf
            if s[_POINTS, k] == _RESTING and abs(share) > _SMALLEST_PIVOT:
                ratio = -abs(share)
            elif share > _SMALLEST_PIVOT:
                ratio = (max(s[_INVERSE + m, k], 0.0) + 1e-14) / share
            if ratio < least:
                leaving, least = k, ratio
        if leaving < 0:
            break
        for j in range(size):
            column = s[_INVERSE + j, leaving] / s[_SHARES, leaving]
            for k in range(size):
                s[_INVERSE + j, k] -= s[_SHARES, k] * column
            s[_INVERSE + j, leaving] = column
            s[_NORMALS + leaving, j] = s[_ENTERING, j]
        for c in range(components):
            s[_DIRECTIONS + leaving, c] = s[_TOWARD, c]
        s[_LIMITS, leaving], s[_POINTS, leaving] = limit, _BOUND if broken >= 0 else point
        # Stepping by the residual of the whole basis also mends the rounding of earlier pivots.
        for k in range(size):
            residual = s[_LIMITS, k]
            for j in range(size):
                residual -= s[_NORMALS + k, j] * s[SOLUTION, j]
            s[_SHARES, k] = residual
        for j in range(size):
            for k in range(size):
                s[SOLUTION, j] += s[_INVERSE + j, k] * s[_SHARES, k]
    return worst


@kernel
def _solve_each(
    fields: Floats, jacobian: Floats, two_sided: bool, moved: Floats, s: Floats, out: Floats, slopes: Floats
) -> None:
    components, m, n = jacobian.shape
    for trial in range(len(fields)):
        largest = 0.0
        for c in range(components):
            for i in range(n):
                largest += abs(fields[trial, c, i])
        t = solve(fields[trial], jacobian, two_sided, 1e3 * largest, moved, s)
        for j in range(m):
            out[trial, j] = s[SOLUTION, j]
        out[trial, m] = t if largest < np.inf else np.nan
        for k in range(m + 1 if len(slopes) else 0):
            if s[_POINTS, k] >= 0:
                for c in range(components):
                    slopes[trial, c, int(s[_POINTS, k])] += s[_INVERSE + m, k] * s[_DIRECTIONS + k, c]


def minimax(
    fields: Floats, jacobian: Floats, *, two_sided: bool = True, slopes: Floats | None = None
) -> tuple[Floats, Floats]:
    """t (batch,) and x (batch, m) of `fields` (batch, components, n). ∂t/∂h is added to `slopes`.

    The columns of `jacobian` (components, m, n) should be of order 1: see `conditioned`.
    """
    out = np.empty((len(fields), jacobian.shape[1] + 1))
    _solve_each(
        np.ascontiguousarray(fields),
        np.ascontiguousarray(jacobian),
        two_sided,
        np.empty(fields.shape[1:]),
        np.zeros(SCRATCH),
        out,
        np.empty((0, 0, 0)) if slopes is None else slopes,
    )
    return out[:, -1], out[:, :-1]


def conditioned(columns: Floats) -> Floats:
    """T (m, rank) such that `columns` (rows, m) times T are orthogonal, each with an r.m.s. of 1."""
    if not columns.shape[1]:
        return np.empty((0, 0))
    scale = np.linalg.norm(columns, axis=0)
    scale = np.where(scale > 1e-12 * scale.max(), scale, np.inf)
    _, singular, directions = np.linalg.svd(np.linalg.qr(columns / scale, mode="r"), full_matrices=False)
    kept = singular > 1e-12 * singular[0]
    return np.ascontiguousarray(directions[kept].T / singular[kept] / scale[:, None] * np.sqrt(len(columns)))
