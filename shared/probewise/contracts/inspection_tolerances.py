"""The keys of geometric tolerances: datums, material requirements and nominal geometry."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from marshmallow import ValidationError, fields

from probewise.contracts.common import SpecificationSchema, to_specification
from probewise.contracts.fields import Choice, Figure, Flag, Listed, StrictSchema, Text, to_number
from probewise.contracts.inspection_features import Names
from probewise.contracts.inspection_fields import (
    Points,
    direction_field,
    place_field,
    require_known,
    to_direction,
    to_position,
)
from probewise.metrology.diagnostics import InputError, JobPath
from probewise.metrology.geometry.shapes import SHAPES
from probewise.metrology.inspection.task import DEGREE, Characteristic, Construction, Datum, Material, Probing
from probewise.metrology.inspection.tolerances.types import CENTRED_TYPES, FORMS, TOLERANCES

TOLERANCE_KEYS = ("datums", "material", "method", "which", "angle", "direction", "axial")
_CONDITIONS = ("maximum", "least")
_MOST_IN_COMMON = 16
_OF_A_SLOT = ("parallelism", "perpendicularity", "angularity", "position")

Features = Mapping[str, Probing | Construction]
Entries = Mapping[str, dict[str, Any]]


class DatumSchema(StrictSchema):
    feature = Text(required=True)
    material = Choice(_CONDITIONS)


class DatumField(fields.Field[dict[str, Any]]):
    """A name, a list of names for a common datum, or {feature, material}."""

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self._names = Names(_MOST_IN_COMMON)
        properties = {
            "feature": {"type": "string"},
            "material": {"type": "string", "enum": list(_CONDITIONS)},
        }
        modified = {
            "type": "object",
            "properties": properties,
            "required": ["feature"],
            "additionalProperties": False,
        }
        self.metadata = {"oneOf": [*self._names.metadata["oneOf"], modified], **self.metadata}

    def _deserialize(self, value: Any, attr: Any, data: Any, **kwargs: Any) -> dict[str, Any]:
        if not isinstance(value, dict):
            return {"features": self._names.deserialize(value)}
        loaded = DatumSchema().load(value)
        return {"features": [loaded["feature"]], "material": loaded.get("material")}


class Nominal(fields.Field[Any]):
    """A figure, the coordinates of a position, or the rows of a profile."""

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.metadata = {
            "oneOf": [*Figure().metadata["oneOf"], {"type": "array", "items": {}}],
            **self.metadata,
        }

    def _deserialize(self, value: Any, attr: Any, data: Any, **kwargs: Any) -> Any:
        if not isinstance(value, list | tuple):
            return Figure().deserialize(value)
        if not value:
            raise ValidationError("Must not be empty.")
        return (Points() if isinstance(value[0], list | tuple) else place_field("")).deserialize(value)


class ToleranceSchema(SpecificationSchema):
    nominal = Nominal(  # type: ignore[assignment]
        metadata={"description": "Of a position, coordinates; of a profile, rows of [x, y, z, i, j, k]"}
    )
    datums = Listed(DatumField(), 3, 0, metadata={"description": "Primary, secondary and tertiary"})
    material = Choice(_CONDITIONS, metadata={"description": "Gives the bonus of ISO 2692"})
    method = Choice(("minimum_zone", "least_squares"), metadata={"description": "Of a form"})
    which = Choice(("smallest", "largest"), metadata={"description": "Of a two-point size"})
    angle = Figure(metadata={"description": "Of an angularity: the nominal angle to the primary datum"})
    direction = direction_field("Of a position: the nominal axis or normal")
    axial = Flag(metadata={"description": "The runout of a circle along the datum axis"})


def check_operands(kind: str, of: tuple[str, ...], features: Features, path: JobPath) -> None:
    """What the features of a tolerance must be, beyond their types."""
    path, first = (*path, "of"), features[of[0]]
    types = {features[name].type for name in of}
    if kind == "width" or (kind == "two_point_size" and (len(of) == 2 or not SHAPES[first.type].is_round)):
        level = kind == "width" or all(features[name].planar for name in of)
        if len(of) != 2 or not (types == {"plane"} or (types == {"line"} and level)):
            wanted = (
                "two planes or of two lines"
                if kind == "width"
                else "a circle, a cylinder or a sphere, of two planes, or of two lines in the xy plane"
            )
            raise InputError(path, f"{kind!r} is of {wanted}.")
    elif kind in _OF_A_SLOT and len(of) == 2 and types not in ({"plane"}, {"line"}):
        detail = f"{kind!r} is of one feature, or of two faces whose median is meant. Give each its own."
        raise InputError(path, detail)
    if kind == "symmetry" and len(types) > 1 and not types <= set(CENTRED_TYPES):
        raise InputError(
            path, f"A {' and a '.join(sorted(types))} have no median. Name two features of one type."
        )
    by_rings = kind == "roundness" and first.type != "circle"
    for name in of if kind in TOLERANCES else ():
        feature = features[name]
        if isinstance(feature, Construction) and (
            TOLERANCES[kind].probed or (kind in FORMS and (feature.method != "through" or by_rings))
        ):
            raise InputError(path, f"{name!r} is constructed, but {kind!r} judges probed points.")
    if kind in FORMS and (count := _count(first)) <= SHAPES[first.type].minimum:
        detail = (
            f"{of[0]!r} has {count} points, which a {first.type} always fits exactly: {kind!r} needs more."
        )
        raise InputError(path, detail)


def _count(feature: Probing | Construction) -> int:
    if isinstance(feature, Construction):
        return len(feature.parents)
    return feature.pattern.count if feature.pattern else 0 if feature.points is None else len(feature.points)


def sizes_used(name: str, entries: Entries, features: Features) -> tuple[str, ...]:
    """The sizes that this one's material requirements rest on. Misplaced keys are left to be refused."""
    entry = entries[name]
    if not _datums_may_shift(entry["type"]):
        return ()
    materials = [
        _own_material(name, entries, features) if entry["type"] != "profile" else None,
        *(d.material for d in _datums(name, entries, features)),
    ]
    return tuple(material.size for material in materials if material)


