"""QIF datum reference frames as a job's `datums`, and nominal places in the frame that they set up."""

from typing import Any, NamedTuple

import numpy as np

from probewise.formats.qif.document import Element, Unsupported, Vector, find, find_all, tag, text
from probewise.formats.qif.features import Feature, Features
from probewise.formats.text import name_key
from probewise.metrology.diagnostics import quote

MATERIAL = {"MAXIMUM": "maximum", "LEAST": "least", "REGARDLESS": None, "NONE": None, "": None}
_PRECEDENCE = ("PRIMARY", "SECONDARY", "TERTIARY")
_PLAIN_DATUM = {
    "DatumDefinitionId",
    "FeatureNominalId",
    "MaterialModifier",
    "ReferencedComponent",
    "Attributes",
}
_PLAIN_DATUM |= {"SizeCharacteristicDefinitionId", "FeatureItemId"}


class Datum(NamedTuple):
    features: list[Feature]
    material: str | None
    by_name: bool
    """The file does not link the datum to a feature. Their names do."""

    @property
    def entry(self) -> Any:
        names = [feature.name for feature in self.features]
        if self.material:
            return {"feature": names[0], "material": self.material}
        return names[0] if len(names) == 1 else names


def read_datums(frame: Element, features: Features) -> list[Datum]:
    entries = list(find_all(frame, "Datums/Datum"))
    ranks = [text(entry, "Precedence/PrecedenceEnum") for entry in entries]
    if sorted(ranks) != list(_PRECEDENCE[: len(ranks)]):
        raise Unsupported("its datums are not primary, secondary and tertiary")
    return [_datum(entries[ranks.index(rank)], features) for rank in _PRECEDENCE[: len(ranks)]]


def _datum(entry: Element, features: Features) -> Datum:
    members = list(find_all(entry, "CompoundDatum/Datum/*")) or list(find_all(entry, "*"))
    found, materials, by_name = [], set(), False
    for member in members:
        if tag(member) in ("Precedence", "SequenceNumber"):
            continue
        modifiers = [tag(child) for child in find_all(member, "*") if tag(child) not in _PLAIN_DATUM]
        if tag(member) == "NominalDatumFeature" or text(member, "ReferencedComponent") == "NOMINAL":
            raise Unsupported("a datum is a nominal feature")
        if modifiers or text(member, "MaterialModifier") not in MATERIAL:
            raise Unsupported(
                f"the datum modifier {(modifiers or [text(member, 'MaterialModifier')])[0]} is not supported"
            )
        materials.add(MATERIAL[text(member, "MaterialModifier")])
        definition = features.qif.get(member, "DatumDefinitionId")
        if find(definition, "DatumTargetIds") is not None:
            raise Unsupported("datum targets are not supported")
        ids = [*find_all(definition, "FeatureNominalIds/Id"), *find_all(member, "FeatureNominalId")]
        ids += find_all(member, "FeatureItemId")
        by_name |= not ids
        found += [features.at(reference) for reference in ids] or [
            _named(text(definition, "DatumLabel"), features)
        ]
    if not found or (materials != {None} and len(found) > 1):
        raise Unsupported("a datum is empty, or is a common datum with a material modifier")
    return Datum(found, materials.pop(), by_name)


def _named(label: str, features: Features) -> Feature:
    spellings = {name_key(prefix + label) for prefix in ("", "datum", "datum_", "datum ", "dat_")}
    found = [feature for name, feature in features.by_name.items() if name_key(name) in spellings]
    if len(found) != 1:
        raise Unsupported(f"the file does not say which feature is the datum {quote(label)}")
    return found[0]


def nominal_origin(datums: list[Datum]) -> Vector:
    """Where the nominal datums put the origin, in the file's coordinates.

    QIF gives nominal places in those coordinates, and a job gives them in the datums' frame. The two differ
    by this shift alone as long as the datums lie along the axes. A direction that they leave free keeps 0.
    """
    origin, fixed = np.zeros(3), np.zeros(3, bool)
    turned: set[int] = set()  # the axes whose direction is settled
    for datum in datums:
        kinds = {feature.type for feature in datum.features}
        places = [feature.location for feature in datum.features]
        if None in places:
            raise Unsupported("a datum feature has no nominal place")
        place = np.mean(np.array(places), axis=0)
        takes = np.ones(3, bool)
        along: int | None
        if kinds <= {"point", "sphere", "circle"} and len(places) > 1:
            along = _axis(np.subtract(np.array(places[-1]), np.array(places[0])))
        else:
            along = None if kinds <= {"point", "sphere", "circle"} else _axis(datum.features[0].direction)
        if along is not None:
            takes = (np.arange(3) == along) == (kinds == {"plane"})
        lever = np.where(takes & fixed, place - origin, 0.0)
        if len(turned) == 1 and kinds != {"plane"} and (along is None or along in turned):
            lever[next(iter(turned))] = 0.0
            if lever.any():  # this datum clocks the frame
                turned.add(_axis(lever))
        turned |= set() if along is None else {along}
        origin, fixed = np.where(takes & ~fixed, place, origin), fixed | takes
    return [float(value) for value in origin]


def _axis(direction: Any) -> int:
    sizes = np.abs(direction if direction is not None else np.ones(3))
    if np.sort(sizes)[1] > 1e-7 * sizes.max():
        raise Unsupported("its datums do not lie along the axes of the file's coordinates")
    return int(sizes.argmax())
