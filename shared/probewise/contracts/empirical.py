"""The jobs without a model: `black_box`, `calibrated_workpiece` and `series`."""

import math
from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np
from marshmallow import fields

from probewise.contracts import limits
from probewise.contracts.common import CommonSchema, SpecificationSchema, to_specification
from probewise.contracts.fields import Figure, Figures, Flag, Listed, Named, Text, to_number, to_spread
from probewise.contracts.quantity import (
    QuantityField,
    QuantitySchema,
    RawQuantity,
    to_place,
    to_places,
    to_quantity,
)
from probewise.metrology.diagnostics import InputError, JobPath
from probewise.metrology.empirical.measurements import (
    BlackBox,
    CalibratedWorkpiece,
    Calibration,
    Heading,
    Series,
    Verification,
)
from probewise.metrology.model import units
from probewise.metrology.uncertainty.quantity import Quantity

DEFAULT_UNIT = "mm"
DEFAULT_NAME = "measurand"
_BLACK_BOX_ROWS = (
    "calibration",
    "verification",
    "verification.tolerance",
    "repeatability",
    "reproducibility",
)
_SPREADS = {"u", "expanded", "half_width", "lower", "upper", "readings"}


class EmpiricalSchema(CommonSchema, SpecificationSchema):
    name = Text(limits.MAX_NAME_LENGTH, metadata={"description": f"Of the result; default {DEFAULT_NAME}"})
    unit = Text(limits.MAX_UNIT_LENGTH, metadata={"description": f"Of bare figures; default {DEFAULT_UNIT}"})


class CalibrationSchema(QuantitySchema):
    at = Figure(metadata={"description": "The standard's size. Its figures are scaled by value/at"})
    residual = Figure(metadata={"description": "The error that calibration left; counts as bias"})


class VerificationSchema(QuantitySchema):
    certified = Figure(required=True)
    measured = Figure(required=True)
    tolerance = Figure(metadata={"description": "The largest error allowed; replaces the bias"})


class BlackBoxSchema(EmpiricalSchema):
    """An instrument known only by its calibration, verification and scatter."""

    value = Figure(required=True)
    calibration = QuantityField(CalibrationSchema)
    verification = fields.Nested(VerificationSchema)
    repeatability = QuantityField()
    reproducibility = QuantityField()
    resolution = Figure(metadata={"description": "One step of the display"})
    other = Named(QuantityField(), limits.MAX_INPUTS)


class CalibratedWorkpieceSchema(EmpiricalSchema):
    """Repeated measurements of a calibrated workpiece (ISO 15530-3)."""

    value = Figure(metadata={"description": "A production part's reading; default: the readings' mean"})
    certificate = QuantityField(required=True)
    readings = Figures(Figure(), limits.MAX_READINGS, least=2, required=True)
    correct_bias = Flag(metadata={"description": "Default true"})
    other = Named(QuantityField(), limits.MAX_INPUTS)


class SeriesSchema(EmpiricalSchema):
    """Repeated results, to check the uncertainties that were stated for them."""

    values = Figures(
        Figure(), limits.MAX_SERIES_VALUES, least=2, metadata={"description": "In the order of time"}
    )
    expanded = Figures(Figure(), limits.MAX_SERIES_VALUES, metadata={"description": "The U of each value"})
    jobs = Listed(
        Text(limits.MAX_NAME_LENGTH),
        limits.MAX_SERIES_JOBS,
        least=2,
        metadata={"description": "Ids of finished jobs, in place of the two lists"},
    )
    result = Text(limits.MAX_NAME_LENGTH, metadata={"description": "Which result of those jobs"})


def load_black_box(data: dict[str, Any]) -> BlackBox:
    heading = _heading(data)
    unit = heading.unit
    value = to_place(data["value"], unit, ("value",))
    if not any(data.get(key) for key in (*_BLACK_BOX_ROWS, "resolution", "other")):
        raise InputError(
            (), "State at least one of calibration, verification, repeatability and reproducibility."
        )
    repeatability, reproducibility = (
        _error(data[key], unit, (key,), value) if key in data else None
        for key in ("repeatability", "reproducibility")
    )
    return BlackBox(
        heading,
        value,
        _calibration(data["calibration"], unit, value) if "calibration" in data else None,
        _verification(data["verification"], unit) if "verification" in data else None,
        repeatability,
        reproducibility,
        to_spread(data.get("resolution", 0.0), unit, ("resolution",), of=value),
        _other(data, unit, value, _BLACK_BOX_ROWS),
    )


def load_calibrated_workpiece(data: dict[str, Any]) -> CalibratedWorkpiece:
    heading = _heading(data)
    unit, path = heading.unit, ("certificate",)
    _require_spread(data["certificate"], path)
    _own_unit(data["certificate"], unit, path)
    certificate = _centrable(to_quantity(data["certificate"], unit, path, value_required=True), path)
    value = to_place(data["value"], unit, ("value",)) if "value" in data else None
    return CalibratedWorkpiece(
        heading,
        certificate,
        tuple(to_places(data["readings"], unit, ("readings",))),
        value,
        data.get("correct_bias", True),
        _other(data, unit, certificate.value if value is None else value, ("certificate", "readings")),
    )


