"""The choice among start values: iterate from the most promising, and keep the best."""

import numpy as np

from probewise.metrology.arrays import Floats, Indices
from probewise.metrology.geometry.fit import linearize, local_element
from probewise.metrology.geometry.gauss_newton import descend
from probewise.metrology.geometry.shape import PARAMETERS, SIZE, FitError, Shape, Starts
from probewise.metrology.geometry.vectors import principal_axes, spiral, triad

_SAMPLE = 96
# How many starts go on, and for how many iterations, in each round. The thorough search follows
# where the quick one leaves residuals above a thousandth of the points' spread.
_QUICK = ((24, 6), (8, 10), (4, 40))
_THOROUGH = ((600, 20), (60, 40), (8, 150))
_POOR = 1e-3


def best_start(shape: Shape, points: Floats, normals: Floats | None) -> tuple[Starts, float | None]:
    """The best start for centred points, and the diameter of a rival that fits as well, if there is one."""
    if shape.minimum < 5:
        return shape.starts(points), None
    if len(points) > _SAMPLE:
        chosen = _sample(points)
        points, normals = points[chosen], None if normals is None else normals[chosen]
    scale = float(np.sqrt((points**2).sum(axis=1).mean()))
    points = points / scale
    guesses = _descend(shape, shape.starts(points), points, 0)
    starts, squares = _compete(shape, *guesses, points, _QUICK)
    spare = len(points) - shape.minimum
    if not squares.min(initial=np.inf) < _POOR**2 * spare * min(1.0, spare / 10):
        more, more_squares = _compete(shape, *guesses, points, _THOROUGH)
        starts, squares = starts + more, np.concatenate([squares, more_squares])
    order = _distinct(starts, squares, 8)
    if not len(order):
        raise FitError(f"the fit does not converge: the points lie on no {shape.type}")
    ties = [index for index in order if _is_tie(squares[index], squares[order[0]], spare)]
    best = min(ties or order[:1], key=lambda index: _oddness(shape, _pick(starts, [index]), points, normals))
    rivals = [2 * scale * float(starts.sizes[index, 0]) for index in ties if index != best]
    start = _pick(starts, [best])
    sizes = start.sizes * (scale, 1.0 if shape.tapered else scale)
    return Starts(start.points * scale, start.directions, sizes), rivals[
        0
    ] if rivals and normals is None else None


def _sample(points: Floats) -> Indices:
    """At random, since every n-th point of a scan can fall on one line; and the outermost points too.

    Those may be the few that fix the axis, beside one dense ring.
    """
    directions = spiral(12, 180.0) @ principal_axes(points)[1]
    outermost = [end(points @ direction) for direction in directions for end in (np.argmin, np.argmax)]
    drawn = np.random.default_rng(0).choice(len(points), _SAMPLE, replace=False)
    return np.unique(np.concatenate([drawn, outermost]))


def _compete(
    shape: Shape, starts: Starts, squares: Floats, points: Floats, rounds: tuple[tuple[int, int], ...]
) -> tuple[Starts, Floats]:
    for keep, iterations in rounds:
        chosen = _distinct(starts, squares, keep)
        if len(chosen):
            starts, squares = _descend(shape, _pick(starts, chosen), points, iterations)
    return starts, squares


def _pick(starts: Starts, indices: Indices | list[int]) -> Starts:
    return Starts(starts.points[indices], starts.directions[indices], starts.sizes[indices])


def _in_frames(starts: Starts, points: Floats) -> tuple[Floats, Floats, Floats]:
    frames = triad(starts.directions)
    parameters = np.zeros((len(frames), PARAMETERS))
    parameters[:, SIZE:] = starts.sizes
    return frames, parameters, (points - starts.points[:, None]) @ frames.swapaxes(1, 2)


def _descend(shape: Shape, starts: Starts, points: Floats, iterations: int) -> tuple[Starts, Floats]:
    frames, parameters, local = _in_frames(starts, points)
    parameters, squares = descend(shape, parameters, local, iterations)
    point, direction, size, second_size = local_element(shape, np.hstack([parameters, local.mean(axis=1)]))
    moved = Starts(
        starts.points + (point[:, None] @ frames)[:, 0],
        (direction[:, None] @ frames)[:, 0],
        np.column_stack([size, second_size]),
    )
    return moved, squares


def _distinct(starts: Starts, squares: Floats, most: int) -> Indices:
    """The usable starts, best first, without those that lie near a better one."""
    order = np.argsort(squares, kind="stable")
    order = order[np.isfinite(squares[order]) & (starts.sizes[order, 0] > 0)]
    kept: list[int] = []
    while len(order) and len(kept) < most:
        best = order[0]
        kept.append(best)
        apart = ((starts.points[order] - starts.points[best]) ** 2).sum(axis=1) > (
            0.3 * starts.sizes[best, 0]
        ) ** 2
        order = order[apart | (np.abs(starts.directions[order] @ starts.directions[best]) < 0.995)]
    return np.array(kept, dtype=np.intp)


def _is_tie(squares: float, least: float, dof: int) -> bool:
    """Whether noise alone could explain the difference: a small sum, within a likelihood ratio of 10⁴."""
    return bool(squares < 1e-5 * (dof + 5) and (dof < 1 or squares <= 1e8 ** (1 / dof) * least + 1e-20))


def _oddness(shape: Shape, start: Starts, points: Floats, normals: Floats | None) -> tuple[float, ...]:
    """How unlike a probing strategy the points look on this feature. Equals keep their order by fit.

    Two rings of three or of four points lie exactly on several cylinders. Normals settle it. Failing
    those, people probe few rings, evenly, and one after the other.
    """
    frames, parameters, local = _in_frames(start, points)
    if normals is not None:
        fitted = linearize(shape, parameters, local)[1][0, :, :3] @ frames[0]
        return (-float(np.abs((fitted * normals).sum(axis=1)).mean()),)
    x, y, heights = local[0].T
    levels = 1 + int((np.diff(np.sort(heights)) > 0.05 * np.ptp(heights)).sum())
    if 3 * levels > len(points):
        return (np.inf,)
    turns = np.sort(np.arctan2(y, x))
    gaps = np.diff(turns, append=turns[0] + 2 * np.pi)
    unevenness = round(float(np.ptp(gaps[gaps > 0.05])) / 0.1)
    return levels, unevenness, round(float(np.abs(np.diff(heights)).sum() / np.ptp(heights)))
