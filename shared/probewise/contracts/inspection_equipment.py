"""Probes, reference standards and temperature; and stored machine profiles."""

from typing import Any

import numpy as np
from marshmallow import ValidationError, fields, validate, validates_schema

from probewise.contracts import limits
from probewise.contracts.fields import (
    Choice,
    Figure,
    Named,
    Number,
    StrictSchema,
    Text,
    Whole,
    to_spread,
)
from probewise.contracts.inspection_fields import (
    Points,
    direction_field,
    in_space,
    place_field,
    refuse_keys,
    require_known,
    to_direction,
    to_position,
)
from probewise.contracts.inspection_machine import MachineSchema, to_machine, to_placement
from probewise.contracts.quantity import QuantityField, to_quantity, to_temperature
from probewise.metrology.cmm.equipment import Body, Equipment, Probe, Qualification, Temperature
from probewise.metrology.diagnostics import InputError, JobPath, quote, suggestion
from probewise.metrology.model import units

SPAN = validate.Range(
    0, 360, min_inclusive=False, error="Must be above 0 and at most 360 degrees, not {input}."
)
# No solid expands faster, and no workshop is hotter or colder: past these, a unit is wrong.
_LARGEST_EXPANSION, _TEMPERATURES = 1e-3, (-100.0, 200.0)


class QualificationSchema(StrictSchema):
    shape = Choice(("ring", "sphere"), required=True)
    count = Whole(validate=validate.Range(3, 100_000), metadata={"description": "Evenly spread points"})
    points = Points()
    scatter = Figure()
    reference = Text(limits.MAX_NAME_LENGTH)
    start = Number(metadata={"description": "First angle on a ring, in degrees"})
    span = Number(validate=SPAN, metadata={"description": "Arc of a ring or cap of a sphere; default 360"})
    axis = direction_field("Normal of the ring, or pole of the cap; default z")


class LobingSchema(StrictSchema):
    amplitude = Figure(required=True, metadata={"description": "Half of peak to valley"})
    order = Whole(validate=validate.Range(2, 50), metadata={"description": "Default 3"})


class ProbeSchema(StrictSchema):
    diameter = Figure()
    qualification = fields.Nested(QualificationSchema)
    size_offset = QuantityField()
    lobing = fields.Nested(LobingSchema)
    offset = place_field("From the ram to the tip, in machine axes", 3)


class TemperatureSchema(StrictSchema):
    correction = Choice(("apply", "done", "none"), required=True)
    workpiece = QuantityField(required=True, metadata={"description": "In °C"})
    workpiece_expansion = QuantityField(required=True, metadata={"description": "In 1/K"})
    scales = QuantityField()
    scales_expansion = QuantityField()
    drift = QuantityField(metadata={"description": "Warming of the workpiece from first point to last, in K"})


class EquipmentSchema(StrictSchema):
    unit = Text(
        limits.MAX_UNIT_LENGTH, metadata={"description": "Of bare lengths and of results; default mm"}
    )
    references = Named(QuantityField(), limits.MAX_PROBES)
    probes = Named(ProbeSchema, limits.MAX_PROBES)


class MachineProfileSchema(EquipmentSchema):
    """A machine with its probes and reference standards, stored under a name."""

    machine = fields.Nested(MachineSchema)

    @validates_schema
    def _is_usable(self, data: dict[str, Any], **_: Any) -> None:
        try:
            to_equipment(data)
        except InputError as error:
            messages: Any = [error.detail]
            for step in reversed(error.path):
                messages = {step: messages}
            raise ValidationError(messages) from None


