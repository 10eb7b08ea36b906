"""Results as QIF: the document that was sent, with its uncertainties filled in, or else a new one."""

import uuid
from collections.abc import Mapping
from typing import Any

from lxml import etree

from probewise.formats.lengths import MILLIMETRES, length_unit, millimetres
from probewise.formats.qif.characteristics import is_angular, zone_factor
from probewise.formats.qif.document import Element, Qif, find, find_all, number
from probewise.formats.text import one_line
from probewise.formats.wording import Result, fixed, limit

_NAMESPACE = "http://qifstandards.org/xsd/qif3"
_STATUS = {"conforms": "PASS", "does_not_conform": "FAIL", "undecided": "INDETERMINATE"}
_SIZES = {"diameter": "Diameter", "radius": "Radius"}
_FORMS = {
    "flatness": "Flatness",
    "roundness": "Circularity",
    "cylindricity": "Cylindricity",
    "sphericity": "Sphericity",
}
_DEGREE = ("deg", "degree", "°")
_PREFIX = "probewise."


def write_qif(record: Mapping[str, Any], document: Mapping[str, Any], upload: bytes | None) -> bytes:
    result = record["result"]
    root = _filled_in(upload, result, document) if upload else _new_document(record, document)
    _note(
        root,
        {f"warning.{n}": f"{w['code']}: {w['message']}" for n, w in enumerate(result["warnings"], 1)},
        at=1,
    )
    return bytes(etree.tostring(root.getroottree(), xml_declaration=True, encoding="UTF-8"))


def _filled_in(upload: bytes, result: Mapping[str, Any], document: Mapping[str, Any]) -> Element:
    """The file's values and statuses stay. Where ours differs, the difference counts in `meanError`."""
    qif = Qif(upload)
    qif.unit_size = millimetres(document.get("unit", "mm"))
    for stated in document.get("imported", {}).get("stated", ()):
        ours, measurement = result["results"].get(stated["result"]), qif.by_id(stated.get("id"))
        if not ours or (value := find(measurement, "Value")) is None:
            continue
        scale = qif.scale(value, is_angular(measurement)) * zone_factor(measurement)
        if not qif.names_unit and not is_angular(measurement):
            scale = zone_factor(measurement) * _assumed_scale(qif, document)
        difference = abs(ours["value"] - stated["value"])
        _state(measurement, value, ours, scale, difference if difference > stated["within"] else 0.0)
    return qif.root


def _assumed_scale(qif: Qif, document: Mapping[str, Any]) -> float:
    """The job's length for one of a file that names no unit, from any value that is not zero."""
    for stated in document["imported"]["stated"]:
        measurement = qif.by_id(stated["id"])
        if not is_angular(measurement) and (written := number(find(measurement, "Value"))):
            return float(abs(stated["value"] / written)) / zone_factor(measurement)
    return 1.0


def _state(
    measurement: Element, value: Element, result: Result, scale: float = 1.0, error: float = 0.0
) -> None:
    # The schema wants both attributes or neither, no exponent, and no negative error.
    if value is not None:
        value.set("combinedUncertainty", _decimal(result["u"] / scale))
        value.set("meanError", _decimal((abs(result["bias"]) + error) / scale))
    notes = {
        "statement": result["statement"],
        "expanded_uncertainty": _decimal(result["expanded"] / scale),
        "coverage_factor": _decimal(result["k"]),
    }
    if conformity := result.get("conformity"):
        notes |= {"decision": conformity["decision"], "caveats": " ".join(conformity["caveats"])}
    if "upper_with_bonus" in result:
        notes["upper_with_bonus"] = _decimal(result["upper_with_bonus"] / scale)
    _note(measurement, notes, at=0)


def _decimal(value: float) -> str:
    """Validators need take no more than 18 digits."""
    return fixed(round(value, 17))


def _note(element: Element, notes: Mapping[str, str], at: int) -> None:
    """Put `notes` into the element's Attributes, which stand after its first `at` children."""
    attributes = find(element, "Attributes")
    for old in list(find_all(attributes, "*")):
        if old.get("name", "").startswith(_PREFIX):
            attributes.remove(old)
    if attributes is None:
        before = list(find_all(element, "*"))[:at]
        attributes = _add(element, "Attributes")
        element.insert(element.index(before[-1]) + 1 if before else 0, attributes)
    for name, note in notes.items():
        _add(attributes, "AttributeStr", name=_PREFIX + name, value=one_line(note))
    if not (count := len(list(find_all(attributes, "*")))):
        element.remove(attributes)
    # QIF 2.0 counts with N.
    attributes.set(
        "N" if element.getroottree().getroot().get("versionQIF", "").startswith("2.0") else "n", str(count)
    )


def _add(parent: Element, path: str, content: str | None = None, /, **attributes: str) -> Element:
    for step in path.split("/"):
        parent = etree.SubElement(parent, etree.QName(etree.QName(parent).namespace, step))
    parent.text = None if content is None else one_line(content)
    parent.attrib.update(attributes)
    return parent


