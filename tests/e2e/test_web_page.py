"""The web page in headless Chromium, against a real `probewise serve`."""

import json
import math
import re
from pathlib import Path

import pytest
from playwright.sync_api import expect

from probewise.jobs.keys import KeyFile, Role
from tests.support.browser import chromium, photograph, watched_page
from tests.support.gateway import PLAN, SUM
from tests.support.hostile import HOSTILE_INSPECTION
from tests.support.qif import bore_file
from tests.support.service import running_service

pytestmark = pytest.mark.system
expect.set_options(timeout=60_000)

# A bore of 20.01 mm, as German software saves it.
ANGLES = [n * math.tau / 12 for n in range(12)]
BORE_CSV = "X;Y\n" + "".join(
    f"{10.005 * math.cos(angle):.7f};{10.005 * math.sin(angle):.7f}\n".replace(".", ",") for angle in ANGLES
)


@pytest.fixture(scope="module")
def service():
    with running_service() as running:
        yield running


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture
def page(browser, service):
    with watched_page(browser, service.url) as watched:
        watched.goto("/")
        yield watched


def field(page, label):
    return page.get_by_label(label, exact=True).locator("visible=true")


def press(page, name):
    page.get_by_role("button", name=name).click()


def choose(page, **files):
    """Keywords are file names, with _ for the dot."""
    payloads = [
        {"name": name.replace("_", "."), "mimeType": "text/plain", "buffer": text.encode()}
        for name, text in files.items()
    ]
    page.locator("#files").set_input_files(payloads)


def report(page, section="summary"):
    return page.frame_locator("iframe[title=Report]").locator(f"#{section}")


def download(page, button):
    with page.expect_download() as started:
        page.get_by_role("button", name=button, exact=True).click()
    return Path(started.value.path()).read_bytes()


def expect_fault(control, text):
    expect(control).to_have_attribute("aria-invalid", "true")
    expect(control).to_have_accessible_description(re.compile(text))


def test_a_point_file_becomes_a_report_and_downloads(page):
    photograph(page, "start")
    choose(page, bore_csv=BORE_CSV)
    press(page, "Evaluate")
    expect_fault(field(page, "Feature type"), "needs a plan, or the type")
    field(page, "Feature type").select_option("circle")
    field(page, "Side").select_option("inner")
    field(page, "Lower limit").fill("20")
    field(page, "Upper limit").fill("20,021")
    field(page, "Labels").fill("part=4711")
    page.get_by_text("More options").click()
    field(page, "Known scatter of a point").fill("1 um")
    press(page, "Evaluate")
    expect_fault(field(page, "Upper limit"), "decimal point")
    photograph(page, "upload")
    field(page, "Upper limit").fill("20.021")
    field(page, "Upper limit").press("Enter")

    # U = 2 · 2s/√n = 1.15 µm, rounded up.
    row = report(page).get_by_role("row").filter(has_text="diameter")
    expect(row).to_contain_text("(20.0100 ± 0.0012) mm")
    expect(row).to_contain_text("Conforms")
    expect(row).to_contain_text("Sources omitted")
    # The page's policy lets the report's style through.
    expect(row.locator(".accept")).to_have_css("fill", "rgb(191, 229, 203)")
    row.get_by_role("link").click()
    expect(report(page, "result-1")).to_be_in_viewport()
    press(page, "Print the report")
    assert b"(20.0100 \xc2\xb1 0.0012) mm" in download(page, "Report")
    assert b"diameter" in download(page, "CSV")
    assert download(page, "Excel").startswith(b"PK")
    assert b"<QIFDocument" in download(page, "QIF")
    assert b"K2002/1 diameter" in download(page, "Q-DAS")
    assert json.loads(download(page, "JSON"))["results"]["diameter"]["value"] == pytest.approx(20.01)
    assert json.loads(download(page, "Job file"))["labels"] == {"part": "4711"}


def test_a_dropped_file_with_a_stored_plan(page, service):
    assert service.call("PUT", "/v1/plans/flange", PLAN)[0] in (200, 201)
    dropped = page.evaluate_handle(
        "text => { const t = new DataTransfer(); t.items.add(new File([text], 'part.csv')); return t }",
        BORE_CSV,
    )
    page.dispatch_event("#drop-zone", "drop", {"dataTransfer": dropped})
    field(page, "Feature type").select_option("sphere")
    field(page, "Stored plan").select_option("flange")
    expect(field(page, "Feature type")).to_have_count(0)
    press(page, "Evaluate")
    # The plan's scatter is 2 µm: U = 2.31 µm.
    expect(report(page)).to_contain_text("(20.0100 ± 0.0024) mm")


def test_a_yaml_job_with_its_point_file_and_a_qif_file(page):
    job = PLAN | {"title": "From YAML", "features": {"bore": PLAN["features"]["bore"] | {"points": "b.csv"}}}
    choose(page, job_yaml=json.dumps(job), b_csv=BORE_CSV)
    press(page, "Evaluate")
    expect(report(page)).to_contain_text("(20.0100 ± 0.0024) mm")
    page.get_by_role("link", name="Files").click()
    choose(page, part_qif=bore_file().bytes().decode())
    press(page, "Evaluate")
    expect(page.get_by_role("heading", name="part.qif")).to_be_visible()
    expect(report(page, "features")).to_contain_text("circle")


