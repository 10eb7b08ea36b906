"""Warnings on a datum system."""

from collections.abc import Iterator

import numpy as np

from probewise.metrology.diagnostics import Notice
from probewise.metrology.geometry.vectors import norm
from probewise.metrology.inspection.linear import Linear
from probewise.metrology.inspection.tolerances.datum_features import probed_extent
from probewise.metrology.inspection.tolerances.sites import Subject

# A lever may be so many times as long as the datum that it rests on.
_LONGEST_LEVER = 3.0
# Past 40°, another naming of the axes is nearly as close to the points' own.
_AMBIGUOUS = float(np.cos(np.radians(40)))
_ORIENTATIONS = ("parallelism", "perpendicularity", "angularity")


def incomplete(name: str) -> Notice:
    message = (
        f"The datums of {name!r} leave open a shift or a turn on which it depends. There the points' own "
        "coordinates were kept, so the value depends on how the part was aligned. Add a datum."
    )
    return Notice("datums_incomplete", message, caveat=True)


def frame_notices(subject: Subject, linear: Linear) -> Iterator[Notice]:
    """`linear` is the result, which tells whether a short datum matters to it."""
    system, characteristic = subject.system, subject.characteristic
    for label in system.oblique:
        message = (
            f"Datum {label!r} is neither square nor parallel to those before it, so it keeps its measured "
            f"angle to them in {subject.name!r}."
        )
        yield Notice("datum_oblique", message, caveat=True)
    has_coordinates = characteristic.nominal is not None or characteristic.along is not None
    if (has_coordinates or characteristic.type in "xyz") and system.nominal.axes[
        0
    ].diagonal().min() < _AMBIGUOUS:
        message = (
            f"The datums of {subject.name!r} lie about 45° from the points' own axes, so it is doubtful "
            "which is x, y and z. Check the result's frame."
        )
        yield Notice("frame_ambiguous", message, caveat=True)
    yield from _small_datums(subject, linear)


def _small_datums(subject: Subject, linear: Linear) -> Iterator[Notice]:
    system, model = subject.system, subject.model
    if not system.levers:
        return
    points = np.vstack([probed_extent(model, name) for name in subject.characteristic.of])
    is_located = subject.characteristic.type not in (*_ORIENTATIONS, "distance")
    variance = float(linear.u()[0]) ** 2
    for index, base in system.levers.items():
        datum = system.features[index]
        pivot = datum.element(model.nominal).point if is_located else points.mean(axis=0)
        lever = float(norm(points - pivot).max()) * (1 if is_located else 2)
        noises = [model.part.measured[name].scatter.noises[0] for name in model.behind(datum.names)]
        own = sum(float((linear.components.get(noise.source, np.zeros(1)) ** 2).sum()) for noise in noises)
        matters = own > min(variance / 2, (2 * max(noise.s for noise in noises)) ** 2)
        if lever > _LONGEST_LEVER * base and matters:
            message = (
                f"Datum {datum.label!r} is too small for its lever: it sets a direction over {base:.3g}, "
                f"which {subject.name!r} carries over {lever:.3g}. Probe more of it, or use a common datum."
            )
            yield Notice("small_datum", message)
