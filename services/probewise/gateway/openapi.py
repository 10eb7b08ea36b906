"""The OpenAPI document, made from the schemas that the routes and the workers use."""

from collections.abc import Mapping
from copy import deepcopy
from functools import cache
from typing import Any

from apispec import APISpec
from apispec.ext.marshmallow import MarshmallowPlugin
from marshmallow import Schema

from probewise.contracts.inspection import MachineProfileSchema
from probewise.contracts.job import SCHEMAS
from probewise.contracts.plan import PlanSchema
from probewise.contracts.quantity import QuantityField
from probewise.formats.export import FORMATS
from probewise.gateway import schemas, uploads
from probewise.gateway.context import COLLECTIONS
from probewise.gateway.responses import JSON, PROBLEM_JSON
from probewise.gateway.routes.catalog import MAX_NAME
from probewise.gateway.submission import MAX_IDEMPOTENCY_KEY
from probewise.gateway.waiting import MAX_WAIT_SECONDS
from probewise.jobs.store import VERSION

Json = dict[str, Any]

_PROBLEMS = {
    400: "The request is malformed.",
    401: "The API key is missing, unknown or revoked.",
    403: "The key's role, the Host or the page's origin does not allow this.",
    404: "There is no such thing, or it is another client's.",
    409: "The job has no result, or a later version stored this.",
    413: "The body is over its limit.",
    415: "The media type or encoding is not supported.",
    422: "A field or parameter is wrong or over its limit.",
    429: "The client is over its rate or its queue share.",
    503: "Redis is down or full, or the service is not ready.",
}
_GUARDED = (400, 401, 403, 409, 422, 429, 503)
_WITH_BODY = (*_GUARDED, 413, 415)
_TEXT = {"type": "string"}
_FILE = {"type": "string", "format": "binary"}
_LOCATION = {"Location": {"schema": _TEXT, "required": True}}


def _parameter(place: str, name: str, description: str, **schema: object) -> Json:
    return {
        "in": place,
        "name": name,
        "required": place == "path",
        "description": description,
        "schema": _TEXT | schema,
    }


_ID = _parameter("path", "id", "The job's id.")
_PREFER = _parameter(
    "header", "Prefer", f"wait=N holds the answer until the job ends, for N ≤ {MAX_WAIT_SECONDS} s."
)
_IDEMPOTENCY = _parameter(
    "header",
    "Idempotency-Key",
    "Sending it again returns the first job.",
    minLength=1,
    maxLength=MAX_IDEMPOTENCY_KEY,
)


def _json(description: str, schema: object, **more: object) -> Json:
    return {"description": description, "content": {JSON: {"schema": schema}}, **more}


def _query(schema: type[Schema]) -> Json:
    return {"in": "query", "schema": schema}


def _operation(
    name: str,
    summary: str,
    answers: Mapping[int, Json],
    problems: tuple[int, ...],
    *parameters: Json,
    **more: object,
) -> Json:
    responses = {**answers, **{status: f"Problem{status}" for status in sorted(problems)}}
    # A copy, because apispec rewrites what it is given, and operations share their parts.
    return deepcopy(
        {
            "operationId": name,
            "summary": summary,
            "parameters": list(parameters),
            "responses": responses,
            **more,
        }
    )


@cache
def document() -> Json:
    spec = APISpec(
        "Probewise",
        VERSION,
        "3.1.0",
        [plugin := MarshmallowPlugin()],
        info={"description": "Measurement uncertainty as a service. A service with no API keys needs none."},
        security=[{"bearer": []}, {"header": []}, {}],
    )
    plugin.converter.add_attribute_function(_figure_for_quantity)
    _add_request_schemas(spec)
    requests = set(spec.components.schemas)
    spec.components.security_scheme("bearer", {"type": "http", "scheme": "bearer"})
    spec.components.security_scheme("header", {"type": "apiKey", "in": "header", "name": "X-API-Key"})
    for status, description in _PROBLEMS.items():
        answer: Json = {
            "description": description,
            "content": {PROBLEM_JSON: {"schema": schemas.ProblemSchema}},
        }
        if status in (429, 503):
            answer["headers"] = {"Retry-After": {"schema": {"type": "integer"}, "required": True}}
        spec.components.response(f"Problem{status}", answer)
    for path, operations in (_job_paths() | _catalog_paths() | _monitoring_paths()).items():
        spec.path(path, operations=operations)
    # Answers may gain fields, and a generated client must not refuse those.
    for name in spec.components.schemas.keys() - requests:
        spec.components.schemas[name].pop("additionalProperties", None)
    built: Json = spec.to_dict()
    return built


def _figure_for_quantity(_: object, field: object, ret: Json) -> Json:
    """A figure alone may stand for a quantity."""
    if not isinstance(field, QuantityField):
        return {}
    return {"oneOf": [{"type": ["number", "string"]}, {"$ref": ret.pop("$ref")}]}


