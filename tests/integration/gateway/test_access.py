import dataclasses

import pytest

from probewise.jobs.keys import KeyFile, Role
from tests.support.gateway import BORE, PLAN, PROFILE, SUM, application, complaint, new_key

OPEN_ROUTES = {"/healthz", "/readyz", "/metrics", "/openapi.json"}
ENTRIES = {"machines": PROFILE, "plans": PLAN}


def requests_to_every_route(api, job_id):
    """(method, path, body) for each route of the application under /v1, so that no new one is missed."""
    found = []
    for rule in api.application.url_map.iter_rules():
        if not rule.rule.startswith("/v1/"):
            assert rule.rule in OPEN_ROUTES or rule.endpoint.startswith("web."), rule
            assert rule.methods <= {"GET", "HEAD", "OPTIONS"}
            continue
        for collection in ENTRIES if "collection" in rule.arguments else [None]:
            values = {"job_id": job_id, "collection": collection, "name": "secret"}
            path = rule.build({name: values[name] for name in rule.arguments})[1]
            found += [(method, path, ENTRIES.get(collection, SUM)) for method in rule.methods - {"OPTIONS"}]
    assert len(found) >= 23
    return found


@pytest.fixture
def owner(settings, api):
    """A client with a job, a machine and a plan, none of which may have changed by the end of the test."""
    key = new_key(settings, "grinding")
    job_id = api.post("/v1/jobs", json=SUM | {"title": "secret"}, headers=key).json["id"]
    entries = {f"/v1/{name}/secret": entry | {"unit": "inch"} for name, entry in ENTRIES.items()}
    for path, entry in entries.items():
        assert api.put(path, json=entry, headers=key).status_code == 201
    yield job_id
    assert [(job["id"], job["status"]) for job in api.get("/v1/jobs", headers=key).json["jobs"]] == [
        (job_id, "queued")
    ]
    assert {path: api.get(path, headers=key).json for path in entries} == entries


@pytest.mark.parametrize("kind", ["none", "revoked", "made up", "empty", "basic"])
def test_every_route_without_a_valid_key(settings, api, owner, kind):
    revoked = new_key(settings, "former", Role.ADMIN)
    assert api.get(f"/v1/jobs/{owner}", headers=revoked).status_code == 200
    KeyFile(settings.data_dir).revoke("former")
    headers = {
        "none": {},
        "revoked": revoked,
        "made up": {"X-API-Key": "pw_00000000_é"},
        "empty": {"Authorization": "Bearer "},
        "basic": {"Authorization": "Basic YTpi"},
    }[kind]
    for method, path, body in requests_to_every_route(api, owner):
        answer = api.open(path, method=method, json=body, headers=headers)
        assert (answer.status_code, answer.headers["WWW-Authenticate"][:6]) == (401, "Bearer"), (method, path)
    for path in OPEN_ROUTES:
        answer = api.get(path, headers=headers)
        assert answer.status_code == (503 if path == "/readyz" else 200)
        assert "grinding" not in answer.text


def test_no_spelling_of_a_path_gets_past_the_key(api, owner):
    for path in ("//v1/jobs", "/v1//jobs", "/./v1/jobs", "/healthz/../v1/jobs", "/V1/jobs", "/v1/jobs/"):
        assert api.get(environ_overrides={"PATH_INFO": path}).status_code in (401, 404), path


def test_every_route_with_another_clients_key(settings, api, owner):
    other = new_key(settings, "milling")
    # Its own writes come last, so that until then it has nothing of its own to find.
    for method, path, body in sorted(requests_to_every_route(api, owner), key=lambda each: each[0] == "PUT"):
        answer = api.open(path, method=method, json=body, headers=other)
        if method == "PUT":
            assert answer.status_code == 201
        elif owner in path or "secret" in path:
            assert answer.status_code == 404, (method, path)
        else:
            assert answer.status_code < 300
            assert "secret" not in answer.text
        if owner not in path and (method, path) != ("POST", "/v1/jobs"):
            assert (
                api.open(f"{path}?client=grinding", method=method, json=body, headers=other).status_code
                == 403
            )


def test_every_route_with_a_key_that_reads_all(settings, api, owner):
    auditor = new_key(settings, "audit", Role.READ_ALL)
    for method, path, body in requests_to_every_route(api, owner):
        query = "" if owner in path else "?client=grinding"
        status = api.open(path + query, method=method, json=body, headers=auditor).status_code
        assert status == (403 if method not in ("GET", "HEAD") else 409 if "report" in path else 200), (
            method,
            path,
        )