def _new_document(record: Mapping[str, Any], document: Mapping[str, Any]) -> Element:
    result = record["result"]
    results = result["results"]
    root = etree.Element(etree.QName(_NAMESPACE, "QIFDocument"), nsmap={None: _NAMESPACE}, versionQIF="3.0.0")
    root.set("idMax", str(2 + 4 * len(results)))
    _add(
        root,
        "QPId",
        str(uuid.uuid5(uuid.NAMESPACE_OID, f"{record.get('id')} {result['provenance']['job_sha256']}")),
    )
    header = _add(root, "Header")
    _add(header, "Application/Name", f"Probewise {result['provenance']['version']}")
    if document.get("title"):
        _add(header, "Description", document["title"])
    standard = _add(_add(root, "StandardsDefinitions", n="1"), "Standard", id="1")
    _add(standard, "Organization/StandardsOrganizationEnum", "ISO")
    _add(standard, "Designator", "14253-1")
    length = next((unit for one in results.values() if (unit := length_unit(one["unit"]))), "mm")
    _units(root, length, results)

    lists = []
    if results:
        characteristics = _add(root, "Characteristics")
        _add(characteristics, "FormalStandardId", "1")
        lists = [
            _add(characteristics, f"Characteristic{s}", n=str(len(results)))
            for s in ("Definitions", "Nominals", "Items")
        ]
    part = _add(_add(root, "Results/MeasurementResultsSet", n="1"), "MeasurementResults", id="2")
    if results:
        lists.append(_add(part, "MeasuredCharacteristics/CharacteristicMeasurements", n=str(len(results))))
    for n, (name, one) in enumerate(results.items()):
        kind = (document.get("characteristics") or {}).get(name, {}).get("type", name)
        _characteristic(lists, 3 + 4 * n, name, kind, one, length)
    decisions = {one["conformity"]["decision"] for one in results.values() if one.get("conformity")}
    overall = (
        "FAIL" if "does_not_conform" in decisions else "PASS" if decisions == {"conforms"} else "UNKNOWN"
    )
    _add(part, "InspectionStatus/InspectionStatusEnum", overall)
    etree.indent(root)
    return root


def _units(root: Element, length: str, results: Mapping[str, Result]) -> None:
    units = _add(root, "FileUnits")
    primary = _add(units, "PrimaryUnits")
    for kind, base, name, factor in (
        ("AngularUnit", "radian", "degree", 0.017453292519943),
        ("LinearUnit", "meter", "inch" if length == "in" else length, MILLIMETRES[length] / 1000),
    ):
        unit = _add(primary, kind)
        _add(unit, "SIUnitName", base)
        _add(unit, "UnitName", name)
        _add(unit, "UnitConversion/Factor", fixed(factor))
    if others := sorted(
        {_unit_name(one) for one in results.values() if _qif_type("", one) == "UserDefinedUnit"}
    ):
        listing = _add(units, "UserDefinedUnits", n=str(len(others)))
        for name in others:
            unit = _add(listing, "UserDefinedUnit")
            _add(unit, "WhatIsMeasured", "result of a measurement model")
            _add(unit, "UnitName", name)


def _unit_name(result: Result) -> str:
    return " ".join(one_line(result["unit"]).split()) or "1"


def _qif_type(kind: str, result: Result) -> str:
    lower, upper = limit(result, "lower"), limit(result, "upper")
    if length_unit(result["unit"]):
        is_form = kind in _FORMS and upper is not None and not lower
        return _FORMS[kind] if is_form else _SIZES.get(kind, "UserDefinedLinear")
    if result["unit"] in _DEGREE:
        return "UserDefinedAngular"
    # The schema has no place for a number in another unit that has no limit.
    return "UserDefinedAttribute" if lower is None and upper is None else "UserDefinedUnit"


def _characteristic(
    lists: list[Element], first_id: int, name: str, kind: str, result: Result, length: str
) -> None:
    qif_type = _qif_type(kind, result)
    definition, nominal, item, measurement = (
        _add(listing, f"{qif_type}Characteristic{aspect}", id=str(first_id + n))
        for n, (listing, aspect) in enumerate(
            zip(lists, ("Definition", "Nominal", "Item", "Measurement"), strict=True)
        )
    )
    own = length_unit(result["unit"])
    scale = MILLIMETRES[length] / MILLIMETRES[own] if own else 1.0
    unit = {"unitName": _unit_name(result)} if qif_type == "UserDefinedUnit" else {}

    def add_limits(parent: Element) -> None:
        for element, key in (("MaxValue", "upper"), ("MinValue", "lower")):
            if (value := limit(result, key)) is not None:
                _add(parent, element, _decimal(value / scale), **unit)
        _add(parent, "DefinedAsLimit", "true")

    _add(nominal, "CharacteristicDefinitionId", str(first_id))
    limits = [value for key in ("lower", "upper") if (value := limit(result, key)) is not None]
    target = limit(result, "nominal")
    if qif_type in _FORMS.values():
        _add(definition, "ToleranceValue", _decimal(limits[-1] / scale))
    elif unit:
        _add(
            nominal, "TargetValue", _decimal(sum(limits) / len(limits) if target is None else target), **unit
        )
        add_limits(nominal)
    elif qif_type != "UserDefinedAttribute":
        if limits:
            add_limits(_add(definition, "Tolerance"))
        else:
            _add(definition, "NonTolerance", "MEASURED")
        if target is not None:
            _add(nominal, "TargetValue", _decimal(target / scale))
    if qif_type.startswith("UserDefined") and not unit:
        _add(definition, "WhatToMeasure", kind)
    _add(item, "Name", name)
    _add(item, "CharacteristicNominalId", str(first_id + 1))

    status = _STATUS[result["conformity"]["decision"]] if result.get("conformity") else "NOT_ANALYZED"
    _add(measurement, "Status/CharacteristicStatusEnum", status)
    _add(measurement, "CharacteristicItemId", str(first_id + 2))
    if qif_type == "UserDefinedAttribute":
        _add(measurement, "Value", result["statement"])
        _state(measurement, None, result)
    else:
        _state(
            measurement, _add(measurement, "Value", _decimal(result["value"] / scale), **unit), result, scale
        )
