"""The machine of an inspection, and the part's place in it."""

import re
from typing import Any

import numpy as np
from marshmallow import ValidationError, fields

from probewise.contracts import limits
from probewise.contracts.fields import Choice, Figure, Flag, Listed, StrictSchema, to_number, to_spread
from probewise.contracts.inspection_fields import (
    direction_field,
    place_field,
    refuse_keys,
    to_direction,
    to_position,
)
from probewise.contracts.quantity import QuantityField, to_quantity
from probewise.metrology.cmm.data_sheet import from_checks
from probewise.metrology.cmm.equipment import (
    MOTION_ERRORS,
    SENSORS,
    SQUARENESS_ERRORS,
    LengthError,
    Machine,
    Placement,
)
from probewise.metrology.diagnostics import InputError, JobPath, quote
from probewise.metrology.geometry.vectors import triad
from probewise.metrology.model import units

_NUMBER = r"(?:[0-9]+(?:[.,][0-9]+)?|\.[0-9]+)"
_DATA_SHEET = re.compile(
    rf"±?\(?(?:(?P<a>{_NUMBER})(?:[uµμ]m)?\+)?(?:(?P<b>{_NUMBER})[*·×]?)?L(?:/(?P<k>{_NUMBER}))?\)?(?:[uµμ]m)?"
)
_DIMENSIONS = ("axis", "plane", "space")
_PATH = ("machine",)


class _Limit(fields.Field[Any]):
    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.metadata = {"oneOf": [{"type": "number"}, {"type": "string"}], **self.metadata}

    def _deserialize(self, value: Any, attr: Any, data: Any, **kwargs: Any) -> Any:
        if isinstance(value, str) and "L" in value and len(value) <= limits.MAX_NAME_LENGTH:
            return value
        try:
            return Figure().deserialize(value)
        except ValidationError:
            raise ValidationError(
                f"Must be like '4 + L/200', or a length like '20 um', not {quote(value)}."
            ) from None


_ByDimension = StrictSchema.from_dict(
    {key: _Limit(required=True) for key in _DIMENSIONS}, name="LengthErrors"
)


class _LengthError(_Limit):
    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        each = {"type": "object", "properties": {key: dict(self.metadata) for key in _DIMENSIONS}}
        self.metadata = {**self.metadata, "oneOf": [*self.metadata["oneOf"], each]}

    def _deserialize(self, value: Any, attr: Any, data: Any, **kwargs: Any) -> Any:
        return (
            _ByDimension().load(value) if isinstance(value, dict) else super()._deserialize(value, attr, data)
        )


ErrorMapSchema = StrictSchema.from_dict(
    {name: Listed(Figure(), limits.MAX_READINGS, 2) for name in MOTION_ERRORS}
    | {name: Figure() for name in SQUARENESS_ERRORS},
    name="ErrorMap",
)


class ChecksSchema(StrictSchema):
    """A calibrated ring or sphere, measured at several places in the volume."""

    certificate = QuantityField(required=True, metadata={"description": "The certified diameter"})
    readings = Listed(Figure(), limits.MAX_READINGS, 3, required=True, metadata={"description": "Diameters"})
    roundness = Listed(Figure(), limits.MAX_READINGS, metadata={"description": "Measured form values"})


class MachineSchema(StrictSchema):
    sensor = Choice(SENSORS)
    length_error = _LengthError(metadata={"description": "'A + L/K' (µm, L in mm), or one constant length"})
    geometry = Choice(("limits", "simulated"))
    checks = fields.Nested(ChecksSchema)
    error_map = fields.Nested(ErrorMapSchema, metadata={"description": "Rigid-body errors by ISO 230-1 name"})
    volume = place_field("Travel along x, y and z", 3)
    qualification_place = place_field("Where in the volume the probes are qualified", 3)
    distortion_error = Figure()
    single_view = Flag()
    location_error = Figure()
    drift = QuantityField(metadata={"description": "Of the origin along each axis, over the whole run"})
    scatter = Figure(metadata={"description": "For a feature with no spare point"})
    source_to_axis = Figure()
    source_to_detector = Figure()


class PlacementSchema(StrictSchema):
    origin = place_field("The job's origin in the machine's volume, which starts at 0", 3)
    x_axis = direction_field("The job's x axis, in machine axes")
    z_axis = direction_field("The job's z axis, in machine axes")


def to_machine(data: dict[str, Any], unit: str, has_scale_temperature: bool) -> Machine:
    def spread(key: str) -> float | None:
        return to_spread(data[key], unit, (*_PATH, key)) if key in data else None

    def place(key: str) -> Any:
        return to_position(data[key], unit, (*_PATH, key)) if key in data else None

    simulated = data.get("geometry", "simulated" if "error_map" in data else "limits") == "simulated"
    length_errors = _length_errors(data, unit)
    if not simulated:
        refuse_keys(data, ["error_map"], _PATH, "needs geometry 'simulated'")
    if "geometry" in data and not (length_errors or data.get("error_map")):
        raise InputError(
            (*_PATH, "length_error"), "The machine's geometry needs length_error, checks or error_map."
        )
    if (volume := place("volume")) is not None and volume.min() <= 1e-6 * volume.max():
        raise InputError((*_PATH, "volume"), "Each side of the volume must be greater than 0.")
    drift = to_quantity(data["drift"], unit, (*_PATH, "drift")) if "drift" in data else None
    if drift is not None and drift.value:
        raise InputError(
            (*_PATH, "drift"), "The drift has no known direction: state its spread, such as half_width."
        )
    return Machine(
        sensor=data.get("sensor", "tactile"),
        length_errors=length_errors,
        dof=len(data["checks"]["readings"]) if "checks" in data else np.inf,
        simulated=simulated,
        error_map=_error_map(data.get("error_map", {}), unit),
        volume=volume,
        qualification_place=place("qualification_place"),
        location_error=spread("location_error"),
        drift=drift,
        scatter=spread("scatter"),
        scale_ratio=_scale_ratio(data, unit, has_scale_temperature),
    )


