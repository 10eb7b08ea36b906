"""Associated features (ISO 17450-1) in the job's coordinates, over a leading batch axis."""

from dataclasses import dataclass, field

import numpy as np

from probewise.metrology.arrays import Numbers

AXIAL_TYPES = ("line", "cylinder", "cone")


@dataclass(frozen=True)
class Element:
    """`point` and the unit `direction` have shape (batch, 3), each of `sizes` has shape (batch,).

    `direction` is the axis or the normal; for a point or a sphere it means nothing.
    """

    type: str
    point: Numbers
    direction: Numbers
    sizes: dict[str, Numbers] = field(default_factory=dict)

    @property
    def is_axial(self) -> bool:
        return self.type in AXIAL_TYPES

    def first(self) -> "Element":
        """The real part of the first entry, as a batch of one."""
        sizes = {name: size[:1].real for name, size in self.sizes.items()}
        return Element(self.type, self.point[:1].real, self.direction[:1].real, sizes)


def point_at(point: Numbers) -> Element:
    return Element("point", point, np.array([[0.0, 0.0, 1.0]]))
