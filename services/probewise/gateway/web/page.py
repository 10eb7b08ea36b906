"""The page and its files. They need no key: all that the page shows, it fetches from /v1."""

import base64
import hashlib

from flask import Blueprint, Response, render_template

from probewise.contracts.result import version
from probewise.formats.intake import APPLICABLE
from probewise.formats.options import OPTIONS
from probewise.formats.report.render import KINDS, stylesheet
from probewise.jobs.records import STATUSES

blueprint = Blueprint(
    "web", __name__, static_folder="static", static_url_path="/web", template_folder="templates"
)


def _policy() -> str:
    """A report in a frame inherits this policy, so its one style element is allowed by hash."""
    report_style = base64.b64encode(hashlib.sha256(stylesheet().encode()).digest()).decode()
    return (
        f"default-src 'none'; script-src 'self'; style-src 'self' 'sha256-{report_style}'; img-src 'self'; "
        "connect-src 'self'; frame-src blob:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
        "require-trusted-types-for 'script'"
    )


@blueprint.get("/")
def page() -> Response:
    html = render_template(
        "page.html", options=OPTIONS, applicable=APPLICABLE, kinds=KINDS, statuses=STATUSES, version=version()
    )
    return Response(html, headers={"Content-Security-Policy": _policy()}, mimetype="text/html")
