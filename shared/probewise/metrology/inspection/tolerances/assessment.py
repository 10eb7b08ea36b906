"""From a tolerance's deviations to its measure: value, budget, interval, bonus and warnings."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from probewise.metrology.cmm.data_sheet import Reach
from probewise.metrology.diagnostics import Notice
from probewise.metrology.inspection.linear import LinearPart, combine
from probewise.metrology.inspection.measure import Bonus, Measure
from probewise.metrology.inspection.task import Characteristic
from probewise.metrology.inspection.tolerances.between import between_notices, missed_between
from probewise.metrology.inspection.tolerances.datums import DatumSystem
from probewise.metrology.inspection.tolerances.deviations import Deviations, Drivers
from probewise.metrology.inspection.tolerances.frame_notices import frame_notices, incomplete
from probewise.metrology.inspection.tolerances.gauges import Envelope
from probewise.metrology.inspection.tolerances.interval import assess
from probewise.metrology.inspection.tolerances.material import departure, shifted
from probewise.metrology.inspection.tolerances.register import DEVIATIONS
from probewise.metrology.inspection.tolerances.sites import Subject


def subject_of(name: str, model: LinearPart, systems: dict[Any, DatumSystem]) -> Subject:
    """`systems` keeps the datum systems, which many characteristics of a part share."""
    characteristic = model.inspection.characteristics[name]
    planar = all(model.inspection.features[feature].planar for feature in characteristic.features)
    key = (planar, *(datum.features for datum in characteristic.datums))
    if key not in systems:
        systems[key] = DatumSystem(model, characteristic.datums, planar, ("characteristics", name))
    return Subject(name, characteristic, model, systems[key])


def measure_tolerance(subject: Subject, earlier: Mapping[str, Measure]) -> Measure:
    """`earlier` holds the sizes on which a material requirement rests."""
    characteristic, model = subject.characteristic, subject.model
    sizes = {name: earlier[name].linear for name in characteristic.sizes}
    deviations, clearances = shifted(subject, DEVIATIONS[characteristic.type](subject), sizes)
    linear, interval = assess(deviations, model)
    if characteristic.reading is not None:
        linear = replace(linear, values=np.array([characteristic.reading]))
    elif deviations.couplings and is_plan(model, characteristic):
        # A plan reads nothing, but a real reading may lie as far above the truth as the noise can lift it.
        interval = replace(interval, above=np.maximum(interval.above, interval.below))
    else:
        deviations = replace(deviations, between=missed_between(characteristic.type, deviations))
    value = float(linear.values[0])
    notices = (*deviations.notices, *between_notices(subject.name, deviations, interval.margin))

    details: dict[str, Any] = {"noise_floor": interval.floor} if deviations.floor == 0 else {}
    if clearances:
        details["datum_shift"] = clearances
    bonus = None
    if characteristic.material is not None:
        extra = departure(model, characteristic.material, sizes[characteristic.material.size])
        both = combine(linear.values, [(np.ones((1, 1)), linear), (-np.ones((1, 1)), extra)])
        added = np.sqrt(max(both.u()[0] ** 2 - linear.u()[0] ** 2, 0.0))
        bonus = Bonus(
            float(extra.values[0]), interval.widened(added, extra.bias()[0]).table(deviations, value)
        )
        details |= {"bonus": bonus.value, "u_bonus": float(extra.u()[0])}
        if (upper := characteristic.specification.upper) is not None:
            details["upper_with_bonus"] = upper + bonus.value
    measure = Measure(
        linear, 0.0, interval.table(deviations, value), notices, details, None, deviations, bonus
    )
    return with_frame(subject, measure) if characteristic.datums else measure


def is_plan(model: LinearPart, characteristic: Characteristic) -> bool:
    """Whether nothing was read: its features are planned, and it has no `reading`."""
    probings = [model.inspection.probings[name] for name in model.behind(characteristic.of)]
    return characteristic.reading is None and all(probing.pattern is not None for probing in probings)


def with_frame(subject: Subject, measure: Measure) -> Measure:
    """With the datums' frame, in the points' own coordinates, and the warnings on it."""
    system, characteristic = subject.system, subject.characteristic
    notices = [*measure.notices, *frame_notices(subject, measure.linear)]
    if measure.deviations is None:
        points = system.nominal.place(
            np.vstack([subject.model.nominal[name].point for name in characteristic.of])
        )
        if characteristic.along is None:
            is_open = system.leaves_open(points, np.eye(3)["xyz".index(characteristic.type)][None, None])
        else:
            is_open = system.leaves_open(
                np.diff(points, axis=0), characteristic.along[None, None], slides=False
            )
        notices += [incomplete(subject.name)] * is_open
    frame = {"origin": system.nominal.origin[0].tolist(), "axes": system.nominal.axes[0].tolist()}
    return replace(measure, notices=tuple(notices), details=measure.details | {"frame": frame})


def near_zero(
    name: str, model: LinearPart, offset: Drivers, value: float, end: float, reach: Reach
) -> Measure:
    """The length of a vector that its uncertainty could cancel. `end` is the value at which it vanishes."""
    deviations = Deviations(
        offset.function(model.nominal)[0],
        Envelope.fixed(3, 1, 1.0),
        reach,
        offset,
        exact=abs(value - end),
        mirror=end or None,
    )
    linear, interval = assess(deviations, model)
    message = (
        f"{name!r} lies within its uncertainty of {end:g}, which it cannot pass. Noise pushes such a value "
        "away from that end, so its interval is not symmetric."
    )
    linear = replace(linear, values=np.array([value]))
    return Measure(
        linear, quantiles=interval.table(deviations, value), notices=(Notice("near_zero", message),)
    )
