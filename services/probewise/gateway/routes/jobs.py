"""/v1/jobs"""

from contextlib import suppress

from flask import Blueprint, Response, request

from probewise.formats.export import export
from probewise.gateway import submission
from probewise.gateway.context import caller, context
from probewise.gateway.responses import JSON, Refusal, json_response, no_content, refusal
from probewise.gateway.schemas import DocumentQuery, ListQuery, ReportQuery, read_query
from probewise.gateway.waiting import preferred_wait
from probewise.jobs.errors import StoreUnavailable
from probewise.jobs.records import JobFilter, JobRecord
from probewise.metrology.diagnostics import quote

blueprint = Blueprint("jobs", __name__, url_prefix="/v1/jobs")

# A report holds users' text, and is shown from the service's own origin. It needs no script.
_REPORT_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'self'"


def _unknown(job_id: str) -> Refusal:
    return refusal(404, f"There is no job {quote(job_id)}.")


def _visible(job_id: str, *, with_result: bool = False) -> JobRecord:
    """Another client's job is answered like one that does not exist."""
    record = context().store.get(job_id, with_result=with_result)
    if record is None or not caller().may_see(record.client):
        raise _unknown(job_id)
    return record


def _wait_seconds() -> float:
    return preferred_wait(request.headers.get("Prefer", ""))


def _label(text: str) -> tuple[str, str | None]:
    name, separator, value = text.partition("=" if "=" in text else ":")
    return name, value if separator else None


@blueprint.post("")
def submit_job() -> Response:
    record, seconds = submission.submit(), _wait_seconds()
    # The job is stored, so the client must learn its id even if Redis fails now.
    with suppress(StoreUnavailable):
        record = context().waiting.wait(caller().client, record, seconds) or record
    status = 200 if seconds and record.ended else 202
    return json_response(record.to_dict(), status, {"Location": f"{request.script_root}/v1/jobs/{record.id}"})


@blueprint.get("")
def list_jobs() -> Response:
    query = read_query(ListQuery())
    client = query.get("client", None if caller().sees_all else caller().client)
    if client and not caller().may_see(client):
        raise refusal(403, "This key's role is submit, which sees its own client's jobs only.")
    pairs = set(map(_label, query.get("label", ())))
    if len(labels := dict(pairs)) < len(pairs):
        raise refusal(422, "Query parameter 'label': a job has one value for each label, so ask for one.")
    wanted = JobFilter(client, query.get("status"), query.get("kind"), labels)
    page = context().store.list(wanted, cursor=query.get("cursor"), limit=query["limit"])
    records = [record.to_dict(with_result=False) for record in page.records]
    return json_response({"jobs": records, "next_cursor": page.cursor})


@blueprint.get("/<job_id>")
def get_job(job_id: str) -> Response:
    record = context().waiting.wait(caller().client, _visible(job_id, with_result=True), _wait_seconds())
    if record is None:
        raise _unknown(job_id)
    return json_response(record.to_dict())


@blueprint.post("/<job_id>/cancel")
def cancel_job(job_id: str) -> Response:
    record = context().store.cancel(_visible(job_id).id)
    if record is None:
        raise _unknown(job_id)
    return json_response(record.to_dict())


@blueprint.delete("/<job_id>")
def delete_job(job_id: str) -> Response:
    context().store.delete(_visible(job_id).id)
    return no_content()


@blueprint.get("/<job_id>/document")
def get_document(job_id: str) -> Response:
    store, job_id = context().store, _visible(job_id).id
    if read_query(DocumentQuery())["resolved"]:
        if document := store.document(job_id):
            return json_response(document)
    elif sent := store.sent(job_id):
        return Response(sent, content_type=JSON)
    raise _unknown(job_id)


@blueprint.get("/<job_id>/report")
def get_report(job_id: str) -> Response:
    store, record = context().store, _visible(job_id, with_result=True)
    format = read_query(ReportQuery())["format"]
    if record.result is None:
        raise refusal(409, f"Job {job_id} has no result to report: its status is {record.status}.")
    if (document := store.document(job_id)) is None:
        raise _unknown(job_id)
    upload = store.upload(job_id) if format == "qif" else None
    content, media_type, suffix = export(
        format, record.to_dict(), document, upload.content if upload else None
    )
    disposition = (
        f'{"inline" if format == "html" else "attachment"}; filename="probewise-{record.id}{suffix}"'
    )
    headers = {"Content-Disposition": disposition, "Content-Security-Policy": _REPORT_POLICY}
    return Response(content, headers=headers, content_type=media_type)
