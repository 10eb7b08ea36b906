"""The values of a series in their order, against the band that their stated uncertainties promise."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from markupsafe import Markup

from probewise.contracts.job import load_job
from probewise.formats.report import svg
from probewise.formats.report.figures import symbol
from probewise.metrology.arrays import Floats, Indices
from probewise.metrology.empirical.measurements import Series

MAX_DOTS = 1_000


def extremes(values: Floats, most: int) -> Indices:
    """At most `most` places in order: the lowest and the highest of each stretch, so that outliers stay."""
    places = np.arange(len(values))
    if len(values) <= most:
        return places
    stretches = np.array_split(places, most // 2)
    return np.unique([part[pick(values[part])] for part in stretches for pick in (np.argmin, np.argmax)])


def series_chart(document: Mapping[str, Any], result: Mapping[str, Any]) -> Markup:
    series = load_job(dict(document)).measurement
    assert isinstance(series, Series)
    [(name, mean)] = result["results"].items()
    kept = extremes(series.values, MAX_DOTS)
    order, values, expanded = kept + 1.0, series.values[kept], series.expanded[kept]
    low, high = mean["value"] - expanded, mean["value"] + expanded

    plot = svg.Plot(720, 250, (0, len(series.values) + 1), svg.extent([*values, low.min(), high.max()]))
    plot.y_axis("Value", symbol(mean["unit"]))
    plot.x_axis("Order of measuring")
    edges = [*map(plot.at, order, high), *map(plot.at, order[::-1], low[::-1])]
    plot.parts.append(svg.path(edges, "band", closed=True))
    plot.level(mean["value"], "mean")
    if settles_after := result["series"]["drift"]["settles_after"]:
        plot.across(settles_after + 0.5, "stated-end")
    misses = np.abs(values - mean["value"]) > expanded
    for chosen, kind in ((~misses, "marker c0"), (misses, "miss")):
        plot.parts.append(svg.dots(map(plot.at, order[chosen], values[chosen]), kind))
    return plot.finish(f"The {len(series.values):,} values of {name} in their order")
