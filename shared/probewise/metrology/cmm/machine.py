"""The machine's geometry as a source of error for one part, at its place in the volume."""

import numpy as np

from probewise.metrology.arrays import Floats
from probewise.metrology.cmm import virtual
from probewise.metrology.cmm.effect import Contacts, Effect, normal_source
from probewise.metrology.cmm.equipment import Equipment
from probewise.metrology.diagnostics import InputError

GEOMETRY = "machine.geometry"
_SMALLEST_VOLUME_MM = 500.0


def place_in_volume(equipment: Equipment, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """The volume, and the job's origin in it, for a part within the box from `low` to `high`.

    The box is in machine axes, from the job's origin. Unless stated, the part lies in the middle of a
    cube of 500 mm, doubled until it holds the part and its origin.
    """
    volume, origin = equipment.machine.volume, equipment.placement.origin
    if volume is None:
        low, high = np.minimum(low, 0), np.maximum(high, 0)
        needed = (high - low).max() if origin is None else (high + origin).max()
        smallest = _SMALLEST_VOLUME_MM * equipment.millimetre
        volume = np.full(3, smallest * 2 ** np.ceil(np.log2(max(needed / smallest, 1))))
    if origin is None:
        origin = (volume - low - high) / 2
    slack = 0.01 * volume
    if equipment.machine.simulated and ((low + origin < -slack) | (high + origin > volume + slack)).any():
        path = ("machine", "volume") if equipment.placement.origin is None else ("placement", "origin")
        reach = " and ".join(str((corner + origin).round(3).tolist()) for corner in (low, high))
        raise InputError(path, f"The part lies between {reach}, outside the volume of {volume.tolist()}.")
    return volume, origin


def geometry_effect(equipment: Equipment, low: Floats, high: Floats) -> Effect:
    """The errors at each tip, less those where that stylus was qualified and where the origin was set."""
    machine, axes = equipment.machine, equipment.placement.axes
    volume, origin = place_in_volume(equipment, low, high)
    if machine.error_map:
        model = virtual.from_error_map(volume, machine.error_map)
    elif machine.simulated:
        model = virtual.from_data_sheet(volume, machine.length_errors)
    else:
        model = virtual.proportioned(volume, 1e-6)
    sphere = volume / 2 if machine.qualification_place is None else machine.qualification_place
    at_origin, at_sphere = model.errors(np.array([np.clip(origin, 0, volume), sphere]), np.zeros((2, 3)))
    is_turned = not np.array_equal(axes, np.eye(3))

    def shift(contacts: Contacts) -> Floats:
        offsets = np.array([equipment.probes[name].offset for name in contacts.probes] or [np.zeros(3)])
        zeros = model.errors(np.tile(sphere, (len(offsets), 1)), offsets) + at_origin - at_sphere
        errors = model.errors(origin + contacts.points @ axes, offsets[contacts.probe_index])
        errors -= zeros if len(zeros) == 1 else zeros[contacts.probe_index]
        return axes @ errors if is_turned else errors

    source = normal_source(1.0, "", virtual.DIMENSIONS, machine.dof)
    return Effect(GEOMETRY, source, shift=shift, bounded=not machine.simulated)
