"""What all kinds of job share: their heading, how results are stated, and specifications."""

import math
from typing import Any

from marshmallow import ValidationError, fields, validate, validates_schema

from probewise.contracts import limits
from probewise.contracts.campaign_request import CampaignSchema
from probewise.contracts.fields import PROBABILITY, Figure, Named, Number, Text, Whole, to_number
from probewise.contracts.fields import StrictSchema as StrictSchema
from probewise.contracts.imported import ImportedSchema
from probewise.contracts.quantity import QuantityField, to_place, to_quantity
from probewise.metrology.diagnostics import InputError, JobPath
from probewise.metrology.model import units
from probewise.metrology.uncertainty.measurand import Specification
from probewise.metrology.uncertainty.quantity import Quantity
from probewise.metrology.uncertainty.result import Reporting


class CoverageSchema(StrictSchema):
    probability = Number(validate=PROBABILITY)
    k = Number(validate=validate.Range(0.5, 100, error="Must be from {min} to {max}, not {input}."))

    @validates_schema
    def _one_of_two(self, data: dict[str, Any], **_: Any) -> None:
        if len(data) != 1:
            raise ValidationError("Give either probability or k.")


class CommonSchema(CampaignSchema):
    kind = Text(required=True)
    title = Text()
    labels = Named(Text(limits.MAX_NAME_LENGTH), limits.MAX_LABELS, metadata={"description": "Searchable"})
    coverage = fields.Nested(CoverageSchema, metadata={"description": "Default: probability 0.9545"})
    statement_digits = Whole(
        validate=validate.Range(1, 6), metadata={"description": "Significant digits of U; default 2"}
    )
    callback = Text(metadata={"description": "URL that is called when the job ends"})
    imported = fields.Nested(ImportedSchema)


class SpecificationSchema(StrictSchema):
    lower = Figure(metadata={"description": "Lower specification limit"})
    upper = Figure(metadata={"description": "Upper specification limit"})
    nominal = Figure()
    guard_band = Figure(metadata={"description": "Replaces the default rule; 0 is simple acceptance"})
    process = QuantityField(metadata={"description": "The spread of production, for the global risks"})


def to_reporting(data: dict[str, Any]) -> Reporting:
    digits = data.get("statement_digits", Reporting.statement_digits)
    return Reporting(**data.get("coverage", {}), statement_digits=digits)


def to_specification(data: dict[str, Any], unit: str, path: JobPath) -> Specification:
    """The specification in `data`, which may hold other keys too, in the measurand's `unit`."""
    lower, upper, nominal = (
        to_place(data[key], unit, (*path, key)) if key in data else None
        for key in ("lower", "upper", "nominal")
    )
    low, high = -math.inf if lower is None else lower, math.inf if upper is None else upper
    if low >= high:
        raise InputError((*path, "lower"), f"lower ({low:.12g}) must be below upper ({high:.12g}).")
    for key in ("guard_band", "process"):
        if key in data and lower is None and upper is None:
            raise InputError((*path, key), f"{key} needs a limit beside it: lower, upper or both.")
    guard_band = to_number(data["guard_band"], unit, (*path, "guard_band")) if "guard_band" in data else None
    if guard_band is not None and 2 * guard_band > high - low:
        raise InputError(
            (*path, "guard_band"), "The guard bands of the two limits overlap: nothing could conform."
        )
    process = None
    if "process" in data:
        process = _to_process(data["process"], unit, (*path, "process"), centred=low <= 0 <= high)
    return Specification(lower, upper, nominal, guard_band, process)


def _to_process(raw: dict[str, Any], unit: str, path: JobPath, *, centred: bool) -> Quantity:
    if units.offset_differs(raw.get("unit", unit), unit):
        raise InputError((*path, "unit"), f"State the process in {unit}, like the result: the zero differs.")
    # Outside the limits, the default value of 0 can only be an oversight.
    process = to_quantity(raw, unit, path, value_required=not centred)
    if process.readings and "pooled" not in raw:
        # The spread of the parts, not that of their mean.
        process = Quantity(process.value, process.u * math.sqrt(len(process.readings)), unit=unit)
    elif process.readings:
        raise InputError((*path, "pooled"), "Give the process as its value and u, or as readings alone.")
    if process.u <= 1e-12 * abs(process.value):
        raise InputError(path, "The process needs a spread, such as u.")
    return process
