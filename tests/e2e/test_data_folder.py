"""Every version opens the data folders of all earlier ones. The fixtures are never written again."""

import json
import tarfile

import pytest

from probewise.formats.export import FORMATS
from probewise.jobs.codec import FORMAT
from tests.support.data_folder import FIXTURES, MACHINE, PLAN
from tests.support.service import running_service


@pytest.mark.parametrize("stored_format", range(1, FORMAT + 1))
def test_an_earlier_data_folder_is_served(stored_format, tmp_path):
    with tarfile.open(FIXTURES / f"data-folder-{stored_format}.tar.gz") as archive:
        archive.extractall(tmp_path, filter="data")
    expected = json.loads((tmp_path / "expected.json").read_text())
    headers = {"Authorization": f"Bearer {expected['key']}"}
    with running_service(tmp_path / "data") as service:

        def get(path):
            return service.call("GET", path, None, headers)[1]

        assert service.call("GET", "/v1/jobs")[0] == 401
        assert (get("/v1/machines/cmm-1"), get("/v1/plans/bore")) == (MACHINE, PLAN)
        for record in expected["finished"]:
            # By now the rest are old enough for the archive too.
            kept = {name: value for name, value in record.items() if name != "archived"}
            assert kept.items() <= get(f"/v1/jobs/{record['id']}").items()
        archived = expected["finished"][0]["id"]
        assert [record["id"] for record in get("/v1/jobs?label=part=4711")["jobs"]] == [archived]
        assert get(f"/v1/jobs/{archived}/document")["machine"] == "cmm-1"
        # An old result lacks the fields that were added since.
        for format in FORMATS:
            assert service.call("GET", f"/v1/jobs/{archived}/report?format={format}", None, headers)[0] == 200

        assert service.finished(expected["queued"], headers)["result"]["results"]["y"]["u"] == pytest.approx(
            0.5
        )
        simulated = service.finished(expected["running"], headers)["result"]["results"]["y"]["monte_carlo"]
        assert (simulated["trials"], simulated["u"]) == (30_000_000, pytest.approx(0.5, rel=1e-3))