def _datums_may_shift(kind: str) -> bool:
    return kind == "profile" or (kind in TOLERANCES and "material" in TOLERANCES[kind].keys)


def with_tolerance(
    name: str, characteristic: Characteristic, entries: Entries, features: Features
) -> Characteristic:
    """The characteristic with its specification, and with the keys that only tolerances and frames have."""
    entry, path, kind = dict(entries[name]), ("characteristics", name), characteristic.type
    if kind == "angularity" and "angle" not in entry and isinstance(entry.get("nominal"), float | str):
        entry["angle"] = entry.pop("nominal")
    for key in TOLERANCES[kind].required if kind in TOLERANCES else ():
        if key not in entry or (key == "datums" and not entry[key]):
            raise InputError((*path, key), f"{kind!r} needs {key!r}.")
    if kind == "distance" and entry.get("datums") and "along" not in entry:
        raise InputError((*path, "datums"), "A distance is the same in every frame: datums need along.")
    if kind in ("position", "profile"):
        characteristic = _with_nominal(characteristic, entry.pop("nominal"), features, (*path, "nominal"))
    elif not isinstance(entry.get("nominal", 0.0), float | str):
        raise InputError((*path, "nominal"), f"The nominal of {kind!r} is one figure.")
    characteristic = replace(
        characteristic,
        specification=to_specification(entry, characteristic.unit, path),
        datums=_datums(name, entries, features),
        material=_own_material(name, entries, features),
        direction=to_direction(entry["direction"], (*path, "direction")) if "direction" in entry else None,
        angle=to_number(entry["angle"], DEGREE, (*path, "angle")) if "angle" in entry else None,
        **{key: entry[key] for key in ("method", "which", "axial") if key in entry},
    )
    _check_values(characteristic, features, path)
    return characteristic


def _check_values(characteristic: Characteristic, features: Features, path: JobPath) -> None:
    kind = characteristic.type
    if kind in TOLERANCES and kind != "two_point_size":
        for key, figure in (
            ("reading", characteristic.reading),
            ("upper", characteristic.specification.upper),
        ):
            if figure is not None and figure < 0:
                raise InputError(
                    (*path, key), f"The {kind} is the width of a zone, so it cannot be negative."
                )
    if characteristic.axial:
        feature = features[characteristic.of[0]]
        if (
            feature.type not in ("circle", "plane")
            or feature.planar
            or (feature.type == "circle" and feature.normal is not None)
        ):
            detail = "Axial runout is of a plane, or of a circle in space that has no stated normal."
            raise InputError((*path, "axial"), detail)
    for index, datum in enumerate(characteristic.datums):
        if kind in TOLERANCES and len(datum.features) == 1 and datum.features == characteristic.of:
            raise InputError((*path, "datums", index), f"{datum.features[0]!r} cannot be its own datum.")


