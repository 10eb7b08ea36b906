"""Requests that are right but for one place. Few of those made from the schema get past the first check."""

import copy
import itertools
import json

from tests.support.gateway import BORE, PLAN, PROFILE, RING, SUM

PROBE = {
    "diameter": 3,
    "qualification": {"shape": "ring", "count": 8, "scatter": "1 um", "reference": "ring"},
}
EQUIPMENT = PROFILE | {"unit": "mm", "references": {"ring": {"u": "0.3 um"}}, "probes": {"P1": PROBE}}
REQUESTS = [
    (
        "POST",
        "/v1/jobs",
        SUM | {"sweep": [{"vary": "/inputs/a/u", "values": [1, 2]}], "monte_carlo": {"trials": 1000}},
    ),
    (
        "POST",
        "/v1/jobs",
        BORE | {"machine": "cmm", "unit": "inch", "probes": {"P2": PROBE}, "labels": {"a": "b"}},
    ),
    (
        "POST",
        "/v1/jobs",
        {"plan": "bore", "points": {"bore": RING[:4]}, "features": {"bore": {"side": "outer"}}},
    ),
    ("POST", "/v1/jobs", {"kind": "series", "jobs": ["a", "b"], "result": "y", "coverage": {"k": 2}}),
    ("PUT", "/v1/machines/new", EQUIPMENT),
    ("PUT", "/v1/plans/new", PLAN | {"machine": "cmm", "coverage": {"k": 2}}),
]
ODD = [
    None,
    True,
    0,
    -1,
    0.5,
    1e-320,
    1e308,
    2**64,
    "",
    "bore",
    "1 mm",
    "\0",
    [],
    [[]],
    ["bore"],
    [{}],
    {},
    {"": {}},
]


def places(node, path=()):
    yield path
    for key in node if isinstance(node, dict) else range(len(node)) if isinstance(node, list) else ():
        yield from places(node[key], (*path, key))


def replaced(node, path, value):
    if not path:
        return value
    node = copy.copy(node)
    node[path[0]] = replaced(node[path[0]], path[1:], value)
    return node


def test_no_damage_gives_a_5xx(api):
    assert (
        api.put("/v1/machines/cmm", json=EQUIPMENT).status_code
        == api.put("/v1/plans/bore", json=PLAN).status_code
        == 201
    )

    for method, path, body in REQUESTS:
        for place, odd in itertools.product(places(body), ODD):
            damaged = json.dumps(replaced(body, place, odd))
            answer = api.open(path, method=method, data=damaged, content_type="application/json")
            assert answer.status_code in (200, 201, 202, 422), (path, place, odd)
