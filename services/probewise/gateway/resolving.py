"""Writes stored things into a job as it is sent, so that later changes to them cannot change its result."""

import math
import re
from collections import Counter
from typing import Any

from probewise.contracts import limits
from probewise.contracts.inspection import apply_profile
from probewise.contracts.job import Job, load_job
from probewise.contracts.plan import apply_plan
from probewise.contracts.problem import Problem
from probewise.gateway.context import COLLECTIONS, caller, context
from probewise.jobs.callbacks import check_url
from probewise.metrology.diagnostics import InputError, JobPath, quote, suggestion

Document = dict[str, Any]

# Where a plan puts the points that a part has sent under "points".
_POINTS = re.compile(r"^/features/([^/]+)/points")


def resolve(sent: object) -> Job:
    """The job that the workers get. Its `document` is `sent` itself where nothing stored is named."""
    try:
        job = load_job(_written_out(sent) if isinstance(sent, dict) else sent)
    except InputError as error:
        raise Problem.from_input_error(error) from None
    except Problem as problem:
        if isinstance(sent, dict) and "plan" in sent and isinstance(sent.get("points"), dict | list):
            place = r"/points/\1" if isinstance(sent["points"], dict) else "/points"
            raise Problem(errors=[(_POINTS.sub(place, at), text) for at, text in problem.errors]) from None
        raise
    if job.callback is not None:
        try:
            check_url(job.callback, context().settings.callback_hosts)
        except ValueError as error:
            raise Problem(errors=[("/callback", str(error))]) from None
    return job


def stored(collection: str, name: object, path: JobPath) -> Document:
    """The caller's own entry of that name, or the shared one."""
    catalog, client, what = context().catalogs[collection], caller().client, COLLECTIONS[collection]
    if not isinstance(name, str):
        raise Problem.from_input_error(InputError(path, f"Must be the name of a stored {what}."))
    if (document := catalog.get(client, name)) is None:
        hint = suggestion(name[: limits.MAX_NAME_LENGTH], (entry.name for entry in catalog.entries(client)))
        detail = f"No {what} is stored as {quote(name)}.{hint}"
        raise Problem.from_input_error(InputError(path, detail))
    return document


def _written_out(document: Document) -> Document:
    if "plan" in document and document.get("kind", "inspection") == "inspection":
        document = apply_plan(document, stored("plans", document["plan"], ("plan",)))
    if document.get("kind") == "inspection" and isinstance(document.get("machine"), str):
        document = apply_profile(document, stored("machines", document["machine"], ("machine",)))
    if document.get("kind") == "series" and "jobs" in document:
        document = _with_series_values(document)
    return document


def _with_series_values(series: Document) -> Document:
    ids, name = series["jobs"], series.get("result")
    for key in ("values", "expanded"):
        if key in series:
            raise InputError((key,), "Give either jobs and result, or values and expanded.")
    if not isinstance(ids, list) or not ids or not all(isinstance(job_id, str) for job_id in ids):
        raise InputError(("jobs",), "Must be a list of job ids, in the order of measuring.")
    if len(ids) > limits.MAX_SERIES_JOBS:
        raise InputError(("jobs",), f"Has {len(ids)} entries; the limit is {limits.MAX_SERIES_JOBS}.")
    job_id, count = Counter(ids).most_common(1)[0]
    if count > 1:
        raise InputError(("jobs",), f"Job {quote(job_id)} is listed {count} times, but was measured once.")
    if not isinstance(name, str):
        raise InputError(("result",), "With jobs, give the name of the result to take from each.")

    results = [_result(job_id, name, ("jobs", place)) for place, job_id in enumerate(ids)]
    unit = results[0]["unit"]
    for place, result in enumerate(results):
        if result["unit"] != unit:
            raise InputError(
                ("jobs", place), f"Here {name!r} is in {result['unit']!r}, but first in {unit!r}."
            )
    if series.get("unit", unit) != unit:
        raise InputError(("unit",), f"The jobs state {name!r} in {unit!r}. Leave the unit out.")
    taken = {
        key: [result[field] for result in results]
        for key, field in (("values", "value"), ("expanded", "expanded"))
    }
    return {"unit": unit} | series | taken | {"coverage": _coverage(series, results)}


def _result(job_id: str, name: str, path: JobPath) -> Document:
    record = context().store.get(job_id)
    if record is None or not caller().may_see(record.client):
        raise InputError(path, f"There is no job {quote(job_id)}.")
    if record.result is None:
        raise InputError(path, f"Job {job_id} has no result: its status is {record.status}.")
    results: dict[str, Document] = record.result["results"]
    if name not in results:
        hint = suggestion(name[: limits.MAX_NAME_LENGTH], results)
        raise InputError(path, f"Job {job_id} has no result named {quote(name)}.{hint}")
    return results[name]


def _coverage(series: Document, results: list[Document]) -> object:
    """The coverage sets how many values may lie outside ±U, so it must be the one that the jobs had."""
    shared = {
        key: results[0][key]
        for key in ("probability", "k")
        if all(math.isclose(result[key], results[0][key], abs_tol=1e-5) for result in results)
    }
    if not shared:
        raise InputError(
            ("jobs",), "The jobs state U at different coverages, so they do not form one series."
        )
    theirs = dict([next(iter(shared.items()))])
    stated = series.get("coverage", theirs)
    for key, value in stated.items() if isinstance(stated, dict) else ():
        is_figure = key in ("probability", "k") and isinstance(value, int | float)
        if is_figure and not math.isclose(value, shared.get(key, math.nan), abs_tol=1e-5):
            raise InputError(("coverage",), f"The jobs state U at the coverage {theirs}. Leave it out.")
    return stated
