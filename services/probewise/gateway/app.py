"""The Flask application: the checks before every route, and the answer to every error."""

import logging
import math
from contextlib import suppress

from flask import Flask, Response, g, request
from werkzeug.exceptions import HTTPException, MethodNotAllowed, NotFound

from probewise.contracts.problem import Problem
from probewise.gateway.context import Context, context
from probewise.gateway.responses import no_content, problem_response, refusal
from probewise.gateway.routes import catalog, jobs, monitoring
from probewise.gateway.web import page
from probewise.jobs.errors import (
    BadCursor,
    IdempotencyConflict,
    JobTooLarge,
    NewerFormat,
    QueueShareExceeded,
    StoreFull,
    StoreUnavailable,
)
from probewise.jobs.keys import KeyFileError
from probewise.jobs.settings import Settings
from probewise.metrology.diagnostics import InputError, quote

log = logging.getLogger(__name__)

BLUEPRINTS = (jobs.blueprint, catalog.blueprint, monitoring.blueprint, page.blueprint)

_CORS = {
    "Access-Control-Allow-Methods": "GET, POST, PUT, DELETE",
    "Access-Control-Allow-Headers": (
        "Authorization, Content-Encoding, Content-Type, Idempotency-Key, Prefer, X-API-Key"
    ),
    "Access-Control-Expose-Headers": "Content-Disposition, Location, Retry-After",
    "Vary": "Origin",
}


def create_app(settings: Settings) -> Flask:
    app = Flask(__name__, static_folder=None)
    app.extensions["probewise"] = Context(settings)
    app.url_map.merge_slashes = False
    for blueprint in BLUEPRINTS:
        app.register_blueprint(blueprint)
    app.before_request(_admit)
    app.after_request(_add_headers)
    app.register_error_handler(Exception, lambda error: problem_response(_as_problem(error)))
    return app


def _admit() -> Response | None:
    shared = context()
    shared.guard.check_source(request)
    if request.method == "OPTIONS" and shared.guard.listed_origin(request):
        return no_content()
    if request.path.startswith("/v1/"):
        g.caller = shared.guard.identify(request)
        shared.outage.check()
        # A Redis that cannot write can still be read.
        with suppress(StoreFull):
            if shared.rate.per_minute and (pause := shared.rate.take(g.caller.client)):
                limit = f"{shared.rate.per_minute:,} requests a minute (PROBEWISE_REQUESTS_PER_MINUTE)"
                raise refusal(429, f"This client is past its rate limit of {limit}.", _retry_after(pause))
    return None


def _add_headers(response: Response) -> Response:
    headers = response.headers
    headers.add("X-Content-Type-Options", "nosniff")
    headers.setdefault("Cache-Control", "no-store")
    if response.status_code == 503:
        headers.setdefault("Retry-After", str(StoreUnavailable.retry_after))
    if origin := context().guard.listed_origin(request):
        headers.update({"Access-Control-Allow-Origin": origin, **_CORS})
    return response


def _retry_after(seconds: float) -> dict[str, str]:
    return {"Retry-After": str(math.ceil(seconds))}


def _as_problem(error: Exception) -> Problem:
    match error:
        case Problem():
            return error
        case InputError():
            return Problem.from_input_error(error)
        case StoreUnavailable():
            context().outage.note(error)
            return refusal(503, str(error), _retry_after(error.retry_after))
        case QueueShareExceeded():
            return refusal(429, str(error), _retry_after(error.retry_after))
        case JobTooLarge():
            return refusal(413, str(error))
        case IdempotencyConflict() | BadCursor():
            return refusal(422, str(error))
        case NewerFormat():
            return refusal(409, str(error))
        case KeyFileError():
            log.error("%s", error)
            return refusal(503, "The service cannot read its API keys. Its log says why.")
        case NotFound():
            return refusal(404, f"There is no route {quote(request.path)}. /openapi.json lists them.")
        case MethodNotAllowed():
            allowed = ", ".join(sorted(error.valid_methods or ()))
            return refusal(405, f"This route takes {allowed}, not {request.method}.", {"Allow": allowed})
        case HTTPException(code=int(status)):
            return refusal(status, error.description or error.name)
    log.error("Request failed", exc_info=error, extra={"method": request.method, "path": request.path})
    return refusal(500, "The service failed on this request. Its log has the cause.")
