"""The examples and tables of the pages on the API, access and deployment are true."""

import json
import re
import runpy
import subprocess
import time
from pathlib import Path

import pytest
import yaml

from probewise.contracts import limits
from probewise.gateway import body, strict_json, waiting
from probewise.gateway.routes.catalog import MAX_ENTRY_BYTES
from probewise.jobs.callbacks import signature
from probewise.jobs.catalog import MAX_ENTRIES
from probewise.jobs.settings import Settings
from tests.support.gateway import application
from tests.support.service import bare_redis, environment, running_service

ROOT = Path(__file__).parents[2]
API, ACCESS, DEPLOYMENT = (
    (ROOT / f"docs/{name}.md").read_text() for name in ("http-api", "access", "deployment")
)


def blocks(language):
    return re.findall(rf"^```{language}\n(.*?)^```", API, re.DOTALL | re.MULTILINE)


def run_python(code, folder):
    (folder / "example.py").write_text(code)
    return runpy.run_path(str(folder / "example.py"))


@pytest.mark.system
def test_the_curl_and_python_examples(tmp_path, monkeypatch):
    monkeypatch.chdir(ROOT)
    with running_service() as service:
        for block in blocks("sh"):
            script = block.replace("http://127.0.0.1:8000", service.url).replace(
                "curl ", "curl --fail-with-body --noproxy '*' "
            )
            subprocess.run(["sh", "-ec", script], env=environment(), check=True)
        names = run_python(blocks("python")[1].replace("http://127.0.0.1:8000", service.url), tmp_path)
        assert b"diameter" in names["table"]
        assert [service.finished(job["id"])["status"] for job in names["client"].jobs()] == ["succeeded"] * 6
        assert service.call("POST", "/v1/jobs", names["job"] | {"modle": []})[1] == json.loads(
            blocks("json")[0]
        )


def test_the_check_of_a_signature(tmp_path):
    is_genuine, now = run_python(blocks("python")[0], tmp_path)["is_genuine"], int(time.time())
    assert is_genuine("secret", signature("secret", now, b"{}"), b"{}")
    for header in (
        signature("other", now, b"{}"),
        signature("secret", now, b"[]"),
        signature("secret", 5, b"{}"),
        "é",
    ):
        assert not is_genuine("secret", header, b"{}")


def test_the_stated_limits():
    counts = (strict_json.MAX_CONTAINERS, strict_json.MAX_TEXTS, strict_json.MAX_KEYS, strict_json.MAX_VALUES)
    for figure in [
        f"{Settings.max_body_mb} MiB",
        f"{Settings.requests_per_minute:,} a minute",
        f"{MAX_ENTRY_BYTES // 2**20} MiB",
        f"{limits.MAX_NESTING} levels",
        f"{waiting.MAX_WAITING}, and {waiting.MAX_WAITING_PER_CLIENT}",
        "; ".join(f"{count:,}" for count in counts),
        *(f"{count:,} |" for count in (Settings.queue_share, limits.MAX_POINTS, body.MAX_PARTS, MAX_ENTRIES)),
    ]:
        assert f"| {figure}" in ACCESS


def test_every_metric_and_alert_is_explained():
    with bare_redis() as settings:
        metrics = re.findall(r"^# TYPE (\S+)", application(settings).get("/metrics").text, re.MULTILINE)
    assert set(metrics) == set(re.findall(r"`(probewise_\w+)`", DEPLOYMENT))
    (group,) = yaml.safe_load((ROOT / "deploy/prometheus/alerts.yml").read_text())["groups"]
    assert [rule["alert"] for rule in group["rules"]] == re.findall(r"`(Probewise\w+)`", DEPLOYMENT)
