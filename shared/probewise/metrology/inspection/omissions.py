"""Warnings on what a job leaves unsaid."""

from collections.abc import Iterator

import numpy as np

from probewise.metrology.cmm.equipment import MOTION_ERRORS, SQUARENESS_ERRORS
from probewise.metrology.cmm.machine import place_in_volume
from probewise.metrology.diagnostics import Notice
from probewise.metrology.geometry.shapes import SHAPES
from probewise.metrology.inspection.error_model import used_probes
from probewise.metrology.inspection.part import Part
from probewise.metrology.inspection.task import Inspection


def job_notices(inspection: Inspection, part: Part) -> Iterator[Notice]:
    if omitted := list(_omitted(inspection, part)):
        message = f"The uncertainty leaves out what the job does not state: {'; '.join(omitted)}."
        yield Notice("sources_omitted", message, caveat=True)
    equipment = inspection.equipment
    if equipment.machine.simulated and equipment.machine.volume is None:
        side = place_in_volume(equipment, part.box[0], part.box[1])[0][0]
        message = f"The virtual CMM was taken as a cube of {side:g} {equipment.unit}. State machine.volume."
        yield Notice("volume_assumed", message)
    for name in used_probes(inspection):
        stated = equipment.probes[name].qualification
        if stated is not None and stated.shape == "sphere" and stated.points is None and stated.span is None:
            message = (
                f"Probe {name!r} was taken as qualified evenly all over its sphere. If only the upper half "
                "was probed, state span 180: that about doubles the uncertainty of its diameter and height."
            )
            yield Notice("qualification_assumed_even", message, caveat=True)


def feature_notices(inspection: Inspection, part: Part, name: str) -> Iterator[Notice]:
    if name not in part.measured:
        yield from [part.doubts[name]] if name in part.doubts else []
        return
    feature = part.measured[name]
    yield from feature.notices
    if inspection.equipment.probes and not inspection.probings[name].probes:
        message = (
            f"Feature {name!r} names no probe, so nothing that the job states of its probes counts for it."
        )
        yield Notice("probe_unnamed", message, caveat=True)
    if feature.unsided:
        key = "side" if SHAPES[inspection.features[name].type].is_round else "normal"
        message = (
            f"Feature {name!r} has no {key}, so the sign of {', '.join(feature.unsided)} is open. The worse "
            f"one was taken in each result. State its {key}, and what cancels will cancel."
        )
        yield Notice("side_unknown", message)


def _omitted(inspection: Inspection, part: Part) -> Iterator[str]:
    equipment, machine = inspection.equipment, inspection.equipment.machine
    probes = {name: equipment.probes[name] for name in used_probes(inspection)}
    covered = any(limit.constant or limit.floor for limit in machine.length_errors)
    if not covered and machine.sensor not in ("optical", "ct"):
        if any(not probing.probes for probing in inspection.probings.values()):
            yield "the probe's size and centre"
        elif bare := [name for name, probe in probes.items() if not probe.is_characterized]:
            yield f"the qualification or size offset of {', '.join(bare)}"
    qualified = {name: probe.qualification for name, probe in probes.items() if probe.qualification}
    if unreferenced := [name for name, each in qualified.items() if each.reference is None]:
        yield f"the reference standard of {', '.join(unreferenced)}"
    if len(probes) > 1 and machine.location_error is None:
        if len(qualified) < len(probes):
            yield "the location error between the probes"
        elif _probed_along_a_ring(inspection, part):
            yield "the probes' offset along the axis of their ring"
    if machine.error_map:
        if missing := [name for name in MOTION_ERRORS + SQUARENESS_ERRORS if name not in machine.error_map]:
            yield f"the machine's errors {', '.join(missing)}"
    elif not machine.length_errors:
        yield "the machine's geometry"
    if equipment.temperature is None:
        yield "temperature"
    elif equipment.temperature.scales is None:
        yield "the temperature of the scales"


def _probed_along_a_ring(inspection: Inspection, part: Part) -> bool:
    for name, probing in inspection.probings.items():
        fit = part.measured[name].fit
        for probe in probing.probes:
            stated = inspection.equipment.probes[probe].qualification
            if stated is None or stated.shape != "ring":
                continue
            if np.abs(fit.normals[: len(fit.points)] @ (fit.axes @ stated.axis)).max() > 0.2:
                return True
    return False
