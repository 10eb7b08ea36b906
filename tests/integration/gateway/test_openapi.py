"""The OpenAPI document is true: schemathesis finds no 5xx, and no answer that breaks it."""

import json
import re
import subprocess
import sys
from pathlib import Path

import jsonschema
import pytest
import schemathesis

from probewise.gateway.openapi import document
from probewise.jobs.keys import Role
from tests.support.gateway import BORE, PLAN, PROFILE, RING, SUM, new_key, running_gateway
from tests.support.service import running_worker

CHECKS = (
    "not_a_server_error,status_code_conformance,content_type_conformance,"
    "response_headers_conformance,response_schema_conformance"
)


def test_the_document_is_valid_and_has_every_route(api):
    served = api.get("/openapi.json").json
    schemathesis.openapi.from_dict(served).validate()
    routes = set()
    for rule in api.application.url_map.iter_rules():
        path = rule.rule.replace("<job_id>", "{id}").replace("<name>", "{name}")
        for collection in ("machines", "plans") if not rule.endpoint.startswith("web.") else ():
            routes |= {
                (re.sub("<any.*?>", collection, path), method.lower())
                for method in rule.methods - {"HEAD", "OPTIONS"}
            }
    assert routes == {(path, method) for path, methods in served["paths"].items() for method in methods}


@pytest.mark.parametrize(
    ("job", "is_valid"),
    [
        (SUM, True),
        (SUM | {"inputs": {"a": 1, "b": "2 mm"}}, True),
        (BORE | {"machine": "stored"}, True),
        (BORE | PROFILE, True),
        ({"plan": "bore", "points": {"bore": RING}}, True),
        (SUM | {"modle": []}, False),
        (SUM | {"kind": "inspection"}, False),
    ],
)
def test_the_job_schema_tells_good_jobs_from_bad(job, is_valid):
    schema = {"$ref": "#/components/schemas/Job", "components": document()["components"]}
    assert jsonschema.Draft202012Validator(schema).is_valid(job) == is_valid


def test_schemathesis(settings, tmp_path):
    key = new_key(settings, "tester", Role.ADMIN)
    with running_worker(settings, "budget"), running_gateway(settings) as gateway:
        finished = gateway.run(SUM, key)["id"]
        gateway.call("PUT", "/v1/plans/known", PLAN, key)
        gateway.call("PUT", "/v1/machines/known", PROFILE, key)
        # Real ids and names lead to the answers behind a 404. Deleting keeps to made-up ones.
        (tmp_path / "schemathesis.toml").write_text(
            "[[operations]]\n"
            'include-method = "GET"\n'
            f'parameters = {{ "path.id" = "{finished}", "path.name" = "known" }}\n'
        )
        command = [Path(sys.executable).with_name("schemathesis"), "run", f"{gateway.url}/openapi.json"]
        options = {
            "--checks": CHECKS,
            "--header": f"Authorization: {key['Authorization']}",
            # With workers missing, its 503 is the right answer.
            "--exclude-path": "/readyz",
            "--phases": "examples,fuzzing",
            "--max-examples": "20",
            "--seed": "1",
            "--generation-database": "none",
            "--suppress-health-check": "all",
        }
        command += [word for option in options.items() for word in option]
        run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, env={"NO_PROXY": "*"})
    assert run.returncode == 0, run.stdout[-6000:] + run.stderr[-2000:]
    assert int(re.search(r"(\d+) generated", run.stdout)[1]) > 200
    assert "error" not in {json.loads(line)["level"] for line in gateway.log.read_text().splitlines()}