def load_series(data: dict[str, Any]) -> Series:
    """The gateway has put the values of any `jobs` into the document by now."""
    heading = _heading(data)
    if ("jobs" in data) != ("result" in data):
        raise InputError(
            ("result",), "jobs and result go together: the jobs' ids, and the name of a result in each."
        )
    if "jobs" in data and "values" not in data:
        raise InputError(
            ("jobs",), "Only the service that has these jobs can read them. Submit the series to it."
        )
    for key in ("values", "expanded"):
        if key not in data:
            raise InputError((key,), "A series needs values and expanded, or jobs and result.")
    values = to_places(data["values"], heading.unit, ("values",))
    if len(data["expanded"]) != len(values):
        counts = f"There are {len(values)} values, and {len(data['expanded'])} expanded uncertainties"
        raise InputError(("expanded",), f"{counts}. Each value needs its own.")
    expanded = [
        to_spread(U, heading.unit, ("expanded", i), of=values[i]) for i, U in enumerate(data["expanded"])
    ]
    return Series(heading, np.array(values), np.array(expanded))


def _heading(data: dict[str, Any]) -> Heading:
    name, unit = data.get("name", data.get("result", DEFAULT_NAME)), data.get("unit", DEFAULT_UNIT).strip()
    if not name:
        raise InputError(("name",), "The name cannot be empty.")
    return Heading(name, unit, to_specification(data, unit, ()))


def _require_spread(raw: RawQuantity, path: JobPath) -> None:
    if _SPREADS.isdisjoint(raw):
        raise InputError(path, 'This needs an uncertainty, such as {"u": ...} or {"expanded": ..., "k": 2}.')


def _own_unit(raw: RawQuantity, unit: str, path: JobPath) -> str:
    """The unit of the bare numbers in a part of the job that has values beside its spread."""
    own: str = raw.get("unit", unit).strip()
    if units.offset_differs(own, unit):
        raise InputError(
            (*path, "unit"), f"State this in {unit}, like the result: the zero of {own} differs."
        )
    return own


def _centrable(quantity: Quantity, path: JobPath) -> Quantity:
    """One whose shape does not depend on its value, so that it can stand for an error about zero."""
    if quantity.distribution in ("lognormal", "gamma"):
        raise InputError((*path, "distribution"), f"An error about zero cannot be {quantity.distribution}.")
    return replace(quantity, readings=())


def _error(raw: RawQuantity, unit: str, path: JobPath, reading: float) -> Quantity:
    """An error of one reading, about zero. Readings give their s; % is of `reading`."""
    _require_spread(raw, path)
    quantity = _centrable(to_quantity(raw, unit, path, relative_to=reading), path)
    if "readings" in raw:
        return replace(quantity, value=0.0, u=quantity.u * math.sqrt(len(raw["readings"])))
    if quantity.value != 0:
        raise InputError(
            (*path, "value" if "value" in raw else "lower"),
            "This is a spread about zero, and cannot have a value of its own. "
            "Correct the job's value instead.",
        )
    return quantity


def _other(data: dict[str, Any], unit: str, reading: float, taken: Collection[str]) -> dict[str, Quantity]:
    for name in data.get("other", ()):
        if name in taken:
            raise InputError(("other", name), f"{name} is a row of the budget already. Choose another name.")
    return {name: _error(raw, unit, ("other", name), reading) for name, raw in data.get("other", {}).items()}


def _without(raw: RawQuantity, *keys: str) -> RawQuantity:
    return {key: entry for key, entry in raw.items() if key not in keys}


def _calibration(raw: RawQuantity, unit: str, value: float) -> Calibration:
    path = ("calibration",)
    own = raw.get("unit", unit).strip()
    scale = units.convert(1.0, own, unit, (*path, "unit"))
    at = scale * to_number(raw["at"], own, (*path, "at")) if "at" in raw else None
    if at == 0:
        raise InputError((*path, "at"), "at is the size of the standard, and cannot be 0.")
    standard = _error(_without(raw, "at", "residual"), unit, path, at or value)
    return Calibration(standard, at, scale * to_number(raw.get("residual", 0.0), own, (*path, "residual")))


def _verification(raw: RawQuantity, unit: str) -> Verification:
    path = ("verification",)
    own = _own_unit(raw, unit, path)
    scale = units.convert(1.0, own, unit, (*path, "unit"))
    certified, measured = (to_place(raw[key], own, (*path, key)) for key in ("certified", "measured"))
    spread = _error(_without(raw, "certified", "measured", "tolerance"), unit, path, certified * scale)
    tolerance = None
    if "tolerance" in raw:
        tolerance = scale * to_spread(raw["tolerance"], own, (*path, "tolerance"), of=certified)
    return Verification(replace(spread, value=certified * scale), measured * scale, tolerance)
