"""The measured and constructed features of a QIF part, as those of a job."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from probewise.formats.options import FEWEST_POINTS
from probewise.formats.qif.document import (
    Element,
    Qif,
    Unsupported,
    Vector,
    find,
    find_all,
    tag,
    text,
    unique_name,
)
from probewise.formats.qif.points import PointSets, Probed
from probewise.metrology.arrays import Floats
from probewise.metrology.diagnostics import quote

_MEASUREMENT = re.compile(r"(\w+)Feature(Measurement|Actual)")
_TYPES = {name.capitalize(): name for name in FEWEST_POINTS} | {
    "EdgePoint": "point",
    "Arc": "circle",
    "CircularArc": "circle",
    "CylindricalSegment": "cylinder",
    "ConicalSegment": "cone",
    "SphericalSegment": "sphere",
    "ToroidalSegment": "torus",
}
_FLAT = ("point", "line", "plane")
_SIDES = {"INTERNAL": "inner", "EXTERNAL": "outer"}
_FITS = {
    "LEASTSQUARES": None,
    "DEFAULT": None,
    "UNDEFINED": None,
    "MINMAX": "minimum_zone",
    "MAXINSCRIBED": "maximum_inscribed",
    "MINCIRCUMSCRIBED": "minimum_circumscribed",
}
_CONSTRUCTIONS = {
    "BestFit": "through",
    "Intersection": "intersection",
    "Pierce": "intersection",
    "MidPoint": "midpoint",
    "Midline": "midpoint",
    "Midplane": "midpoint",
    "Projection": "projection",
}


@dataclass
class Feature:
    """`job` is the feature as a job has it. Where there is none, `fault` says why."""

    name: str
    type: str
    measurement: Element
    item: Element
    nominal: Element
    location: Vector | None
    direction: Vector | None
    """Of the nominal feature: its normal, or the direction of a line or axis."""
    job: dict[str, Any] | None = None
    fault: str = ""
    assumption: str = ""
    """How the side of the material was settled, where the file does not state it."""


class Features:
    def __init__(self, qif: Qif, part: Element, probe_diameter: float | str | None) -> None:
        self.qif = qif
        self.sets = PointSets(qif)
        self.probes: dict[str, dict[str, Any]] = {}
        self.by_name: dict[str, Feature] = {}
        self._by_id: dict[str, list[Feature]] = {}
        self._probe_diameter = probe_diameter
        for element in find_all(part, "MeasuredFeatures//*"):
            if match := _MEASUREMENT.fullmatch(tag(element)):
                self._add(element, _TYPES.get(match[1], match[1]))
        for feature in self.by_name.values():
            try:
                feature.job = self._convert(feature)
            except Unsupported as reason:
                feature.fault = str(reason)

    def _add(self, measurement: Element, kind: str) -> None:
        item = self.qif.get(measurement, "FeatureItemId")
        nominal = self.qif.get(item, "FeatureNominalId")
        name = unique_name(
            text(item, "FeatureName") or text(measurement, "FeatureName"), measurement, self.by_name
        )
        location = self.qif.point(nominal, "Location", "Axis/AxisPoint")
        direction = self.qif.direction(nominal, "Direction", "Axis/Direction", "AxisVector", "Normal")
        feature = self.by_name[name] = Feature(name, kind, measurement, item, nominal, location, direction)
        for element in (measurement, item, nominal):
            if element is not None:
                self._by_id.setdefault(element.get("id", "").strip(), []).append(feature)

    def at(self, reference: Element) -> Feature:
        """The feature that an id of a measurement, item or nominal stands for."""
        found = self._by_id.get(text(reference), [])
        if len(found) != 1:
            raise Unsupported(f"feature {text(reference)} was measured {len(found)} times")
        return found[0]

    def leave_out_unscattered(self) -> None:
        """Leave out the features whose scatter neither their points nor the job tell."""
        for feature in self.by_name.values():
            if feature.job and 0 < len(feature.job.get("points", ())) <= FEWEST_POINTS[feature.type]:
                feature.job = None
                feature.fault = "it has no spare point to estimate the scatter from (state the scatter)"

    def leave_out_orphans(self) -> None:
        """Leave out what is constructed from a feature that was left out."""
        for _ in self.by_name:
            orphans = [
                (feature, base)
                for feature in self.by_name.values()
                for key in set(_CONSTRUCTIONS.values())
                for base in (feature.job or {}).get(key, ())
                if not self.by_name[base].job
            ]
            if not orphans:
                return
            for feature, base in orphans:
                feature.job = None
                feature.fault = f"it is constructed from {quote(base)}, which was left out"

    def _convert(self, feature: Feature) -> dict[str, Any]:
        if feature.type not in FEWEST_POINTS:
            raise Unsupported(f"features of the type {feature.type} are not supported")
        constructed = find(feature.item, "DeterminationMode//Constructed")
        if constructed is not None and find(feature.measurement, "PointList") is None:
            return self._constructed(feature, constructed)
        probed = self.sets.of(feature.measurement)
        if len(probed.rows) < FEWEST_POINTS[feature.type]:
            raise Unsupported(f"{len(probed.rows)} points are too few for a {feature.type}")
        job: dict[str, Any] = {"type": feature.type, "points": probed.rows.tolist()}
        if fit := _fit(feature):
            job["fit"] = fit
        definition = self.qif.get(feature.nominal, "FeatureDefinitionId")
        if feature.type not in _FLAT and (side := _SIDES.get(text(definition, "InternalExternal"))):
            job["side"] = side
        if feature.type in (*_FLAT, "circle") and (normal := self.qif.direction(feature.nominal, "Normal")):
            job["normal"] = normal
        if probed.radii.any():
            if probed.rows.shape[1] == 3 and ("normal" if feature.type in _FLAT else "side") not in job:
                job |= self._material_side(feature, definition, probed)
            job |= {"tip_centers": True, "probe": self._probe_names(probed.radii)}
        return job

    def _constructed(self, feature: Feature, constructed: Element) -> dict[str, Any]:
        method = next(find_all(constructed, "*"), find(feature.nominal, "Constructed/*"))
        if method is None:
            raise Unsupported("the file does not say how it is constructed")
        if tag(method) not in _CONSTRUCTIONS:
            raise Unsupported(f"the construction {tag(method)} is not supported")
        bases = [base for base in find_all(method, "*") if find(base, "ReferencedComponent") is not None]
        if not bases or any(text(base, "ReferencedComponent") == "NOMINAL" for base in bases):
            raise Unsupported("it is constructed from nominal features")
        bases.sort(key=lambda base: (tag(base) == "ProjectionPlane", text(base, "SequenceNumber").zfill(9)))
        ids = [child for base in bases for child in find_all(base, "*") if tag(child).endswith("Id")]
        job = {
            "type": feature.type,
            _CONSTRUCTIONS[tag(method)]: [self.at(reference).name for reference in ids],
        }
        if "intersection" in job and feature.type == "point" and feature.location:
            return job | {"near": feature.location}
        return job

    def _probe_names(self, radii: Floats) -> str | list[str]:
        if (radii == 0).any() or (radii < 0).any():
            raise Unsupported("only some of its points are compensated, or a probe radius is negative")
        if np.isnan(radii).any() and self._probe_diameter is None:
            raise Unsupported(
                "its points are ball centres, with no probe radius (state the probe's diameter)"
            )
        distinct, places = np.unique(radii, return_inverse=True)
        names = []
        for radius in distinct:
            probe = {"diameter": self._probe_diameter if np.isnan(radius) else 2 * float(radius)}
            name = next(
                (name for name, known in self.probes.items() if known == probe), f"ball{len(self.probes) + 1}"
            )
            self.probes[name] = probe
            names.append(name)
        return names[0] if len(names) == 1 else [names[place] for place in places]

    def _material_side(self, feature: Feature, definition: Element, probed: Probed) -> dict[str, Any]:
        """Ball centres lie one radius off the nominal surface, away from the material."""
        radius = float(probed.radii.mean())
        offsets = probed.rows - (feature.location or np.full(3, np.nan))
        axis = np.array(feature.direction or np.full(3, np.nan))
        across = offsets if feature.type == "sphere" else offsets - np.outer(offsets @ axis, axis)
        diameter = self.qif.value(definition, "Diameter")
        if feature.type in ("circle", "cylinder", "sphere") and diameter:
            gap = float(np.linalg.norm(across, axis=1).mean()) - diameter / 2
            if abs(abs(gap) - radius) < radius / 2:
                side = "inner" if gap < 0 else "outer"
                why = f"only that fits its nominal diameter of {diameter:g} {self.qif.unit}"
                message = (
                    f"The file does not say whether {quote(feature.name)} is inner or outer. It was "
                    f"taken as {side}: {why}."
                )
                feature.assumption = message
                return {"side": side}
        if feature.type == "line":
            away = across.mean(axis=0)
            if abs((gap := float(np.linalg.norm(away))) - radius) < radius / 2:
                message = (
                    f"The file gives no normal for {quote(feature.name)}. It was taken as the "
                    "direction from "
                    "the nominal line to the ball centres."
                )
                feature.assumption = message
                return {"normal": (away / gap).tolist()}
        raise Unsupported(
            "its points are ball centres, and the file does not tell on which side the material is"
        )


def _fit(feature: Feature) -> str | None:
    for element in (feature.measurement, feature.item, feature.nominal):
        if algorithm := text(element, "SubstituteFeatureAlgorithm/*"):
            if algorithm not in _FITS:
                raise Unsupported(f"the fitting algorithm {quote(algorithm)} is not supported")
            return _FITS[algorithm]
    return None
