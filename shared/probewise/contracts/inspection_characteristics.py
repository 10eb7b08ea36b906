"""The characteristics of an inspection."""

from typing import Any

from marshmallow import fields

from probewise.contracts.fields import Choice, Figure, Text, to_number
from probewise.contracts.inspection_features import Names, in_order
from probewise.contracts.inspection_fields import direction_field, refuse_keys, require_known, to_direction
from probewise.contracts.inspection_tolerances import (
    TOLERANCE_KEYS,
    Features,
    ToleranceSchema,
    check_operands,
    sizes_used,
    with_tolerance,
)
from probewise.metrology.arrays import Floats
from probewise.metrology.diagnostics import InputError, JobPath
from probewise.metrology.inspection.characteristics import KINDS
from probewise.metrology.inspection.contacts import stated_normal
from probewise.metrology.inspection.task import DEGREE, Characteristic, Probing
from probewise.metrology.inspection.tolerances.types import TOLERANCES
from probewise.metrology.model import formula
from probewise.metrology.model.dimensions import resolve

_KEYS = dict.fromkeys("xyz", ("datums",)) | {"distance": ("along", "datums")}
_AXES = {"x": [1.0, 0.0, 0.0], "y": [0.0, 1.0, 0.0], "z": [0.0, 0.0, 1.0]}


class Axis(fields.Field[list[float]]):
    """An axis letter, or a vector."""

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        choices = [{"type": "string", "enum": list(_AXES)}, {"type": "array", "items": {"type": "number"}}]
        self.metadata = {"oneOf": choices, **self.metadata}

    def _deserialize(self, value: Any, attr: Any, data: Any, **kwargs: Any) -> list[float]:
        if isinstance(value, str):
            return _AXES[Choice(_AXES).deserialize(value.lower())]
        return list(direction_field("").deserialize(value))


class CharacteristicSchema(ToleranceSchema):
    type = Choice((*KINDS, *TOLERANCES, "expression"), required=True)
    of = Names(max(each.most for each in TOLERANCES.values()))
    along = Axis(metadata={"description": "For a distance with its sign, or for a zone of two planes"})
    formula = Text(formula.MAX_LENGTH, metadata={"description": "Of other characteristics"})
    reading = Figure(metadata={"description": "A value measured elsewhere, for a planned feature"})


def to_characteristics(
    data: dict[str, Any], features: Features, unit: str
) -> tuple[dict[str, Characteristic], tuple[str, ...]]:
    """The characteristics in the job's order, and the order in which they can be computed."""
    parsed = {
        name: _parsed(name, entry, data) for name, entry in data.items() if entry["type"] == "expression"
    }
    uses = {
        name: formula.names(parsed[name]) if name in parsed else sizes_used(name, data, features)
        for name in data
    }
    loaded: dict[str, Characteristic] = {}
    for name in in_order(uses, "characteristics"):
        entry, path = data[name], ("characteristics", name)
        expression, along = None, None
        if name in parsed:
            units = {operand: loaded[operand].unit for operand in uses[name]}
            expression, own_unit = resolve(parsed[name], units, (*path, "formula"), literals_take_unit=True)
            of = uses[name]
        else:
            of, own_unit = _operands(entry, features, path), unit
            if entry["type"] in KINDS and KINDS[entry["type"]].angular:
                own_unit = DEGREE
            along = to_direction(entry["along"], (*path, "along")) if "along" in entry else None
            if (entry["type"] == "z" or (along is not None and along[2])) and all(
                features[each].planar for each in of
            ):
                raise InputError(path, f"The points of {of[0]!r} have no z.")
            if entry["type"] == "width":
                along = _normal_of_lines(of, features)
        reading = to_number(entry["reading"], own_unit, (*path, "reading")) if "reading" in entry else None
        characteristic = Characteristic(
            entry["type"], of, own_unit, along=along, expression=expression, reading=reading
        )
        loaded[name] = with_tolerance(name, characteristic, data, features)
    return {name: loaded[name] for name in data}, tuple(loaded)


def _normal_of_lines(of: tuple[str, ...], features: Features) -> Floats | None:
    lines = [features[name] for name in of if features[name].type == "line"]
    if all(line.planar for line in lines):
        return None
    normals = (stated_normal(line) if isinstance(line, Probing) else line.normal for line in lines)
    return next((normal for normal in normals if normal is not None), None)


def _parsed(name: str, entry: dict[str, Any], known: dict[str, Any]) -> formula.Expression:
    path = ("characteristics", name)
    refuse_keys(entry, ("of", "along", *TOLERANCE_KEYS), path, "does not belong to an expression")
    if "formula" not in entry:
        raise InputError((*path, "formula"), "An expression needs its formula.")
    expression = formula.parse(entry["formula"], (*path, "formula"), known)
    if not formula.names(expression):
        raise InputError((*path, "formula"), "The formula names no characteristic.")
    for operand in formula.names(expression):
        require_known(operand, known, "characteristic", (*path, "formula"))
    return expression


def _operands(entry: dict[str, Any], features: Features, path: JobPath) -> tuple[str, ...]:
    kind, of = entry["type"], tuple(entry.get("of", ()))
    if kind in TOLERANCES:
        tolerance = TOLERANCES[kind]
        keys, operands = (
            tolerance.keys + tolerance.required,
            (tolerance.types,) * min(len(of) or 1, tolerance.most),
        )
        wanted = {1: "one feature", 2: "one feature, or two different ones"}.get(
            tolerance.most, "different features"
        )
    else:
        keys, operands = _KEYS.get(kind, ()), KINDS[kind].operands
        wanted = "one feature" if len(operands) == 1 else "two different features"
    foreign = [key for key in ("formula", "along", *TOLERANCE_KEYS) if key not in keys]
    refuse_keys(entry, foreign, path, f"does not belong to {kind!r}")
    if len(of) != len(operands) or len(set(of)) < len(of):
        raise InputError((*path, "of"), f"{kind!r} is of {wanted}.")
    for name, accepted in zip(of, operands, strict=True):
        require_known(name, features, "feature", (*path, "of"))
        if features[name].type not in accepted:
            detail = f"{name!r} is a {features[name].type}, but {kind!r} is of a {', '.join(accepted)}."
            raise InputError((*path, "of"), detail)
    check_operands(kind, of, features, path)
    return of
