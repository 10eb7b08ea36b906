"""The histogram of the Monte Carlo trials against the distribution that the GUM assigns."""

import math

import numpy as np
from markupsafe import Markup

from probewise.formats.report import svg
from probewise.formats.report.figures import fine_unit
from probewise.formats.wording import Result, is_lopsided
from probewise.metrology.arrays import Floats


def student_density(t: Floats, dof: float | None) -> Floats:
    """Γ((ν+1)/2) / (Γ(ν/2)·√(νπ)) · (1 + t²/ν)^(−(ν+1)/2); the normal density where ν is infinite (None)."""
    if dof is None or dof > 1e6:
        return np.asarray(np.exp(-(t**2) / 2) / math.sqrt(2 * math.pi))
    peak = math.exp(math.lgamma((dof + 1) / 2) - math.lgamma(dof / 2)) / math.sqrt(dof * math.pi)
    return np.asarray(peak * (1 + t**2 / dof) ** (-(dof + 1) / 2))


def has_gum_curve(result: Result) -> bool:
    """A lopsided interval does not come from Student's t, so that curve would mislead."""
    return result["u"] > 0 and not is_lopsided(result)


def histogram(result: Result) -> Markup | None:
    """Densities over the distance from the value. None where the trials have no spread."""
    run, value = result["monte_carlo"], result["value"]
    bins = run.get("histogram") or {}
    factor, unit = fine_unit(result["unit"])
    edges = (np.array(bins.get("edges", ()), float) - value) * factor
    counts = np.array(bins.get("counts", ()), float)
    if not counts.any() or not (np.diff(edges) > 0).all():
        return None
    heights = counts / (counts.sum() + bins["below"] + bins["above"]) / np.diff(edges)
    marks = [
        ((end - value) * factor, kind)
        for ends, kind in ((run["interval"], "trials-end"), (result["interval"], "stated-end"))
        for end in ends
        if end is not None
    ]
    reach = svg.extent([edges[0], edges[-1], *(place for place, _ in marks)], 0.02)
    places, curve = np.zeros(0), np.zeros(0)
    if has_gum_curve(result):
        u = result["u"] * factor
        # The second set resolves a curve that is far narrower than the histogram.
        places = np.union1d(np.linspace(*reach, 100), np.clip(np.linspace(-4 * u, 4 * u, 41), *reach))
        curve = student_density(places / u, result["dof"]) / u
    # A narrow curve is cut off, rather than have it flatten the histogram.
    top = 1.04 * max(heights.max(), min(curve.max(initial=0), 3 * heights.max()))

    plot = svg.Plot(400, 190, reach, (0, top), left=14)
    steps = zip(np.repeat(edges, 2), [0, *np.repeat(heights, 2), 0], strict=True)
    plot.parts.append(svg.path((plot.at(*step) for step in steps), "trials", closed=True))
    if len(curve):
        plot.parts.append(svg.path(map(plot.at, places, np.minimum(curve, top)), "gum"))
    for place, kind in marks:
        plot.across(place, kind)
    plot.x_axis("Distance from the value", unit)
    plot.parts.append(svg.text(14, 11, "Probability density", "start"))
    return plot.finish(f"Histogram of {run['trials']:,} Monte Carlo trials")
