"""A result as tables for a terminal."""

import textwrap
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from rich.console import Console
from rich.text import Text

from probewise.cli.grid import Cell, grid, plain
from probewise.formats.repeats import folded
from probewise.formats.text import one_line
from probewise.formats.wording import (
    Result,
    decimals,
    fixed,
    is_lopsided,
    is_partial,
    limit,
    source_u,
    validation,
)

_COLOURS = {"does_not_conform": "bold red", "undecided": "yellow", "conforms": "green"}
_PIPE_WIDTH = 160
_PROSE_WIDTH = 100
_WARNINGS_ALIKE = 2
_MOST_NAMES = 20
_LONGEST_LIMITS = 22
_FEW_DECISIONS = 5

Lines = Iterable[Text]


def print_table(result: Mapping[str, Any], job: Mapping[str, Any], budget: bool) -> None:
    console = Console()
    if job.get("title"):
        console.print(plain(job["title"], "bold"), soft_wrap=True)
    has_readings = any("reading" in one for one in (job.get("characteristics") or {}).values())
    if any("pattern" in one for one in (job.get("features") or {}).values()) and not has_readings:
        console.print(plain("A forecast, not a measurement: nominal patterns stand in for points.", "yellow"))
    for block in _blocks(result, budget, console.width if console.is_terminal else _PIPE_WIDTH):
        console.print(Text("\n").join(block), soft_wrap=True, end="\n\n")


def _blocks(result: Mapping[str, Any], budget: bool, width: int) -> Iterator[Lines]:
    results, marks = result["results"], _caveat_marks(result)
    if results:
        yield [*_results(results, marks, width), *_legend(results, marks, width)]
    if is_partial(result):
        yield _prose("Not all of the file was evaluated: see not_evaluated below.", width, "bold yellow")
    if simulated := {name: one for name, one in results.items() if one.get("monte_carlo")}:
        yield _monte_carlo(simulated, width)
    if budget:
        yield from (_budget(name, one, width) for name, one in results.items() if one.get("budget"))
    if result.get("features") and (budget or not results or len(result["features"]) == 1):
        yield _features(result["features"], width)
    if result.get("sweep"):
        yield _sweep(result["sweep"], marks, width)
    if solve := result.get("solve"):
        yield _prose(f"The first setting that reaches the wanted U is {solve['setting']}.", width)
    if series := result.get("series"):
        yield _prose(_series(series), width)
    if result["warnings"]:
        yield _warnings(result["warnings"], marks, width)


def _prose(text: str, width: int, style: str = "", first: str = "", later: str = "") -> list[Text]:
    lines = textwrap.wrap(
        one_line(text),
        max(min(width, _PROSE_WIDTH), 20),
        initial_indent=first,
        subsequent_indent=later,
        break_long_words=False,
        break_on_hyphens=False,
    )
    return [Text(line, style) for line in lines]


def _caveat_marks(result: Mapping[str, Any]) -> dict[str, int]:
    """A footnote's number for each caveat, so that a decision keeps to one line."""
    codes = dict.fromkeys(
        code
        for case in (result, *result.get("sweep", ()))
        for one in case["results"].values()
        for code in (one.get("conformity") or {}).get("caveats", ())
    )
    return {code: n for n, code in enumerate(codes, 1)}


def _figure(value: float | None, digits: int = 3) -> str:
    if value is None:
        return ""
    return (
        fixed(float(f"{value:.{digits}g}"))
        if value == 0 or 1e-6 <= abs(value) < 1e12
        else f"{value:.{digits}g}"
    )


def _to_place_of(value: float | None, uncertainty: float | None) -> str:
    places = decimals(uncertainty)
    if value is None or places is None or not 0 <= places <= 12:
        return _figure(value, 12 if places is None or places > 0 else 6)
    return f"{round(value, places) + 0.0:.{places}f}"


def _limits(result: Result) -> Text:
    lower, upper = (_figure(limit(result, key), 12) for key in ("lower", "upper"))
    if lower and upper:
        text = Text(lower + ("\n" if len(lower + upper) > _LONGEST_LIMITS else " ") + f"to {upper}")
    else:
        text = Text(f"min {lower}" if lower else f"max {upper}" if upper else "")
    if result.get("bonus") and "upper_with_bonus" in result:
        text.append(f"\n+ bonus {_to_place_of(result['bonus'], result['expanded'])}")
    return text


def _decision(result: Result, marks: Mapping[str, int]) -> Text:
    if not (conformity := result.get("conformity")):
        return Text()
    word = conformity["decision"]
    numbers = ",".join(map(str, sorted(marks[code] for code in conformity.get("caveats", ()))))
    note = f" [{numbers}]" if numbers else ""
    return Text.assemble((word.replace("_", " "), _COLOURS.get(word, "")), (note, "yellow"))


def _stated(result: Result) -> Text:
    """The statement, and the interval where that is not the value ± U."""
    text = plain(result["statement"])
    if is_lopsided(result):
        ends = (_to_place_of(end, result["expanded"]) for end in result["interval"])
        text.append("\n from {} to {}".format(*ends), "dim")
    return text


