"""A QIF document: safe parsing, ids, units and the parts that were measured."""

import math
from collections.abc import Iterator
from decimal import Decimal, InvalidOperation
from typing import Any

from lxml import etree

from probewise.formats.errors import FileError, listed
from probewise.formats.lengths import MILLIMETRES, length_unit
from probewise.metrology.diagnostics import quote

Element = Any
Vector = list[float]

NAMESPACES = {"http://qifstandards.org/xsd/qif2": 2, "http://qifstandards.org/xsd/qif3": 3}
_DEGREES = {"degree": 1.0, "degrees": 1.0, "deg": 1.0, "radian": math.degrees(1), "rad": math.degrees(1)}


class Unsupported(Exception):
    """Why one feature or characteristic cannot be evaluated. The rest of the file can."""


class _RefuseDoctype:
    """A parser target that stops at the document type, before any entity is declared or used."""

    def doctype(self, *_: object) -> None:
        raise FileError(
            "the file declares a document type or XML entities. QIF has none, and they are refused."
        )

    def close(self) -> None:
        return None


def parse(data: bytes) -> Element:
    # huge_tree lets a scan of more than 10 MB stand in one element. With no entities, nothing expands.
    safe = {"resolve_entities": False, "no_network": True, "load_dtd": False, "huge_tree": True}
    if data[:1].isspace() and b"\0" not in data[:4]:
        data = data.lstrip()
    try:
        etree.fromstring(data, etree.XMLParser(target=_RefuseDoctype(), **safe))
        root = etree.fromstring(data, etree.XMLParser(**safe))
    except etree.XMLSyntaxError as error:
        raise FileError(
            f"this is not well-formed XML, or is cut short: {error.msg}.", error.lineno or None
        ) from None
    if tag(root) != "QIFDocument" or etree.QName(root).namespace not in NAMESPACES:
        raise FileError(f"this is not a QIF document of version 2 or 3: its root is {quote(root.tag)}.")
    return root


def tag(element: Element) -> str:
    return str(element.tag.rpartition("}")[2]) if element is not None and isinstance(element.tag, str) else ""


def find(element: Element, path: str) -> Element:
    """The first element at `path`, in any namespace, or None."""
    return next(find_all(element, path), None)


def find_all(element: Element, path: str) -> Iterator[Element]:
    if element is not None:
        yield from element.iterfind(
            "/".join(f"{{*}}{step}" if step not in (".", "") else step for step in path.split("/"))
        )


def text(element: Element, path: str = ".") -> str:
    """The text at `path`, with any comments in it left out."""
    found = find(element, path)
    return (
        "" if found is None else "".join([found.text or "", *(child.tail or "" for child in found)]).strip()
    )


def is_true(element: Element, path: str) -> bool:
    return text(element, path) in ("true", "1")


def numbers(element: Element, path: str = ".") -> Vector:
    try:
        values = [float(word) for word in text(element, path).split()]
    except ValueError:
        values = [math.nan]
    if not all(map(math.isfinite, values)):
        found = find(element, path)
        raise FileError(f"{tag(found)} holds something that is not a finite number.", found.sourceline)
    return values


def number(element: Element) -> float:
    if len(values := numbers(element)) != 1:
        raise FileError(f"{tag(element)} must hold one number.", element.sourceline)
    return values[0]


def last_digit(element: Element) -> float:
    """The step of the last digit that the element writes."""
    try:
        return 10.0 ** min(int(Decimal(text(element)).as_tuple().exponent), 0)
    except InvalidOperation:
        return 0.0


