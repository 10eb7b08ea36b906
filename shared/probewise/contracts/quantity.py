"""The forms in which a job states a quantity."""

import math
from dataclasses import replace
from typing import Any

from marshmallow import ValidationError, fields, validate

from probewise.contracts import limits
from probewise.contracts.fields import (
    POSITIVE,
    PROBABILITY,
    Choice,
    Figure,
    Figures,
    Number,
    StrictSchema,
    Text,
    check_number,
    split_figure,
    to_number,
    to_spread,
)
from probewise.metrology.diagnostics import InputError, JobPath, quote
from probewise.metrology.model import units
from probewise.metrology.uncertainty import type_a, type_b
from probewise.metrology.uncertainty.quantity import Quantity
from probewise.metrology.uncertainty.student import coverage_factor

RawQuantity = dict[str, Any]

_DOF = validate.Range(min=0.5, error="Degrees of freedom must be at least {min}, not {input}.")
_SHAPE_KEYS = {"trapezoidal": "beta", "curvilinear_trapezoidal": "half_width_tolerance"}
_TYPE_B_KEYS = {"distribution", "dof", *_SHAPE_KEYS.values()}
# The key that marks each form, and the keys that may stand beside it.
_FORMS = {
    "readings": {"sequence", "pooled"},
    "u": {"value", *_TYPE_B_KEYS},
    "expanded": {"value", "k", "probability", "distribution", "dof"},
    "half_width": {"value", *_TYPE_B_KEYS},
    "lower": {"upper", *_TYPE_B_KEYS},
    "upper": {"lower", *_TYPE_B_KEYS},
}


class _Reading(fields.Field[Any]):
    def _deserialize(self, value: Any, attr: Any, data: Any, **kwargs: Any) -> Any:
        if not isinstance(value, list):
            return Figure().deserialize(value) if isinstance(value, str) else check_number(value)
        if len(value) > limits.MAX_CYCLE_LENGTH:
            raise ValidationError(
                f"Has {len(value)} readings; the limit of a cycle is {limits.MAX_CYCLE_LENGTH}."
            )
        return [check_number(reading) for reading in value]


class PooledSchema(StrictSchema):
    s = Figure(
        required=True, metadata={"description": "Standard deviation of one reading, from earlier work"}
    )
    dof = Number(required=True, validate=_DOF)


class QuantitySchema(StrictSchema):
    """A value with one of: u, expanded, half_width, lower and upper, or readings."""

    value = Figure()
    u = Figure(metadata={"description": "Standard uncertainty"})
    expanded = Figure(metadata={"description": "Expanded uncertainty, with k or probability"})
    k = Number(validate=POSITIVE)
    probability = Number(validate=PROBABILITY)
    half_width = Figure()
    lower = Figure()
    upper = Figure()
    distribution = Choice(type_b.DISTRIBUTIONS)
    beta = Number(validate=validate.Range(0, 1), metadata={"description": "A trapezoid's top over its base"})
    half_width_tolerance = Figure()
    dof = Number(validate=_DOF)
    readings = Figures(_Reading(), limits.MAX_READINGS, metadata={"description": "Numbers, or rows of them"})
    sequence = Text(limits.MAX_CYCLE_LENGTH, metadata={"description": "Order of a cycle, such as SUUS"})
    pooled = fields.Nested(PooledSchema)
    unit = Text(limits.MAX_UNIT_LENGTH)
    description = Text()


class QuantityField(fields.Nested):
    """A quantity. A figure alone stands for an exact value. `to_quantity` converts what this loads."""

    def __init__(self, schema: type[StrictSchema] = QuantitySchema, **kwargs: Any) -> None:
        super().__init__(schema, **kwargs)

    def _deserialize(self, value: Any, attr: Any, data: Any, partial: Any = None, **kwargs: Any) -> Any:
        if isinstance(value, str | int | float):
            return {"value": Figure().deserialize(value)}
        if not isinstance(value, dict):
            raise ValidationError(f"Must be a number or an object such as {{value, u}}, not {quote(value)}.")
        return super()._deserialize(value, attr, data, partial, **kwargs)


