"""The tolerance bar: the limits, the guard bands, and the value with its coverage interval."""

from markupsafe import Markup

from probewise.formats.report import svg
from probewise.formats.report.figures import beside, exact, tolerance
from probewise.formats.wording import Result, limit

_WIDTH = 720
# Room beside the bar, into which the labels of the limits may run.
_MARGIN = 70


def tolerance_bar(result: Result) -> Markup:
    scale = svg.Scale(*_extent(result), _MARGIN, _WIDTH - _MARGIN)
    parts = _bar(result, scale, 20, 44)
    lower, upper = _limits(result)
    if lower is not None:
        parts.append(svg.text(scale(lower) + 4, 61, exact(lower), "end"))
    if upper is not None:
        label = f"{beside(upper, result['expanded'])} with bonus" if result.get("bonus") else exact(upper)
        parts.append(svg.text(scale(upper) - 4, 61, label, "start"))
    parts.append(svg.text(scale(result["value"]), 12, result["statement"], kind="label strong"))
    return svg.drawing(_WIDTH, 66, _label(result), parts)


def small_bar(result: Result) -> Markup:
    """For a row of a table."""
    parts = _bar(result, svg.Scale(*_extent(result), 0, 100), 3, 17)
    return svg.drawing(100, 20, _label(result), parts, "small-bar")


def _limits(result: Result) -> tuple[float | None, float | None]:
    """Those that the decision used: a material requirement moves the upper one."""
    return limit(result, "lower"), limit(
        result, "upper_with_bonus" if "upper_with_bonus" in result else "upper"
    )


def _label(result: Result) -> str:
    return f"{result['statement']} against the tolerance {tolerance(result)}"


def _extent(result: Result) -> svg.Point:
    limits = [*_limits(result), *(result["conformity"]["acceptance"] or ())]
    shown = [figure for figure in (*limits, *result["interval"], result["value"]) if figure is not None]
    # Form and position values are read against zero.
    if limits[0] is None and 0 <= min(shown) < max(shown) / 2:
        shown.append(0.0)
    return svg.extent(shown, 0.1)


def _bar(result: Result, scale: svg.Scale, top: float, bottom: float) -> list[Markup]:
    def span(low: float | None, high: float | None) -> svg.Point:
        return scale.start if low is None else scale(low), scale.end if high is None else scale(high)

    def zone(start: float, end: float, kind: str) -> Markup:
        return svg.box((start, top), (end, bottom), kind)

    limits = _limits(result)
    parts = [zone(scale.start, scale.end, "outside")]
    if (acceptance := result["conformity"]["acceptance"]) is None:
        parts.append(zone(*span(*limits), "guard"))
    else:
        parts.append(zone(*span(*acceptance), "accept"))
        bands = zip(span(*limits), span(*acceptance), strict=True)
        parts += [zone(edge, inner, "guard") for edge, inner in bands if edge != inner]
    for figure in limits:
        if figure is not None:
            parts.append(svg.line((scale(figure), top - 3), (scale(figure), bottom + 3), "limit"))

    middle, cap = (top + bottom) / 2, (bottom - top) / 4
    low, high = map(scale, result["interval"])
    parts.append(svg.line((low, middle), (high, middle), "interval"))
    parts += [svg.line((end, middle - cap), (end, middle + cap), "interval") for end in (low, high)]
    return [*parts, svg.element("circle", "value", cx=scale(result["value"]), cy=middle, r=1 + cap / 2.5)]
