"""A pattern: the nominal feature, and where it is to be probed."""

from typing import Any

import numpy as np
from marshmallow import validate

from probewise.contracts import limits
from probewise.contracts.fields import Figure, Number, StrictSchema, Whole, to_spread
from probewise.contracts.inspection_equipment import SPAN
from probewise.contracts.inspection_fields import (
    direction_field,
    place_field,
    refuse_keys,
    to_direction,
    to_position,
)
from probewise.metrology.diagnostics import InputError, JobPath
from probewise.metrology.geometry.shape import Pattern
from probewise.metrology.geometry.shapes import PLANAR_TYPES, SHAPES
from probewise.metrology.inspection.task import DEGREE

_SPREAD_KEYS = {"circle": ("start", "span"), "sphere": ("span",)} | dict.fromkeys(
    ("cylinder", "cone", "torus"), ("start", "span", "levels")
)


class PatternSchema(StrictSchema):
    """`center` and `point` mean the same, as do `normal` and `direction`."""

    center = place_field("The centre")
    point = place_field("The middle of what is probed")
    normal = direction_field("Default z")
    direction = direction_field("Default z; required for a line")
    diameter = Figure()
    major_diameter = Figure()
    minor_diameter = Figure()
    length = Figure()
    width = Figure()
    angle = Figure(metadata={"description": "A cone's full angle"})
    count = Whole(validate=validate.Range(1, limits.MAX_POINTS), metadata={"description": "Points in all"})
    levels = Whole(
        validate=validate.Range(2, 10_000), metadata={"description": "Rings that share the points"}
    )
    start = Number(metadata={"description": "First angle, in degrees"})
    span = Number(validate=SPAN, metadata={"description": "Arc or cap, in degrees; default 360"})


def to_pattern(
    kind: str, data: dict[str, Any], normal: list[float] | None, unit: str, path: JobPath
) -> tuple[Pattern, bool]:
    """The pattern, and whether it lies in the xy plane. `normal` is the feature's own."""
    shape = SHAPES[kind]
    place_key, axis_key = (
        "center" if "center" in data else "point",
        "normal" if "normal" in data else "direction",
    )
    allowed = {place_key, axis_key, "count", *shape.dimensions, *_SPREAD_KEYS.get(kind, ())}
    refuse_keys(data, data.keys() - allowed, path, f"does not belong to the pattern of this {kind}")
    required = [place_key if place_key in data else shape.names[0], *shape.dimensions]
    for key in required + {"point": [], "line": ["count", "direction"]}.get(kind, ["count"]):
        if key not in data:
            raise InputError((*path, key), f"The pattern of a {kind} needs {key!r}.")
    count = data.get("count", 1)
    if count < shape.minimum:
        raise InputError(
            (*path, "count"), f"Too few points: a {kind} needs at least {shape.minimum}, not {count}."
        )
    dimensions = {
        key: to_spread(data[key], DEGREE if key == "angle" else unit, (*path, key))
        for key in shape.dimensions
    }
    for key, size in dimensions.items():
        if not 0 < size <= limits.MAX_COORDINATE:
            raise InputError((*path, key), f"Must be greater than 0, and at most {limits.MAX_COORDINATE:g}.")
    default = normal if normal and kind in ("plane", "circle") else [0.0, 0.0, 1.0]
    direction = to_direction(data.get(axis_key, default), (*path, axis_key))
    is_level = {"circle": direction[2] == 1, "line": direction[2] == 0}.get(kind, True)
    planar = kind in PLANAR_TYPES and len(data[place_key]) == 2 and bool(is_level)
    levels = data.get("levels", int(np.clip(count // 3, *((3, 4) if kind == "torus" else (2, 3)))))
    if "levels" in data and levels > count:
        raise InputError((*path, "levels"), "There are more levels than points.")
    point = to_position(data[place_key], unit, (*path, place_key))
    return Pattern(
        point, direction, count, dimensions, data.get("start", 0.0), data.get("span", 360.0), levels
    ), planar