def to_placement(data: dict[str, Any], unit: str) -> Placement:
    x, z = (
        to_direction(data.get(key, default), ("placement", key))
        for key, default in (("x_axis", [1.0, 0.0, 0.0]), ("z_axis", [0.0, 0.0, 1.0]))
    )
    if abs(x @ z) > 0.02:
        raise InputError(("placement", "x_axis"), "x_axis and z_axis must be square to each other.")
    origin = to_position(data["origin"], unit, ("placement", "origin")) if "origin" in data else None
    return Placement(origin, triad(z, x))


def _length_errors(data: dict[str, Any], unit: str) -> tuple[LengthError, ...]:
    if "checks" in data:
        refuse_keys(
            data, ["length_error", "single_view"], _PATH, "clashes with checks, which stand in for it"
        )
        return (_checked(data["checks"], unit),) * 3
    path, stated = (*_PATH, "length_error"), data.get("length_error")
    if isinstance(stated, dict):
        errors = tuple(_limit(stated[key], unit, (*path, key)) for key in _DIMENSIONS)
    else:
        errors = () if stated is None else (_limit(stated, unit, path),) * 3
    if data.get("single_view"):
        if "distortion_error" not in data:
            raise InputError(
                (*_PATH, "distortion_error"), "single_view needs distortion_error, the limit it selects."
            )
        return (_limit(data["distortion_error"], unit, (*_PATH, "distortion_error")),) * 3
    return errors


def _limit(stated: float | str, unit: str, path: JobPath) -> LengthError:
    micrometre = units.factor("um", unit)
    if not (isinstance(stated, str) and "L" in stated):
        limit = LengthError(floor=to_spread(stated, unit, path))
        if not isinstance(stated, str) and limit.floor >= 500 * micrometre:
            raise InputError(path, f"A bare number is in {unit}. If µm are meant, write '{stated:g} um'.")
    elif match := _DATA_SHEET.fullmatch("".join(stated.split())):
        if re.search(r",[0-9]{3}", stated):
            raise InputError(
                path, f"The comma in {quote(stated)} is ambiguous: use a decimal point, or none."
            )
        a, b, k = (
            float((match[key] or default).replace(",", "."))
            for key, default in zip("abk", "011", strict=True)
        )
        if b >= k:
            raise InputError(
                path, f"{quote(stated)} is read with L in mm. For L in metres, write it like '3.3L/1000'."
            )
        limit = LengthError(constant=a * micrometre, slope=b / k / 1000)
    else:
        raise InputError(
            path, f"{quote(stated)} cannot be read. Write it like '4 + L/200' or '1.9 + 3.3L/1000'."
        )
    if not (limit.constant or limit.slope or limit.floor):
        raise InputError(path, "The limit must be greater than 0.")
    return limit


def _checked(data: dict[str, Any], unit: str) -> LengthError:
    path = (*_PATH, "checks")
    certificate = to_quantity(data["certificate"], unit, (*path, "certificate"), value_required=True)
    readings, roundness = (
        np.array(
            [to_spread(figure, unit, (*path, key, index)) for index, figure in enumerate(data.get(key, ()))]
        )
        for key in ("readings", "roundness")
    )
    if not np.abs(readings - certificate.value).max() < 0.01 * certificate.value:
        raise InputError(
            (*path, "readings"), "Readings are measured diameters, within 1 % of the certified one."
        )
    limit = from_checks(certificate.value, certificate.u, readings, roundness)
    if not limit.floor:
        raise InputError(
            (*path, "certificate"), "The checks show no error at all: state the certificate's uncertainty."
        )
    return limit


def _error_map(data: dict[str, Any], unit: str) -> dict[str, float]:
    """The r.m.s. of each error about its mean. An angle needs its unit: none would be the expected one."""
    sizes = {}
    for name, figures in data.items():
        path, listed = (*_PATH, "error_map", name), figures if isinstance(figures, list) else [figures]
        is_angle = name[1] in "ABC"
        if is_angle and any(not isinstance(figure, str) and figure for figure in listed):
            raise InputError(path, "Give each angle with its unit, such as '4 urad' or '1 arcsec'.")
        values = np.array([to_number(figure, "rad" if is_angle else unit, path) for figure in listed])
        sizes[name] = float(values.std() if name in MOTION_ERRORS else abs(values[0]))
    return sizes


def _scale_ratio(data: dict[str, Any], unit: str, has_scale_temperature: bool) -> float:
    keys = ("source_to_axis", "source_to_detector")
    if data.get("sensor") != "ct":
        refuse_keys(data, keys, _PATH, "belongs to sensor 'ct'")
        return 1.0
    if not has_scale_temperature and not data.keys() & set(keys):
        return 1.0
    for key in keys:
        if key not in data:
            raise InputError(
                (*_PATH, key), f"The detector's expansion counts as {' over '.join(keys)}: state both."
            )
    near, far = (to_spread(data[key], unit, (*_PATH, key)) for key in keys)
    if not 0 < near <= far:
        raise InputError((*_PATH, keys[0]), "The axis of rotation lies between the source and the detector.")
    return near / far
