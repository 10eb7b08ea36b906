"""Warnings on how a feature is probed, each of which says what to change."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from probewise.metrology.arrays import Floats, Indices
from probewise.metrology.diagnostics import Notice
from probewise.metrology.form import residuals
from probewise.metrology.form.chart import Chart
from probewise.metrology.form.charts import CircleChart
from probewise.metrology.form.separation import Form, Separation
from probewise.metrology.geometry.fit import Fit, linearize
from probewise.metrology.geometry.shape import PARAMETERS
from probewise.metrology.inspection.part import Noise
from probewise.metrology.inspection.scatter import rounding_of
from probewise.metrology.inspection.task import Inspection, Probing
from probewise.metrology.uncertainty.result import Evaluation, Result

# Seeing k lobes takes 2k + 1 angles. Centreless grinding leaves up to seven as a rule.
_FEWEST_ANGLES = 15
# In degrees: an arc that is short whatever is known of the form, and a cap that is short of a hemisphere.
_VERY_SHORT_ARC, _SHORT_CAP = 90, 160
_POINTS_PER_CUTOFF = 5
_LARGEST_SHARE = 0.2
_NAMED_OUTLIERS = 5
_SCAN = 10_000
_FEWEST_INDEPENDENT = 20
_MAGNITUDES = (
    *("straightness", "flatness", "roundness", "cylindricity", "sphericity", "profile"),
    *("parallelism", "perpendicularity", "angularity", "position", "concentricity", "coaxiality"),
    *("symmetry", "runout", "total_runout"),
)
_REMEDIES = {
    "scatter": "probe more points, over more of the feature",
    "form": "probe more of the feature, with more points",
    "diameter": "qualify the probe on a better reference, with more points",
    "center": "use one probe, or qualify with more points",
    "machine": "use a more accurate machine, or state its error map",
    "temperature": "measure nearer to 20 °C, or measure the temperature better",
}


def probing_advice(
    name: str, probing: Probing, fit: Fit, chart: Chart | None, cutoff: float | None
) -> Iterator[Notice]:
    kind, unbounded = probing.type, probing.form_limit is None
    if chart is not None and chart.arc is not None and not chart.closed:
        extent = f"{chart.arc:.0f}° {'cap' if kind == 'sphere' else 'arc'}"
        if unbounded and (kind != "sphere" or chart.arc < _SHORT_CAP):
            message = (
                f"Feature {name!r} is probed on a {extent}. Its diameter and centre are those of the {kind} "
                f"that fits this {extent}, not of the whole feature, whose form may move them far more than "
                "U. Probe more of it, or state form_limit."
            )
            yield Notice("short_arc", message, caveat=True)
        elif chart.arc < _VERY_SHORT_ARC - 0.5:
            message = (
                f"Feature {name!r} is probed on a {extent}, which magnifies every error in its diameter and "
                "centre. A longer arc helps far more than more points do."
            )
            yield Notice("short_arc", message)
    if isinstance(chart, CircleChart) and chart.closed and unbounded and chart.positions < _FEWEST_ANGLES:
        count = chart.positions
        message = (
            f"Feature {name!r} is probed at {count} angles, too few to see lobing: {count - 1} lobes would "
            f"pass for a shift of its centre, and {count} for a change of size. Probe at least "
            f"{_FEWEST_ANGLES} angles, or state form_limit."
        )
        yield Notice("few_points", message, caveat=True)
    if cutoff is not None and (spacing := _spacing(fit)) > cutoff / _POINTS_PER_CUTOFF:
        message = (
            f"The points of {name!r} are about {spacing:.3g} apart, too far for a filter with a cutoff of "
            f"{cutoff:.3g}, which needs {_POINTS_PER_CUTOFF} points in that length. Scan more densely, or "
            "filter more strongly."
        )
        yield Notice("filter_undersampled", message, caveat=True)


def _spacing(fit: Fit) -> float:
    """The median distance from a point to the next one on the surface."""
    from scipy.spatial import cKDTree

    from probewise.metrology.form.gaussian import on_surface

    places = on_surface(fit)
    sample = places[:: 1 + len(places) // 500]
    return float(np.median(cKDTree(places, balanced_tree=False).query(sample, k=2)[0][:, 1]))


def residual_advice(
    name: str, fit: Fit, part: Separation, noise: Noise, chart: Chart | None
) -> Iterator[Notice]:
    """On what is left of the first component once the form is out."""
    count, remainder = len(fit.points), part.remainder
    # What is far below the scatter, as the rounding of computed points is, cannot move a result.
    if part.dof < 1 or np.abs(remainder).max() <= max(rounding_of(fit), noise.s):
        return
    if noise.run > 1 and count < _FEWEST_INDEPENDENT * noise.run:
        message = (
            f"The residuals of {name!r} are so strongly correlated that its {count} points are worth only "
            f"{count / noise.run:.2g} independent ones. Form and noise cannot be told apart then, so U is "
            "rough. A stated scatter narrows the interval of a form value."
        )
        yield Notice("form_or_noise", message, caveat=True)
    # In a scan no point has a leverage worth the memory that computing it takes.
    leverage = np.zeros(count) + (0 if count > _SCAN else _leverage(fit))
    if part.spreads is not None:
        leverage += part.spreads**2
    known = noise.s if np.isinf(noise.dof) else 0.0
    outliers = residuals.outliers(remainder, leverage, partial(_hat, fit, part.form), part.dof, known)
    if len(outliers):
        named = ", ".join(f"{index} (by {remainder[index]:+.3g})" for index in outliers[:_NAMED_OUTLIERS])
        more = f" and {len(outliers) - _NAMED_OUTLIERS} more" if len(outliers) > _NAMED_OUTLIERS else ""
        message = (
            f"Feature {name!r} has points far off the others, at index {named}{more}, counting from 0. They "
            "were kept. Look for dirt, a burr or a wrong point, and probe again."
        )
        yield Notice("outlier", message, caveat=True)
    elif not residuals.are_normal(remainder if chart is None else remainder[chart.order()], noise.run):
        message = (
            f"The residuals of {name!r} are not normally distributed, so its intervals are approximate. "
            "Look for a step, a scratch, too coarse a resolution or form that was not separated."
        )
        yield Notice("residuals_not_normal", message)


def _hat(fit: Fit, form: Form | None, points: Indices) -> Floats:
    """The hat matrix of the joint fit of feature and form, among these points."""
    slopes = linearize(fit.shape, fit.state[None, :PARAMETERS], fit.points[None, points])[1][0]
    hat: Floats = -slopes[: len(points)] @ fit.gain[:, points]
    if form is not None:
        terms = form.over_plain_fit(form.basis.chart.places[points]) @ form.factor
        hat += terms @ terms.T
    return hat


def _leverage(fit: Fit) -> Floats:
    count = len(fit.points)
    leverage: Floats = -np.einsum("ji,ij->i", fit.gain[list(fit.shape.free), :count], fit.jacobian[:count])
    return leverage


def with_advice(evaluation: Evaluation, inspection: Inspection) -> Evaluation:
    """Adds a warning for each result whose U is large against its tolerance."""
    notices = list(evaluation.notices)
    for name, result in evaluation.results.items():
        lower, upper = result.specification.lower, result.specification.upper
        # A magnitude has zero for its lower limit.
        lower = 0.0 if lower is None and inspection.characteristics[name].type in _MAGNITUDES else lower
        if lower is not None and upper is not None and result.expanded > _LARGEST_SHARE * (upper - lower) > 0:
            message = (
                f"U of {name!r} is {100 * result.expanded / (upper - lower):.0f} % of its tolerance, and "
                f"should be at most {100 * _LARGEST_SHARE:.0f} %. {_remedy(result)}"
            )
            notices.append(Notice("large_uncertainty", message, (name,)))
    return replace(evaluation, notices=tuple(notices))


def _remedy(result: Result) -> str:
    if result.bias > result.expanded / 2 or not result.budget:
        return "Most of it is bias: correct what is known, and spread the points evenly."
    row = max(result.budget, key=lambda each: each.share)
    parts = row.source.split(".")
    remedy = _REMEDIES.get(parts[-1]) or _REMEDIES.get(parts[0], "reduce that first")
    return f"The largest source is {row.source}, with {100 * row.share:.0f} %: {remedy}."
