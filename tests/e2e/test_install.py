"""Probewise as a user installs it, outside the checkout."""

import json
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from probewise.client.local import evaluate
from tests.support.service import environment, running_service

ROOT = Path(__file__).parents[2]


def check(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def installed(source, folder):
    """A new environment with Probewise from `source`. To save minutes, it borrows this one's dependencies."""
    venv.create(folder, symlinks=True)
    python = folder / "bin" / "python"
    check(sys.executable, "-m", "pip", "--python", python, "install", "--no-deps", source)
    packages = Path(check(python, "-c", "import sysconfig; print(sysconfig.get_path('purelib'))").strip())
    # A folder named in a .pth file is searched, but its own .pth files, which lead to the checkout, are not.
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    places = check(python, "-P", "-c", "import probewise; print(*probewise.__path__)").split()
    assert places == [str(packages / "probewise")]
    lend_kernels(packages)
    return folder / "bin" / "probewise"


def lend_kernels(packages):
    """Spare a minute of compiling: where a file equals the checkout's, give it that file's numba cache."""
    for source in (ROOT / "shared").rglob("*.py"):
        twin = packages / source.relative_to(ROOT / "shared")
        if twin.exists() and twin.read_bytes() == source.read_bytes():
            for cached in source.parent.glob(f"__pycache__/{source.stem}.*.nb[ic]"):
                shutil.copy(cached, twin.parent / "__pycache__")


@pytest.mark.system
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_probewise_serves_the_example(source, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    if source == "wheel":
        check(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", tmp_path, ROOT)
    requirement = next(tmp_path.glob("*.whl")) if source == "wheel" else f"git+{ROOT.as_uri()}"
    program = installed(requirement, tmp_path / "environment")
    example = ROOT / "examples" / "housing.json"
    with running_service(program=[str(program)]) as service:
        printed = check(program, "submit", example, "--url", service.url, "--json", env=environment())
        # Files other than Python modules must be in the wheel too.
        job_id = service.call("GET", "/v1/jobs")[1]["jobs"][0]["id"]
        for path in ("/", "/web/main.js", "/web/examples/lobed-bore.csv", f"/v1/jobs/{job_id}/report"):
            assert service.call("GET", path)[0] == 200, path
    served, expected = (
        json.loads(printed)["results"],
        evaluate(json.loads(example.read_text("utf-8")))["results"],
    )
    assert list(served) == list(expected)
    for name, result in served.items():
        assert (result["value"], result["u"]) == pytest.approx((expected[name]["value"], expected[name]["u"]))