def _add_request_schemas(spec: APISpec) -> None:
    spec.components.schema("MachineProfile", schema=MachineProfileSchema)
    spec.components.schema("Plan", schema=PlanSchema)
    kinds = []
    for kind, schema in SCHEMAS.items():
        kinds.append(name := f"{kind.title().replace('_', '')}Job")
        spec.components.schema(name, schema=schema)
        spec.components.schemas[name]["properties"]["kind"] = {"const": kind}
    machine = spec.components.schemas["InspectionJob"]["properties"]["machine"]
    machine["oneOf"] = [{"$ref": machine.pop("$ref")}, _TEXT]
    rows = {"type": "array", "items": {"type": "array", "items": {"type": "number"}}}
    part = {
        "title": "part of a stored plan",
        "description": "Other keys of an inspection override the plan's.",
        "type": "object",
        "required": ["plan"],
        "properties": {
            "plan": _TEXT,
            "points": {"oneOf": [{"type": "object", "additionalProperties": rows}, rows]},
        },
    }
    example = {"kind": "budget", "model": ["y = a + b"], "inputs": {"a": {"u": 0.3}, "b": {"u": 0.4}}}
    spec.components.schema("Job", {"anyOf": [*kinds, part], "examples": [example]})


def _job_paths() -> dict[str, Json]:
    record = schemas.JobRecordSchema
    links = {
        name: {"operationId": name, "parameters": {"id": "$response.body#/id"}}
        for name in ("getJob", "cancelJob", "deleteJob", "getJobDocument", "getJobReport")
    }
    form = {
        "type": "object",
        "required": ["file"],
        "properties": {"file": {"type": "array", "items": _FILE}}
        | {name: _TEXT | {"description": about} for name, about in uploads.FIELDS.items()},
    }
    bodies = {JSON: "Job", "multipart/form-data": form, "text/csv": _FILE, "application/octet-stream": _FILE}
    reports = {format.media_type.partition(";")[0]: {} for format in FORMATS.values()}  # type: ignore[var-annotated]
    of_one = (*_GUARDED, 404)
    submit = _operation(
        "submitJob",
        "Send a job, as JSON or as files",
        {
            200: _json("The job ended within the preferred wait.", record, headers=_LOCATION, links=links),
            202: _json("The job is stored.", record, headers=_LOCATION, links=links),
        },
        _WITH_BODY,
        _PREFER,
        _IDEMPOTENCY,
        description="With one file as the body, the fields of the form go into the query.",
        requestBody={"required": True, "content": {kind: {"schema": body} for kind, body in bodies.items()}},
    )
    page = {200: _json("Records without results, newest first.", schemas.JobPageSchema)}
    found = {200: _json("The job's record.", record)}
    sent = {200: _json("The job.", {"type": "object"})}
    report = {200: {"description": "The file.", "content": reports}}
    return {
        "/v1/jobs": {
            "post": submit,
            "get": _operation("listJobs", "List jobs", page, _GUARDED, _query(schemas.ListQuery)),
        },
        "/v1/jobs/{id}": {
            "get": _operation("getJob", "Get a job's status and result", found, of_one, _ID, _PREFER),
            "delete": _operation(
                "deleteJob", "Stop and remove a job", {204: {"description": "Gone."}}, of_one, _ID
            ),
        },
        "/v1/jobs/{id}/cancel": {
            "post": _operation("cancelJob", "Stop a job, unless it has ended", found, of_one, _ID)
        },
        "/v1/jobs/{id}/document": {
            "get": _operation(
                "getJobDocument", "Get the job as sent", sent, of_one, _ID, _query(schemas.DocumentQuery)
            )
        },
        "/v1/jobs/{id}/report": {
            "get": _operation(
                "getJobReport", "Get the result as a file", report, of_one, _ID, _query(schemas.ReportQuery)
            )
        },
    }


def _catalog_paths() -> dict[str, Json]:
    paths = {}
    for collection, schema in (("machines", MachineProfileSchema), ("plans", PlanSchema)):
        what, title, shelf = COLLECTIONS[collection], collection.title()[:-1], _query(schemas.ShelfQuery)
        named = (
            _parameter("path", "name", f"The name of the {what}.", minLength=1, maxLength=MAX_NAME),
            shelf,
        )
        entries = {"type": "array", "items": schemas.EntrySchema}
        listing = _json(
            "By name.", {"type": "object", "required": [collection], "properties": {collection: entries}}
        )
        # What an earlier version stored is served as it is.
        kept = {"type": "object"}
        stored = {200: _json("Replaced.", kept), 201: _json("New.", kept, headers=_LOCATION)}
        body = {"required": True, "content": {JSON: {"schema": schema}}}
        of_one = (*_GUARDED, 404)
        paths[f"/v1/{collection}"] = {
            "get": _operation(f"list{title}s", f"List the {what}s", {200: listing}, _GUARDED, shelf)
        }
        paths[f"/v1/{collection}/{{name}}"] = {
            "get": _operation(
                f"get{title}", f"Get a {what}", {200: _json("As it was put.", kept)}, of_one, *named
            ),
            "put": _operation(
                f"put{title}", f"Store a {what}", stored, (*_WITH_BODY, 404), *named, requestBody=body
            ),
            "delete": _operation(
                f"delete{title}", f"Remove a {what}", {204: {"description": "Gone."}}, of_one, *named
            ),
        }
    return paths


def _monitoring_paths() -> dict[str, Json]:
    routes = {
        "/healthz": ("getHealth", _json("The gateway is alive.", schemas.HealthSchema)),
        "/readyz": (
            "getReadiness",
            _json("Redis answers, and every queue has a warm worker.", schemas.ReadinessSchema),
        ),
        "/metrics": ("getMetrics", {"description": "Metrics for Prometheus.", "content": {"text/plain": {}}}),
        "/openapi.json": ("getOpenApi", _json("This document.", {"type": "object"})),
    }
    return {
        path: {"get": _operation(name, answer["description"], {200: answer}, (403, 503), security=[])}
        for path, (name, answer) in routes.items()
    }
