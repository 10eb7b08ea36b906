"""`probewise backup`, `restore` and `replay`, on real data folders."""

import dataclasses

import pytest
from click.testing import CliRunner

from probewise.cli.main import main
from probewise.client.local import evaluate
from probewise.contracts.problem import Problem
from probewise.jobs.catalog import Catalog
from probewise.jobs.keys import KeyFile, Role
from probewise.jobs.records import Idempotency, Upload
from probewise.jobs.retention import archive_due
from probewise.jobs.steps import Step
from probewise.jobs.store import JobStore
from tests.support.jobs import collinear_job, submit, sum_job
from tests.support.service import bare_redis

SIMULATED = sum_job(monte_carlo={"trials": 10_000})


@pytest.fixture
def store(tmp_path):
    with bare_redis(tmp_path / "data", retention_jobs=0) as settings:
        yield JobStore(settings)


def probewise(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def finished(store, job, result=None, **more):
    job_id = submit(store, job, **more)
    assert Step(store, "one", "budget", job_id, "budget").claim()
    Step(store, "one", "budget", job_id, "budget").succeed(result or evaluate(job))
    return job_id


def replay(store, job_id):
    return probewise("replay", job_id, "--data-dir", store.settings.data_dir)


def test_a_backup_of_a_running_service_restores_into_an_empty_folder(store, tmp_path):
    key = Idempotency("part 17", "digest")
    archived = finished(store, sum_job(1), upload=Upload(b"\x00file"))
    archive_due(store)
    recent = finished(store, SIMULATED, idempotency=key)
    running = submit(store, sum_job(3, labels={"part": "4711"}))
    Step(store, "one", "budget", running, "budget").claim()
    _, secret = KeyFile(store.settings.data_dir).add("cell-1", Role.SUBMIT)
    Catalog(store.redis, "machines").put("cell-1", "m1", {"machine": {"length_error": "2 + L/300"}})

    backup, folder = tmp_path / "backup.sqlite", tmp_path / "new"
    assert probewise("backup", backup, "--data-dir", store.settings.data_dir).exit_code == 0
    assert backup.stat().st_mode & 0o077 == 0
    assert "2 finished, 1 queued, 0 already" in probewise("restore", backup, "--data-dir", folder).output
    assert "0 finished, 0 queued, 3 already" in probewise("restore", backup, "--data-dir", folder).output
    assert "identical" in probewise("replay", recent, "--data-dir", folder).output

    with bare_redis(folder) as settings:
        copy = JobStore(settings)
        for job_id in (archived, recent):
            assert copy.get(job_id) == dataclasses.replace(store.get(job_id), archived=True)
        assert copy.get(running) == dataclasses.replace(store.get(running), status="queued", started=None)
        assert Step(copy, "one", "budget", running, "budget").claim()
        assert copy.upload(archived).content == b"\x00file"
        assert copy.repeated("cell-1", key).id == recent
        assert KeyFile(settings.data_dir).find(secret).client == "cell-1"
        assert Catalog(copy.redis, "machines").get("cell-1", "m1") == {
            "machine": {"length_error": "2 + L/300"}
        }


def test_a_restore_does_not_bring_back_a_revoked_key(store, tmp_path):
    keys, place = KeyFile(store.settings.data_dir), ("--data-dir", store.settings.data_dir)
    _, secret = keys.add("cell-1", Role.SUBMIT)
    probewise("backup", tmp_path / "backup", *place)
    keys.revoke("cell-1")
    assert "was kept" in probewise("restore", tmp_path / "backup", *place).output
    assert keys.find(secret) is None


def test_mistakes_with_backups_are_refused(store, tmp_path):
    backup, place = tmp_path / "backup", ("--data-dir", store.settings.data_dir)
    probewise("backup", backup, *place)
    (tmp_path / "cut").write_bytes(backup.read_bytes()[:9000])
    for arguments, words in [
        (("backup", backup, *place), "never replaces"),
        (("backup", tmp_path / "absent" / "backup", *place), "cannot be written"),
        (("backup", tmp_path / "other", "--data-dir", tmp_path / "typo"), "not a data folder"),
        (("restore", tmp_path / "cut", *place), "not a whole Probewise backup"),
    ]:
        done = probewise(*arguments)
        assert (done.exit_code, words in done.output) == (2, True), done.output


@pytest.mark.parametrize(
    ("factor", "status", "words"),
    [(1, 0, "identical"), (1 + 1e-14, 0, "but for rounding"), (1.001, 1, "/result/results/y/u")],
)
def test_replay_compares_every_figure(store, factor, status, words):
    result = evaluate(SIMULATED)
    result["results"]["y"]["u"] *= factor
    result["provenance"]["version"] = "0.0.1"
    job_id = finished(store, SIMULATED, result)
    archive_due(store)
    done = replay(store, job_id)
    assert (done.exit_code, words in done.output, "0.0.1" in done.output) == (status, True, True)


def test_replay_of_jobs_without_a_result(store):
    job_id = submit(store, collinear_job())
    assert (replay(store, job_id).exit_code, replay(store, "nothing").exit_code) == (2, 2)
    with pytest.raises(Problem) as refusal:
        evaluate(collinear_job())
    Step(store, "one", "fitting", job_id, "fitting").fail(refusal.value)
    assert "identical" in replay(store, job_id).output