def to_equipment(data: dict[str, Any]) -> Equipment:
    unit = data.get("unit", "mm")
    if unit not in units.LENGTHS:
        raise InputError(("unit",), f"{quote(unit)} is no unit of length.{suggestion(unit, units.LENGTHS)}")
    temperature = _temperature(data["temperature"]) if "temperature" in data else None
    machine = to_machine(data.get("machine", {}), unit, bool(temperature and temperature.scales))
    references = {
        name: to_quantity(raw, unit, ("references", name)) for name, raw in data.get("references", {}).items()
    }
    probes = {}
    for name, probe in data.get("probes", {}).items():
        if machine.sensor == "ct":
            refuse_keys(
                probe, ("qualification", "lobing", "diameter"), ("probes", name), "does not apply to CT"
            )
        probes[name] = _probe(probe, unit, references, ("probes", name))
    placement = to_placement(data["placement"], unit) if "placement" in data else Equipment().placement
    return Equipment(unit, units.factor("mm", unit), machine, placement, references, probes, temperature)


def _probe(data: dict[str, Any], unit: str, references: dict[str, Any], path: JobPath) -> Probe:
    lobing, qualification = data.get("lobing", {}), None
    if "qualification" in data:
        qualification = _qualification(data["qualification"], unit, (*path, "qualification"))
        if qualification.reference is not None:
            require_known(
                qualification.reference, references, "reference", (*path, "qualification", "reference")
            )
    return Probe(
        to_spread(data["diameter"], unit, (*path, "diameter")) if "diameter" in data else None,
        qualification,
        to_quantity(data["size_offset"], unit, (*path, "size_offset")) if "size_offset" in data else None,
        to_spread(lobing.get("amplitude", 0.0), unit, (*path, "lobing", "amplitude")),
        lobing.get("order", 3),
        to_position(data.get("offset", [0.0] * 3), unit, (*path, "offset")),
    )


def _qualification(data: dict[str, Any], unit: str, path: JobPath) -> Qualification:
    axis, points = to_direction(data.get("axis", [0.0, 0.0, 1.0]), (*path, "axis")), None
    if "points" in data:
        refuse_keys(data, ("count", "start", "span"), path, "clashes with the qualification's own points")
        points = in_space(data["points"])
        if data["shape"] == "ring" and np.ptp(points @ axis) > 0.1 * np.ptp(points, axis=0).max():
            raise InputError(
                (*path, "axis"), "The ring's points do not lie square to its axis: state the axis."
            )
    else:
        for key in ("count", "scatter"):
            if key not in data:
                raise InputError((*path, key), "A qualification needs count and scatter, or its own points.")
        if data["shape"] == "sphere":
            refuse_keys(data, ["start"], path, "belongs to a ring")
            if data["count"] < 4:
                raise InputError((*path, "count"), "A sphere needs at least 4 points.")
    return Qualification(
        shape=data["shape"],
        axis=axis,
        count=data.get("count", 0),
        points=points,
        scatter=to_spread(data["scatter"], unit, (*path, "scatter")) if "scatter" in data else None,
        reference=data.get("reference"),
        start=data.get("start", 0.0),
        span=data.get("span"),
    )


def _temperature(data: dict[str, Any]) -> Temperature:
    drift = to_quantity(data["drift"], "K", ("temperature", "drift")) if "drift" in data else None
    if drift is not None and abs(drift.value) > 100:
        raise InputError(("temperature", "drift"), "The drift is a change of temperature in K, at most 100.")
    scales = _body(data, "scales") if data.keys() & {"scales", "scales_expansion"} else None
    return Temperature(data["correction"], _body(data, "workpiece"), scales, drift)


def _body(data: dict[str, Any], name: str) -> Body:
    coefficient = f"{name}_expansion"
    for key in (name, coefficient):
        if key not in data:
            raise InputError(("temperature", key), f"{name} and {coefficient} go together.")
    temperature = to_temperature(data[name], ("temperature", name))
    expansion = to_quantity(data[coefficient], "1/K", ("temperature", coefficient), value_required=True)
    if not _TEMPERATURES[0] <= temperature.value <= _TEMPERATURES[1]:
        detail = f"{temperature.value:g} °C is not plausible. A bare temperature is in °C."
        raise InputError(("temperature", name), detail)
    if max(abs(expansion.value), expansion.u) > _LARGEST_EXPANSION:
        detail = "This is not plausible. A bare expansion coefficient is in 1/K: 11.5e-6 for steel."
        raise InputError(("temperature", coefficient), detail)
    return Body(temperature, expansion)
