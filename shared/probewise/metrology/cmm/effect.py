"""How a source of error moves probed points: the columns of B in e = B·θ + ε."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from probewise.metrology.arrays import Floats, Indices
from probewise.metrology.uncertainty.measurand import Source
from probewise.metrology.uncertainty.quantity import Quantity


@dataclass(frozen=True)
class Contacts:
    """A run of probed points of one feature, in the job's coordinates.

    `normals` point out of the material where that is known, and are zero where the feature has no
    surface direction at all. `probe_index` counts into `probes`. `times` run from 0 to 1 over the job.
    """

    feature: str
    points: Floats
    normals: Floats
    probes: tuple[str, ...]
    probe_index: Indices
    times: Floats

    def by(self, *probes: str) -> Floats:
        """1 for each point that one of these probes took, and 0 for the others."""
        if not self.probes:
            return np.zeros(len(self.points))
        return np.array([float(name in probes) for name in self.probes])[self.probe_index]


@dataclass(frozen=True)
class Effect:
    """One source, and what one standard uncertainty of each of its dimensions does.

    `shift` gives displacements (n, 3, dimensions). `swell` gives offsets (n,) out of the material, for
    the first dimension. It reaches the features that use one of `probes`, or `feature`, or else all.
    A `product` is no error of its own, but that of the two sources named. A `bounded` source gives
    only the correlation of results: their sizes come from the data sheet.
    """

    name: str
    source: Source
    shift: Callable[[Contacts], Floats] | None = None
    swell: Callable[[Contacts], Floats] | None = None
    probes: tuple[str, ...] = ()
    feature: str | None = None
    product: tuple[str, str] | None = None
    bounded: bool = False

    def reaches(self, feature: str, probes: tuple[str, ...]) -> bool:
        if self.probes:
            return any(probe in self.probes for probe in probes)
        return self.feature in (None, feature)


def normal_source(u: float, unit: str, dimensions: int = 1, dof: float = np.inf, group: str = "") -> Source:
    return Source(Quantity(u=u, dof=dof, unit=unit), dimensions, group=group)