def _with_nominal(
    characteristic: Characteristic, nominal: Any, features: Features, path: JobPath
) -> Characteristic:
    is_rows = isinstance(nominal, np.ndarray)
    if characteristic.type == "profile":
        if not is_rows or nominal.shape[1] != 6:
            raise InputError(
                path, "The nominal of a profile is a list of points with normals, [x, y, z, i, j, k]."
            )
        lengths = np.linalg.norm(nominal[:, 3:], axis=1, keepdims=True)
        if len(wrong := np.flatnonzero(lengths < 1e-6)):
            raise InputError((*path, int(wrong[0])), "The normal i, j, k of this point is zero.")
        return replace(characteristic, nominal=nominal[:, :3], normals=nominal[:, 3:] / lengths)
    if is_rows:
        raise InputError(path, "The nominal of a position is one place: [x, y] or [x, y, z].")
    figures = nominal if isinstance(nominal, list) else [nominal]
    place = to_position(figures, characteristic.unit, path)
    if place[2] and features[characteristic.of[0]].planar:
        raise InputError(path, f"The points of {characteristic.of[0]!r} have no z.")
    return replace(characteristic, nominal=place[: len(figures)])


def _datums(name: str, entries: Entries, features: Features) -> tuple[Datum, ...]:
    datums, kind = [], entries[name]["type"]
    for index, entry in enumerate(entries[name].get("datums", ())):
        path, names = ("characteristics", name, "datums", index), tuple(entry["features"])
        for each in names:
            require_known(each, features, "feature", path)
        if len(set(names)) < len(names):
            raise InputError(path, "This common datum names one feature twice.")
        material = None
        if entry.get("material"):
            if not _datums_may_shift(kind):
                raise InputError((*path, "material"), f"A datum of {kind!r} takes no material requirement.")
            material = _material(entry["material"], names, entries, features, (*path, "material"))
        datums.append(Datum(names, material))
    return tuple(datums)


def _own_material(name: str, entries: Entries, features: Features) -> Material | None:
    entry, path = entries[name], ("characteristics", name)
    if "material" not in entry or "of" not in entry:
        return None
    for each in entry["of"]:
        require_known(each, features, "feature", (*path, "of"))
    return _material(entry["material"], tuple(entry["of"]), entries, features, (*path, "material"))


def _material(
    condition: str, names: tuple[str, ...], entries: Entries, features: Features, path: JobPath
) -> Material:
    """The size is a feature's diameter, or the width of the two faces of a median plane."""
    first = features[names[0]]
    if len(names) == 1 and isinstance(first, Construction) and first.method == "midpoint":
        names = first.parents
    elif len(names) == 1:
        names = (_hole_behind(names[0], features),)
    kind, label = "diameter" if len(names) == 1 else "width", " and ".join(map(repr, names))
    for name in names:
        feature = features[name]
        types = ("circle", "cylinder", "sphere") if kind == "diameter" else ("plane", "line")
        if isinstance(feature, Construction) or feature.type not in types:
            detail = (
                "material needs a feature of size: a probed circle, cylinder or sphere, or two faces. "
                f"{name!r} is none."
            )
            raise InputError(path, detail)
        key = "side" if kind == "diameter" else "normal"
        if getattr(feature, key) is None and feature.normals is None:
            raise InputError(
                ("features", name, key), f"Feature {name!r} needs its {key}, to tell where its material is."
            )
    sizes = {
        name: (entry["lower"], entry["upper"])
        for name, entry in entries.items()
        if entry["type"] == kind
        and set(entry.get("of", ())) == set(names)
        and "lower" in entry
        and "upper" in entry
    }
    if not sizes:
        detail = (
            f"material needs the limits of size: add a {kind} characteristic of {label} with lower and upper."
        )
        raise InputError(path, detail)
    if len(set(sizes.values())) > 1:
        raise InputError(
            path, f"{' and '.join(map(repr, sizes))} give {label} different limits of size. Keep one."
        )
    return Material(condition, next(iter(sizes)))


def _hole_behind(name: str, features: Features) -> str:
    """A hole's projection, and the section or point where its axis meets a face, have the hole's size."""
    feature = features[name]
    if not isinstance(feature, Construction) or feature.method not in ("projection", "intersection"):
        return name
    parents = {features[each].type: each for each in feature.parents}
    if feature.method == "projection":
        first = feature.parents[0]
        return _hole_behind(first, features) if features[first].type in ("circle", "cylinder") else name
    return parents["cylinder"] if parents.keys() == {"cylinder", "plane"} else name
