"""Maximum and least material requirements (ISO 2692): the bonus of a feature, and the shift of a datum."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from probewise.metrology.arrays import Floats, Numbers
from probewise.metrology.geometry.element import Element
from probewise.metrology.geometry.minimax import minimax
from probewise.metrology.geometry.vectors import cross, dot, triad
from probewise.metrology.inspection.characteristics import KINDS
from probewise.metrology.inspection.construct import Elements
from probewise.metrology.inspection.linear import STEP, Linear, LinearPart, combine
from probewise.metrology.inspection.task import Material
from probewise.metrology.inspection.tolerances.datum_features import UP
from probewise.metrology.inspection.tolerances.deviations import Deviations, Drivers
from probewise.metrology.inspection.tolerances.gauges import Envelope
from probewise.metrology.inspection.tolerances.sites import Subject


def departure(model: LinearPart, material: Material, size: Linear) -> Linear:
    """How far the size lies from its material limit, toward the other limit and not beyond it."""
    characteristic = model.inspection.characteristics[material.size]
    lower, upper = characteristic.specification.lower, characteristic.specification.upper
    assert lower is not None
    assert upper is not None
    sign = _growth(model, material)
    value = sign * (size.values - (lower if sign > 0 else upper))
    return combine(np.clip(value, 0, upper - lower), [(np.array([[sign]]), size)])


def _growth(model: LinearPart, material: Material) -> float:
    """1 where the departure grows with the size, as in a hole at maximum material; else −1."""
    first, *others = model.inspection.characteristics[material.size].of
    feature = model.part.measured[first]
    sense = float(feature.sense)
    if others:
        away = model.nominal[first].point - model.nominal[others[0]].point
        sense *= float(np.sign(dot(away, feature.fit.normals[0] @ feature.fit.axes)[0]))
    return -sense if material.condition == "maximum" else sense


def shifted(
    subject: Subject, deviations: Deviations, sizes: Mapping[str, Linear]
) -> tuple[Deviations, dict[str, float]]:
    """The deviations once each datum has moved within its play to make them least, and the clearances."""
    model, drivers, gauge = subject.model, deviations.drivers, deviations.gauge
    clearances, loose = {}, []
    for index, datum in enumerate(subject.characteristic.datums):
        if datum.material is not None and drivers is not None:
            clearance = float(departure(model, datum.material, sizes[datum.material.size]).values[0])
            clearances[datum.features[0]] = clearance
            if clearance > 0:
                loose += [
                    (datum.material, clearance, moves) for moves in _play(subject, drivers, index, clearance)
                ]
    if not loose or deviations.width <= 0:
        return deviations, clearances
    assert drivers is not None
    assert isinstance(gauge, Envelope)
    shares = _best_shares(deviations, gauge, [moves for *_, moves in loose])
    changes = np.array([moves @ share for (*_, moves), share in zip(loose, shares, strict=True)])
    characteristics = [model.inspection.characteristics[material.size] for material, *_ in loose]

    def with_sizes(elements: Elements) -> Numbers:
        own = drivers.function(elements)
        each = [KINDS[c.type].value(c, *(elements[name] for name in c.of))[:, None] for c in characteristics]
        batch = max(len(part) for part in (own, *each))
        return np.hstack([np.broadcast_to(part, (batch, part.shape[1])) for part in (own, *each)])

    rates = changes.T * [_growth(model, material) / clearance for material, clearance, _ in loose]
    drivers_with_sizes = Drivers(with_sizes, drivers.features, np.hstack([drivers.lever, rates]))
    return replace(
        deviations, measured=deviations.measured + changes.sum(axis=0), drivers=drivers_with_sizes
    ), clearances


def _play(subject: Subject, drivers: Drivers, index: int, clearance: float) -> list[Floats]:
    """The changes (rows, 2) of the field as the datum moves by half its clearance.

    An axis that sets the frame's direction may also tilt, so each of its ends moves by itself.
    """
    model, system = subject.model, subject.system
    name = system.features[index].names[0]
    element = model.nominal[name]
    material = subject.characteristic.datums[index].material
    assert material is not None
    # A point that stands for a hole moves across that hole's axis.
    body = model.inspection.characteristics[material.size].of[0] if element.type == "point" else name
    direction = model.nominal[body].direction[0]
    if element.type in ("plane", "line"):
        normal = direction if element.type == "plane" else cross(direction, UP[0])
        ways = np.array([normal, np.zeros(3)])
    else:
        ways = triad(direction)[:2]
    steps = 1j * STEP * ways * clearance / 2
    moves = [(steps, 0 * steps)]
    if index == 0 and element.type == "cylinder":
        tilt = steps / system.features[0].length
        moves = [(steps / 2, tilt), (steps / 2, -tilt)]
    changes = []
    for shift, turn in moves:
        moved = Element(element.type, element.point + shift, element.direction + turn, element.sizes)
        stepped = drivers.function(model.elements({**model.nominal, name: moved}))
        changes.append(drivers.lever @ stepped.imag.T / STEP)
    return changes


def _best_shares(deviations: Deviations, gauge: Envelope, plays: list[Floats]) -> Floats:
    """Shares (k, 2) of the plays, none longer than 1, that make the zone narrowest.

    A zone of half-width t is within reach if the minimax is at most t with t·share as further deviations.
    """
    components, m, count = gauge.jacobian.shape
    k = len(plays)
    fields, jacobian = np.zeros((1, 3, count + k)), np.zeros((3, m + 2 * k, count + k))
    fields[0, :components, :count] = deviations.measured.reshape(components, count)
    jacobian[:components, :m, :count] = gauge.jacobian
    unit = max(float(np.abs(plays).max()), 1e-100)
    jacobian[:components, m:, :count] = np.hstack(plays).reshape(components, count, -1).swapaxes(1, 2) / unit
    low, high, best = 0.0, deviations.width / 2, np.zeros((k, 2))
    for _ in range(36):
        t = (low + high) / 2
        for each in range(k):
            jacobian[:2, m + 2 * each : m + 2 * each + 2, count + each] = np.eye(2) * t / unit
        reached, moves = minimax(fields, jacobian)
        if reached[0] <= t:
            high, best = t, moves[0, m:].reshape(k, 2) / unit
        else:
            low = t
    return best
