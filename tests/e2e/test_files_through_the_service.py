"""Uploads, `submit`, `watch` and the commands of the manual, against a real service."""

import itertools
import json
import re
import shlex
import shutil
import sys
import urllib.request
from pathlib import Path

import pytest
from click.testing import CliRunner

from probewise.cli.main import main
from probewise.cli.watcher import PATIENCE, Watcher
from probewise.client import Client, Problem
from tests.support.qif import bore_file, ring
from tests.support.service import PROBEWISE, environment, free_port, running, running_service, until

ROOT = Path(__file__).parents[2]


def points(diameter):
    return "".join(f"{x:.9f};{y:.9f}\n".replace(".", ",") for x, y, _ in ring(0, 0, 0, diameter))


def diameter_beside(path):
    return json.loads(Path(f"{path}.result.json").read_text())["results"]["diameter"]["value"]


def probewise(*arguments, **more):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False, **more)


@pytest.fixture(scope="module")
def service():
    with running_service() as started:
        yield started


@pytest.fixture
def client(service):
    return Client(service.url)


def test_a_raw_body_a_form_and_fit_agree(service, client, tmp_path):
    (path := tmp_path / "bore.csv").write_text("Gehäuse\nX;Y\n" + points(25), "utf-16")
    request = urllib.request.Request(
        f"{service.url}/v1/jobs?type=circle", path.read_bytes(), {"Content-Type": "text/csv"}
    )
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as reply:
        raw = client.result(json.load(reply)["id"])
    assert raw == json.loads(probewise("fit", "circle", path, "--json").stdout)
    form = client.result(client.upload(path, type="circle")["id"])
    assert form["results"]["diameter"]["value"] == raw["results"]["diameter"]["value"] == pytest.approx(25)


def test_an_ambiguous_upload_names_line_and_field(client, tmp_path):
    (path := tmp_path / "bore.csv").write_text("1,5;2,5\n1.25;3,5\n")
    with pytest.raises(Problem, match=r"bore.csv: line 2: .*the field 'decimal'") as refusal:
        client.upload(path, type="circle")
    assert refusal.value.status == 422


def test_the_service_opens_no_path_that_a_job_names(client, tmp_path):
    (path := tmp_path / "bore.csv").write_text(points(25))
    with pytest.raises(Problem) as refusal:
        client.submit({"kind": "inspection", "features": {"bore": {"type": "circle", "points": str(path)}}})
    assert (refusal.value.status, refusal.value.errors[0][0]) == (422, "/features/bore/points")


def test_a_submitted_qif_file_comes_back_with_its_uncertainties(service, tmp_path):
    (path := tmp_path / "part.qif").write_bytes(bore_file(side="NOT_APPLICABLE").bytes())
    outcome = probewise("submit", path, "--url", service.url, "--json", "--report", tmp_path / "out.qif")
    assert "side_assumed" in json.loads(outcome.stdout)["results"]["D1"]["conformity"]["caveats"]
    assert re.search(
        r'<Value combinedUncertainty="0\.00\d+" meanError="[\d.]+">20.004000<',
        (tmp_path / "out.qif").read_text(),
    )


def test_submit_has_the_exit_status_of_run(service, tmp_path):
    (line := tmp_path / "line.csv").write_text("0,0\n1.5,1.5\n3,3\n4.5,4.5\n")
    (typo := tmp_path / "typo.json").write_text('{"kind": "budgit"}')
    assert probewise("submit", line, "--type", "circle", "--url", service.url).exit_code == 1
    assert probewise("submit", typo, "--url", service.url).exit_code == 2


class Folder:
    """A watcher whose clock the test moves."""

    def __init__(self, path, client, **options):
        self.now, self.log = 0.0, []
        self.watcher = Watcher(path, client, options, ["dfq"], 1.0, self.log.append, lambda: self.now)

    def after(self, seconds):
        self.watcher.step()
        self.now += seconds
        return self.watcher.step()

    def finish(self):
        until(lambda: not self.after(1))


def test_a_file_is_not_sent_until_it_is_whole(client, tmp_path):
    folder, text = Folder(tmp_path, client, type="circle"), points(25)
    (path := tmp_path / "part.csv").write_text(text[:200])
    folder.after(0.5)
    assert folder.watcher.entries[path].format == ""
    folder.after(PATIENCE - 2)  # unchanged for long enough, but it stops in the middle of a line
    assert folder.watcher.entries[path].job_id is None
    path.write_text(text)
    folder.finish()
    assert diameter_beside(path) == pytest.approx(25)
    assert (tmp_path / "part.csv.result.dfq").read_bytes().startswith(b"K0100")


