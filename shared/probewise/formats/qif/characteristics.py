"""The characteristics of a QIF part, as those of a job."""

import re
from dataclasses import dataclass
from typing import Any

from probewise.formats.qif.datums import MATERIAL, Datum, nominal_origin, read_datums
from probewise.formats.qif.document import (
    Element,
    Qif,
    Unsupported,
    find,
    find_all,
    is_true,
    last_digit,
    tag,
    text,
    unique_name,
)
from probewise.formats.qif.features import Feature, Features
from probewise.metrology.diagnostics import quote

_MEASUREMENT = re.compile(r"(\w+)Characteristic(Measurement|Actual)")
_TYPES = {
    "Diameter": "diameter",
    "SphericalDiameter": "diameter",
    "Radius": "radius",
    "SphericalRadius": "radius",
    "LinearCoordinate": "coordinate",
    "DistanceBetween": "distance",
    "DistanceFrom": "distance",
    "Width": "width",
    "AngleBetween": "angle",
    "Angle": "cone_angle",
    "Straightness": "straightness",
    "Flatness": "flatness",
    "Circularity": "roundness",
    "Cylindricity": "cylindricity",
    "Sphericity": "sphericity",
    "Parallelism": "parallelism",
    "Perpendicularity": "perpendicularity",
    "Angularity": "angularity",
    "Position": "position",
    "Concentricity": "concentricity",
    "Coaxiality": "coaxiality",
    "Symmetry": "symmetry",
    "CircularRunout": "runout",
    "TotalRunout": "total_runout",
    "PointProfile": "profile",
}
_PAIRS = ("distance", "angle", "width")
_FORM_OF = {
    "straightness": "line",
    "flatness": "plane",
    "roundness": "circle",
    "cylindricity": "cylinder",
    "sphericity": "sphere",
    "cone_angle": "cone",
}
_RELATED = (
    "parallelism",
    "perpendicularity",
    "angularity",
    "concentricity",
    "coaxiality",
    "symmetry",
    "runout",
    "total_runout",
)
# What a definition may hold without changing what is measured. Anything else is a modifier.
_PLAIN = {
    "Attributes",
    "Description",
    "Name",
    "CharacteristicDesignator",
    "KeyCharacteristic",
    "Tolerance",
    "NonTolerance",
    "ToleranceValue",
    "ToleranceDualValue",
    "DatumReferenceFrameId",
    "MaterialCondition",
    "ZoneShape",
    "SizeCharacteristicDefinitionId",
    "DimensionType",
    "FreeState",
    "StatisticalCharacteristic",
    "Independency",
    "WhatToMeasure",
}
# Below this, in mm or degrees, two programs that do the same differ by their iteration's last step.
_NOISE = 1e-5


@dataclass
class Characteristic:
    name: str
    kind: str
    """As QIF calls it."""
    measurement: Element
    item: Element
    nominal: Element
    definition: Element

    @property
    def angular(self) -> bool:
        return is_angular(self.measurement)


def is_angular(measurement: Element) -> bool:
    return bool(re.match(r"Angle|AngularCoordinate|UserDefinedAngular", tag(measurement)))


def zone_factor(measurement: Element) -> float:
    """A point profile is stated as a signed deviation. The zone that holds it is twice as wide."""
    return 2.0 if tag(measurement).startswith("PointProfile") else 1.0


def stated_value(qif: Qif, measurement: Element) -> tuple[float, float] | None:
    """The file's value as a job would state it, and how far another may lie from it and still agree."""
    value = find(measurement, "Value")
    if value is None or "Attribute" in tag(measurement):
        return None
    angular, factor = is_angular(measurement), zone_factor(measurement)
    stated = qif.value(measurement, "Value", angular) or 0.0
    rounding = last_digit(value) / 2 * qif.scale(value, angular) if "." in text(value) else 0.0
    within = factor * rounding + (_NOISE if angular else _NOISE / qif.unit_size)
    return (stated if factor == 1 else factor * abs(stated)), within


