"""A job: from the JSON that a client sent to the typed values that the stages work on."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import orjson
from marshmallow import ValidationError

from probewise.contracts import budget, empirical, inspection
from probewise.contracts.campaign_request import Axis, Solve, load_campaign
from probewise.contracts.campaign_settings import check_settings
from probewise.contracts.common import CommonSchema, to_reporting
from probewise.contracts.fields import Choice, load_document
from probewise.contracts.problem import Problem
from probewise.metrology.diagnostics import InputError, quote
from probewise.metrology.empirical.measurements import Empirical
from probewise.metrology.inspection.task import Inspection
from probewise.metrology.model.equations import Budget
from probewise.metrology.simulation.settings import SimulationSettings
from probewise.metrology.uncertainty.result import Reporting

Measurement = Inspection | Budget | Empirical

# Each kind's schema, and what makes a measurement of the data that the schema loaded.
_KINDS: dict[str, tuple[CommonSchema, Callable[[dict[str, Any]], Measurement]]] = {
    "inspection": (inspection.InspectionSchema(), inspection.load_inspection),
    "budget": (budget.BudgetSchema(), budget.load_budget),
    "black_box": (empirical.BlackBoxSchema(), empirical.load_black_box),
    "calibrated_workpiece": (empirical.CalibratedWorkpieceSchema(), empirical.load_calibrated_workpiece),
    "series": (empirical.SeriesSchema(), empirical.load_series),
}
SCHEMAS: dict[str, type[CommonSchema]] = {kind: type(schema) for kind, (schema, _) in _KINDS.items()}


@dataclass(frozen=True)
class Job:
    """`document` is the JSON that was loaded, and `sha256` its digest with the keys sorted."""

    kind: str
    measurement: Measurement
    reporting: Reporting
    monte_carlo: SimulationSettings | None
    sweep: tuple[Axis, ...]
    solve: Solve | None
    title: str | None
    labels: dict[str, str]
    callback: str | None
    document: dict[str, Any]
    sha256: str


def load_job(document: object) -> Job:
    """Check a job as far as that goes without computing it. Raises a Problem with status 422."""
    if not isinstance(document, dict):
        raise Problem(errors=[("", f"A job is an object with a kind, not {quote(document)}.")])
    schema, load_measurement = _KINDS[_kind(document)]
    data = load_document(schema, document)
    sha256 = _digest(document)
    try:
        job = Job(
            data["kind"],
            load_measurement(data),
            to_reporting(data),
            *load_campaign(data, document, sha256),
            title=data.get("title"),
            labels=data.get("labels", {}),
            callback=data.get("callback"),
            document=document,
            sha256=sha256,
        )
        check_settings(job, load_job)
    except InputError as error:
        raise Problem.from_input_error(error) from None
    return job


def _kind(document: dict[str, Any]) -> str:
    if document.get("kind") is None:
        raise Problem(errors=[("/kind", f"A job needs a kind: one of {', '.join(_KINDS)}.")])
    try:
        return str(Choice(_KINDS).deserialize(document["kind"]))
    except ValidationError as error:
        raise Problem(errors=[("/kind", str(message)) for message in error.messages]) from None


def _digest(document: dict[str, Any]) -> str:
    try:
        text = orjson.dumps(document, option=orjson.OPT_SORT_KEYS | orjson.OPT_SERIALIZE_NUMPY)
    except orjson.JSONEncodeError as error:
        raise Problem(errors=[("", f"The job cannot be written as JSON: {error}.")]) from None
    return hashlib.sha256(text).hexdigest()
