"""Pictures of a feature: its form along the profile, and the ellipse that holds its centre."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from markupsafe import Markup

from probewise.formats.report import svg
from probewise.formats.report.figures import fine_unit, number, setting_text, symbol

_WIDTH, _HEIGHT = 360, 310
_CENTRE = _WIDTH / 2, _HEIGHT / 2 - 2
# The radii at which a polar plot shows the least and the greatest deviation.
_INNER, _OUTER = 48, 130

Profile = Mapping[str, Any]


def form_plot(name: str, profile: Profile, unit: str) -> Markup:
    """The points, the mean profile and its band, as distances from the least-squares feature."""
    factor, small = fine_unit(unit)
    points = profile.get("points") or {"at": [], "residual": []}
    heights = [*points["residual"], *_edge(profile, -1), *_edge(profile, 1)]
    reach = factor * max(map(abs, heights)) or 1.0
    label = f"Form of {name}"
    if profile["along"] == "angle":
        radius = svg.Scale(-reach, reach, _INNER, _OUTER)
        traces = _traces(profile, points, lambda angle, height: _polar(angle, radius(factor * height)))
        grid, labels = _polar_grid(radius, small)
        return svg.drawing(_WIDTH, _HEIGHT, label, [*grid, *traces, *labels])
    plot = svg.Plot(2 * _WIDTH, 200, svg.extent(profile["at"], 0.02), svg.extent([-reach, reach]))
    plot.y_axis("Deviation", small)
    plot.x_axis("Along the line", symbol(unit))
    plot.level(0, "fitted")
    plot.parts += _traces(profile, points, lambda along, height: plot.at(along, factor * height))
    return plot.finish(label)


def _edge(profile: Profile, side: int) -> list[float]:
    return [mean + side * (band or 0) for mean, band in zip(profile["mean"], profile["band"], strict=True)]


def _traces(
    profile: Profile, points: Mapping[str, Sequence[float]], place: Callable[[float, float], svg.Point]
) -> list[Markup]:
    at = profile["at"]
    outer, inner = (list(map(place, at, _edge(profile, side))) for side in (1, -1))
    return [
        svg.path([*outer, *reversed(inner)], "band", closed=True),
        svg.path(map(place, at, profile["mean"]), "mean"),
        svg.dots(map(place, points["at"], points["residual"]), "probed"),
    ]


def _polar(degrees: float, radius: float) -> svg.Point:
    angle = math.radians(degrees)
    return _CENTRE[0] + radius * math.cos(angle), _CENTRE[1] - radius * math.sin(angle)


def _polar_grid(radius: svg.Scale, unit: str) -> tuple[list[Markup], list[Markup]]:
    """The rings and spokes, and their labels."""
    step = svg.round_step(radius.high / 2.5)
    rings = [n * step for n in range(-2, 3) if abs(n * step) <= radius.high]
    grid = [svg.line(_polar(angle, _INNER), _polar(angle, _OUTER + 4), "grid") for angle in range(0, 360, 30)]
    grid += [
        svg.element("circle", "grid" if ring else "fitted", cx=_CENTRE[0], cy=_CENTRE[1], r=radius(ring))
        for ring in rings
    ]
    labels = [svg.text(*_CENTRE, f"{number(step)} {unit}"), svg.text(_CENTRE[0], _CENTRE[1] + 13, "per ring")]
    for angle in range(0, 360, 90):
        x, y = _polar(angle, _OUTER + (13 if angle % 180 else 21))
        labels.append(svg.text(x, y + 4, f"{angle}°"))
    return grid, labels


def term_name(term: Mapping[str, Any]) -> str:
    """What marks a term of form, such as "order 3". The keys depend on the type of feature."""
    marks = (f"{key} {setting_text(mark, 3)}" for key, mark in term.items() if key != "amplitude")
    return ", ".join(marks).replace("_", " ")


def ellipse_plot(name: str, ellipse: Mapping[str, Any], unit: str) -> Markup:
    """Both axes have one scale, so that the shape is true."""
    factor, small = fine_unit(unit)
    major, minor = (factor * semi_axis for semi_axis in ellipse["semi_axes"])
    reach = 1.2 * major or 1.0
    plot = svg.Plot(_WIDTH, _HEIGHT, (-reach, reach), (-reach, reach))
    plot.y_axis("Centre, toward 90°", small)
    half_width = reach * (plot.x.end - plot.x.start) / (plot.y.start - plot.y.end)
    plot.x = svg.Scale(-half_width, half_width, plot.x.start, plot.x.end)
    plot.x_axis("Centre, toward 0°", small)
    turn = complex(math.cos(angle := math.radians(ellipse["angle"])), math.sin(angle))
    steps = (n * math.tau / 72 for n in range(72))
    corners = (turn * complex(major * math.cos(step), minor * math.sin(step)) for step in steps)
    plot.parts.append(svg.path((plot.at(z.real, z.imag) for z in corners), "band mean", closed=True))
    plot.across(0, "fitted")
    plot.level(0, "fitted")
    return plot.finish(f"Coverage ellipse of the centre of {name}")
