"""Small QIF Results files, written from known geometry."""

import math
from itertools import count

NAMESPACE = "http://qifstandards.org/xsd/qif{}"
_UNITS = {"mm": "0.001", "inch": "0.0254"}


def ring(x, y, z, diameter, points=12, wave=0.002):
    """Least squares gives exactly this centre and diameter, and the roundness is 2·wave."""
    radii = (diameter / 2 + wave * (-1) ** n for n in range(points))
    angles = (2 * math.pi * n / points for n in range(points))
    return [[x + r * math.cos(a), y + r * math.sin(a), z] for r, a in zip(radii, angles, strict=True)]


def element(name, content):
    return f"<{name}>{' '.join(map(str, content)) if isinstance(content, list) else content}</{name}>"


def listing(name, items):
    return f'<{name} n="{len(items)}">{"".join(items)}</{name}>' if items else ""


def ids(name, numbers):
    return listing(name, [element("Id", number) for number in numbers])


def tolerance(low, high, as_limit):
    limits = element("MaxValue", high) + element("MinValue", low)
    return element("Tolerance", limits + element("DefinedAsLimit", str(as_limit).lower()))


class QifFile:
    def __init__(self, version=3, unit="mm"):
        self.version, self.unit = version, unit
        self.actual = "Measurement" if version == 3 else "Actual"
        self._ids = count(10)
        self.parts = {
            key: [] for key in ["FD", "FN", "FI", "FM", "sets", "CD", "CN", "CI", "CM", "datums", "frames"]
        }
        self.nominal_of = {}

    def _add(self, part, tag, content, extra=""):
        self.parts[part].append(f'<{tag} id="{(number := next(self._ids))}"{extra}>{content}</{tag}>')
        return number

    def feature(self, kind, name, points, nominal, definition="", radius=None, take="", built=None):
        """The id of the measurement. `take` is an attribute such as 'range="2 5"'."""
        number = self._add("FD", f"{kind}FeatureDefinition", definition)
        nominal_id = self._add(
            "FN", f"{kind}FeatureNominal", element("FeatureDefinitionId", number) + nominal
        )
        how = element("Constructed", built) if built is not None else "<Measured/>"
        mode = element("DeterminationMode", element("Checked", element("CheckDetails", how)))
        item = self._add(
            "FI",
            f"{kind}FeatureItem",
            element("FeatureNominalId", nominal_id) + element("FeatureName", name) + mode,
        )
        state = element("Compensated", str(radius is None).lower()) + (
            element("ProbeRadius", radius) if radius else ""
        )
        entries = [
            f'<MeasurePoint id="{next(self._ids)}">{element("Point", p)}{state}</MeasurePoint>'
            for p in points
        ]
        if points and self.version == 3:
            rows = "\n<!-- next -->\n".join(
                " ".join(f"{v:.15e}".replace("e-0", "e-00") for v in p) for p in points
            )
            number = self._add(
                "sets", "MeasuredPointSet", element("Points", rows) + state, f' count="{len(points)}"'
            )
            tag = {"r": "Range", "i": "Single", "": "Whole"}[take[:1]] + "PointSetId"
            entries = [f"<{tag} {take}>{number}</{tag}>"]
        number = self._add(
            "FM",
            f"{kind}Feature{self.actual}",
            element("FeatureItemId", item) + listing("PointList", entries),
        )
        self.nominal_of[number] = nominal_id
        return number

    def circle(self, name, points, center, diameter, side="INTERNAL", **more):
        definition = element("InternalExternal", side) + element("Diameter", diameter)
        return self.feature(
            "Circle",
            name,
            points,
            element("Location", center) + element("Normal", [0, 0, 1]),
            definition,
            **more,
        )

    def frame(self, *features):
        datums = []
        for feature, rank in zip(features, ("PRIMARY", "SECONDARY", "TERTIARY"), strict=False):
            label = element("DatumLabel", rank[0]) + ids("FeatureNominalIds", [self.nominal_of[feature]])
            simple = element("DatumDefinitionId", self._add("datums", "DatumDefinition", label))
            simple += element("MaterialModifier", "NONE") + element("ReferencedComponent", "ACTUAL")
            datums.append(
                element(
                    "Datum",
                    element("SimpleDatum", simple) + element("Precedence", element("PrecedenceEnum", rank)),
                )
            )
        return self._add("frames", "DatumReferenceFrame", listing("Datums", datums))

    def characteristic(self, kind, name, features, value, definition, nominal=""):
        number = self._add("CD", f"{kind}CharacteristicDefinition", definition)
        number = self._add(
            "CN", f"{kind}CharacteristicNominal", element("CharacteristicDefinitionId", number) + nominal
        )
        item = self._add(
            "CI",
            f"{kind}CharacteristicItem",
            element("Name", name) + element("CharacteristicNominalId", number),
        )
        content = element("Status", element("CharacteristicStatusEnum", "PASS")) + element(
            "CharacteristicItemId", item
        )
        content += ids(f"Feature{self.actual}Ids", features) + element("Value", value)
        self._add("CM", f"{kind}Characteristic{self.actual}", content)

    def bytes(self):
        def lists(*pairs):
            return "".join(listing(name, self.parts[part]) for name, part in pairs)

        units = ""
        if self.unit:
            unit = element("UnitName", self.unit) + element(
                "UnitConversion", element("Factor", _UNITS[self.unit])
            )
            units = element("FileUnits", element("PrimaryUnits", element("LinearUnit", unit)))
        features = lists(("FeatureDefinitions", "FD"), ("FeatureNominals", "FN"), ("FeatureItems", "FI"))
        aspects = lists(
            ("CharacteristicDefinitions", "CD"),
            ("CharacteristicNominals", "CN"),
            ("CharacteristicItems", "CI"),
        )
        measured = lists(("MeasuredFeatures", "FM"), ("MeasuredPointSets", "sets"))
        measured += element("MeasuredCharacteristics", lists((f"Characteristic{self.actual}s", "CM")))
        results = listing(
            "MeasurementResultsSet", [f'<MeasurementResults id="1">{measured}</MeasurementResults>']
        )
        return (
            f'<?xml version="1.0"?>\n<QIFDocument xmlns="{NAMESPACE.format(self.version)}" idMax="9999" '
            f'versionQIF="{"3.0.0" if self.version == 3 else "2.1.0"}">'
            + element("QPId", "0b0e7f0c-5a3e-4d0b-9d53-6f0a4c1f2e11")
            + units
            + lists(("DatumDefinitions", "datums"), ("DatumReferenceFrames", "frames"))
            + element("Features", features)
            + element("Characteristics", aspects)
            + element("Results" if self.version == 3 else "MeasurementsResults", results)
            + "</QIFDocument>"
        ).encode()


def bore_file(version=3, unit="mm", side="INTERNAL", stated="20.004000", name="D1"):
    """A bore of 20.004 about (30, 10), probed with a ball of radius 1.5, and its diameter of 20 ± 0.01."""
    file = QifFile(version, unit)
    bore = file.circle("BORE", ring(30, 10, -2, 20.004 - 3), [30, 10, -2], 20, side, radius=1.5)
    file.characteristic(
        "Diameter", name, [bore], stated, tolerance(-0.01, 0.01, False), element("TargetValue", 20)
    )
    file.bore = bore
    return file
