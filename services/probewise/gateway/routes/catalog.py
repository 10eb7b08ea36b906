"""/v1/machines and /v1/plans. An admin's entries are shared with all; other clients' are their own."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Any, cast
from urllib.parse import quote as percent_encode

from flask import Blueprint, Response, request

from probewise.contracts.fields import load_document
from probewise.contracts.inspection import MachineProfileSchema, apply_profile
from probewise.contracts.job import load_job
from probewise.contracts.plan import check_plan
from probewise.contracts.problem import Problem
from probewise.gateway.body import parse_json, read_body
from probewise.gateway.context import COLLECTIONS, caller, context
from probewise.gateway.responses import Refusal, json_response, no_content, refusal
from probewise.gateway.schemas import ShelfQuery, read_query
from probewise.jobs.catalog import MAX_ENTRIES, ShelfFull
from probewise.jobs.keys import Role
from probewise.metrology.diagnostics import quote, suggestion

MAX_NAME = 100
MAX_ENTRY_BYTES = 8 * 2**20


def _check_profile(document: object) -> None:
    """Units and references are only checked in a job, so the profile is tried in the smallest one."""
    unit = load_document(MachineProfileSchema(), document).get("unit", "mm")
    job = {
        "kind": "inspection",
        "unit": unit,
        "features": {"a": {"type": "point", "points": [[0, 0, 0, 0, 0, 1]]}},
    }
    try:
        load_job(apply_profile(job, cast(dict[str, Any], document)))
    except Problem as problem:
        if own := [error for error in problem.errors if not error[0].startswith("/features")]:
            raise Problem(422, "The profile is not valid", own) from None


_CHECKS: dict[str, Callable[[object], None]] = {"machines": _check_profile, "plans": check_plan}


def _shelf() -> str | None:
    """Whose entries the request is about; None for the shared ones."""
    client: str | None = read_query(ShelfQuery()).get("client")
    if client is None:
        return None if caller().role is Role.ADMIN else caller().client
    if not caller().may_see(client):
        raise refusal(403, "This key's role is submit, which has no access to other clients' entries.")
    return client


def _unknown(collection: str, name: str, shelf: str | None) -> Refusal:
    hint = suggestion(
        name[:MAX_NAME], (entry.name for entry in context().catalogs[collection].entries(shelf))
    )
    return refusal(404, f"No {COLLECTIONS[collection]} is stored as {quote(name)}.{hint}")


def list_entries(collection: str) -> Response:
    return json_response(
        {collection: [asdict(entry) for entry in context().catalogs[collection].entries(_shelf())]}
    )


def get_entry(collection: str, name: str) -> Response:
    shelf = _shelf()
    if (document := context().catalogs[collection].get(shelf, name)) is None:
        raise _unknown(collection, name, shelf)
    return json_response(document)


def put_entry(collection: str, name: str) -> Response:
    shelf = _shelf()
    # Browsers rewrite a path with "." or ".." in it, and an upload reads a leading "{" as JSON.
    is_clean = name.isprintable() and name == name.strip() and name[0] not in ".{" and "\ufffd" not in name
    if len(name) > MAX_NAME or not is_clean:
        detail = f"A name has up to {MAX_NAME} printable characters (the limit), with no space at either end"
        raise refusal(422, f"{detail} and no '.' or '{{' at the start.")
    with read_body(MAX_ENTRY_BYTES) as body:
        document = parse_json(body)
        _CHECKS[collection](document)
    try:
        is_new = context().catalogs[collection].put(shelf, name, document)
    except ShelfFull:
        raise refusal(
            422, f"The limit of {MAX_ENTRIES:,} stored {collection} is reached. Delete some."
        ) from None
    location = f"{request.script_root}/v1/{collection}/{percent_encode(name)}"
    return json_response(document, 201, {"Location": location}) if is_new else json_response(document)


def delete_entry(collection: str, name: str) -> Response:
    catalog, shelf = context().catalogs[collection], _shelf()
    if catalog.delete(shelf, name):
        return no_content()
    if catalog.get(shelf, name) is None:
        raise _unknown(collection, name, shelf)
    raise refusal(
        403, f"{quote(name)} is shared by all clients. It takes an admin key, and no client parameter."
    )


blueprint = Blueprint("catalog", __name__, url_prefix=f"/v1/<any({', '.join(COLLECTIONS)}):collection>")
blueprint.get("")(list_entries)
blueprint.get("/<name>")(get_entry)
blueprint.put("/<name>")(put_entry)
blueprint.delete("/<name>")(delete_entry)
