"""A QIF Results file to a job. Whatever is left out is listed in the job's warnings."""

import math
from typing import Any

from probewise.contracts.fields import to_number
from probewise.contracts.plan import Document, apply_plan, measured_features, merge
from probewise.formats.errors import FileError, listed
from probewise.formats.lengths import millimetres
from probewise.formats.options import Options, figure
from probewise.formats.point_jobs import match_names, unit_of
from probewise.formats.qif.characteristics import (
    Characteristic,
    convert,
    limits,
    list_characteristics,
    stated_value,
)
from probewise.formats.qif.document import Element, Qif, Unsupported, find, find_all, text
from probewise.formats.qif.features import Features
from probewise.formats.qif.pruning import prune
from probewise.metrology.diagnostics import Notice, quote


def qif_job(data: bytes, options: Options, plan: Document | None, notices: list[Notice]) -> Document:
    """A plan with features says what is evaluated. One without adds its machine and temperature."""
    plan = plan or {}
    planned = bool(measured_features(plan))
    qif = Qif(data, millimetres(options["unit"]) if "unit" in options else None)
    if unit := unit_of(plan) if plan else options.get("unit"):
        qif.unit, qif.unit_size = unit, millimetres(unit)

    has_points = find(qif.root, ".//MeasuredFeatures//PointList/*") is not None
    if not has_points and not planned:
        raise FileError(
            "the file has no points, only the values that the CMM software computed. They can be "
            "judged from a "
            "plan that says how each feature is probed.",
            option="plan",
        )
    part = qif.part(options.get("part"))
    if not qif.names_unit and "unit" not in options:
        if planned:
            raise FileError("the file names no unit.", option="unit")
        notices.append(
            Notice("unit_assumed", "The file names no unit. By the standard, it is the metre.", caveat=True)
        )

    if not has_points:
        job = _from_readings(qif, part, plan, notices)
    else:
        features = Features(
            qif, part, figure(options["probe_diameter"]) if "probe_diameter" in options else None
        )
        if "scatter" in options:
            for feature in features.by_name.values():
                if feature.job and "points" in feature.job:
                    feature.job["scatter"] = figure(options["scatter"])
        elif not planned and not _may_state_scatter(options.get("machine", plan.get("machine"))):
            features.leave_out_unscattered()
        features.leave_out_orphans()
        job = (
            _with_plan(qif, part, features, plan, notices)
            if planned
            else _from_file(qif, part, features, plan, notices)
        )
    model = text(qif.root, "Product/PartSet/Part/ModelNumber") or text(
        qif.root, "Product/PartSet/Part/Header/Name"
    )
    known = {"title": model[:200]} if model else {}
    return merge(known | ({"labels": {"serial": serial}} if (serial := qif.serial_number(part)) else {}), job)


def _may_state_scatter(machine: object) -> bool:
    return isinstance(machine, str) or (isinstance(machine, dict) and "scatter" in machine)


def _left_out(what: str, name: str, reason: object) -> Notice:
    return Notice("not_evaluated", f"The {what} {name!r} was left out: {reason}.", results=())


def _stated(qif: Qif, one: Characteristic, name: str) -> list[dict[str, Any]]:
    stated = stated_value(qif, one.measurement)
    if stated is None:
        return []
    return [
        {"result": name, "value": stated[0], "within": stated[1], "id": one.measurement.get("id", "").strip()}
    ]


def _from_file(
    qif: Qif, part: Element, features: Features, plan: Document, notices: list[Notice]
) -> Document:
    usable = {name: feature.job for name, feature in features.by_name.items() if feature.job}
    left_out = [_left_out("feature", f.name, f.fault) for f in features.by_name.values() if not f.job]
    if not usable:
        raise FileError(f"no feature can be evaluated. {' '.join(notice.message for notice in left_out[:5])}")
    found, repeated = list_characteristics(qif, part)
    characteristics, stated = {}, []
    users: dict[str, list[str]] = {}
    by_name: dict[str, list[str]] = {}
    for one in found:
        try:
            characteristics[one.name], of, datums = convert(one, features)
        except Unsupported as reason:
            left_out.append(_left_out("characteristic", one.name, reason))
            continue
        stated += _stated(qif, one, one.name)
        for feature in (*of, *(feature for datum in datums for feature in datum.features)):
            users.setdefault(feature.name, []).append(one.name)
        for feature in (feature for datum in datums if datum.by_name for feature in datum.features):
            by_name.setdefault(feature.name, []).append(one.name)

    job = {"kind": "inspection", "unit": qif.unit, "features": usable, "characteristics": characteristics}
    job |= _probes(features, usable)
    left_out += (_left_out(*removal) for removal in prune(job))
    for feature in features.by_name.values():
        if feature.job and feature.assumption:
            notices.append(
                Notice("side_assumed", feature.assumption, tuple(users.get(feature.name, ())), caveat=True)
            )
    for name, results in by_name.items():
        message = (
            f"The file links no feature to a datum. {quote(name)} was taken, as its name is the "
            "datum's label."
        )
        notices.append(Notice("datum_assumed", message, tuple(results), caveat=True))
    notices += left_out
    _list_leftovers(
        qif, part, features, found, [name for name in repeated if name in characteristics], notices
    )
    return merge(job | {"imported": {"stated": stated}}, plan)


