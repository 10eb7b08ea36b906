"""Errors of probes and sensors: centre, diameter, reference standard, edge offset, lobing and location."""

from collections.abc import Iterator

import numpy as np

from probewise.metrology.arrays import Floats
from probewise.metrology.cmm.effect import Contacts, Effect, normal_source
from probewise.metrology.cmm.equipment import Equipment, Probe, Qualification
from probewise.metrology.cmm.qualification import tip_errors
from probewise.metrology.geometry.vectors import triad
from probewise.metrology.uncertainty.measurand import Source
from probewise.metrology.uncertainty.quantity import Quantity


def probe_effects(equipment: Equipment, used: tuple[str, ...]) -> Iterator[Effect]:
    """The effects of the probes named in `used`, and of what they share."""
    probes = {name: equipment.probes[name] for name in used}
    for name, probe in probes.items():
        if probe.qualification is not None:
            yield from _qualification(name, probe.qualification, equipment.unit)
        if probe.size_offset is not None:
            yield _size(f"{name}.size_offset", probe.size_offset, {name: 1.0})
        if probe.lobing_amplitude:
            yield _lobing(name, probe, equipment)
    for reference, quantity in equipment.references.items():
        # A sphere certified too large makes outer sizes read too large; a ring does so for inner ones.
        signs = {
            name: 1.0 if probe.qualification.shape == "sphere" else -1.0
            for name, probe in probes.items()
            if probe.qualification is not None and probe.qualification.reference == reference
        }
        if signs:
            yield _size(f"{reference}.diameter", quantity, signs)
    if equipment.machine.location_error is not None and len(used) > 1:
        yield _location(used, equipment.machine.location_error, equipment.unit)


def _qualification(name: str, qualification: Qualification, unit: str) -> Iterator[Effect]:
    """The diameter takes the part of the centre's error that goes with it, so the two are independent."""
    tip = tip_errors(qualification, ("probes", name, "qualification"))
    dimensions = tip.centre.shape[1]
    u_centre = float(np.sqrt((tip.centre**2).sum() / dimensions))
    yield Effect(
        f"{name}.center",
        normal_source(u_centre, unit, dimensions, tip.dof, group=f"{name}.qualification"),
        shift=lambda contacts: contacts.by(name)[:, None, None] * tip.centre,
        probes=(name,),
    )
    yield Effect(
        f"{name}.diameter",
        normal_source(2 * tip.radius, unit, 1, tip.dof, group=f"{name}.qualification"),
        shift=lambda contacts: contacts.by(name)[:, None, None] * tip.with_radius[:, None],
        swell=lambda contacts: contacts.by(name) * tip.radius,
        probes=(name,),
    )


def _size(name: str, quantity: Quantity, signs: dict[str, float]) -> Effect:
    """An error of an outer size, half of which each surface takes."""

    def swell(contacts: Contacts) -> Floats:
        taken = np.array([sign * contacts.by(probe) for probe, sign in signs.items()])
        return np.asarray(taken.sum(axis=0) * quantity.u / 2)

    return Effect(name, Source(quantity), swell=swell, probes=tuple(signs))


def _lobing(name: str, probe: Probe, equipment: Equipment) -> Effect:
    """a·sinᵏϑ·cos(k·φ + φ₀) about the stylus, with φ₀ unknown: two terms, each with u = a/√2."""
    u = probe.lobing_amplitude / np.sqrt(2)
    shaft = probe.offset if probe.offset.any() else np.array([0.0, 0.0, 1.0])
    x, y, _ = triad(equipment.placement.axes @ shaft)

    def shift(contacts: Contacts) -> Floats:
        wave = (contacts.normals @ (x + 1j * y)) ** probe.lobing_order * contacts.by(name) * u
        return np.stack([contacts.normals * part[:, None] for part in (wave.real, wave.imag)], axis=-1)

    return Effect(f"{name}.lobing", normal_source(u, equipment.unit, 2), shift=shift, probes=(name,))


def _location(probes: tuple[str, ...], limit: float, unit: str) -> Effect:
    """The limit holds between two probes, with k = 2: each is off by limit/(2·√2) along every axis."""
    u = limit / 2

    def shift(contacts: Contacts) -> Floats:
        taken = np.column_stack([contacts.by(probe) for probe in probes])
        return np.kron(taken[:, None, :], np.eye(3) * u / np.sqrt(2))

    return Effect("machine.location", normal_source(u, unit, 3 * len(probes)), shift=shift, probes=probes)


def coating_effect(feature: str, coating: Quantity) -> Effect:
    """Powder lies on each feature in its own thickness."""
    return Effect(
        f"{feature}.coating",
        Source(coating),
        swell=lambda contacts: np.full(len(contacts.points), coating.u),
        feature=feature,
    )