def _results(results: Mapping[str, Result], marks: Mapping[str, int], width: int) -> Lines:
    rows: Iterable[list[Cell]] = (
        [name, _stated(one), f"{one['k']:.2f}", _limits(one), _decision(one, marks)]
        for name, one in results.items()
    )
    return grid(["Result", "Value ± U", "k", "Limits", "Decision"], rows, width, right=["k"], spare=["k"])


def _legend(results: Mapping[str, Result], marks: Mapping[str, int], width: int) -> Lines:
    counts = Counter(one["conformity"]["decision"] for one in results.values() if one.get("conformity"))
    if counts.total() > _FEW_DECISIONS:
        tally = ", ".join(f"{word.replace('_', ' ')}: {counts[word]}" for word in _COLOURS if counts[word])
        yield from _prose(f"{tally.capitalize()}.", width, "bold")
    probabilities = {round(100 * one["probability"], 2) for one in results.values()}
    factors = sorted(one["k"] for one in results.values())
    k = " to ".join(dict.fromkeys(f"{factor:.2f}" for factor in (factors[0], factors[-1])))
    covers = f"U covers {probabilities.pop():g} %, with" if len(probabilities) == 1 else "U is for"
    yield from _prose(f"{covers} k = {k}.", width, "dim")
    if marks:
        notes = ", ".join(f"[{n}]\xa0{code}" for code, n in marks.items())
        for line in _prose(f"Caveats that could change a decision: {notes}.", width):
            yield Text(line.plain.replace("\xa0", " "), "yellow")


def _monte_carlo(results: Mapping[str, Result], width: int) -> Lines:
    def row(name: str, result: Result) -> list[Cell]:
        run = result["monte_carlo"]
        low, high = (_to_place_of(end, result["expanded"]) for end in run["interval"])
        mean = _to_place_of(run.get("mean"), result["expanded"])
        return [name, mean, _figure(run.get("u")), f"{low} to {high}", validation(result)]

    headings = ["Monte Carlo", "Mean", "u", "Interval", "Validates GUM"]
    rows = (row(name, one) for name, one in results.items())
    yield from grid(headings, rows, width, right=["Mean", "u"], spare=["Mean"])
    runs = [one["monte_carlo"] for one in results.values()]
    note = f"{max(run['trials'] for run in runs):,} trials."
    if any(run.get("validates_gum") is False for run in runs):
        note += " To validate, both ends must agree to half a unit in the second digit of u."
    yield from _prose(note, width, "dim")


def _budget(name: str, result: Result, width: int) -> Lines:
    figures = ["u", "dof", "Sensitivity", f"Gives ({result['unit']})" if result["unit"] else "Gives", "Share"]
    rows = (
        [
            row["source"],
            row.get("distribution") or "",
            "" if (u := source_u(row)) is None else f"{_figure(u)} {row.get('unit') or ''}".strip(),
            _figure(row.get("dof")),
            _figure(row.get("sensitivity")),
            _to_place_of(float(f"{row['contribution']:.3g}"), result["u"] / 10),
            f"{100 * row['share']:.1f} %",
        ]
        for row in sorted(result["budget"], key=lambda row: -abs(row["share"]))
    )
    yield plain(f"Budget of {name}", "bold")
    yield from grid(["Source", "Shape", *figures], rows, width, figures, spare=["Shape"])


def _features(features: Mapping[str, Mapping[str, Any]], width: int) -> Lines:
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
    return grid(["Feature", "Parameter", "Value", "u"], rows, width)


def _sweep(steps: Sequence[Mapping[str, Any]], marks: Mapping[str, int], width: int) -> Lines:
    varied = list(steps[0]["settings"])
    # A pointer is far wider than its values, so its last key heads the column where that tells them apart.
    keys = [pointer.rpartition("/")[2] for pointer in varied]
    rows: Iterable[list[Cell]] = (
        [*(str(step["settings"][key]) for key in varied), name, one["statement"], _decision(one, marks)]
        for step in steps
        for name, one in step["results"].items()
    )
    yield from _prose(f"Sweep over {', '.join(varied)}", width, "bold")
    headings = keys if len(set(keys)) == len(keys) else varied
    yield from grid([*headings, "Result", "Value ± U", "Decision"], rows, width)


def _warnings(warnings: Sequence[Mapping[str, Any]], marks: Mapping[str, int], width: int) -> Lines:
    yield plain("Warnings", "bold")
    code = None
    for warning in folded(warnings, _WARNINGS_ALIKE):
        if warning["code"] != code:
            code = warning["code"]
            yield plain(f"{code} [{marks[code]}]" if code in marks else code, "yellow")
        yield from _prose(warning["message"], width, first="  - ", later="    ")
        if others := warning["likewise"]:
            names = ", ".join(others[:_MOST_NAMES]) + (", …" if len(others) > _MOST_NAMES else "")
            message = f"Likewise for {len(others):,} more, which --json has in full: {names}"
            yield from _prose(message, width, first="  - ", later="    ")


def _series(series: Mapping[str, Any]) -> str:
    low, high = series["expected_range"]
    drift = series["drift"]
    settles = (
        "does not settle"
        if drift.get("settles_after") is None
        else f"settles after {drift['settles_after']} values"
    )
    return (
        f"The stated uncertainties are {series['verdict']}: {series['exceedances']} values miss "
        "the mean by more "
        f"than their U, where {low:.3g} to {high:.3g} are expected."
        + (f" The series drifts, and {settles}." if drift["detected"] else "")
    )