def list_characteristics(qif: Qif, part: Element) -> tuple[list[Characteristic], list[str]]:
    """The part's characteristics, and the names of those that have a further value for the same features."""
    found: dict[str, Characteristic] = {}
    seen: dict[tuple[str, ...], str] = {}
    repeated = []
    for measurement in find_all(part, "MeasuredCharacteristics//*"):
        if not (match := _MEASUREMENT.fullmatch(tag(measurement))):
            continue
        identity = (text(measurement, "CharacteristicItemId"), *map(text, _feature_ids(measurement)))
        if identity in seen:
            repeated.append(seen[identity])
            continue
        item = qif.get(measurement, "CharacteristicItemId")
        nominal = qif.get(item, "CharacteristicNominalId")
        definition = qif.get(nominal, "CharacteristicDefinitionId")
        names = [text(e, path) for e in (item, nominal, definition) for path in ("Name", "*/Designator")]
        name = seen[identity] = unique_name(next(filter(None, names), ""), measurement, found)
        found[name] = Characteristic(name, match[1], measurement, item, nominal, definition)
    return list(found.values()), list(dict.fromkeys(repeated))


def _feature_ids(measurement: Element) -> list[Element]:
    return [*find_all(measurement, "FeatureMeasurementIds/Id"), *find_all(measurement, "FeatureActualIds/Id")]


def limits(qif: Qif, one: Characteristic) -> dict[str, float]:
    """`lower`, `upper` and, for a dimension, `nominal`."""
    if (zone := qif.value(one.definition, "ToleranceValue")) is not None:
        return {"upper": zone}
    target = qif.value(one.nominal, "TargetValue", one.angular)
    tolerance = find(one.definition, "Tolerance")
    shared = qif.get(tolerance, "DefinitionId")
    found = {} if target is None else {"nominal": target}
    if shared is None and find(tolerance, "DefinitionId") is not None:
        raise Unsupported("its tolerance refers to a definition that the file lacks")
    for key, path in (("lower", "MinValue"), ("upper", "MaxValue")):
        limit = qif.value(tolerance if shared is None else shared, path, one.angular)
        if limit is not None and not is_true(tolerance, "DefinedAsLimit"):
            if target is None:
                raise Unsupported("its tolerance is an offset from a target value that the file lacks")
            limit += target
        if limit is not None:
            found[key] = limit
    return found


def convert(one: Characteristic, features: Features) -> tuple[dict[str, Any], list[Feature], list[Datum]]:
    """The job's characteristic, its features and its datums. Raises Unsupported."""
    qif, kind = features.qif, _TYPES.get(one.kind)
    if kind is None:
        raise Unsupported(f"characteristics of the type {one.kind} are not supported")
    _refuse_modifiers(one)
    ids = _feature_ids(one.measurement) or list(find_all(one.item, "FeatureItemIds/Id"))
    of = [features.at(reference) for reference in ids or find_all(one.nominal, "FeatureNominalIds/Id")]
    if len(of) != (2 if kind in _PAIRS else 1):
        raise Unsupported(f"it names {len(of)} features, where a {kind} takes {2 if kind in _PAIRS else 1}")
    datums = read_datums(qif.get(one.definition, "DatumReferenceFrameId"), features)
    for feature in (*of, *(feature for datum in datums for feature in datum.features)):
        if not feature.job:
            raise Unsupported(f"it needs {quote(feature.name)}, which was left out")
    if _FORM_OF.get(kind, of[0].type) != of[0].type:
        raise Unsupported(f"the {kind} of a {of[0].type} is not supported")
    if kind in _RELATED and not datums:
        raise Unsupported("the file gives no datum for it")

    job: dict[str, Any] = {
        "type": kind,
        "of": [feature.name for feature in of] if kind in _PAIRS else of[0].name,
    }
    job |= limits(qif, one)
    if datums:
        job["datums"] = [datum.entry for datum in datums]
    if material := MATERIAL[text(one.definition, "MaterialCondition")]:
        job["material"] = material
    if kind in _DETAILS:
        job |= _DETAILS[kind](qif, one, of, datums)
    return job, of, datums


