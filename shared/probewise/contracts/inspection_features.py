"""The features of an inspection: probed, planned or constructed."""

from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np
from marshmallow import ValidationError, fields, validate

from probewise.contracts import limits
from probewise.contracts.fields import Choice, Figure, Flag, Listed, Number, StrictSchema, Text, to_spread
from probewise.contracts.inspection_fields import (
    Points,
    direction_field,
    in_space,
    place_field,
    refuse_keys,
    require_known,
    to_direction,
    to_position,
)
from probewise.contracts.inspection_pattern import PatternSchema, to_pattern
from probewise.contracts.quantity import QuantityField, to_quantity
from probewise.metrology.arrays import Floats
from probewise.metrology.cmm.equipment import Equipment
from probewise.metrology.diagnostics import InputError, JobPath
from probewise.metrology.geometry import constructions, intersections
from probewise.metrology.geometry.shapes import FEATURE_TYPES, PLANAR_TYPES, SHAPES
from probewise.metrology.inspection.task import Construction, Probing

_METHODS = ("through", "intersection", "midpoint", "projection")
_ORIGINS = ("points", "pattern", *_METHODS)
FITS = ("least_squares", "weighted", "minimum_zone", "maximum_inscribed", "minimum_circumscribed")
_FORMLESS = ("point", "torus")
_FITTED_TYPES = {
    "minimum_zone": ("line", "plane", "circle", "sphere", "cylinder", "cone", "torus"),
    "maximum_inscribed": ("circle", "sphere", "cylinder"),
    "minimum_circumscribed": ("circle", "sphere", "cylinder"),
}


