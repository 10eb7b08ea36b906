"""The probed points of a fitted feature as the error model sees them."""

from collections.abc import Iterator

import numpy as np

from probewise.metrology.arrays import Floats, Indices
from probewise.metrology.cmm.effect import Contacts
from probewise.metrology.geometry.fit import Fit
from probewise.metrology.geometry.shapes import SHAPES
from probewise.metrology.geometry.vectors import unit
from probewise.metrology.inspection.task import Probing

# Points in one run: B is formed for so many at a time, never for a whole scan.
RUN = 2048


def stated_normal(probing: Probing) -> Floats | None:
    """The feature's `normal`; for a point, line or plane, the mean of its points' normals will do."""
    if probing.normal is not None or probing.normals is None or SHAPES[probing.type].is_round:
        return probing.normal
    return unit(probing.normals.mean(axis=0))


def contacts(name: str, probing: Probing, fit: Fit, sense: int, run: slice = slice(None)) -> Contacts:
    count = len(fit.points)
    index = np.arange(*run.indices(count))
    if probing.type == "point" or (fit.shape_name == "line" and not sense):
        normal = stated_normal(probing)
        normals = np.tile(np.zeros(3) if normal is None else normal, (len(index), 1))
    else:
        normals = (sense or 1) * fit.normals[:count][run] @ fit.axes
        if probing.type == "circle" and probing.normals is not None:
            # A circle on a cone or a ball is touched at a slant, which only the given normals tell.
            slant = (probing.normals[run] @ fit.axes[2])[:, None]
            normals = normals * np.sqrt(1 - slant**2) + slant * fit.axes[2]
    probe_index = np.zeros(len(index), np.intp) if probing.probe_index is None else probing.probe_index[run]
    start, end = probing.during
    times = start + (end - start) * index / max(count - 1, 1)
    return Contacts(name, fit.world_points(run), normals, probing.probes, probe_index, times)


def runs(name: str, probing: Probing, fit: Fit, sense: int) -> Iterator[tuple[Contacts, Indices]]:
    """All contacts, a run at a time, each with its rows (components, n) of the fit."""
    count = len(fit.points)
    for first in range(0, count, RUN):
        rows = np.arange(first, min(first + RUN, count)) + count * np.arange(fit.shape.components)[:, None]
        yield contacts(name, probing, fit, sense, slice(first, first + RUN)), rows
