"""Zone fits by exhaustive search and by SLSQP, with no code of the product."""

from itertools import combinations

import numpy as np
from scipy.optimize import linprog, minimize


def _chords(points):
    first, second = np.array(list(combinations(range(len(points)), 2))).T
    return points[second] - points[first], (points[second] + points[first]) / 2


def slab(points):
    """The least width of points in two or three dimensions. Its normal is square to one chord, or to two."""
    chords, _ = _chords(points)
    if points.shape[1] == 2:
        normals = chords[:, ::-1] * (1, -1)
    else:
        first, second = np.triu_indices(len(chords), 1)
        normals = np.cross(chords[first], chords[second])
    normals = normals[np.linalg.norm(normals, axis=1) > 1e-9]
    return np.ptp(points @ (normals / np.linalg.norm(normals, axis=1, keepdims=True)).T, axis=0).min()


def _radii(points):
    """Distances from every place where as many bisectors meet as there are dimensions, and those places."""
    chords, middles = _chords(points)
    picks = np.array(list(combinations(range(len(chords)), points.shape[1])))
    picks = picks[np.abs(np.linalg.det(chords[picks])) > 1e-9]
    centres = np.linalg.solve(chords[picks], (chords * middles).sum(axis=1)[picks][..., None])[..., 0]
    centres = np.vstack([centres, middles])
    return np.linalg.norm(points - centres[:, None], axis=2), centres


def shell(points):
    """The least width of an annulus or a spherical shell."""
    return np.ptp(_radii(points - points.mean(axis=0))[0], axis=1).min()


def circumscribed_diameter(points):
    return 2 * _radii(points - points.mean(axis=0))[0].max(axis=1).min()


def inscribed_diameter(points, radius):
    """Of points around the origin, with the centre within half of `radius` of it."""
    radii, centres = _radii(points)
    return 2 * radii[np.linalg.norm(centres, axis=1) < radius / 2].min(axis=1).max()


def about_axis(points, x):
    """Radii and heights about the axis through (x₀, x₁, 0) with the slopes (x₂, x₃)/20."""
    direction = np.array([x[2] / 20, x[3] / 20, 1])
    direction /= np.linalg.norm(direction)
    offsets = points - (x[0], x[1], 0)
    return np.linalg.norm(np.cross(offsets, direction), axis=1), offsets @ direction


def least_zone(distances, unknowns, scale, rng, *, lower=True, upper=True, starts=6):
    """The least max − min of distances(x); with one side alone, the least max or the least −min."""

    def width(x):
        each = distances(x)
        return upper * each.max() - lower * each.min()

    def slack(z):
        each = distances(z[:-2] * scale)
        return np.concatenate([z[-1] - (each - base) / scale, (each - base) / scale - z[-2]])

    base, best = distances(np.zeros(unknowns)).mean(), np.inf
    cost = np.array([0.0] * unknowns + [-float(lower), float(upper)])
    for _ in range(starts):
        found = minimize(
            lambda z: cost @ z,
            np.concatenate([0.5 * rng.standard_normal(unknowns), [-9, 9]]),
            jac=lambda z: cost,
            constraints={"type": "ineq", "fun": slack},
            method="SLSQP",
            options={"ftol": 1e-12, "maxiter": 200, "eps": 1e-5},
        )
        best = min(best, width(found.x[:-2] * scale))
    return best


def linear_zone(heights, moves):
    """The least range of heights + moves·x, as one linear program."""
    count, unknowns = moves.shape
    ones, zeros = np.ones((count, 1)), np.zeros((count, 1))
    rows = np.block([[moves, zeros, -ones], [-moves, ones, zeros]])
    return linprog(
        [0] * unknowns + [-1, 1], rows, np.concatenate([-heights, heights]), bounds=(None, None)
    ).fun
