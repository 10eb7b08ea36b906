"""Routes for monitors and tools. They need no key, and tell nothing of any job or client."""

from flask import Blueprint, Response

from probewise.contracts.problem import Problem
from probewise.gateway.context import context
from probewise.gateway.responses import json_response
from probewise.jobs.metrics import MEDIA_TYPE, exposition
from probewise.jobs.store import VERSION

blueprint = Blueprint("monitoring", __name__)


@blueprint.get("/healthz")
def health() -> Response:
    return json_response({"status": "alive", "version": VERSION})


@blueprint.get("/readyz")
def readiness() -> Response:
    state = context().store.readiness()
    if not state.ready:
        raise Problem(503, "The service is not ready", [("", problem) for problem in state.problems])
    return json_response({"status": "ready", "workers": state.workers})


@blueprint.get("/metrics")
def metrics() -> Response:
    return Response(exposition(context().store), content_type=MEDIA_TYPE)


@blueprint.get("/openapi.json")
def openapi() -> Response:
    from probewise.gateway.openapi import document

    return json_response(document())
