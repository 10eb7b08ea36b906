"""docker-compose.yml and deploy/, as far as they can be checked with no Docker engine."""

import contextlib
import dataclasses
import json
import re
import subprocess
import sys
import urllib.parse
from pathlib import Path

import pytest
import yaml

from probewise.client import Client
from probewise.jobs.embedded import answers, server_program
from probewise.jobs.settings import Settings, variable
from tests.support.gateway import BORE
from tests.support.service import Service, environment, free_port, running, until

ROOT = Path(__file__).parents[2]
DEPLOY = ROOT / "deploy"
BIN = Path(sys.executable).parent
SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
OWN = [name for name, service in SERVICES.items() if service["image"] == "probewise:local"]
DOT_ENV = {"REDIS_PASSWORD": "0123456789abcdef", "GRAFANA_PASSWORD": "fedcba9876543210"}


def queries():
    panels = json.loads((DEPLOY / "grafana/dashboards/probewise.json").read_text())["panels"]
    (group,) = yaml.safe_load((DEPLOY / "prometheus/alerts.yml").read_text())["groups"]
    return [target["expr"] for panel in panels for target in panel["targets"]], [
        rule["expr"] for rule in group["rules"]
    ]


def test_the_compose_file_follows_its_schema():
    command = [
        BIN / "check-jsonschema",
        "--builtin-schema",
        "vendor.compose-spec",
        ROOT / "docker-compose.yml",
    ]
    subprocess.run(command, check=True)


def test_the_compose_file_is_closed_checked_and_scalable():
    assert OWN == ["gateway", "fitting", "budget", "montecarlo"]
    assert all("healthcheck" in service for service in SERVICES.values())
    assert not {"ports", "container_name"} & SERVICES["montecarlo"].keys()
    published = {
        name
        for name, service in SERVICES.items()
        for port in service.get("ports", ())
        if not port.startswith("127.0.0.1:")
    }
    assert published == {"gateway"}
    assert SERVICES["gateway"]["environment"].keys() <= {
        variable(field.name) for field in dataclasses.fields(Settings)
    }
    required = set(re.findall(r"\$\{(\w+):\?", (ROOT / "docker-compose.yml").read_text()))
    assert required == set(re.findall(r"^(\w+)=$", (DEPLOY / "example.env").read_text(), re.MULTILINE))


def test_what_the_image_and_the_mounts_name_exists():
    dockerfile = (ROOT / SERVICES["gateway"]["build"]["dockerfile"]).read_text()
    copied = [
        path
        for line in re.findall(r"^COPY (?!--from)(.*)", dockerfile, re.MULTILINE)
        for path in line.split()[:-1]
    ]
    mounted = [
        mount.split(":")[0]
        for service in SERVICES.values()
        for mount in service["volumes"]
        if mount[0] == "."
    ]
    assert all((ROOT / path).exists() for path in copied + mounted)
    assert {f"!{path}" for path in copied} <= set((ROOT / ".dockerignore").read_text().split())
    assert int(re.findall(r"^USER (\S+)", dockerfile, re.MULTILINE)[-1]) > 0


@pytest.mark.system
@pytest.mark.parametrize(
    "arguments", [("check", "config", "prometheus.yml"), ("test", "rules", "alerts.test.yml")]
)
def test_promtool(arguments):
    subprocess.run(["promtool", *arguments], cwd=DEPLOY / "prometheus", check=True)


