"""Strict building blocks of the schemas: nothing is coerced, and nothing unknown is let through."""

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from marshmallow import Schema, ValidationError, fields, pre_load, validate

from probewise.contracts import limits
from probewise.contracts.problem import Problem, pointer
from probewise.metrology.diagnostics import InputError, JobPath, quote, suggestion
from probewise.metrology.model import units

_FIGURE = re.compile(r"\s*([-+−]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)\s*(.*)", re.DOTALL)
_MESSAGES = {"required": "This field is required.", "null": "Must not be null: leave the field out."}

POSITIVE = validate.Range(min=0, min_inclusive=False, error="Must be greater than 0, not {input}.")
PROBABILITY = validate.Range(
    min=0.5, max=0.999999999, error="Must be at least 0.5 and below 1, such as 0.95, not {input}."
)


class StrictSchema(Schema):
    """Refuses an unknown key, and names the nearest valid one."""

    error_messages = {"type": "Must be an object."}  # noqa: RUF012

    def on_bind_field(self, field_name: str, field_obj: fields.Field[Any]) -> None:
        field_obj.error_messages = {**field_obj.error_messages, **_MESSAGES}

    @pre_load
    def _refuse_unknown_keys(self, data: Any, **_: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        if len(data) > limits.MAX_KEYS:
            raise ValidationError(f"Has {len(data)} keys; the limit is {limits.MAX_KEYS}.")
        known = [field.data_key or name for name, field in self.load_fields.items()]
        if unknown := [str(key)[: limits.MAX_NAME_LENGTH] for key in data if key not in known]:
            raise ValidationError({k: [f"Unknown key {quote(k)}.{suggestion(k, known)}"] for k in unknown})
        return data


def check_number(value: Any) -> float:
    """A JSON number of workable size, as a float."""
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValidationError(f"Must be a number, not {quote(value)}.")
    if value != value:
        raise ValidationError("Must be a finite number, not NaN.")
    if abs(value) > limits.MAX_MAGNITUDE:
        raise ValidationError(f"Must be a finite number; the limit of its size is {limits.MAX_MAGNITUDE:g}.")
    return float(value)


class Number(fields.Float):
    """A finite number. Text and booleans are not numbers."""

    def _deserialize(self, value: Any, attr: Any, data: Any, **kwargs: Any) -> float:
        return check_number(value)


class Whole(fields.Integer):
    """A whole number, which may be written as 1e6."""

    def _deserialize(self, value: Any, attr: Any, data: Any, **kwargs: Any) -> int:
        if not check_number(value).is_integer():
            raise ValidationError(f"Must be a whole number, not {value}.")
        return int(value)


class Flag(fields.Boolean):
    def _deserialize(self, value: Any, attr: Any, data: Any, **kwargs: Any) -> bool:
        if not isinstance(value, bool):
            raise ValidationError(f"Must be true or false, not {quote(value)}.")
        return value


class Text(fields.String):
    """Text of at most `limit` characters."""

    def __init__(self, limit: int = limits.MAX_TEXT_LENGTH, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.validators.append(
            validate.Length(max=limit, error="Is longer than the limit of {max} characters.")
        )

    def _deserialize(self, value: Any, attr: Any, data: Any, **kwargs: Any) -> str:
        if not isinstance(value, str):
            raise ValidationError(f"Must be text, not {quote(value)}.")
        return value


class _OneOf(validate.OneOf):
    def _format_error(self, value: Any) -> str:
        hint = suggestion(value[: limits.MAX_NAME_LENGTH], self.choices)
        return f"Must be one of {self.choices_text}, not {quote(value)}.{hint if hint.endswith('?') else ''}"


class Choice(fields.String):
    """One of a few words."""

    default_error_messages = {"invalid": "Must be text."}  # noqa: RUF012

    def __init__(self, choices: Iterable[str], **kwargs: Any) -> None:
        super().__init__(validate=_OneOf(list(choices)), **kwargs)


def _load_each(field: fields.Field[Any], entries: Iterable[tuple[Any, Any]]) -> dict[Any, Any]:
    loaded, errors = {}, {}
    for key, entry in entries:
        try:
            loaded[key] = field.deserialize(entry)
        except ValidationError as error:
            errors[key] = error.messages
            if len(errors) >= limits.MAX_ERRORS:
                break
    if errors:
        raise ValidationError(errors)
    return loaded


def _as_field(entry: type[Schema] | fields.Field[Any]) -> fields.Field[Any]:
    return entry if isinstance(entry, fields.Field) else fields.Nested(entry)


class Listed(fields.List[Any]):
    """A list of `least` to `limit` entries. Its length is checked before its entries are read."""

    def __init__(
        self, entry: type[Schema] | fields.Field[Any], limit: int, least: int = 0, **kwargs: Any
    ) -> None:
        super().__init__(_as_field(entry), **kwargs)
        self.limit, self.least = limit, least
        self.metadata = {"minItems": least, "maxItems": limit, **self.metadata}

    def _deserialize(self, value: Any, attr: Any, data: Any, **kwargs: Any) -> list[Any]:
        if not isinstance(value, list | tuple):
            raise ValidationError(f"Must be a list, not {quote(value)}.")
        if len(value) > self.limit:
            raise ValidationError(f"Has {len(value)} entries; the limit is {self.limit}.")
        if len(value) < self.least:
            raise ValidationError(f"Needs at least {self.least} entries, and has {len(value)}.")
        return list(_load_each(self.inner, enumerate(value)).values())


class Named(fields.Dict):
    """An object whose keys are names that the user chose. Their order is kept."""

    def __init__(
        self, entry: type[Schema] | fields.Field[Any], limit: int = limits.MAX_NAMED, **kwargs: Any
    ) -> None:
        super().__init__(keys=fields.String(), values=_as_field(entry), **kwargs)
        self.limit = limit

    def _deserialize(self, value: Any, attr: Any, data: Any, **kwargs: Any) -> dict[str, Any]:
        if not isinstance(value, Mapping):
            raise ValidationError(f"Must be an object with an entry for each name, not {quote(value)}.")
        if len(value) > self.limit:
            raise ValidationError(f"Has {len(value)} entries; the limit is {self.limit}.")
        for name in value:
            if not isinstance(name, str) or not 0 < len(name) <= limits.MAX_NAME_LENGTH:
                raise ValidationError(
                    f"A name is text of 1 to {limits.MAX_NAME_LENGTH} characters (the limit), "
                    f"not {quote(name)}."
                )
        assert self.value_field is not None
        return _load_each(self.value_field, value.items())


def split_figure(figure: float | str) -> tuple[float, str | None]:
    """The number of a figure and its own unit, which a bare number lacks."""
    if not isinstance(figure, str):
        return check_number(figure), None
    match = _FIGURE.fullmatch(figure) if len(figure) <= limits.MAX_NAME_LENGTH else None
    if match and re.match(r",[0-9]", match[2]):
        raise ValidationError(f"Write {quote(figure)} with a decimal point and no separator of thousands.")
    if not match or not match[2].strip():
        raise ValidationError(f"Must be a number, or text with a unit such as '5 um', not {quote(figure)}.")
    return check_number(float(match[1].replace("−", "-"))), match[2].strip()


class Figure(fields.Field[float | str]):
    """A number, or text with a unit such as "5 um". `to_number` converts it."""

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.metadata = {"oneOf": [{"type": "number"}, {"type": "string"}], **self.metadata}

    def _deserialize(self, value: Any, attr: Any, data: Any, **kwargs: Any) -> float | str:
        number, unit = split_figure(value)
        return number if unit is None else str(value)


def _are_numbers(entries: list[Any]) -> bool:
    """Whether `check_number` would pass them all: the quick way through a long list."""
    return all(type(entry) in (float, int) and abs(entry) <= limits.MAX_MAGNITUDE for entry in entries)


class Figures(Listed):
    """A list that mostly holds plain numbers, and is read quickly where it holds nothing else."""

    def _deserialize(self, value: Any, attr: Any, data: Any, **kwargs: Any) -> list[Any]:
        if isinstance(value, list) and self.least <= len(value) <= self.limit and _are_numbers(value):
            return list(map(float, value))
        return super()._deserialize(value, attr, data, **kwargs)


def to_number(figure: float | str, unit: str, path: JobPath) -> float:
    """A figure in `unit`, which a bare number has already."""
    try:
        number, own = split_figure(figure)
        if own is None:
            return number
        if own in units.RELATIVE and units.is_angle(unit):
            raise InputError(path, f"{quote(figure)} is not an angle.")
        return check_number(units.convert(number, own, unit, path))
    except ValidationError as error:
        raise InputError(path, str(error.messages[0])) from None


def to_spread(figure: float | str, unit: str, path: JobPath, of: float | None = None) -> float:
    """A figure that cannot be negative, in `unit`. One in % or ppm is relative to the value `of`."""
    number, own = split_figure(figure)
    if number < 0:
        raise InputError(path, f"A spread cannot be negative, as {quote(figure)} is.")
    # A pure number with no value, such as a relative correction, can only be meant to spread by that much.
    if own not in units.RELATIVE or (of is None and (not unit or unit in units.RELATIVE)):
        return to_number(figure, unit, path)
    if own == unit:
        raise InputError(
            path,
            f"{quote(figure)} could be absolute or relative, since the quantity itself is in {unit}. "
            f"Give a bare number, which is in {unit}.",
        )
    if of is None:
        raise InputError(
            path, f"{quote(figure)} is relative, and there is no value that it could be relative to."
        )
    return number * units.RELATIVE[own] * abs(of)


def _flatten(messages: Any, path: JobPath) -> Iterator[tuple[str, str]]:
    if isinstance(messages, Mapping):
        for key, inner in messages.items():
            yield from _flatten(inner, path if key == "_schema" else (*path, key))
    elif isinstance(messages, list | tuple):
        for inner in messages:
            yield from _flatten(inner, path)
    else:
        yield pointer(path), str(messages)


def load_document(schema: Schema, document: object) -> dict[str, Any]:
    """What `schema` makes of a document, or a problem that points to each field at fault."""
    try:
        data: dict[str, Any] = schema.load(document)  # type: ignore[arg-type]
    except ValidationError as error:
        raise Problem(errors=list(_flatten(error.messages, ()))[: limits.MAX_ERRORS]) from None
    return data
