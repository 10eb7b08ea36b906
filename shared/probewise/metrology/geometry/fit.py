"""A fitted shape, and its linearisation.

After Hernla, "Aufgabenspezifische Messunsicherheit bei Koordinatenmessungen", section 2.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from probewise.metrology.arrays import Floats, Numbers
from probewise.metrology.geometry.element import Element
from probewise.metrology.geometry.shape import PARAMETERS, SECOND_SIZE, SIZE, A, B, Shape
from probewise.metrology.geometry.shapes import SHAPES
from probewise.metrology.geometry.vectors import RUN, across, dot, triangular_factor, unit

# A state is the seven parameters, then the points' centroid, which places the reported point.
STATE = PARAMETERS + 3
CENTROID = slice(PARAMETERS, STATE)


def linearize(shape: Shape, parameters: Numbers, points: Numbers) -> tuple[Numbers, Numbers]:
    """Distances (batch, rows) and their derivatives (batch, rows, 7).

    `parameters` is (batch, 7) and `points` (batch or 1, n, 3). Rows hold the first component of every
    point, then the second.
    """
    batch, count = len(parameters), points.shape[1]
    kind = np.result_type(parameters, points)
    distances = np.empty((batch, shape.components, count), kind)
    jacobian = np.empty((PARAMETERS, batch, shape.components, count), kind)
    p = parameters.T[:, :, None]
    for first in range(0, count, RUN):
        run = slice(first, first + RUN)
        x, y, z = points[:, run, 0], points[:, run, 1], points[:, run, 2]
        for component in range(shape.components):
            distances[:, component, run], derivatives = shape.distance(p, x, y, z, component)
            for index, derivative in enumerate(derivatives):
                jacobian[index, :, component, run] = derivative
    return distances.reshape(batch, -1), jacobian.reshape(PARAMETERS, batch, -1).transpose(1, 2, 0)


def local_element(shape: Shape, states: Numbers) -> tuple[Numbers, Numbers, Numbers, Numbers]:
    """Reported point, unit direction and the two sizes of states (batch, 10), in their own frame."""
    point, size = states[:, :3], states[:, SIZE]
    if A in shape.free:
        direction = unit(np.stack([states[:, A], states[:, B], np.ones(len(states))]).T)
    else:
        direction = np.array([[0.0, 0.0, 1.0]])
    if shape.anchor == "plane":
        point = point + across(states[:, CENTROID] - point, direction)
    elif shape.anchor == "axis":
        height = dot(states[:, CENTROID] - point, direction)
        point = point + height[:, None] * direction
        if shape.tapered:
            size = size + height * states[:, SECOND_SIZE]
    return point, direction, size, states[:, SECOND_SIZE]


@dataclass(frozen=True)
class Fit:
    """A least-squares feature in its own frame: the origin is its reported point, and z its direction.

    `axes` holds the frame's unit vectors as rows, and `points` (n, 3) are in that frame. A `rival` is
    the diameter of another feature that fits the points as well.
    """

    shape_name: str
    origin: Floats
    axes: Floats
    sizes: tuple[float, float]
    points: Floats
    rival: float | None = None

    @property
    def shape(self) -> Shape:
        return SHAPES[self.shape_name]

    @property
    def planar(self) -> bool:
        """Whether the points were given in two dimensions."""
        return self.shape_name.startswith("planar")

    @cached_property
    def state(self) -> Floats:
        return np.array([0, 0, 0, 0, 0, *self.sizes, *self.points.mean(axis=0)], dtype=float)

    @cached_property
    def _linear(self) -> tuple[Floats, Floats]:
        distances, jacobian = linearize(self.shape, self.state[None, :PARAMETERS], self.points[None])
        return distances[0], jacobian[0]

    @property
    def residuals(self) -> Floats:
        """Signed distances δ, one a row: outward from the axis or centre, or along the normal."""
        return self._linear[0]

    @property
    def jacobian(self) -> Floats:
        """A = ∂δ/∂p, with one column for each free parameter."""
        return self._linear[1][:, self.shape.free]

    @cached_property
    def normals(self) -> Floats:
        """For each row, the local direction in which a point must move to raise its distance."""
        return np.ascontiguousarray(-self._linear[1][:, :3])

    @cached_property
    def factor(self) -> Floats:
        """The first m rows of R in (A, δ) = Q·R, which hold all that a least-squares step needs."""
        distances, jacobian = self._linear
        parts = [
            triangular_factor(
                np.column_stack(
                    [jacobian[first : first + RUN, self.shape.free], distances[first : first + RUN]]
                )
            )
            for first in range(0, len(distances), RUN)
        ]
        return (parts[0] if len(parts) == 1 else triangular_factor(np.vstack(parts)))[: len(self.shape.free)]

    @cached_property
    def gain(self) -> Floats:
        """G = −(AᵀA)⁻¹Aᵀ, (7, rows): how the parameters follow errors of the points along `normals`."""
        inverse = np.zeros((PARAMETERS, len(self.shape.free)))
        inverse[self.shape.free, :] = np.linalg.inv(self.factor[:, :-1])
        gain: Floats = -inverse @ (self._linear[1] @ inverse).T
        return gain

    @cached_property
    def extent(self) -> float:
        """The diagonal of the box around the points, in the feature's frame."""
        return float(np.linalg.norm(np.ptp(self.points, axis=0)))

    def world_points(self, rows: slice = slice(None)) -> Floats:
        return self.origin + self.points[rows] @ self.axes

    def element(self, states: Numbers) -> Element:
        """The feature of states (batch, 10), in the job's coordinates."""
        point, direction, size, second_size = local_element(self.shape, states)
        # Transposed products keep each coordinate contiguous over the batch.
        return Element(
            self.shape.type,
            (self.axes.T @ point.T + self.origin[:, None]).T,
            (self.axes.T @ direction.T).T,
            self.shape.sizes(size, second_size),
        )