@pytest.mark.skipif(sys.platform == "darwin", reason="macOS does not tell who has a file open")
def test_a_file_that_its_writer_holds_open_waits(client, tmp_path):
    folder = Folder(tmp_path, client, type="circle")
    with (path := tmp_path / "part.csv").open("w") as writer:
        writer.write(points(25))
        writer.flush()
        folder.after(100)
        assert folder.watcher.entries[path].format == ""
    folder.finish()
    assert diameter_beside(path) == pytest.approx(25)


def test_failures_are_set_aside_with_the_reason_and_none_is_lost(client, tmp_path):
    folder = Folder(tmp_path, client, type="circle")
    for content in ("x,y\n1,2\n3,oops\n", "0,0\n1.5,1.5\n3,3\n4.5,4.5\n"):
        (tmp_path / "part.csv").write_text(content)
        folder.finish()
    assert [path.name for path in tmp_path.iterdir()] == ["failed"]
    assert "line 3" in (tmp_path / "failed/part.csv.error.txt").read_text()
    assert "/features/feature" in (tmp_path / "failed/part.2.csv.error.txt").read_text()
    assert "oops" in (tmp_path / "failed/part.csv").read_text()


def test_a_name_that_is_written_again_never_keeps_the_old_result(client, tmp_path):
    folder = Folder(tmp_path, client, type="circle")
    (path := tmp_path / "part.csv").write_text(points(25))
    folder.finish()
    path.write_text(points(130))
    folder.after(0)
    assert not (tmp_path / "part.csv.result.json").exists()
    folder.finish()
    assert diameter_beside(path) == pytest.approx(130)


def test_a_job_file_waits_for_its_points_which_are_no_job_of_their_own(client, tmp_path):
    folder = Folder(tmp_path, client)
    shutil.copy(ROOT / "examples/bore.yaml", tmp_path)
    folder.after(2)
    (tmp_path / "bore.csv").write_text(points(25))
    folder.finish()
    assert diameter_beside(tmp_path / "bore.yaml") == pytest.approx(25, abs=0.001)
    assert not (tmp_path / "failed").exists()
    assert not (tmp_path / "bore.csv.result.json").exists()


def test_a_restarted_watcher_evaluates_no_part_twice(client, tmp_path):
    (path := tmp_path / "restart.csv").write_text(points(25))
    Folder(tmp_path, client, type="circle").after(1)  # sends the job, and is never heard of again
    (tmp_path / "restart.csv.result.json").unlink(missing_ok=True)
    Folder(tmp_path, client, type="circle").finish()
    third = Folder(tmp_path, client, type="circle")
    third.finish()
    assert third.log == []
    assert diameter_beside(path) == pytest.approx(25)
    assert [job["title"] for job in client.jobs()].count("restart.csv") == 1


def test_watch_outlasts_the_absence_and_the_restart_of_the_service(tmp_path):
    port, log = free_port(), tmp_path / "log"
    (folder := tmp_path / "cmm").mkdir()
    command = [
        *PROBEWISE,
        "watch",
        str(folder),
        "--type",
        "circle",
        "--settle",
        "0.1",
        "--url",
        f"127.0.0.1:{port}",
    ]
    with running(command, environment(), log) as watcher:
        for outage, size in enumerate((25, 30), 1):
            (path := folder / f"{size}.csv").write_text(points(size))
            until(lambda n=outage: log.read_text().count("No answer") >= n)
            with running_service(tmp_path / "data", port=port):
                until(Path(f"{path}.result.json").exists)
            assert diameter_beside(path) == pytest.approx(size)
    assert watcher.returncode == 0


@pytest.mark.parametrize("page", ["command-line.md", "files.md", "connecting-a-cmm.md"])
def test_the_commands_of_the_manual_work(page, service, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    (tmp_path / "cmm").mkdir()
    shutil.copy(ROOT / "examples/flange.csv", tmp_path / "cmm")
    (tmp_path / "part.qif").write_bytes(bore_file().bytes())
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"```sh\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"), re.DOTALL)
    lines = [
        shlex.split(line, comments=True)
        for block in blocks
        for line in block.replace("\\\n", " ").splitlines()
    ]
    commands = [words for words in lines if words and words[1] != "serve"]
    assert commands
    for program, *arguments in commands:
        if program == "curl":
            [url] = [word for word in arguments if "/v1/jobs" in word]
            form = dict(word.split("=", 1) for flag, word in itertools.pairwise(arguments) if flag == "-F")
            client = Client(service.url)
            assert url.endswith("/v1/jobs")
            assert client.result(client.upload(form.pop("file").removeprefix("@"), **form)["id"])["results"]
            continue
        quickly = ["--once", "--settle", "0.05"] if arguments[0] == "watch" else []
        outcome = probewise(*arguments, *quickly, env={"PROBEWISE_URL": service.url})
        assert outcome.exit_code == 0, (arguments, outcome.stderr)