class Names(fields.Field[list[str]]):
    """One name, or a list of at most `limit`."""

    def __init__(self, limit: int, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.limit = limit
        choices = [{"type": "string"}, {"type": "array", "items": {"type": "string"}}]
        self.metadata = {"oneOf": choices, **self.metadata}

    def _deserialize(self, value: Any, attr: Any, data: Any, **kwargs: Any) -> list[str]:
        names = [value] if isinstance(value, str) else value
        if not isinstance(names, list | tuple) or set(map(type, names)) != {str}:
            raise ValidationError("Must be a name, or a list of names.")
        if len(names) > self.limit:
            raise ValidationError(f"Has {len(names)} names; the limit is {self.limit}.")
        return list(names)


class FilterSchema(StrictSchema):
    """A Gaussian filter (ISO 16610-21), by one of these."""

    upr = Number(validate=validate.Range(2, 1e6), metadata={"description": "Undulations per revolution"})
    cutoff = Figure(metadata={"description": "The wavelength of which half passes"})


class FeatureSchema(StrictSchema):
    """A feature has one of: points, pattern, through, intersection, midpoint or projection."""

    type = Choice(FEATURE_TYPES, required=True)
    points = Points()
    pattern = fields.Nested(PatternSchema)
    through = Listed(Text(), limits.MAX_PARENTS, 1)
    intersection = Listed(Text(), 3, 2)
    midpoint = Listed(Text(), 2, 2)
    projection = Listed(Text(), 2, 2, metadata={"description": "The feature, and what it is projected onto"})
    near = place_field("Chooses between two intersections")
    scatter = Figure(metadata={"description": "Known standard deviation of a point"})
    separate_form = Flag()
    form_limit = Figure(metadata={"description": "The form error that the whole feature may have"})
    filter = fields.Nested(FilterSchema)
    side = Choice(("inner", "outer"))
    normal = direction_field("Out of the material; on a circle in space, it fixes the plane")
    probe = Names(limits.MAX_POINTS, metadata={"description": "A probe's name, or one for each point"})
    tip_centers = Flag()
    fit = Choice(FITS)
    coating = QuantityField()
    correct_coating = Flag()
    during = Listed(
        Number(validate=validate.Range(0, 1)),
        2,
        2,
        metadata={"description": "When it was probed, as shares of the run; default: by the order of points"},
    )


def in_order(uses: dict[str, tuple[str, ...]], section: str) -> list[str]:
    """Each name after those that it uses."""
    try:
        return list(TopologicalSorter(uses).static_order())
    except CycleError as error:
        cycle = error.args[1][::-1]
        detail = f"{cycle[0]!r} refers to itself, which is circular: {' → '.join(cycle)}."
        raise InputError((section, cycle[0]), detail) from None


def to_features(data: dict[str, Any], equipment: Equipment) -> dict[str, Probing | Construction]:
    """The probed features in the job's order, then the constructed ones, each after its parents."""
    origins = {name: _origin(name, feature) for name, feature in data.items()}
    counts = {
        name: len(feature["points"]) if "points" in feature else feature["pattern"].get("count", 1)
        for name, feature in data.items()
        if origins[name] not in _METHODS
    }
    if (total := sum(counts.values())) > limits.MAX_POINTS:
        raise InputError(("features",), f"The job has {total:,} points; the limit is {limits.MAX_POINTS:,}.")
    features: dict[str, Probing | Construction] = {}
    done, last = 0, max(total - 1, 1)
    for name, count in counts.items():
        features[name] = _probing(
            name, data[name], equipment, count, (done / last, (done + count - 1) / last)
        )
        done += count
    uses = {name: tuple(data[name][origins[name]]) for name in data if name not in counts}
    for name, parents in uses.items():
        for index, parent in enumerate(parents):
            require_known(parent, data, "feature", ("features", name, origins[name], index))
    depths = dict.fromkeys(counts, 0)
    for name in in_order(uses, "features"):
        if name in uses:
            depths[name] = 1 + max(depths[parent] for parent in uses[name])
            if depths[name] > limits.MAX_CONSTRUCTION_DEPTH:
                detail = (
                    f"The limit of constructions on constructions is {limits.MAX_CONSTRUCTION_DEPTH} deep."
                )
                raise InputError(("features", name), detail)
            features[name] = _construction(name, data[name], origins[name], features, equipment.unit)
    return features


def _origin(name: str, data: dict[str, Any]) -> str:
    given = [key for key in _ORIGINS if key in data]
    if not given:
        raise InputError(
            ("features", name, "points"), f"Feature {name!r} needs one of: {', '.join(_ORIGINS)}."
        )
    refuse_keys(data, given[1:], ("features", name), f"clashes with {given[0]!r}")
    return given[0]


def _normal(data: dict[str, Any], planar: bool, path: JobPath) -> Floats | None:
    if "normal" not in data:
        return None
    kind, normal = data["type"], to_direction(data["normal"], (*path, "normal"))
    if SHAPES[kind].is_round and kind != "circle":
        raise InputError((*path, "normal"), f"A {kind} has no normal: state its side, inner or outer.")
    if planar and (normal[:2].any() if kind == "circle" else normal[2]):
        wanted = "is z" if kind == "circle" else "has no z"
        raise InputError((*path, "normal"), f"This {kind} lies in the xy plane, so its normal {wanted}.")
    return None if planar and kind == "circle" else normal


def _probing(
    name: str, data: dict[str, Any], equipment: Equipment, count: int, during: tuple[float, float]
) -> Probing:
    path, kind, unit = ("features", name), data["type"], equipment.unit
    refuse_keys(data, ["near"], path, "belongs to an intersection")
    if not SHAPES[kind].is_round:
        refuse_keys(data, ["side"], path, f"belongs to a round feature: a {kind} takes a normal")
    if "coating" not in data and data.get("correct_coating"):
        raise InputError((*path, "coating"), "correct_coating needs the coating to correct.")
    if "points" in data:
        probing = _from_points(name, kind, data["points"], during)
    else:
        pattern, planar = to_pattern(kind, data["pattern"], data.get("normal"), unit, (*path, "pattern"))
        probing = Probing(kind, planar, during, pattern=pattern)
    if kind in _FORMLESS:
        refuse_keys(data, ["form_limit"], path, f"does not apply to a {kind}, whose form is not modelled")
    if kind not in (types := _FITTED_TYPES.get(data.get("fit", ""), FEATURE_TYPES)):
        raise InputError((*path, "fit"), f"{data['fit']} fits a {', '.join(types)}, but not a {kind}.")
    if "form_limit" in data:
        probing = replace(probing, form_limit=to_spread(data["form_limit"], unit, (*path, "form_limit")))
    if "filter" in data:
        probing = _filtered(probing, data["filter"], unit, (*path, "filter"))
    probes, probe_index = _probes(name, data, equipment, count)
    return replace(
        probing,
        during=tuple(data.get("during", during)),
        normal=_normal(data, probing.planar, path),
        side=data.get("side"),
        scatter=to_spread(data["scatter"], unit, (*path, "scatter")) if "scatter" in data else None,
        separate_form=data.get("separate_form", True),
        fit=data.get("fit", "least_squares"),
        probes=probes,
        probe_index=probe_index,
        tip_centers=data.get("tip_centers", False),
        coating=to_quantity(data["coating"], unit, (*path, "coating")) if "coating" in data else None,
        correct_coating=data.get("correct_coating", False),
    )


def _filtered(probing: Probing, data: dict[str, Any], unit: str, path: JobPath) -> Probing:
    if probing.type == "point":
        raise InputError(path, "A point has no profile to filter.")
    if len(data) != 1:
        raise InputError(path, "A filter has either upr or cutoff.")
    if "upr" in data:
        if not SHAPES[probing.type].is_round:
            raise InputError((*path, "upr"), f"A {probing.type} has no revolution: state the cutoff.")
        return replace(probing, upr=data["upr"])
    if not (cutoff := to_spread(data["cutoff"], unit, (*path, "cutoff"))) > 1e-100:
        raise InputError((*path, "cutoff"), "Must be greater than 0.")
    return replace(probing, cutoff=cutoff)


def _from_points(name: str, kind: str, rows: Floats, during: tuple[float, float]) -> Probing:
    path, planar, normals = ("features", name, "points"), rows.shape[1] == 2, None
    if len(rows) < (least := SHAPES[kind].minimum):
        raise InputError(
            path, f"Feature {name!r} has too few points: a {kind} needs at least {least}, not {len(rows)}."
        )
    if planar and kind not in PLANAR_TYPES:
        raise InputError(path, f"Feature {name!r} is a {kind}, so its points need x, y and z.")
    if rows.shape[1] == 6:
        lengths = np.linalg.norm(rows[:, 3:], axis=1)
        if len(wrong := np.flatnonzero(lengths < 1e-6)):
            raise InputError((*path, int(wrong[0])), "The normal i, j, k of this point is zero.")
        normals = rows[:, 3:] / lengths[:, None]
        if not SHAPES[kind].is_round and len(wrong := np.flatnonzero(normals @ normals.mean(axis=0) < 0.5)):
            raise InputError((*path, int(wrong[0])), f"This normal disagrees with the others of the {kind}.")
    return Probing(kind, planar, during, points=in_space(rows), normals=normals)


def _probes(name: str, data: dict[str, Any], equipment: Equipment, count: int) -> tuple[tuple[str, ...], Any]:
    """The probes that took the feature, and which took each point if there are several."""
    path = ("features", name, "probe")
    names = data.get("probe", [])
    if len(names) > 1 and len(names) != count:
        raise InputError(path, f"There are {len(names)} probe names for the {count} points of {name!r}.")
    probes = {probe: index for index, probe in enumerate(dict.fromkeys(names))}
    for probe in probes:
        require_known(probe, equipment.probes, "probe", path)
    if data.get("tip_centers"):
        if not probes:
            raise InputError(
                path, f"The points of {name!r} are tip centers, so it needs a probe with a diameter."
            )
        for probe in probes:
            if equipment.probes[probe].diameter is None:
                raise InputError(
                    ("probes", probe, "diameter"), f"The tip centers of {name!r} need this diameter."
                )
    return tuple(probes), np.array([probes[probe] for probe in names], np.intp) if len(probes) > 1 else None


def _construction(
    name: str, data: dict[str, Any], method: str, known: dict[str, Probing | Construction], unit: str
) -> Construction:
    path, kind, parents = ("features", name), data["type"], tuple(data[method])
    allowed = {"type", method} | {"intersection": {"near"}, "through": {"normal"}}.get(method, set())
    refuse_keys(data, data.keys() - allowed, path, f"does not apply to a feature made by {method!r}")
    if len(set(parents)) < len(parents):
        raise InputError((*path, method), f"Feature {name!r} names one feature twice.")
    types = tuple(known[parent].type for parent in parents)
    planar = kind in PLANAR_TYPES and all(known[parent].planar for parent in parents)
    if method == "through":
        if len(parents) < (least := SHAPES[kind].minimum):
            raise InputError(
                (*path, method), f"Too few features: a {kind} needs at least {least} to go through."
            )
        return Construction(kind, planar, method, parents, normal=_normal(data, planar, path))
    rule = intersections.rule(kind, types)
    possible = {
        "intersection": lambda: rule is not None,
        "midpoint": lambda: constructions.can_bisect(kind, types),
        "projection": lambda: constructions.can_project(kind, types),
    }
    if not possible[method]():
        raise InputError((*path, method), f"The {method} of a {' and a '.join(types)} is no {kind}.")
    if method == "intersection" and rule and rule[0] in intersections.TWO_SOLUTIONS and "near" not in data:
        raise InputError(
            (*path, "near"), f"A {' and a '.join(types)} intersect twice: say near which place {name!r} is."
        )
    near = to_position(data["near"], unit, (*path, "near")) if "near" in data else None
    return Construction(kind, planar, method, parents, near)