def stated_unit(raw: RawQuantity) -> str | None:
    """The unit that a quantity names, or else the one that its value or its spread carries."""
    if "unit" in raw:
        return str(raw["unit"]).strip()
    places = [raw[key] for key in ("value", "lower", "upper") if key in raw] + raw.get("readings", [])
    spreads = [raw[key] for key in ("u", "expanded", "half_width") if key in raw]
    figures = places or spreads
    if not figures or not all(isinstance(figure, str) for figure in figures):
        return None
    unit = split_figure(figures[0])[1]
    return unit if places or unit not in units.RELATIVE else None


def to_quantity(
    raw: RawQuantity,
    unit: str,
    path: JobPath,
    *,
    value_required: bool = False,
    relative_to: float | None = None,
) -> Quantity:
    """The quantity in `unit`. Its bare numbers are in that unit too, unless it names another.

    A relative spread is one of `relative_to`, or else of the quantity's value.
    """
    form = _form(raw, path)
    if value_required and "value" not in raw and form not in ("readings", "lower", "upper"):
        raise InputError((*path, "value"), "This quantity needs a value.")
    own = str(raw.get("unit", unit)).strip()
    scale = units.convert(1.0, own, unit, (*path, "unit"))
    if form == "readings":
        quantity = _from_readings(raw, own, path)
    elif form is None:
        quantity = _without_spread(raw, own, path)
    else:
        quantity = _from_distribution(raw, form, own, path, relative_to and relative_to / scale)
    if own != unit:
        readings = tuple(reading * scale for reading in quantity.readings)
        quantity = replace(quantity, value=quantity.value * scale, u=quantity.u * scale, readings=readings)
    if not max(abs(quantity.value), quantity.u) <= limits.MAX_MAGNITUDE:
        raise InputError(path, f"The limit of the size of a value or u is {limits.MAX_MAGNITUDE:g}.")
    return replace(quantity, unit=unit)


def to_temperature(raw: RawQuantity, path: JobPath) -> Quantity:
    """A temperature (not a difference) in °C. Bare numbers are in °C; K and °F convert with their offset."""
    own = stated_unit(raw) or "°C"
    quantity = to_quantity({**raw, "unit": own}, "°C", path, value_required=True)
    return replace(quantity, value=quantity.value + units.celsius_at_zero(own), readings=())


def to_place(figure: float | str, unit: str, path: JobPath) -> float:
    """A value or limit in `unit`. Unlike a spread, it cannot change its temperature scale unnoticed."""
    own = split_figure(figure)[1]
    if own is not None and units.offset_differs(own, unit):
        raise InputError(
            path,
            f"{quote(figure)} is in {own} and the quantity in {unit}, whose zero differs. "
            "Use one of the two.",
        )
    return to_number(figure, unit, path)


def to_places(figures: list[float | str], unit: str, path: JobPath) -> list[float]:
    return [to_place(one, unit, (*path, i)) if isinstance(one, str) else one for i, one in enumerate(figures)]


def _form(raw: RawQuantity, path: JobPath) -> str | None:
    form = next((key for key in _FORMS if key in raw), None)
    allowed = {form, *_FORMS[form]} if form else {"value"}
    if form is None and raw.get("distribution") == "exponential":
        allowed |= {"distribution", "dof"}
    for key in raw:
        if key not in allowed and key not in ("unit", "description"):
            if form:
                raise InputError((*path, key), f"{key!r} clashes with {form!r}: a quantity has one form.")
            raise InputError(
                (*path, key),
                f"{key!r} needs a spread beside it: u, expanded, half_width, lower and upper, or readings.",
            )
    return form


def _value(raw: RawQuantity, unit: str, path: JobPath) -> float | None:
    if "value" not in raw:
        return None
    return (to_place if "unit" in raw else to_number)(raw["value"], unit, (*path, "value"))


def _without_spread(raw: RawQuantity, unit: str, path: JobPath) -> Quantity:
    value = _value(raw, unit, path) or 0.0
    if "distribution" not in raw:
        return Quantity(value)
    if value <= 0:
        raise InputError((*path, "value"), "An exponential distribution needs a positive value, its mean.")
    return Quantity(value, value, "exponential", raw.get("dof", math.inf))


