"""From the body of `POST /v1/jobs` to a stored job."""

import hashlib
from collections import Counter

import orjson
from flask import request

from probewise.gateway.body import is_json, parse_form, parse_json, read_body
from probewise.gateway.context import caller, context
from probewise.gateway.resolving import resolve, stored
from probewise.gateway.responses import refusal
from probewise.gateway.uploads import Part, read_upload
from probewise.jobs.records import Idempotency, JobRecord, Upload

MAX_IDEMPOTENCY_KEY = 255
# What a page from any origin can send unasked, and what curl sends when it is told nothing.
_UNSPECIFIC = ("", "application/x-www-form-urlencoded", "text/plain")


def submit() -> JobRecord:
    if request.mimetype in _UNSPECIFIC:
        raise refusal(
            415,
            f"Content-Type {request.mimetype or '(none)'} is not taken. Send a job as application/json, and "
            "files as multipart/form-data, or one file as text/csv or application/octet-stream.",
        )
    with read_body(round(context().settings.max_body_mb * 2**20), "PROBEWISE_MAX_BODY_MB") as body:
        return _submit_json(body) if is_json() and not request.args else _submit_files(body)


def _submit_json(body: bytes) -> JobRecord:
    document = parse_json(body)
    idempotency, earlier = _look_up(document)
    return earlier or _store(document, idempotency)


def _submit_files(body: bytes) -> JobRecord:
    files, form = (
        parse_form(body)
        if request.mimetype == "multipart/form-data"
        else ([("", request.mimetype, body)], [])
    )
    pairs = [*request.args.items(multi=True), *form]
    for name, count in Counter(name for name, _ in pairs).items():
        if count > 1:
            raise refusal(422, f"The field {name!r} is given more than once.")
    parts, fields = [Part(*file) for file in files], dict(pairs)
    # The boundary of a form differs from one sending to the next, so its contents are compared.
    idempotency, earlier = _look_up([fields, [(part.filename, _digest(part.data)) for part in parts]])
    if earlier:
        return earlier
    intake = read_upload(parts, fields, lambda name: stored("plans", name, ("plan",)))
    return _store(intake.document, idempotency, Upload(intake.upload) if intake.upload else None)


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _look_up(content: object) -> tuple[Idempotency | None, JobRecord | None]:
    """The request's idempotency, and its earlier job. That stands even if a plan has changed since."""
    if (key := request.headers.get("Idempotency-Key")) is None:
        return None, None
    if not 0 < len(key) <= MAX_IDEMPOTENCY_KEY:
        raise refusal(422, f"An Idempotency-Key has from 1 to {MAX_IDEMPOTENCY_KEY} characters (the limit).")
    idempotency = Idempotency(key, _digest(orjson.dumps(content, option=orjson.OPT_SORT_KEYS)))
    return idempotency, context().store.repeated(caller().client, idempotency)


def _store(document: object, idempotency: Idempotency | None, upload: Upload | None = None) -> JobRecord:
    job = resolve(document)
    sent = None if job.document is document else orjson.dumps(document, option=orjson.OPT_SERIALIZE_NUMPY)
    return context().store.submit(
        job, client=caller().client, sent=sent, upload=upload, idempotency=idempotency
    )
