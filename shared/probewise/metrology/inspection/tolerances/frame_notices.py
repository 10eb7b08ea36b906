"""Warnings on a datum system."""

from collections.abc import Iterator

import numpy as np

from probewise.metrology.diagnostics import Notice
from probewise.metrology.geometry.shape import A, B
from probewise.metrology.geometry.vectors import norm
from probewise.metrology.inspection.linear import Linear
from probewise.metrology.inspection.tolerances.datum_features import probed_extent
from probewise.metrology.inspection.tolerances.sites import Sites, Subject

# A lever may be so many times as long as the datum that it rests on.
_LONGEST_LEVER = 3.0
# Past 40°, another naming of the axes is nearly as close to the points' own.
_AMBIGUOUS = float(np.cos(np.radians(40)))
# A position this many times its limit, and this share of the part, is more likely a slip than a bad part.
_FAR_LIMITS, _FAR_SHARE = 10.0, 0.05
_ORIENTATIONS = ("parallelism", "perpendicularity", "angularity")


def incomplete(name: str) -> Notice:
    message = (
        f"The datums of {name!r} leave open a shift or a turn on which it depends. There the points' own "
        "coordinates were kept, so the value depends on how the part was aligned. Add a datum."
    )
    return Notice("datums_incomplete", message, caveat=True)


def far_from_nominal(sites: Sites, value: float) -> Iterator[Notice]:
    """As when the nominal has the wrong sign, or the drawing's axes are not those that the datums set."""
    subject = sites.subject
    characteristic = subject.characteristic
    size = max(subject.model.body(name).extent for name in characteristic.features)
    if size and value > max(_FAR_SHARE * size, _FAR_LIMITS * (characteristic.specification.upper or 0.0)):
        place = ", ".join(f"{round(each, 4) + 0:g}" for each in sites.points.mean(axis=0))
        frame = "the frame of its datums" if characteristic.datums else "the points' own coordinates"
        message = (
            f"The feature of {subject.name!r} lies {value / 2:.3g} from its nominal, at ({place}) in "
            f"{frame}. Check that nominal is meant in those axes, with its signs."
        )
        yield Notice("far_from_nominal", message, caveat=True)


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
        if datum.flat and index == 0 and datum.names[0] in linear.gradients:
            # Of a primary circle only the tilt has a lever. Its centre counts the same at any distance.
            feature, slopes = model.part.measured[datum.names[0]], linear.gradients[datum.names[0]][:, [A, B]]
            sources = {noise.source for noise in feature.scatter.noises}
            own = sum(float(((slopes @ feature.sensitivities[each][[A, B]]) ** 2).sum()) for each in sources)
        matters = own > min(variance / 2, (2 * max(noise.s for noise in noises)) ** 2)
        if lever > _LONGEST_LEVER * base and matters:
            message = (
                f"Datum {datum.label!r} is too small for its lever: it sets a direction over {base:.3g}, "
                f"which {subject.name!r} carries over {lever:.3g}. Probe more of it, or use a common datum."
            )
            yield Notice("small_datum", message)