def _from_readings(raw: RawQuantity, unit: str, path: JobPath) -> Quantity:
    here = (*path, "readings")
    if "sequence" in raw:
        readings = type_a.cycle_differences(raw["readings"], raw["sequence"], path)
    elif any(isinstance(reading, list) for reading in raw["readings"]):
        raise InputError(here, "Rows of readings are comparison cycles, and need a sequence such as 'SUUS'.")
    else:
        readings = to_places(raw["readings"], unit, here)
    if "pooled" not in raw or not readings:
        return type_a.estimate(readings, here)
    s = to_spread(raw["pooled"]["s"], unit, (*path, "pooled", "s"), of=type_a.mean(readings))
    return type_a.estimate_pooled(readings, s, raw["pooled"]["dof"])


def _distribution(raw: RawQuantity, form: str, path: JobPath) -> str:
    name: str = raw.get("distribution", "normal" if form in ("u", "expanded") else "rectangular")
    if form == "expanded" and name != "normal":
        raise InputError((*path, form), f"'expanded' does not belong to a {name} distribution: give its u.")
    if form not in ("u", "expanded") and name not in type_b.BOUNDED:
        raise InputError((*path, form), f"{form!r} does not belong to a {name} distribution: give its u.")
    for owner, key in _SHAPE_KEYS.items():
        if key in raw and name != owner:
            raise InputError((*path, key), f"{key!r} belongs to a {owner} distribution, not to a {name} one.")
        if key not in raw and name == owner:
            raise InputError((*path, key), f"A {name} distribution needs {key!r}.")
    return name


def _from_distribution(
    raw: RawQuantity, form: str, unit: str, path: JobPath, relative_to: float | None
) -> Quantity:
    name = _distribution(raw, form, path)
    dof = raw.get("dof", math.inf)
    if form in ("lower", "upper"):
        value, spread = _between(raw, unit, path)
    else:
        stated = _value(raw, unit, path)
        whole = stated if relative_to is None else relative_to
        value, spread = stated or 0.0, to_spread(raw[form], unit, (*path, form), of=whole)
    if name in ("lognormal", "gamma") and value <= 0:
        raise InputError((*path, "value"), f"A {name} distribution needs a positive value, its mean.")
    if name in ("lognormal", "gamma") and spread and not 1e-12 <= spread / value <= 1e3:
        raise InputError(
            (*path, form), f"The limits of u/value for a {name} distribution are 1e-12 and 1000."
        )
    if form == "expanded":
        if ("k" in raw) == ("probability" in raw):
            raise InputError((*path, form), "'expanded' needs either k or probability beside it.")
        return Quantity(value, spread / (raw.get("k") or coverage_factor(raw["probability"], dof)), name, dof)

    shape = raw.get("beta", 0.0)
    if name == "curvilinear_trapezoidal":
        here = (*path, "half_width_tolerance")
        # The half-width a that goes with u follows from u² = a²/3 + d²/9.
        tolerance = to_spread(raw["half_width_tolerance"], unit, here, of=None if form == "u" else spread)
        half_width = math.sqrt(max(3 * spread**2 - tolerance**2 / 3, 0)) if form == "u" else spread
        if tolerance > half_width:
            raise InputError(here, "The tolerance of the half-width cannot exceed the half-width.")
        shape = tolerance / half_width if tolerance else 0.0
    return Quantity(value, spread if form == "u" else spread / type_b.divisor(name, shape), name, dof, shape)


def _between(raw: RawQuantity, unit: str, path: JobPath) -> tuple[float, float]:
    """The midpoint and half-width of two limits."""
    for key in ("lower", "upper"):
        if key not in raw:
            raise InputError((*path, key), "A quantity between limits needs both lower and upper.")
    lower, upper = (to_place(raw[key], unit, (*path, key)) for key in ("lower", "upper"))
    if lower > upper:
        raise InputError((*path, "lower"), f"lower ({lower:.12g}) is above upper ({upper:.12g}).")
    return (lower + upper) / 2, (upper - lower) / 2
