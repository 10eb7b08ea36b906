"""Zone fits by successive linear programs within a trust region, in one kernel for all shapes.

After Madsen, "An Algorithm for Minimax Solution of Overdetermined Systems of Non-linear Equations".
"""

import numpy as np

from probewise.metrology.arrays import Floats
from probewise.metrology.compiled import kernel
from probewise.metrology.geometry.circle import planar_distance as circle_distance
from probewise.metrology.geometry.cone import distance as cone_distance
from probewise.metrology.geometry.line import distance as line_distance
from probewise.metrology.geometry.minimax import SOLUTION, solve
from probewise.metrology.geometry.plane import distance as plane_distance
from probewise.metrology.geometry.shape import PARAMETERS
from probewise.metrology.geometry.sphere import distance as sphere_distance
from probewise.metrology.geometry.torus import distance as torus_distance

CIRCLE, PLANE, LINE, SPHERE, CONE, TORUS = range(6)
_STEPS = 400


@kernel
def _linearize(
    task: tuple[int, int, float], p: Floats, points: Floats, basis: Floats, h: Floats, jacobian: Floats
) -> tuple[float, float]:
    """Fill in distances and their slopes by the columns of `basis`.

    Returns what is to be minimised, and the change of the offset parameter that puts the surface in the
    middle of the zone or on its edge.
    """
    kind, offset, side = task
    components, m, n = jacobian.shape
    q = (p[0], p[1], p[2], p[3], p[4], p[5], p[6])
    sign = -1.0 if side < 0 else 1.0
    low, high, longest, rate, total = np.inf, -np.inf, 0.0, 1.0, 0.0
    for i in range(n):
        x, y, z, square = points[i, 0], points[i, 1], points[i, 2], 0.0
        for c in range(components):
            if kind == CIRCLE:
                d, slopes = circle_distance(q, x, y, z, c)
            elif kind == PLANE:
                d, slopes = plane_distance(q, x, y, z, c)
            elif kind == LINE:
                d, slopes = line_distance(q, x, y, z, c)
            elif kind == SPHERE:
                d, slopes = sphere_distance(q, x, y, z, c)
            elif kind == CONE:
                d, slopes = cone_distance(q, x, y, z, c)
            else:
                d, slopes = torus_distance(q, x, y, z, c)
            h[c, i] = d = sign * d
            low, high, square = min(low, d), max(high, d), square + d * d
            for j in range(m):
                slope = 0.0
                for k in range(PARAMETERS):
                    slope += slopes[k] * basis[k, j]
                jacobian[c, j, i] = sign * slope
            if i == 0:
                rate = sign * slopes[offset]
        longest, total = max(longest, square), total + square
    if not total < np.inf:
        return np.nan, 0.0
    if components > 1:
        return np.sqrt(longest), 0.0
    if side:
        return high, -high / rate
    middle = (high + low) / 2
    for i in range(n):
        h[0, i] -= middle
    return high - middle, -middle / rate


@kernel
def descend(
    task: tuple[int, int, float],
    starts: Floats,
    points: Floats,
    basis: Floats,
    limits: tuple[float, float, float],
    fields: Floats,
    jacobians: Floats,
    scratch: Floats,
    out: Floats,
) -> None:
    """Write to `out` (batch, 8) the parameters and the objective of the minimum below each start.

    `task` is the shape, the index of its offset parameter, and the side: 0 for a minimum zone, 1 to
    circumscribe and −1 to inscribe. `starts` (batch or 1, 7) and `points` (batch or 1, n, 3) broadcast.
    `limits` are the first trust radius, the gain that is rounding, and the way after which a descent has
    escaped and gives NaN. `fields` (3, components, n) and `jacobians` (2, components, m, n) are scratch.
    """
    m = basis.shape[1]
    first_radius, rounding, escape = limits
    p = scratch[-1]
    for trial in range(len(out)):
        cloud, best = points[trial % len(points)], out[trial]
        for k in range(PARAMETERS):
            p[k] = starts[trial % len(starts), k]
        radius, least, promised, length, way, settle, now = first_radius, np.inf, 0.0, 0.0, 0.0, 0.0, 0
        for _ in range(_STEPS):
            value, shift = _linearize(task, p, cloud, basis, fields[1 - now], jacobians[1 - now])
            gain = least - value
            if not gain > 0.25 * promised:
                radius = length / 3
            elif gain > 0.75 * promised:
                radius = max(radius, 2 * length)
            if gain > 0:
                least, settle, now, way = value, shift, 1 - now, way + length
                for k in range(PARAMETERS):
                    best[k] = p[k]
            if way > escape or least == np.inf:
                least = settle = np.nan
                break
            promised = least - solve(fields[now], jacobians[now], task[2] == 0, radius, fields[2], scratch)
            if promised <= rounding:
                break
            length = 0.0
            for k in range(PARAMETERS):
                p[k] = best[k]
            for j in range(m):
                length = max(length, abs(scratch[SOLUTION, j]))
                for k in range(PARAMETERS):
                    p[k] += basis[k, j] * scratch[SOLUTION, j]
        best[task[1]] += settle
        best[PARAMETERS] = least
