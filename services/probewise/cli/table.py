"""A result as tables for a terminal. Cells are plain text: a name is never markup or an escape code."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from rich import box
from rich.console import Console, Group, RenderableType
from rich.table import Table
from rich.text import Text

from probewise.formats.text import one_line
from probewise.formats.wording import Result, decimals, fixed, limit

_COLOURS = {"conforms": "green", "does_not_conform": "bold red", "undecided": "yellow"}
_PIPE_WIDTH = 160

Cell = str | Text


def print_table(result: Mapping[str, Any], title: str | None, budget: bool) -> None:
    console = Console()
    if not console.is_terminal:
        console.width = _PIPE_WIDTH
    if title:
        console.print(_text(title, "bold"))
    for block in _blocks(result, budget):
        # Rich pads lines to the width of the table, which only clutters a file.
        for line in console.render_lines(block, pad=False):
            text = Text.assemble(*((segment.text, segment.style or "") for segment in line))
            text.rstrip()
            console.print(text, soft_wrap=True)
        console.print()


def _blocks(result: Mapping[str, Any], budget: bool) -> Iterator[RenderableType]:
    results = result["results"]
    if results:
        yield Group(_results(results), _legend(results))
    if simulated := {name: one for name, one in results.items() if one.get("monte_carlo")}:
        yield _monte_carlo(simulated)
    if budget:
        yield from (_budget(name, one) for name, one in results.items() if one.get("budget"))
    if result.get("features") and (budget or not results or len(result["features"]) == 1):
        yield _features(result["features"])
    if result.get("sweep"):
        yield _sweep(result["sweep"])
    if solve := result.get("solve"):
        yield _text(f"The first setting that reaches the wanted U is {solve['setting']}.")
    if series := result.get("series"):
        yield _series(series)
    if result["warnings"]:
        yield _table(
            ["Warning", ""],
            ([_text(w["code"], "yellow"), w["message"]] for w in result["warnings"]),
            wrap=[""],
        )


def _text(value: object, style: str = "") -> Text:
    return Text(one_line(value), style)


def _table(
    headings: Sequence[str],
    rows: Iterable[Sequence[Cell]],
    right: Sequence[str] = (),
    wrap: Sequence[str] = (),
) -> Table:
    """Columns that are empty in every row are dropped. A narrow terminal folds cells, and cuts none."""
    cells = [[cell if isinstance(cell, Text) else _text(cell) for cell in row] for row in rows]
    kept = [n for n in range(len(headings)) if any(row[n].plain for row in cells)]
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for n in kept:
        # Short cells keep their line, so that the long ones give way.
        short = headings[n] not in wrap and max(row[n].cell_len for row in cells) <= 16
        table.add_column(
            _text(headings[n]),
            justify="right" if headings[n] in right else "left",
            overflow="fold",
            no_wrap=short and len(kept) < 7,
        )
    for row in cells:
        table.add_row(*(row[n] for n in kept))
    return table


def _figure(value: float | None, digits: int = 3) -> str:
    if value is None:
        return ""
    return (
        fixed(float(f"{value:.{digits}g}"))
        if value == 0 or 1e-7 <= abs(value) < 1e12
        else f"{value:.{digits}g}"
    )


def _to_place_of(value: float | None, uncertainty: float | None) -> str:
    places = decimals(uncertainty)
    if value is None or places is None or not 0 <= places <= 12:
        return _figure(value, 12 if places is None or places > 0 else 6)
    return f"{round(value, places) + 0.0:.{places}f}"


def _limits(result: Result) -> str:
    lower, upper = (_figure(limit(result, key), 12) for key in ("lower", "upper"))
    return (
        f"{lower} to {upper}"
        if lower and upper
        else f"min {lower}"
        if lower
        else f"max {upper}"
        if upper
        else ""
    )


def _decision(result: Result) -> Text:
    if not (conformity := result.get("conformity")):
        return Text()
    text = _text(conformity["decision"].replace("_", " "), _COLOURS.get(conformity["decision"], ""))
    for caveat in conformity.get("caveats", ()):
        text.append("\n").append(_text(f"! {caveat}", "not bold yellow"))
    return text


def _stated(result: Result) -> Text:
    """The statement, and the interval where that is not the value ± U."""
    low, high = result["interval"]
    text = _text(result["statement"])
    if abs((low + high) / 2 - result["value"]) > 0.05 * result["expanded"] > 0:
        ends = (_to_place_of(end, result["expanded"]) for end in (low, high))
        text.append("\n  from {} to {}".format(*ends), "dim")
    return text


def _results(results: Mapping[str, Result]) -> Table:
    return _table(
        ["Result", "Value ± U", "k", "Limits", "Decision"],
        (
            [name, _stated(one), f"{one['k']:.2f}", _limits(one), _decision(one)]
            for name, one in results.items()
        ),
        right=["k"],
    )


def _legend(results: Mapping[str, Result]) -> Text:
    probabilities = {round(100 * one["probability"], 2) for one in results.values()}
    notes = [f"U covers {probabilities.pop():g} %."] if len(probabilities) == 1 else []
    if any(one.get("conformity") and one["conformity"]["caveats"] for one in results.values()):
        notes.append("! marks a caveat: a warning that could change the decision.")
    return _text(" ".join(notes), "dim")


def _monte_carlo(results: Mapping[str, Result]) -> Table:
    def row(name: str, result: Result) -> list[Cell]:
        run = result["monte_carlo"]
        low, high = (_to_place_of(end, result["expanded"]) for end in run["interval"])
        verdict = {True: "yes", False: "no", None: ""}[run.get("validates_gum")]
        mean = _to_place_of(run.get("mean"), result["expanded"])
        return [name, f"{run['trials']}", mean, _figure(run.get("u")), f"{low} to {high}", verdict]

    headings = ["Monte Carlo", "Trials", "Mean", "u", "Interval", "Validates GUM"]
    return _table(headings, (row(name, one) for name, one in results.items()), right=["Trials", "Mean", "u"])


def _budget(name: str, result: Result) -> Group:
    figures = ["u", "dof", "Sensitivity", f"Gives ({result['unit']})" if result["unit"] else "Gives", "Share"]
    rows = (
        [
            row["source"],
            row.get("distribution") or "",
            f"{_figure(row['u'])} {row.get('unit') or ''}".strip() if row.get("u") is not None else "",
            _figure(row.get("dof")),
            _figure(row.get("sensitivity")),
            _figure(row.get("contribution")),
            f"{100 * row['share']:.1f} %",
        ]
        for row in result["budget"]
    )
    return Group(
        _text(f"Budget of {name}", "bold"), _table(["Source", "Shape", *figures], rows, right=figures)
    )


def _features(features: Mapping[str, Mapping[str, Any]]) -> Table:
    rows: list[list[Cell]] = []
    for name, feature in features.items():
        about = f"{name}: {feature['type']}" + (
            f", {feature['count']} points" if feature.get("count") else ""
        )
        for key, value in feature["parameters"].items():
            u = feature["u"].get(key)
            values, us = (value, u or [None] * len(value)) if isinstance(value, list) else ([value], [u])
            largest = max((one or 0.0 for one in us), default=0.0)
            shown = ", ".join(_to_place_of(one, largest) for one in values)
            rows.append([about, key, shown, _figure(largest, 2)])
            about = ""
        if feature.get("scatter"):
            rows.append(["", "scatter", _figure(feature["scatter"], 2), ""])
    return _table(["Feature", "Parameter", "Value", "u"], rows)


def _sweep(steps: Sequence[Mapping[str, Any]]) -> Table:
    varied = list(steps[0]["settings"])
    rows = (
        [*(str(step["settings"][key]) for key in varied), name, one["statement"], _decision(one)]
        for step in steps
        for name, one in step["results"].items()
    )
    return _table([*varied, "Result", "Value ± U", "Decision"], rows)


def _series(series: Mapping[str, Any]) -> Text:
    low, high = series["expected_range"]
    drift = series["drift"]
    settles = (
        "does not settle"
        if drift.get("settles_after") is None
        else f"settles after {drift['settles_after']} values"
    )
    return _text(
        f"The stated uncertainties are {series['verdict']}: {series['exceedances']} values miss "
        "the mean by more "
        f"than their U, where {low:.3g} to {high:.3g} are expected."
        + (f" The series drifts, and {settles}." if drift["detected"] else "")
    )