class Qif:
    """Lengths come out in `unit`, by default the file's own, and angles in degrees."""

    def __init__(self, data: bytes, fallback_unit: float | None = None) -> None:
        """`fallback_unit` is in mm, for a file that names none. The standard then means metres."""
        self.root = parse(data)
        self._by_id = {element.get("id").strip(): element for element in self.root.iterfind(".//*[@id]")}
        units = find(self.root, "FileUnits/PrimaryUnits")
        self.names_unit = find(units, "LinearUnit") is not None
        self._length = self._size(find(units, "LinearUnit")) or fallback_unit or MILLIMETRES["m"]
        self._angle = self._size(find(units, "AngularUnit")) or _DEGREES["radian"]
        # Characteristics may have units of their own.
        self._pmi_length = self._size(find(units, "PMILinearUnit")) or self._length
        self._pmi_angle = self._size(find(units, "PMIAngularUnit")) or self._angle
        self.unit = next((u for u in ("in", "um") if math.isclose(MILLIMETRES[u], self._pmi_length)), "mm")
        self.unit_size = MILLIMETRES[self.unit]

    def get(self, element: Element, path: str = ".") -> Element:
        """The element whose id stands at `path`, or None. An id in another document leads nowhere."""
        reference = find(element, path)
        return None if reference is None or reference.get("xId") else self.by_id(text(reference))

    def by_id(self, identifier: str) -> Element:
        return self._by_id.get(identifier)

    def part(self, which: str | None) -> Element:
        """The results of one part, by serial number or by place."""
        parts = [part for part in find_all(self.root, ".//MeasurementResults") if part.get("id")]
        if not parts:
            raise FileError("the file has no measurement results, and so no points.")
        serials = [self.serial_number(part) for part in parts]
        if which is None and len(parts) == 1:
            return parts[0]
        if which is None:
            raise FileError(f"the file has the results of {len(parts)} parts.", option="part")
        if serials.count(which) == 1:
            return parts[serials.index(which)]
        if which in map(str, range(1, len(parts) + 1)):
            return parts[int(which) - 1]
        raise FileError(f"there is no part {quote(which)} among the {len(parts)}: {listed(serials)}.")

    def serial_number(self, part: Element) -> str:
        return text(self.get(part, "ActualComponentIds/Id"), "SerialNumber")

    def scale(self, element: Element, angular: bool = False) -> float:
        """What the numbers of `element` are multiplied by."""
        if named := element.get("angularUnit" if angular else "linearUnit"):
            declared = (
                unit for unit in find_all(self.root, "FileUnits/*/*") if text(unit, "UnitName") == named
            )
            size = self._size(next(declared, None)) or _known_size(named, angular)
            if size is None:
                raise FileError(f"the unit {quote(named)} is not declared.", element.sourceline)
        elif any("Characteristic" in tag(above) for above in element.iterancestors()):
            size = self._pmi_angle if angular else self._pmi_length
        else:
            size = self._angle if angular else self._length
        return size if angular else size / self.unit_size

    def set_scale(self, point_set: Element) -> float:
        own = self._size(find(point_set, "Units/LinearUnit"))
        return (own or self._length) / self.unit_size

    def value(self, element: Element, path: str, angular: bool = False) -> float | None:
        found = find(element, path)
        return None if found is None else number(found) * self.scale(found, angular)

    def point(self, element: Element, *paths: str) -> Vector | None:
        found = _first(element, paths)
        return None if found is None else [value * self.scale(found) for value in _triple(found)]

    @staticmethod
    def direction(element: Element, *paths: str) -> Vector | None:
        found = _first(element, paths)
        vector = [] if found is None else _triple(found)
        return [value / math.hypot(*vector) for value in vector] if any(vector) else None

    @staticmethod
    def _size(unit: Element) -> float | None:
        """In mm or degrees."""
        if unit is None:
            return None
        angular, name = "Angular" in tag(unit), text(unit, "UnitName")
        known, factor = _known_size(name, angular), find(unit, "UnitConversion/Factor")
        size = (
            known
            if factor is None
            else number(factor) * (_DEGREES["radian"] if angular else MILLIMETRES["m"])
        )
        if not size or size < 0 or (known and not math.isclose(size, known, rel_tol=1e-3)):
            raise FileError(f"the unit {quote(name)} has no conversion factor that fits it.", unit.sourceline)
        return known or size


def _known_size(name: str, angular: bool) -> float | None:
    return _DEGREES.get(name.casefold()) if angular else MILLIMETRES.get(length_unit(name) or "")


def _first(element: Element, paths: tuple[str, ...]) -> Element:
    return next((found for path in paths if (found := find(element, path)) is not None), None)


def _triple(element: Element) -> Vector:
    if len(values := numbers(element)) != 3:
        raise FileError(f"{tag(element)} must hold three numbers.", element.sourceline)
    return values


def unique_name(name: str, element: Element, taken: Any) -> str:
    """QIF tells things apart by id, and so lets them share a name."""
    name = name or f"{tag(element)} {element.get('id')}"
    while name in taken:
        name = f"{name} ({element.get('id')})"
    return name
