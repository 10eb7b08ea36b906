"""Schemas of what belongs to HTTP alone: queries, records and listings."""

from typing import Any

from flask import request
from marshmallow import Schema, fields, validate

from probewise.contracts.fields import Choice, StrictSchema, load_document
from probewise.contracts.job import SCHEMAS
from probewise.contracts.problem import Problem
from probewise.contracts.result_schemas import ResultSchema
from probewise.formats.export import FORMATS
from probewise.gateway.responses import refusal
from probewise.jobs.keys import CLIENT_NAME
from probewise.jobs.records import STATUSES

MAX_PAGE = 500


def _about(description: str, **more: Any) -> dict[str, Any]:
    return {"description": description, **more}


def _client(description: str) -> fields.String:
    name = validate.Regexp(f"^{CLIENT_NAME.pattern}$", error="Is not the name of a client.")
    return fields.String(validate=name, metadata=_about(description))


class ListQuery(StrictSchema):
    status = Choice(STATUSES)
    kind = Choice(SCHEMAS)
    label = fields.List(
        fields.String(),
        metadata=_about("name=value, name:value or a name alone. All that are given must match."),
    )
    client = _client("Only this client's jobs.")
    cursor = fields.String(metadata=_about("The next_cursor of the page before."))
    limit = fields.Integer(load_default=50, validate=validate.Range(1, MAX_PAGE))


class ReportQuery(StrictSchema):
    format = Choice(FORMATS, load_default="html")


class DocumentQuery(StrictSchema):
    resolved = fields.Boolean(
        load_default=False,
        metadata=_about("With the stored plan, machine profile and series values written out, as computed."),
    )


class ShelfQuery(StrictSchema):
    client = _client("Use this client's own entries. For admin keys, and for reading, read-all keys.")


def read_query(schema: Schema) -> dict[str, Any]:
    """The request's query. A misspelt filter is refused, or it would quietly match everything."""
    given: dict[str, object] = {}
    for name, values in request.args.lists():
        if isinstance(schema.fields.get(name), fields.List):
            given[name] = values
        elif len(values) > 1:
            raise refusal(422, f"The query parameter {name!r} is given more than once.")
        else:
            given[name] = values[0]
    try:
        return load_document(schema, given)
    except Problem as problem:
        details = (f"Query parameter {place[1:]!r}: {detail}" for place, detail in problem.errors)
        raise refusal(422, " ".join(details)) from None


class FaultSchema(Schema):
    pointer = fields.String(required=True, metadata=_about("JSON Pointer into the job; empty for the whole."))
    detail = fields.String(required=True)


class ProblemSchema(Schema):
    """RFC 9457."""

    type = fields.String(required=True)
    title = fields.String(required=True)
    status = fields.Integer(required=True)
    detail = fields.String(required=True)
    errors = fields.List(fields.Nested(FaultSchema), required=True)


class JobSummarySchema(Schema):
    id = fields.String(required=True)
    kind = Choice(SCHEMAS, required=True)
    status = Choice(STATUSES, required=True)
    progress = fields.Float(required=True, validate=validate.Range(0, 1))
    created = fields.DateTime(required=True)
    started = fields.DateTime(required=True, allow_none=True)
    finished = fields.DateTime(required=True, allow_none=True)
    client = fields.String(required=True)
    title = fields.String(required=True, allow_none=True)
    labels = fields.Dict(fields.String(), fields.String(), required=True)
    seconds_left = fields.Float(required=True, allow_none=True, metadata=_about("While trials run."))
    estimate = fields.Dict(required=True, allow_none=True, metadata=_about("Figures of the trials so far."))
    error = fields.Nested(ProblemSchema, required=True, allow_none=True)
    archived = fields.Boolean(required=True)


class JobRecordSchema(JobSummarySchema):
    result = fields.Nested(ResultSchema, required=True, allow_none=True)


class JobPageSchema(Schema):
    jobs = fields.List(fields.Nested(JobSummarySchema), required=True)
    next_cursor = fields.String(required=True, allow_none=True)


class EntrySchema(Schema):
    name = fields.String(required=True)
    shared = fields.Boolean(required=True, metadata=_about("Stored by an admin for every client."))
    updated = fields.DateTime(required=True)


class HealthSchema(Schema):
    status = fields.String(required=True)
    version = fields.String(required=True)


class ReadinessSchema(Schema):
    status = fields.String(required=True)
    workers = fields.Dict(fields.String(), fields.Integer(), required=True, metadata=_about("By queue."))
