"""Fields for points and vectors."""

from collections.abc import Iterable
from contextlib import suppress
from itertools import chain
from typing import Any

import numpy as np
from marshmallow import ValidationError, fields

from probewise.contracts import limits
from probewise.contracts.fields import Figure, Listed, Number, check_number, to_number
from probewise.metrology.arrays import Floats
from probewise.metrology.diagnostics import InputError, JobPath, quote, suggestion

_ROW_FORMS = "[x, y], [x, y, z] or [x, y, z, i, j, k]"


class Points(fields.Field[Floats]):
    """Rows of equal length, as one array. A row is looked at by itself only to name a fault."""

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        row = {"type": "array", "items": {"type": "number"}, "minItems": 2, "maxItems": 6}
        self.metadata = {
            "type": "array",
            "items": row,
            "description": f"Rows of {_ROW_FORMS}",
            **self.metadata,
        }

    def _deserialize(self, value: Any, attr: Any, data: Any, **kwargs: Any) -> Floats:
        if isinstance(value, np.ndarray):
            value = value.tolist()
        if not isinstance(value, list | tuple) or not value:
            raise ValidationError(f"Must be a list of points, each {_ROW_FORMS}, not {quote(value)}.")
        if len(value) > limits.MAX_POINTS:
            raise ValidationError(f"Has {len(value):,} points; the limit is {limits.MAX_POINTS:,}.")
        if _are_plain_rows(value):
            with suppress(OverflowError):
                points = np.array(value, dtype=float)
                if np.abs(points).max() <= limits.MAX_COORDINATE:
                    return points
        return _row_by_row(value)


def _are_plain_rows(rows: Any) -> bool:
    return (
        set(map(type, rows)) == {list}
        and set(map(len, rows)) in ({2}, {3}, {6})
        and set(map(type, chain.from_iterable(rows))) <= {float, int}
    )


def _row_by_row(rows: Any) -> Floats:
    widths = [len(row) for row in rows[:101] if isinstance(row, list | tuple) and len(row) in (2, 3, 6)]
    usual = max(widths, key=widths.count, default=0)
    for index, row in enumerate(rows):
        if not isinstance(row, list | tuple) or len(row) not in (2, 3, 6):
            raise ValidationError({index: [f"A point is {_ROW_FORMS}, not {quote(row)}."]})
        if len(row) != usual:
            raise ValidationError({index: [f"This row has {len(row)} numbers, but the others have {usual}."]})
        for column, number in enumerate(row):
            try:
                if abs(check_number(number)) > limits.MAX_COORDINATE:
                    raise ValidationError(f"The limit of a coordinate's size is {limits.MAX_COORDINATE:g}.")
            except ValidationError as error:
                raise ValidationError({index: {column: error.messages}}) from None
    return np.array(rows, dtype=float)


def place_field(description: str, least: int = 2) -> Listed:
    return Listed(Figure(), 3, least, metadata={"description": description})


def direction_field(description: str) -> Listed:
    return Listed(Number(), 3, 2, metadata={"description": description})


def in_space(rows: Floats) -> Floats:
    """The first three columns, with z = 0 for points in the plane."""
    points = np.zeros((*rows.shape[:-1], 3))
    points[..., : rows.shape[-1]] = rows[..., :3]
    return points


def to_position(figures: list[Any], unit: str, path: JobPath) -> Floats:
    position = np.array([to_number(figure, unit, (*path, index)) for index, figure in enumerate(figures)])
    if np.abs(position).max() > limits.MAX_COORDINATE:
        raise InputError(path, f"The limit of a coordinate's size is {limits.MAX_COORDINATE:g}.")
    return in_space(position)


def to_direction(numbers: list[float], path: JobPath) -> Floats:
    vector = in_space(np.array(numbers))
    if not vector.any():
        raise InputError(path, "A direction cannot be zero.")
    vector /= np.abs(vector).max()
    return vector / float(np.linalg.norm(vector))


def require_known(name: str, known: Iterable[str], what: str, path: JobPath) -> None:
    if name not in known:
        raise InputError(path, f"There is no {what} {quote(name)}.{suggestion(name, known)}")


def refuse_keys(data: dict[str, Any], keys: Iterable[str], path: JobPath, reason: str) -> None:
    """A key that would have no effect is refused, never dropped."""
    for key in keys:
        if key in data:
            raise InputError((*path, key), f"{key!r} {reason}.")