def test_a_job_that_fails_says_why(page, service):
    line = {"type": "circle", "points": [[0, 0], [1, 1], [2, 2], [3, 3]]}
    record = service.run(PLAN | {"features": {"bore": line}})
    page.goto(f"/#/jobs/{record['id']}")
    expect(page.get_by_role("alert")).to_contain_text(record["error"]["errors"][0]["detail"])
    expect(page.get_by_role("button", name="Print")).to_have_count(0)
    press(page, "Delete")
    expect(page.get_by_role("heading", name="Jobs")).to_be_visible()
    page.goto(f"/#/jobs/{record['id']}")
    expect(page.get_by_role("alert")).to_contain_text("There is no job")


def test_a_budget_is_filled_in_by_keyboard(page):
    page.get_by_role("link", name="Budget").press("Enter")
    expect(page.get_by_role("heading", name="Uncertainty budget")).to_be_focused()
    title_and_model = "\tTwo lengths\tL = a + b"
    # Name, known by, value, unit, uncertainty, (k), dof, note, remove.
    first = "\t\t\t10\tmm\t3 um\t\t\t"
    second = "\t\tCert\t5\tmm\t0.008\t2\t\t\t"
    result = "\t\t\tmm\t\t14.9\t15.1"
    for letter in title_and_model + first + second + result:
        page.keyboard.press({"\t": "Tab", " ": "Space"}.get(letter, letter))
    page.keyboard.press("Enter")
    # u = √(3² + 4²) = 5 µm, and k = 2.
    expect(report(page)).to_contain_text("(15.000 ± 0.010) mm")
    expect(report(page)).to_contain_text("Conforms")
    page.go_back()
    expect(field(page, "Uncertainty, input 2")).to_have_value("0.008")


def test_faults_of_a_budget_show_at_their_fields(page):
    page.goto("/#/budget")
    field(page, "Model").fill("y = a + b\n\nz = 2e-3 * sqrt(y) +")
    press(page, "Evaluate")
    expect_fault(field(page, "Uncertainty, input 1"), "Give the uncertainty")
    expect(field(page, "Uncertainty, input 1")).to_be_focused()
    expect(field(page, "Name, input 3")).to_have_count(0)

    field(page, "Known by, input 1").select_option("readings")
    field(page, "Value, input 1").fill("1,5 2,5")
    field(page, "Uncertainty, input 2").fill("0.1")
    press(page, "Evaluate")
    expect_fault(field(page, "Value, input 1"), "decimal point")
    photograph(page, "budget-fault")
    field(page, "Value, input 1").fill("1.5, 2.5; 3.5")
    press(page, "Evaluate")
    expect_fault(field(page, "Model"), "Line 3: ")
    field(page, "Model").fill("y = a + b")
    field(page, "Uncertainty, input 2").fill("-0.1")
    press(page, "Evaluate")
    expect_fault(field(page, "Uncertainty, input 2"), "negative")

    field(page, "Uncertainty, input 2").fill("0.1")
    press(page, "Add an input")
    field(page, "Name, input 3").fill("b")
    press(page, "Evaluate")
    expect_fault(field(page, "Name, input 3"), "has a row above")
    press(page, "Remove, input 3")
    press(page, "Add a correlation")
    for label, text in {"Input": "a", "Other input": "b", "Coefficient": "2"}.items():
        field(page, f"{label}, correlation 1").fill(text)
    press(page, "Evaluate")
    expect_fault(field(page, "Coefficient, correlation 1"), "from -1 to 1")
    field(page, "Coefficient, correlation 1").fill("0.5")
    assert json.loads(download(page, "Save as a job file")) == {
        "kind": "budget",
        "model": ["y = a + b"],
        "inputs": {"a": {"readings": [1.5, 2.5, 3.5]}, "b": {"u": 0.1}},
        "outputs": {"y": {}},
        "correlations": [{"between": ["a", "b"], "r": 0.5}],
        "coverage": {"probability": 0.9545},
    }


@pytest.mark.parametrize(
    ("example", "picture"),
    [
        ("A bore from a point file", "Form of"),
        ("A budget for a micrometer", "Histogram of 1,000,000"),
        ("How many points?", "Expanded uncertainty of diameter over"),
    ],
)
def test_each_example_ends_in_its_report(page, example, picture):
    press(page, example)
    expect(field(page, "Title")).to_be_visible()
    photograph(page, f"{example.split()[1]}-form")
    press(page, "Evaluate")
    expect(page.frame_locator("iframe").get_by_role("img", name=picture)).to_be_visible()
    expect(report(page)).to_contain_text("Conforms")
    photograph(page, f"{example.split()[1]}-report")


def test_the_options_of_an_example_do_not_judge_ones_own_file(page):
    press(page, "A bore from a point file")
    expect(field(page, "Upper limit")).to_have_value("30.021")
    choose(page, mine_csv=BORE_CSV)
    expect(field(page, "Upper limit")).to_have_value("")
    field(page, "Upper limit").fill("20.021")
    choose(page, next_csv=BORE_CSV)
    expect(page.locator("#chosen")).to_have_text("next.csv")
    expect(field(page, "Upper limit")).to_have_value("20.021")


