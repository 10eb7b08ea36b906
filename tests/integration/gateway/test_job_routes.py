import codecs
import gzip
import io
import json
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.gateway import BORE, PLAN, PROFILE, RING, SUM, application, complaint

BOX = {"kind": "black_box", "value": 2, "resolution": 0.001}
CSV = "x;y\n" + "".join(f"{x:.6f};{y:.6f}\n".replace(".", ",") for x, y in RING)


def listed(api, query=""):
    return [record["id"] for record in api.get(f"/v1/jobs?{query}").json["jobs"]]


def post_bytes(api, body, content_type="application/json", **headers):
    return api.post("/v1/jobs", data=body, content_type=content_type, headers=headers)


def test_a_job_is_accepted_cancelled_and_deleted(api):
    answer = api.post("/v1/jobs", json=SUM)
    location = answer.headers["Location"]
    assert (answer.status_code, location) == (202, f"/v1/jobs/{answer.json['id']}")
    expected = {
        "kind": "budget",
        "status": "queued",
        "progress": 0,
        "finished": None,
        "result": None,
        "error": None,
    }
    assert api.get(location).json.items() >= expected.items()
    assert api.get(f"{location}/document").json == SUM
    assert "queued" in complaint(api.get(f"{location}/report?format=csv"), 409)
    assert [api.post(f"{location}/cancel").json["status"] for _ in range(2)] == ["cancelled"] * 2
    assert api.delete(location).status_code == 204
    assert "no job" in complaint(api.get(location), 404)
    assert api.delete(location).status_code == 404


def test_a_wait_that_runs_out_gives_the_unfinished_record(api):
    started = time.monotonic()
    answer = api.post("/v1/jobs", json=SUM, headers={"Prefer": "wait=0.3"})
    assert (answer.status_code, answer.json["status"]) == (202, "queued")
    assert time.monotonic() - started >= 0.3


def test_every_error_is_a_problem(api):
    assert "openapi.json" in complaint(api.get("/v2/jobs"), 404)
    answer = api.put("/v1/jobs")
    assert "POST" in complaint(answer, 405)
    assert "POST" in answer.headers["Allow"]
    assert "/modle Unknown key 'modle'. Did you mean 'model'?" in complaint(
        api.post("/v1/jobs", json=SUM | {"modle": []}), 422
    )
    assert "application/json" in complaint(post_bytes(api, json.dumps(SUM), "text/plain"), 415)
    assert "gzip" in complaint(post_bytes(api, b"{}", **{"Content-Encoding": "br"}), 415)
    assert "line 1" in complaint(post_bytes(api, b"{"), 400)
    for body in (
        b"[]",
        b"null",
        b"5",
        b"{}",
        b'{"kind": []}',
        b'{"plan": 5}',
        b'{"kind": "series", "jobs": 5}',
    ):
        assert complaint(post_bytes(api, body), 422)
    assert listed(api) == []


def test_a_crash_shows_no_traceback(api, monkeypatch, caplog):
    monkeypatch.setattr("probewise.gateway.submission.resolve", lambda _: 1 / 0)
    assert "division" not in complaint(api.post("/v1/jobs", json=SUM), 500)
    assert "ZeroDivisionError" in caplog.text


@pytest.mark.parametrize(
    ("encode", "content_type", "headers"),
    [
        (lambda text: codecs.BOM_UTF8 + text.encode(), "application/json", {}),
        (lambda text: text.encode("utf-16"), "application/json", {}),
        (lambda text: text.encode("latin-1"), "application/json; charset=ISO-8859-1", {}),
        (lambda text: gzip.compress(text.encode()), "application/json", {"Content-Encoding": "gzip"}),
        (
            lambda text: gzip.compress(text[:9].encode()) + gzip.compress(text[9:].encode()),
            "application/json",
            {"Content-Encoding": "gzip"},
        ),
    ],
)
def test_encodings_give_the_same_job(api, encode, content_type, headers):
    job = SUM | {"title": "5 µm"}
    answer = post_bytes(api, encode(json.dumps(job, ensure_ascii=False)), content_type, **headers)
    assert api.get(f"{answer.location}/document").json == job


@pytest.mark.parametrize(
    "body",
    [gzip.compress(CSV.encode())[:-8], gzip.compress(CSV.encode()) + b"more", CSV.encode()],
    ids=["cut short", "trailing bytes", "not compressed"],  # gzip's bytes hold the time.
)
def test_damaged_gzip_is_refused(api, body):
    assert "gzip" in complaint(post_bytes(api, body, "text/csv", **{"Content-Encoding": "gzip"}), 400)


