"""How the gateway serves the web page."""

import re
from pathlib import Path

from lxml import html

from probewise.formats.options import OPTIONS
from probewise.gateway.web import page
from tests.support.gateway import new_key

STATIC = Path(page.blueprint.static_folder)


def test_the_page_and_all_its_files_come_from_the_gateway_without_a_key(settings, api):
    new_key(settings, "lab")
    assert api.get("/v1/jobs").status_code == 401
    answer = api.get("/")
    policy = answer.headers["Content-Security-Policy"]
    assert policy.startswith("default-src 'none'; script-src 'self';")
    assert not re.search(r"unsafe|http|\*", re.sub(r"'sha256-\S+", "", policy))
    addresses = {link for link in html.fromstring(answer.text).xpath("//@src | //@href") if link[0] != "#"}
    for script in STATIC.glob("*.js"):
        addresses |= {f"web/{name}" for name in re.findall(r'"\./([\w.-]+)"', script.read_text("utf-8"))}
    assert {f"web/{script.name}" for script in STATIC.glob("*.js")} < addresses
    for address in addresses:
        with api.get(f"/{address}") as file:
            assert file.status_code == 200, address
            # With nosniff, a browser runs a module of no other type.
            assert not address.endswith(".js") or file.mimetype == "text/javascript"


def test_the_form_has_a_field_for_every_option_of_an_upload(api):
    form = html.fromstring(api.get("/").text).get_element_by_id("upload-form")
    assert set(form.xpath(".//@name")) == set(OPTIONS)