def test_a_campaign_is_watched_and_cancelled(page, service):
    choose(page, long_json=json.dumps(SUM | {"title": "A long run", "monte_carlo": {"trials": 10**10}}))
    press(page, "Evaluate")
    estimate = page.get_by_role("table", name="Running estimate")
    expect(estimate).to_contain_text(re.compile(r"y(3\.00\d|2\.99\d)0\.(50\d|49\d)"))
    bar = page.get_by_role("progressbar")
    expect(bar).not_to_have_js_property("value", bar.evaluate("bar => bar.value"))
    photograph(page, "campaign")
    page.context.set_offline(True)
    expect(page.get_by_role("alert")).to_contain_text("Trying again")
    page.context.set_offline(False)
    expect(page.get_by_text("Trying again")).to_be_hidden()
    press(page, "Cancel the job")
    expect(page.locator("#job-status")).to_have_text("cancelled")
    expect(bar).to_be_hidden()
    assert service.call("GET", f"/v1/jobs/{page.url.rpartition('/')[2]}")[1]["status"] == "cancelled"


def test_jobs_are_filtered_and_paged(page, service):
    for n in range(27):
        last = service.submit(SUM | {"title": f"Shaft {n}", "labels": {"lot": "a&b", "odd": str(n % 2)}})
    service.finished(last)
    page.get_by_role("link", name="Jobs").click()
    field(page, "Label").fill("lot=a&b")
    field(page, "Label").press("Enter")
    titles = page.locator("#job-rows th")
    expect(titles).to_have_text([f"Shaft {n}" for n in range(26, 1, -1)])
    press(page, "Show older jobs")
    expect(titles).to_have_count(27)
    page.get_by_role("link", name="odd=1").first.click()
    expect(titles).to_have_count(13)
    photograph(page, "jobs")
    field(page, "Kind").select_option("series")
    expect(page.get_by_text("No jobs found.")).to_be_visible()
    page.go_back()
    page.get_by_role("link", name="Shaft 25").click()
    expect(report(page)).to_contain_text("(3.0 ± 1.0)")


def test_names_stay_text(page, service):
    title = "<img src=x onerror=alert(1)>\n=1+1"
    shown = "<img src=x onerror=alert(1)>\\n=1+1"
    service.run(HOSTILE_INSPECTION | {"title": title, "labels": {"<script>": "</td>"}})
    page.goto("/#/jobs")
    page.get_by_role("link", name="<script>=</td>").click()
    expect(page.locator("#job-rows th")).to_have_text([shown])
    page.get_by_role("link", name=shown).click()
    expect(page.get_by_role("heading", level=1)).to_have_text(shown)
    names = report(page).locator("tbody th")
    expect(names).to_contain_text(["<script>alert(1)</script>", "=1+1", "two\\nK0001/1 999"])
    photograph(page, "names")
    assert page.frame_locator("iframe").locator("script, img").count() == 0
    assert page.locator("main script, main img").count() == 0

    page.goto("/#/")
    choose(page, **{"<b>x_json": '{"kind": "<script>alert(1)</script>"}'})
    expect(page.locator("#chosen")).to_have_text("<b>x.json")
    press(page, "Evaluate")
    expect(page.get_by_role("alert")).to_contain_text("<script>alert(1)</script>")


def test_the_report_prints_within_the_paper(page, service):
    housing = json.loads((Path(__file__).parents[2] / "examples/housing.json").read_text())
    page.goto(f"/v1/jobs/{service.run(housing)['id']}/report")
    page.emulate_media(media="print")
    # A4 less its margins is 182 mm wide.
    page.set_viewport_size({"width": 688, "height": 1000})
    assert page.evaluate("document.documentElement.scrollWidth") <= 688
    assert page.locator("#summary").bounding_box()["height"] < 500
    assert page.pdf(format="A4").startswith(b"%PDF")


# Last, as a service that has had keys never opens again.
def test_a_key_is_asked_for_once_the_service_has_keys(page, service):
    key = KeyFile(service.data_dir).add("lab", Role.SUBMIT)[1]
    job_id = service.run(SUM, {"Authorization": f"Bearer {key}"})["id"]
    expect(page.get_by_role("dialog")).to_be_hidden()
    page.goto(f"/#/jobs/{job_id}")
    field(page, "API key").fill("wrong")
    field(page, "API key").press("Enter")
    expect(page.get_by_role("dialog")).to_contain_text("unknown or revoked")
    photograph(page, "key")
    field(page, "API key").fill(key)
    field(page, "API key").press("Enter")
    expect(report(page)).to_contain_text("(3.0 ± 1.0)")
    page.reload()
    expect(report(page)).to_contain_text("(3.0 ± 1.0)")
    assert download(page, "Excel").startswith(b"PK")
    press(page, "Forget the key")
    press(page, "Not now")
    expect(page.get_by_role("alert")).to_contain_text("needs an API key")