def test_listing_pages_newest_first_and_filters(api):
    jobs = [SUM | {"labels": {"part": str(n % 2), "line": "a=b"}} for n in range(5)] + [BOX]
    ids = [api.post("/v1/jobs", json=job).json["id"] for job in jobs]
    api.post(f"/v1/jobs/{ids[2]}/cancel")
    first = api.get("/v1/jobs?limit=4").json
    api.post("/v1/jobs", json=BOX)
    second = api.get(f"/v1/jobs?limit=4&cursor={first['next_cursor']}").json
    assert [record["id"] for record in first["jobs"] + second["jobs"]] == ids[::-1]
    assert second["next_cursor"] is None
    assert "result" not in first["jobs"][0]
    assert listed(api, "status=cancelled") == [ids[2]]
    assert listed(api, "kind=black_box")[1:] == [ids[5]]
    assert listed(api, "label=part=1") == listed(api, "label=part:1&label=line=a=b") == [ids[3], ids[1]]
    assert listed(api, "label=part&status=queued") == [ids[4], ids[3], ids[1], ids[0]]


@pytest.mark.parametrize(
    ("query", "words"),
    [
        ("stauts=failed", "Did you mean 'status'?"),
        ("status=done", "succeeded"),
        ("status=failed&status=queued", "more than once"),
        ("label=a=1&label=a=2", "one value"),
        ("limit=501", "500"),
        ("cursor=x", "cursor"),
    ],
)
def test_a_bad_filter_is_refused_not_ignored(api, query, words):
    assert words in complaint(api.get(f"/v1/jobs?{query}"), 422)


def test_an_idempotency_key_stands_for_one_job(settings, api):
    key = {"Idempotency-Key": "part-4711"}
    with ThreadPoolExecutor(8) as pool:
        gateways = [application(settings) for _ in range(8)]
        ids = set(pool.map(lambda each: each.post("/v1/jobs", json=SUM, headers=key).json["id"], gateways))
    ids.add(post_bytes(api, json.dumps(SUM, indent=2), **key).json["id"])
    assert list(ids) == listed(api)
    assert "Idempotency-Key" in complaint(api.post("/v1/jobs", json=BOX, headers=key), 422)


def test_uploads_as_a_form_and_as_the_body(api):
    def form():
        data = {"file": (io.BytesIO(CSV.encode()), "bore.csv"), "type": "circle"}
        return api.post("/v1/jobs", data=data, headers={"Idempotency-Key": "bore.csv"})

    as_form, as_body = form(), api.post("/v1/jobs?type=circle", data=CSV, content_type="text/csv")
    assert form().json["id"] == as_form.json["id"]
    for answer in (as_form, as_body):
        (feature,) = api.get(f"{answer.location}/document").json["features"].values()
        assert feature["points"] == [pytest.approx(row, abs=1e-6) for row in RING]
    assert "multipart" in complaint(post_bytes(api, b"--x\r\nbroken", "multipart/form-data; boundary=x"), 400)


@pytest.mark.parametrize(("collection", "entry"), [("machines", PROFILE), ("plans", PLAN)])
def test_stored_entries(api, collection, entry):
    path = f"/v1/{collection}/Halle%203%20%C2%B5"
    created = api.put(path, json=entry)
    assert (created.status_code, created.headers["Location"]) == (201, path)
    assert api.put(path, json=entry).status_code == 200
    assert "/probs" in complaint(api.put(path, json=entry | {"probs": {}}), 422)
    assert api.get(path).json == entry
    assert [each["name"] for each in api.get(f"/v1/{collection}").json[collection]] == ["Halle 3 µ"]
    assert "Did you mean 'Halle 3 µ'?" in complaint(api.get(f"/v1/{collection}/Halle 3"), 404)
    assert [api.delete(path).status_code for _ in range(2)] == [204, 404]


def test_a_profile_that_no_job_could_use_is_refused(api):
    answer = api.put("/v1/machines/cmm", json={"machine": {"length_error": "2 + L/"}})
    assert "/machine/length_error" in complaint(answer, 422)


def test_a_job_keeps_its_plan_and_profile_as_they_were(api):
    api.put("/v1/machines/cmm", json=PROFILE)
    api.put("/v1/plans/bore", json=PLAN | {"machine": "cmm"})
    part, key = {"plan": "bore", "points": {"bore": RING}}, {"Idempotency-Key": "1"}
    location = api.post("/v1/jobs", json=part, headers=key).location
    api.put("/v1/machines/cmm", json={"machine": {"length_error": "9 + L/10"}})
    api.delete("/v1/plans/bore")
    resolved = api.get(f"{location}/document?resolved=true").json
    assert (resolved["machine"], resolved["features"]) == (PROFILE["machine"], BORE["features"])
    assert api.get(f"{location}/document").json == part
    assert api.post("/v1/jobs", json=part, headers=key).location == location
    assert "/plan No plan" in complaint(api.post("/v1/jobs", json=part), 422)
    assert "/machine No machine profile is stored as 'cnm'. Did you mean 'cmm'?" in complaint(
        api.post("/v1/jobs", json=BORE | {"machine": "cnm"}), 422
    )


def test_a_fault_in_a_parts_points_is_pointed_at_where_they_were_sent(api):
    api.put("/v1/plans/bore", json=PLAN)
    answer = api.post("/v1/jobs", json={"plan": "bore", "points": {"bore": [*RING, [1]]}})
    assert complaint(answer, 422).startswith("/points/bore/8")
