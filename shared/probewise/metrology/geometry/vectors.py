"""Vector algebra over the last axis.

Nothing here conjugates or takes a modulus, so a complex step passes through it as a derivative
(Squire and Trapp, "Using Complex Variables to Estimate Derivatives of Real Functions").
"""

import numpy as np

from probewise.metrology.arrays import Floats, Numbers

# Rows of a scan that are worked on at once. Their temporaries stay in the cache.
RUN = 8192


def dot(a: Numbers, b: Numbers) -> Numbers:
    product: Numbers = a[..., 0] * b[..., 0] + a[..., 1] * b[..., 1] + a[..., 2] * b[..., 2]
    return product


def cross(a: Numbers, b: Numbers) -> Numbers:
    ax, ay, az, bx, by, bz = a[..., 0], a[..., 1], a[..., 2], b[..., 0], b[..., 1], b[..., 2]
    return np.stack([ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx], axis=-1)


def norm(a: Numbers) -> Numbers:
    length: Numbers = np.sqrt(dot(a, a))
    return length


def unit(a: Numbers) -> Numbers:
    direction: Numbers = a / norm(a)[..., None]
    return direction


def along(a: Numbers, direction: Numbers) -> Numbers:
    """The part of `a` along a unit direction."""
    part: Numbers = dot(a, direction)[..., None] * direction
    return part


def across(a: Numbers, direction: Numbers) -> Numbers:
    """The part of `a` square to a unit direction."""
    part: Numbers = a - along(a, direction)
    return part


def aligned(a: Numbers, direction: Numbers) -> Numbers:
    """`a` or its opposite, whichever points with `direction`."""
    return np.where(dot(a, direction).real[..., None] < 0, -a, a)


def angle_between(a: Numbers, b: Numbers) -> Numbers:
    """The angle of two unit vectors in radians, accurate near 0 and π too."""
    apart, together = norm(a - b), norm(a + b)
    acute = apart.real < together.real
    half = np.arctan(np.where(acute, apart, together) / np.where(acute, together, apart))
    return np.where(acute, 2 * half, np.pi - 2 * half)


def upward(direction: Floats) -> Floats:
    """The sense of an axis whose largest component is positive. Near a tie, z goes before y before x."""
    largest = np.argmax(np.abs(direction) * (1.0, 1.02, 1.04))
    return direction if direction[largest] > 0 else -direction


def triad(axis: Floats, toward: Floats | None = None) -> Floats:
    """Right-handed unit vectors x, y, z as rows, with z along `axis` and x as near as can be to `toward`.

    Without `toward`, an axis in the xy plane keeps x in that plane, and the z axis gives the identity.
    """
    z = unit(axis)
    if toward is None:
        level = cross(np.array([0.0, 0.0, 1.0]), z)
        toward = np.where(np.abs(z[..., 2:]) > 0.9, np.array([1.0, 0.0, 0.0]), level)
    x = unit(across(toward, z))
    return np.stack([x, cross(z, x), z], axis=-2)


def triangular_factor(matrix: Floats) -> Floats:
    """R with RᵀR = MᵀM, without the loss of digits that forming MᵀM costs."""
    if len(matrix) > RUN:
        matrix = np.vstack(
            [triangular_factor(matrix[first : first + RUN]) for first in range(0, len(matrix), RUN)]
        )
    return np.asarray(np.linalg.qr(matrix, mode="r"))


def principal_axes(centred: Floats) -> tuple[Floats, Floats]:
    """The r.m.s. spreads of centred points, largest first, and their directions as rows."""
    _, spreads, axes = np.linalg.svd(triangular_factor(centred))
    return np.pad(spreads, (0, 3 - len(spreads))) / np.sqrt(len(centred)), axes


def spiral(count: int, span: float) -> Floats:
    """Unit vectors spread evenly over a cap about z whose full angle is `span` degrees."""
    index = np.arange(count)
    z = 1 - (1 - np.cos(np.radians(span) / 2)) * index / max(count - 1, 1)
    turn, rim = index * np.pi * (3 - np.sqrt(5)), np.sqrt(np.maximum(1 - z * z, 0))
    return np.column_stack([rim * np.cos(turn), rim * np.sin(turn), z])