class Stack:
    """The compose file's commands and settings, with loopback ports and folders in place of containers."""

    def __init__(self, folder):
        self.folder = folder
        self.ports = {port: str(free_port()) for port in ("8000", "6379", "9090")}

    def local(self, text):
        text = re.sub(r"\$\{(\w+):[-?]([^}]*)\}", lambda found: DOT_ENV.get(found[1], found[2]), text)
        text = re.sub(r"0\.0\.0\.0|\b(redis|gateway)(?=:\d)", "127.0.0.1", text)
        text = re.sub(r"\b(8000|6379|9090)\b", lambda found: self.ports[found[1]], text)
        return re.sub(r"(?:^|(?<==))(?=/data|/etc/|/prometheus)", str(self.folder), text)

    def environment(self, name):
        own = {key: self.local(value) for key, value in SERVICES[name].get("environment", {}).items()}
        return environment(data_dir=self.folder / f"volume-of-{name}") | own

    def start(self, name, *more):
        words = [self.local(word) for word in SERVICES[name]["command"]]
        command = (
            [server_program(), *words[1:]]
            if name == "redis"
            else [BIN / "probewise" if name in OWN else name, *words]
        )
        return running([*command, *more], self.environment(name), self.folder / f"{name}.log")

    def run(self, name, program, *words):
        command = [BIN / program, *map(self.local, words)]
        return subprocess.run(command, env=self.environment(name), capture_output=True, text=True)

    def service(self, name, port, process):
        return Service(
            f"http://127.0.0.1:{self.ports[port]}", self.folder, process, self.folder / f"{name}.log"
        )


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    stack = Stack(tmp_path_factory.mktemp("compose"))
    (stack.folder / "data").mkdir()
    key = stack.run("gateway", "probewise", "keys", "add", "admin", "--role", "admin").stdout
    with contextlib.ExitStack() as started:
        started.enter_context(stack.start("redis", "--bind", "127.0.0.1"))
        until(lambda: answers(Settings.from_environment(stack.environment("gateway"))))
        processes = [started.enter_context(stack.start(name)) for name in [*OWN, "montecarlo"]]
        stack.gateway = stack.service("gateway", "8000", processes[0])
        until(stack.gateway.is_ready, 400, pause=0.2)
        stack.client = Client(stack.gateway.url, key)
        yield stack


@pytest.mark.system
def test_the_compose_commands_run_a_job_through_every_stage(stack):
    result = stack.client.run(BORE | {"monte_carlo": {"trials": 100_000, "seed": 1}}, timeout=120)["results"][
        "diameter"
    ]
    # N points around a full circle give u(diameter) = 2σ/√N.
    assert (result["value"], result["monte_carlo"]["u"]) == (
        pytest.approx(20),
        pytest.approx(0.004 / 8**0.5, rel=0.02),
    )
    until(lambda: stack.gateway.call("GET", "/readyz")[1]["workers"]["montecarlo"] == 2, 200, pause=0.2)
    for name in OWN:
        check = stack.run(name, *SERVICES[name]["healthcheck"]["test"][1:])
        assert check.returncode == 0, check.stderr
    assert not answers(Settings(redis_url=f"redis://127.0.0.1:{stack.ports['6379']}"))
    assert list(stack.folder.glob("data/appendonlydir/*.aof"))


@pytest.mark.system
def test_prometheus_scrapes_it_and_every_query_names_a_real_metric(stack):
    (folder := stack.folder / "etc/prometheus").mkdir(parents=True)
    for file in (DEPLOY / "prometheus").iterdir():
        (folder / file.name).write_text(
            stack.local(file.read_text()).replace("_interval: 15s", "_interval: 1s")
        )
    stack.client.run(BORE, timeout=120)
    metrics = stack.gateway.call("GET", "/metrics")[1]
    subprocess.run(["promtool", "check", "metrics"], input=metrics, check=True)

    with stack.start("prometheus") as process:
        prometheus = stack.service("prometheus", "9090", process)

        def ask(query):
            status, answer = prometheus.call(
                "GET", f"/api/v1/query?{urllib.parse.urlencode({'query': query})}"
            )
            assert status in (200, 503), answer
            return answer["data"]["result"] if status == 200 else []

        def has_scraped_twice():
            with contextlib.suppress(OSError):
                return ask("count_over_time(probewise_trials_total[5m]) > 1")

        until(has_scraped_twice, pause=0.3)
        panels, alerts = queries()
        for query in panels + alerts:
            selectors = re.findall(r"\b(?:probewise_\w+|up)\b(?:\{[^}]*\})?", query)
            assert selectors, query
            assert all(map(ask, selectors)), query
        assert all(map(ask, panels))
        assert not any(map(ask, alerts))
        (counted,) = ask('probewise_jobs_total{kind="inspection",outcome="succeeded"}')
        assert int(counted["value"][1]) == len(list(stack.client.jobs(status="succeeded")))