def test_another_clients_things_cannot_be_used_in_a_job(settings, api, owner):
    other = new_key(settings, "milling")
    for job, words in [
        (BORE | {"machine": "secret"}, "/machine No machine profile"),
        ({"plan": "secret"}, "/plan No plan"),
        ({"kind": "series", "jobs": [owner], "result": "y"}, "/jobs/0 There is no job"),
    ]:
        assert words in complaint(api.post("/v1/jobs", json=job, headers=other), 422)


def test_an_admin_manages_every_job_and_shares_entries(settings, api):
    admin, client = new_key(settings, "lab", Role.ADMIN), new_key(settings, "grinding")
    api.put("/v1/machines/cmm", json=PROFILE, headers=admin)
    location = api.post("/v1/jobs", json=BORE | {"machine": "cmm"}, headers=client).location
    assert "shared" in complaint(api.delete("/v1/machines/cmm", headers=client), 403)
    own = {"machine": {"length_error": "5 um"}}
    api.put("/v1/machines/cmm", json=own, headers=client)
    assert [api.get("/v1/machines/cmm", headers=key).json for key in (admin, client)] == [PROFILE, own]
    assert api.delete("/v1/machines/cmm?client=grinding", headers=admin).status_code == 204
    assert api.get("/v1/machines", headers=client).json["machines"][0]["shared"]
    assert api.post(f"{location}/cancel", headers=admin).json["status"] == "cancelled"
    assert api.delete(location, headers=admin).status_code == 204


def test_idempotency_keys_are_each_clients_own(settings, api):
    keys = [new_key(settings, name) | {"Idempotency-Key": "1"} for name in ("grinding", "milling")]
    assert len({api.post("/v1/jobs", json=SUM, headers=key).json["id"] for key in keys}) == 2


def test_losing_the_keys_does_not_open_the_service(settings, api):
    file = KeyFile(settings.data_dir)
    assert api.get("/v1/jobs").status_code == 200
    text = file.add("grinding", Role.SUBMIT)[1]
    assert api.get("/v1/jobs", headers={"X-API-Key": text}).status_code == 200
    file.revoke("grinding")
    assert application(settings).get("/v1/jobs").status_code == 401
    file.path.write_text("damaged")
    assert application(settings).get("/v1/jobs").status_code == 503
    file.path.unlink()
    assert api.get("/v1/jobs").status_code == 401
    remote = application(settings).get("/v1/jobs", environ_base={"REMOTE_ADDR": "192.0.2.7"})
    assert "own machine" in complaint(remote, 403)


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Origin": "http://localhost:8000"}, 202),
        ({"Origin": "https://proxy.example", "Sec-Fetch-Site": "same-origin"}, 202),
        ({"Origin": "https://other.example"}, 403),
        ({"Origin": "http://localhost:3000", "Sec-Fetch-Site": "same-site"}, 403),
        ({"Origin": "http://localhost:3000"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "cross-site"}, 403),
        (
            {
                "Host": "rebound.example:8000",
                "Origin": "http://rebound.example:8000",
                "Sec-Fetch-Site": "same-origin",
            },
            403,
        ),
    ],
)
def test_only_the_services_own_page_can_send_jobs(api, headers, status):
    answer = api.post("/v1/jobs", json=SUM, headers={"Host": "localhost:8000"} | headers)
    assert answer.status_code == status
    assert "Access-Control-Allow-Origin" not in answer.headers
    assert len(api.get("/v1/jobs").json["jobs"]) == (status == 202)


def test_a_rebound_name_cannot_read_either(settings, api):
    host = {"Host": "cmm.example:8000"}
    assert "PROBEWISE_ALLOWED_HOSTS" in complaint(api.get("/v1/jobs", headers=host), 403)
    assert api.get("/v1/jobs", headers={"Host": "[::1]:8000"}).status_code == 200
    listed = application(dataclasses.replace(settings, allowed_hosts=("CMM.example",)))
    assert listed.get("/v1/jobs", headers=host).status_code == 200
    assert api.get("/v1/jobs", headers=host | new_key(settings, "grinding")).status_code == 200


def test_a_listed_origin_gets_cors_and_still_needs_a_key(settings):
    api = application(dataclasses.replace(settings, allowed_origins=("https://mes.example",)))
    origin, key = {"Origin": "https://mes.example", "Sec-Fetch-Site": "cross-site"}, new_key(settings, "mes")
    answers = [
        api.options("/v1/jobs", headers=origin),
        api.post("/v1/jobs", json=SUM, headers=origin),
        api.post("/v1/jobs", json=SUM, headers=origin | key),
    ]
    assert [answer.status_code for answer in answers] == [204, 401, 202]
    assert {answer.headers["Access-Control-Allow-Origin"] for answer in answers} == {"https://mes.example"}
