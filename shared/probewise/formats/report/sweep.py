"""The curves of a sweep: U over one setting, with a curve for each combination of the others."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from markupsafe import Markup

from probewise.formats.report import svg
from probewise.formats.report.figures import fine_unit, is_number, setting_text, shortened

MAX_CHARTS = 6
MAX_CURVES = 6
_MAX_NAMED_TICKS = 8
_MAX_MARKERS = 60
_STEADY = 0.01

Case = Mapping[str, Any]


@dataclass(frozen=True)
class SweepChart:
    result: str
    picture: Markup | None
    """None where U hardly changes, and that of another result does."""
    curves: list[str]
    curves_left_out: int


def sweep_charts(cases: Sequence[Case]) -> list[SweepChart]:
    """For the results that change most. The setting with the most values runs along the x axis."""
    pointers = list(cases[0]["settings"])
    along = max(pointers, key=lambda pointer: len({repr(case["settings"][pointer]) for case in cases}))
    curves: dict[str, list[Case]] = {}
    for case in cases:
        others = (f"{key} = {setting_text(case['settings'][key])}" for key in pointers if key != along)
        curves.setdefault(", ".join(others), []).append(case)
    shown = dict(list(curves.items())[:MAX_CURVES])
    legend = list(shown) if len(pointers) > 1 else []
    changes = {name: _change(name, cases) for name in cases[0]["results"]}
    chosen = sorted(changes, key=lambda name: -changes[name])[:MAX_CHARTS]
    drawn = [name for name in chosen if changes[name] >= _STEADY] or chosen
    pictures = {name: _picture(name, along, list(shown.values())) for name in drawn}
    return [
        SweepChart(name, pictures.get(name), legend, len(curves) - len(shown))
        for name in changes
        if name in chosen
    ]


def _change(name: str, cases: Sequence[Case]) -> float:
    """How much the sweep changes U, as a share of the largest."""
    sizes = [case["results"][name]["expanded"] for case in cases if name in case["results"]]
    return 1 - min(sizes) / max(sizes) if max(sizes) else 0.0


def _picture(name: str, along: str, curves: list[list[Case]]) -> Markup:
    unit = curves[0][0]["results"][name]["unit"]
    factor, unit_symbol = fine_unit(unit)
    settings = [case["settings"][along] for curve in curves for case in curve]
    # Texts such as "5 um" stand side by side, in the job's order.
    places: dict[str, int] = {}
    if not all(map(is_number, settings)):
        places = {label: n for n, label in enumerate(dict.fromkeys(map(setting_text, settings)))}

    def point(case: Case) -> svg.Point:
        setting = case["settings"][along]
        return places[setting_text(setting)] if places else setting, case["results"][name][
            "expanded"
        ] * factor

    # A sweep may change a result's name or unit. The table has those cases.
    lines = [
        sorted(point(case) for case in curve if case["results"].get(name, {}).get("unit") == unit)
        for curve in curves
    ]
    xs, ys = zip(*(point for points in lines for point in points), strict=True)
    plot = svg.Plot(720, 250, svg.extent(xs), (0, 1.08 * max(ys) or 1))
    plot.y_axis("U", unit_symbol)
    every = -(-len(places) // _MAX_NAMED_TICKS) or 1
    named = [(float(n), shortened(label, 14)) for label, n in places.items()][::every]
    plot.x_axis(shortened(along, 100), named=named)
    for index, points in enumerate(lines):
        drawn = [plot.at(*point) for point in points]
        if drawn:
            plot.parts.append(svg.path(drawn, f"curve c{index}"))
        if len(drawn) <= _MAX_MARKERS:
            plot.parts.append(svg.dots(drawn, f"marker c{index}"))
    return plot.finish(f"Expanded uncertainty of {name} over {along}")
