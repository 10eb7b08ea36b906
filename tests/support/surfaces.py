"""Points on known surfaces, made from their parametric equations with no code of the product."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

TYPES = ("point", "line", "circle", "plane", "sphere", "cylinder", "cone", "torus")


@dataclass
class Surface:
    """True points, and the feature's parameters under the names that a result gives them."""

    points: np.ndarray
    truth: dict

    def moved(self, rotation, shift):
        truth = dict(self.truth)
        for name in truth.keys() & {"point", "center"}:
            truth[name] = rotation @ truth[name] + shift
        for name in truth.keys() & {"direction", "normal"}:
            truth[name] = rotation @ truth[name]
        return Surface(self.points @ rotation.T + shift, truth)

    def anywhere(self, rng):
        """Turned at random, and about a metre from the origin."""
        return self.moved(Rotation.random(rng=rng).as_matrix(), rng.uniform(-1000, 1000, 3))


def surface(kind, rng, count=24, span=360.0, radius=20.0, length=30.0, angle=40.0, minor=5.0):
    """Points scattered over `span` degrees of a feature about the z axis."""
    turn = np.radians(span) * (np.arange(count) + rng.uniform(0, 1, count)) / count
    other = (rng.permutation(count) + rng.uniform(0, 1, count)) / count - 0.5
    ring, z, origin = np.column_stack([np.cos(turn), np.sin(turn), 0 * turn]), np.eye(3)[2], np.zeros(3)
    if kind == "point":
        return Surface(np.zeros((count, 3)), {"point": origin})
    if kind == "line":
        points = np.outer(np.sort(other) * length, z)
        return Surface(points, {"point": points.mean(axis=0), "direction": z})
    if kind == "plane":
        points = np.column_stack([radius * turn, length * other, 0 * turn])
        return Surface(points, {"point": points.mean(axis=0), "normal": z})
    if kind == "circle":
        return Surface(radius * ring, {"center": origin, "normal": z, "diameter": 2 * radius})
    if kind == "sphere":
        height = 1 - (other + 0.5) * (1 - np.cos(np.radians(span) / 2))
        around, rim = turn * 360 / span, np.sqrt(1 - height**2)
        points = radius * np.column_stack([rim * np.cos(around), rim * np.sin(around), height])
        return Surface(points, {"center": origin, "diameter": 2 * radius})
    if kind == "torus":
        tube = 2 * np.pi * other
        points = (radius + minor * np.cos(tube))[:, None] * ring + np.outer(minor * np.sin(tube), z)
        sizes = {"major_diameter": 2 * radius, "minor_diameter": 2 * minor}
        return Surface(points, {"center": origin, "normal": z, **sizes})
    height = length * (other - other.mean())
    slope = np.tan(np.radians(angle) / 2) if kind == "cone" else 0.0
    points = (radius + slope * height)[:, None] * ring + np.outer(height, z)
    truth = {"point": origin, "direction": z, "diameter": 2 * radius}
    return Surface(points, truth | ({"angle": angle} if kind == "cone" else {}))