def _probes(features: Features, used: Document) -> Document:
    named = [feature.get("probe", []) for feature in used.values()]
    names = {name for probe in named for name in (probe if isinstance(probe, list) else [probe])}
    probes = {name: probe for name, probe in features.probes.items() if name in names}
    return {"probes": probes} if probes else {}


def _list_leftovers(
    qif: Qif,
    part: Element,
    features: Features,
    found: list[Characteristic],
    repeated: list[str],
    notices: list[Notice],
) -> None:
    measured = {one.item for one in found}
    items = find_all(qif.root, "Characteristics/CharacteristicItems/*")
    sets = (element.get("id", "").strip() for element in find_all(part, "MeasuredPointSets/*"))
    leftovers = {
        "The file has no measurement of": [
            text(i, "Name") or i.get("id") for i in items if i not in measured
        ],
        "No feature that was read refers to the point sets": [s for s in sets if s not in features.sets.used],
        "Only the first of the file's several values was read for": repeated,
    }
    notices += (
        Notice("not_evaluated", f"{what} {listed(names, 100)}.", ())
        for what, names in leftovers.items()
        if names
    )


def _with_plan(
    qif: Qif, part: Element, features: Features, plan: Document, notices: list[Notice]
) -> Document:
    """The file gives the points, and says whether they are ball centres. The plan gives the rest."""
    wanted = measured_features(plan)
    own = {}
    for name, feature in match_names(features.by_name, wanted, notices).items():
        if not feature.job or "points" not in feature.job:
            raise FileError(
                f"the plan needs the points of {quote(name)}, but {feature.fault or 'it is constructed'}."
            )
        own[name] = {key: value for key, value in feature.job.items() if key not in wanted[name]}
        own[name] |= {"points": feature.job["points"], "tip_centers": feature.job.get("tip_centers", False)}
        if "probe" in wanted[name] and own[name]["tip_centers"]:
            _compare_balls(name, features.probes, feature.job["probe"], plan, notices)
        if feature.assumption and not {"side", "normal"} & wanted[name].keys():
            notices.append(Notice("side_assumed", feature.assumption, caveat=True))
    job = apply_plan({"features": own}, merge(_probes(features, own), plan))
    stated = []
    for one in list_characteristics(qif, part)[0]:
        if one.name in plan.get("characteristics", ()):
            stated += _stated(qif, one, one.name)
        else:
            notices.append(_left_out("characteristic", one.name, "the plan does not have it"))
    return job | {"imported": {"stated": stated}}


def _compare_balls(
    name: str, balls: Document, used: str | list[str], plan: Document, notices: list[Notice]
) -> None:
    """A probe that the plan names brings its own diameter, which should be that of the file's ball."""
    probe = plan["features"][name]["probe"]
    planned = plan.get("probes", {}).get(probe, {}).get("diameter") if isinstance(probe, str) else None
    ball = balls[used if isinstance(used, str) else used[0]]["diameter"]
    if planned is None or isinstance(ball, str):
        return
    diameter = to_number(planned, unit_of(plan), ("probes", probe, "diameter"))
    if not math.isclose(diameter, ball, rel_tol=1e-6):
        message = (
            f"{quote(name)} is corrected with the plan's ball of {diameter:.7g}, but the file's has "
            f"{ball:.7g}."
        )
        notices.append(Notice("probe_differs", message, caveat=True))


def _from_readings(qif: Qif, part: Element, plan: Document, notices: list[Notice]) -> Document:
    """The file's values, with the uncertainty that the plan's probing patterns give."""
    planned = plan.get("characteristics") or {}
    found = {
        one.name: one for one in list_characteristics(qif, part)[0] if stated_value(qif, one.measurement)
    }
    characteristics, stated = {}, []
    for name, one in match_names(found, planned, notices).items():
        if one.angular != (planned[name].get("type") in ("angle", "cone_angle")):
            raise FileError(f"{quote(name)} is an angle in only one of the file and the plan.")
        [value] = _stated(qif, one, name)
        try:
            own = {} if {"lower", "upper"} & planned[name].keys() else limits(qif, one)
        except Unsupported as reason:
            own = {}
            notices.append(Notice("not_evaluated", f"{quote(name)} has no limits: {reason}.", (name,)))
        characteristics[name] = own | planned[name] | {"reading": value["value"]}
        stated.append(value)
    notices += (
        _left_out("characteristic", name, "the file has no value for it")
        for name in planned
        if name not in characteristics
    )
    message = (
        "The file has no points. The values are its own; the uncertainties are those of probing as "
        "the plan says."
    )
    notices.append(Notice("no_points", message, caveat=True))
    return apply_plan({"imported": {"stated": stated}}, plan | {"characteristics": characteristics})
