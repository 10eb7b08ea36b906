"""One HTML file with all that a job found. It has no script, and loads nothing."""

import functools
from collections import Counter
from collections.abc import Mapping
from importlib import resources
from typing import Any

import jinja2
from markupsafe import Markup

from probewise.formats.repeats import folded
from probewise.formats.report import figures
from probewise.formats.report.budget import budget_rows
from probewise.formats.report.form import ellipse_plot, form_plot, term_name
from probewise.formats.report.histogram import has_gum_curve, histogram
from probewise.formats.report.inputs import input_rows
from probewise.formats.report.series import MAX_DOTS, series_chart
from probewise.formats.report.sweep import sweep_charts
from probewise.formats.report.tolerance import small_bar, tolerance_bar
from probewise.formats.text import one_line
from probewise.formats.wording import Result, is_lopsided, is_partial, source_u, validation
from probewise.metrology.uncertainty.rounding import statement

KINDS = {
    "inspection": "Inspection",
    "budget": "Uncertainty budget",
    "black_box": "Black-box budget",
    "calibrated_workpiece": "Calibrated workpiece",
    "series": "Series check",
}
# What a report shows at most. It says where it leaves something out, and lists every result in any case.
MOST = {
    "details": 40,
    "small_bars": 200,
    "features": 200,
    "feature_plots": 24,
    "form_terms": 6,
    "sweep_rows": 150,
    "warnings": 100,
    "warnings_alike": 10,
    "correlated": 8,
    "series_dots": MAX_DOTS,
}
_URGENCY = {"does_not_conform": 0, "undecided": 1, "conforms": 2, "": 3}


@functools.cache
def stylesheet() -> str:
    """The content of the report's one style element. A page that frames reports allows it by its hash."""
    return (resources.files(__package__) / "templates" / "report.css").read_text("utf-8")


def render_report(record: Mapping[str, Any], document: Mapping[str, Any]) -> str:
    """`record` is that of a job that succeeded, and `document` the job as it was computed."""
    result = record["result"]
    results: Mapping[str, Result] = result["results"]
    decisions = Counter(filter(None, map(_decision, results.values())))
    detailed = set(sorted(results, key=lambda name: _URGENCY[_decision(results[name])])[: MOST["details"]])
    return _template().render(
        record=record,
        document=document,
        result=result,
        kind=KINDS.get(document["kind"], document["kind"]),
        decisions=sorted(decisions.items(), key=lambda pair: _URGENCY[pair[0]]),
        caveats=_caveats(result),
        pictured=[
            name
            for name, one in result["features"].items()
            if one.get("profile") or one.get("center_ellipse")
        ],
        planned=[name for name, feature in document.get("features", {}).items() if "pattern" in feature],
        # Anchors are numbers, so that no name has to be fit for an id.
        anchors={name: f"result-{n}" for n, name in enumerate(results, 1) if name in detailed},
        partial=is_partial(result),
        warnings=folded(result["warnings"], MOST["warnings_alike"]),
        sweep_warnings=_sweep_warnings(result),
        stylesheet=Markup(stylesheet()),
    )


def _decision(result: Result) -> str:
    return str(result["conformity"]["decision"]) if result.get("conformity") else ""


def _caveats(result: Mapping[str, Any]) -> dict[str, list[str]]:
    """The messages behind each caveat that stands beside a decision."""
    raised = {
        (name, code)
        for name, one in result["results"].items()
        for code in (one.get("conformity") or {}).get("caveats", ())
    }
    codes = {code for _, code in raised}
    messages: dict[str, list[str]] = {}
    for warning in result["warnings"]:
        code, names = warning["code"], warning.get("results")
        if code in codes and (names is None or any((name, code) in raised for name in names)):
            messages.setdefault(code, []).append(warning["message"])
    return messages


def _sweep_warnings(result: Mapping[str, Any]) -> list[dict[str, Any]]:
    """For each code, the first warning that only the sweep has, and the number of settings with one."""
    own = {warning["message"] for warning in result["warnings"]}
    first: dict[str, dict[str, Any]] = {}
    for case in result.get("sweep", ()):
        further = {one["code"]: one for one in reversed(case["warnings"]) if one["message"] not in own}
        for code, warning in further.items():
            first.setdefault(code, warning | {"settings": case["settings"], "count": 0})["count"] += 1
    return list(first.values())


def _as_text(value: object) -> object:
    """Line breaks and direction overrides in names are written out, so that they cannot move other text."""
    return value if isinstance(value, Markup) else one_line(value)


@functools.cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        finalize=_as_text,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    filters = (
        *(figures.number, figures.exact, figures.beside, figures.fine, figures.percent, figures.interval),
        *(figures.tolerance, figures.symbol, figures.with_unit, figures.words, figures.shortened),
        *(figures.setting_text, figures.breakable),
    )
    helpers = (
        *(budget_rows, input_rows, histogram, series_chart, sweep_charts, small_bar, tolerance_bar),
        *(
            ellipse_plot,
            form_plot,
            term_name,
            statement,
            has_gum_curve,
            is_lopsided,
            source_u,
            validation,
            figures.fine_unit,
        ),
    )
    environment.filters |= {function.__name__: function for function in filters}
    environment.filters["grouped"] = "{:,}".format
    environment.globals |= {function.__name__: function for function in helpers}
    environment.globals["most"] = MOST
    return environment.get_template("report.html")
