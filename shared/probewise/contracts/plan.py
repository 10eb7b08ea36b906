"""Inspection plans: an inspection job without its points, set up once and used for every part."""

import math
from collections.abc import Mapping
from typing import Any

from marshmallow import INCLUDE, Schema, fields

from probewise.contracts.job import load_job
from probewise.contracts.problem import Problem
from probewise.metrology.diagnostics import InputError, JobPath, suggestion

Document = dict[str, Any]

_CONSTRUCTIONS = ("through", "intersection", "midpoint", "projection")
# Of these forms only one may stand, so that a part's replaces the plan's.
_WHOLE = ("coverage", "monte_carlo")


class PlanSchema(Schema):
    """Any key of an inspection job. Measured features need no `points`."""

    class Meta:
        unknown = INCLUDE

    title = fields.String()
    unit = fields.String()
    machine = fields.Raw(metadata={"description": "A machine, or the name of a stored profile."})
    probes = fields.Dict(keys=fields.String())
    references = fields.Dict(keys=fields.String())
    temperature = fields.Dict()
    features = fields.Dict(keys=fields.String(), values=fields.Dict())
    characteristics = fields.Dict(keys=fields.String(), values=fields.Dict())


def _refusal(path: JobPath, detail: str) -> Problem:
    return Problem.from_input_error(InputError(path, detail))


def measured_features(plan: Mapping[str, Any]) -> dict[str, Document]:
    """The features that take points, as opposed to the constructed ones."""
    features = plan.get("features")
    return {
        name: feature
        for name, feature in (features.items() if isinstance(features, dict) else ())
        if isinstance(feature, dict) and not any(key in feature for key in _CONSTRUCTIONS)
    }


def check_plan(document: object) -> None:
    """Refuse a plan that no points could turn into a job. It is loaded as one, with stand-in points."""
    if not isinstance(document, dict):
        raise _refusal((), "A plan is an object, like an inspection job without its points.")
    if document.get("kind", "inspection") != "inspection":
        raise _refusal(("kind",), "A plan is an inspection.")
    try:
        load_job(_with_stand_ins(document, 3))
    except Problem as in_space:
        try:
            load_job(_with_stand_ins(document, 2))
        except Problem:
            raise in_space from None


def _with_stand_ins(plan: Document, dimensions: int) -> Document:
    job: Document = {"kind": "inspection", "features": {"stand-in": {"type": "circle"}}} | plan
    # A stored profile may bring probes and references, and may change before a part arrives.
    by_name = isinstance(job.get("machine"), str)
    if by_name:
        job = {key: value for key, value in job.items() if key not in ("machine", "probes", "references")}
        job["machine"] = {"scatter": 1}
    for name, feature in measured_features(job).items():
        probes = feature.get("probe")
        count = len(probes) if isinstance(probes, list) else 1 if feature.get("type") == "point" else 24
        if by_name:
            feature = {key: value for key, value in feature.items() if key not in ("probe", "tip_centers")}
        if "points" not in feature and "pattern" not in feature:
            helix = ([math.cos(n), math.sin(n), n / 10, math.cos(n), math.sin(n), 0.0] for n in range(count))
            feature = feature | {"points": [row if dimensions == 3 else row[:2] for row in helix]}
        job["features"] = job["features"] | {name: feature}
    return job


def merge(base: Mapping[str, Any], over: Mapping[str, Any]) -> Document:
    """`base` with the keys of `over`. Objects merge; a quantity or a list replaces what was there."""
    merged = dict(base)
    for key, value in over.items():
        merges = isinstance(value, dict) and isinstance(merged.get(key), dict) and key not in _WHOLE
        is_quantity = merges and any(form in value for form in ("u", "expanded", "half_width", "readings"))
        merged[key] = merge(merged[key], value) if merges and not is_quantity else value
    return merged


def apply_plan(document: Mapping[str, Any], plan: Mapping[str, Any]) -> Document:
    """One part's job, from `{"plan": NAME, "points": {FEATURE: rows}}` and keys that override the plan.

    Every measured feature needs this part's points: a plan's own points or pattern never stand in for them,
    or a part that was not measured would conform. Only characteristics with a `reading` do without.
    """
    own = {key: value for key, value in document.items() if key not in ("plan", "points")}
    unit = plan.get("unit", "mm")
    if plan.get("features") and own.get("unit", unit) != unit:
        raise _refusal(("unit",), f"The plan's lengths are in {unit}. Send the points in that unit.")
    job = merge({"kind": "inspection"} | dict(plan), own)
    measured = measured_features(job)

    points = document.get("points", {})
    if isinstance(points, list) and len(measured) == 1:
        points = dict.fromkeys(measured, points)
    if not isinstance(points, dict):
        raise _refusal(("points",), "Give the rows of points of each feature under its name.")
    for name in points:
        if name not in measured:
            detail = f"The plan has no measured feature {name!r}.{suggestion(name, measured)}"
            raise _refusal(("points", name), detail)
    sent = {
        name: feature["points"] for name, feature in measured_features(own).items() if "points" in feature
    }
    sent |= points
    if not sent and _only_readings(job):
        return job
    if missing := [name for name in measured if name not in sent]:
        raise _refusal(("points",), f"The plan needs points for {', '.join(map(repr, missing))}.")
    for name, feature in measured.items():
        filled = {key: value for key, value in feature.items() if key != "pattern"} | {"points": sent[name]}
        job["features"] = job["features"] | {name: filled}
    return job


def _only_readings(job: Document) -> bool:
    characteristics = job.get("characteristics")
    if not characteristics or not isinstance(characteristics, dict):
        return False
    return all(isinstance(one, dict) and "reading" in one for one in characteristics.values())