def _refuse_modifiers(one: Characteristic) -> None:
    if one.definition is None:
        raise Unsupported("the file lacks its definition")
    modifiers = [
        tag(e)
        for e in find_all(one.definition, "*")
        if tag(e) not in _PLAIN and text(e) not in ("false", "0")
    ]
    modifiers += [
        key for key in ("CoordinateSystemId", "FeatureZoneIds") if find(one.nominal, key) is not None
    ]
    if (directive := text(one.nominal, "MeasurementDirective/*")) not in ("", "AVERAGE", "UNDEFINED"):
        modifiers.append(directive)
    if (condition := text(one.definition, "MaterialCondition")) not in MATERIAL:
        modifiers.append(condition)
    if modifiers:
        raise Unsupported(f"{quote(modifiers[0])} is not supported")


def _coordinate(qif: Qif, one: Characteristic, of: list[Feature], datums: list[Datum]) -> dict[str, Any]:
    if (direction := text(one.nominal, "Direction")) not in ("XAXIS", "YAXIS", "ZAXIS"):
        raise Unsupported(f"the direction {quote(direction)} is not supported")
    return {"type": direction[0].lower()}


def _distance(qif: Qif, one: Characteristic, of: list[Feature], datums: list[Datum]) -> dict[str, Any]:
    mode, vector = text(one.nominal, "AnalysisMode"), qif.direction(one.nominal, "AnalysisVector")
    if mode == "TWODIMENSIONAL":
        raise Unsupported("a distance projected into a plane is not supported")
    if mode != "ONEDIMENSIONAL":
        # A job measures from the first feature's point onto the second feature.
        return {
            "of": [
                f.name
                for f in sorted(of, key=lambda f: (f.type == "plane", f.type in ("line", "cylinder", "cone")))
            ]
        }
    if vector is None or of[0].location is None or of[1].location is None:
        raise Unsupported("the file gives no direction or no nominal places for it")
    # QIF's distance has no sign, and a job's has: measure in the sense in which the nominal one is positive.
    nominal = sum((b - a) * v for a, b, v in zip(of[0].location, of[1].location, vector, strict=True))
    wanted = qif.value(one.nominal, "TargetValue") or 1.0
    return {"along": vector if nominal * wanted >= 0 else [-v for v in vector]}


def _angle(qif: Qif, one: Characteristic, of: list[Feature], datums: list[Datum]) -> dict[str, Any]:
    if text(one.nominal, "AnalysisMode") == "TWODIMENSIONAL":
        raise Unsupported("an angle projected into a plane is not supported")
    return {}


def _angularity(qif: Qif, one: Characteristic, of: list[Feature], datums: list[Datum]) -> dict[str, Any]:
    if (angle := qif.value(one.nominal, "Angle", angular=True)) is None:
        raise Unsupported("the file gives no nominal angle for it")
    return {"angle": angle}


def _position(qif: Qif, one: Characteristic, of: list[Feature], datums: list[Datum]) -> dict[str, Any]:
    if find(one.definition, "ZoneShape/NonDiametricalZone") is not None and of[0].type != "plane":
        raise Unsupported("a position between two parallel planes is supported for planes only")
    if of[0].location is None:
        raise Unsupported("its feature has no nominal place")
    nominal = [value - shift for value, shift in zip(of[0].location, nominal_origin(datums), strict=True)]
    is_oriented = of[0].direction and of[0].type in ("line", "plane", "cylinder", "cone")
    return {"nominal": nominal} | ({"direction": of[0].direction} if is_oriented else {})


def _point_profile(qif: Qif, one: Characteristic, of: list[Feature], datums: list[Datum]) -> dict[str, Any]:
    if of[0].type != "point" or of[0].direction is None:
        raise Unsupported("its feature is not a point with a nominal normal")
    return {"nominal": [_position(qif, one, of, datums)["nominal"] + of[0].direction]}


_DETAILS = {
    "coordinate": _coordinate,
    "distance": _distance,
    "angle": _angle,
    "angularity": _angularity,
    "position": _position,
    "profile": _point_profile,
}
