"""Writes a data folder for tests/fixtures. Run it once for each new stored format, and keep the old ones.

python -m tests.support.data_folder
"""

import json
import tarfile
import tempfile
from pathlib import Path

from probewise.jobs.codec import FORMAT
from probewise.jobs.keys import KeyFile, Role
from probewise.jobs.store import JobStore
from tests.support.jobs import bore_job, collinear_job, submit, sum_job
from tests.support.service import bare_redis, running_service, until

FIXTURES = Path(__file__).parents[1] / "fixtures"
MACHINE = {"machine": {"length_error": "2 + L/300"}}
PLAN = {
    "kind": "inspection",
    "features": {"bore": {"type": "circle"}},
    "characteristics": {"d": {"type": "diameter", "of": "bore"}},
}


def write(folder):
    """Fill a data folder, and give what a later version must find in it."""
    _, key = KeyFile(folder).add("cell-1", Role.SUBMIT)
    headers = {"Authorization": f"Bearer {key}"}
    with running_service(folder, retention_jobs=2, shard_seconds=0.05) as service:
        for path, document in (("/v1/machines/cmm-1", MACHINE), ("/v1/plans/bore", PLAN)):
            status, answer = service.call("PUT", path, document, headers)
            assert status < 300, answer
        jobs = [bore_job(machine="cmm-1", labels={"part": "4711"}), collinear_job(), sum_job(title="Länge")]
        ids = [service.run(job, headers)["id"] for job in jobs]
        until(lambda: service.finished(ids[0], headers)["archived"])
        records = [service.finished(job_id, headers) for job_id in ids]
        running = service.submit(sum_job(monte_carlo={"trials": 30_000_000, "seed": 1}), headers)
        until(lambda: service.call("GET", f"/v1/jobs/{running}", None, headers)[1]["progress"])
    with bare_redis(folder) as settings:
        store = JobStore(settings)
        assert store.get(running).status == "running"
        queued = submit(store, sum_job())
    return {"key": key, "finished": records, "running": running, "queued": queued}


def _anonymous(entry):
    return (
        None if entry.name.endswith(".log") else entry.replace(uid=0, gid=0, uname="", gname="", deep=False)
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        expected = write(Path(scratch) / "data")
        (Path(scratch) / "expected.json").write_text(json.dumps(expected, indent=1))
        with tarfile.open(FIXTURES / f"data-folder-{FORMAT}.tar.gz", "x:gz") as archive:
            for name in ("data", "expected.json"):
                archive.add(Path(scratch) / name, name, filter=_anonymous)
