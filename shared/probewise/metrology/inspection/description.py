"""What a result says of a feature's form: the terms found, the mean profile and the mating sizes."""

from dataclasses import replace
from typing import Any

import numpy as np

from probewise.metrology.arrays import Floats, Indices
from probewise.metrology.form.chart import Chart
from probewise.metrology.form.charts import LineChart
from probewise.metrology.form.envelope import envelopes
from probewise.metrology.form.separation import Form, Separation
from probewise.metrology.inspection.part import MeasuredFeature, Outline
from probewise.metrology.inspection.task import Probing

_SHOWN_POINTS = 400
# A wave of amplitude a is found half of the time when n·a²/(2s²) is about this.
_LEAST_FOUND = 12.0


def described(feature: MeasuredFeature, probing: Probing, chart: Chart, part: Separation) -> MeasuredFeature:
    terms = [] if part.form is None else _terms(part.form)
    orders = {term["order"] for term in terms if term.get("order", 0) >= 2}
    details: dict[str, Any] = {"form_terms": terms}
    details |= {} if chart.arc is None else {"arc": chart.arc}
    has_outline = probing.type in ("line", "circle")
    has_mating = (
        chart.closed and probing.type != "cone" and (probing.separate_form or probing.pattern is not None)
    )
    return replace(
        feature,
        mating=_mating(feature, chart, part.form) if has_mating else {},
        scatter=replace(feature.scatter, harmonics=tuple(sorted(orders))),
        details=details,
        outline=_outline(feature, chart, part.form, probing.pattern is None) if has_outline else None,
    )


def _terms(form: Form) -> list[dict[str, Any]]:
    """The amplitude of a term is half its height from peak to valley, over the extent probed."""
    basis, chart = form.basis, form.basis.chart
    term_of = basis.kept // 2
    if chart.is_fourier:
        amplitudes = np.sqrt(2 * np.bincount(term_of, form.coefficients**2)).tolist()
        return [chart.describe(t) | {"amplitude": a} for t, a in zip(basis.terms, amplitudes, strict=True)]
    columns = basis(chart.nodes()) * form.coefficients
    terms = []
    for index, term in enumerate(basis.terms):
        heights = columns[:, term_of == index].sum(axis=1)
        terms.append(chart.describe(term) | {"amplitude": float(np.ptp(heights) / 2)})
    return terms


def _mating(feature: MeasuredFeature, chart: Chart, form: Form | None) -> dict[str, tuple[float, float]]:
    """Form too weak to be found would change these sizes too. It counts as a rectangular distribution."""
    noise, radius = feature.scatter.noises[0].effective, feature.fit.sizes[0]
    unfound = np.sqrt(2 * _LEAST_FOUND / len(chart.places) / 3)
    return {
        key: (2 * (radius + float(each.offsets[0])), 2 * noise * float(np.hypot(each.spread, unfound)))
        for key, each in zip(("inscribed", "circumscribed"), envelopes(chart, form, (-1, 1)), strict=True)
    }


def _outline(feature: MeasuredFeature, chart: Chart, form: Form | None, probed: bool) -> Outline:
    """Hernla's equation 13 for the band, with the uncertainty of the form's terms added."""
    u = chart.places[:, 0]
    low, high = (0.0, 2 * np.pi) if chart.closed else (u.min(), u.max())
    waves = 0.0 if form is None else form.basis.terms[:, 0].max() * (high - low) / (2 * np.pi)
    along = np.linspace(low, high, 73 if waves <= 4 else 181 if waves <= 12 else 361)
    places = np.column_stack([along, along])
    mean, spreads = (np.zeros(len(along)),) * 2 if form is None else form.at(places)
    spreads = np.hypot(spreads, np.linalg.norm(chart.rigid_columns(places) @ chart.rigid_factor, axis=1))
    residuals = feature.fit.residuals[: len(u)]
    shown = _thinned(chart.order(), residuals) if probed else np.zeros(0, np.intp)

    def place(values: Floats) -> Floats:
        return (
            chart.low + (values + 1) * chart.length / 2
            if isinstance(chart, LineChart)
            else np.degrees(values)
        )

    noise = feature.scatter.noises[0].effective
    return Outline(chart.closed, place(along), mean, noise * spreads, place(u[shown]), residuals[shown])


def _thinned(order: Indices, residuals: Floats) -> Indices:
    """The highest and the lowest point of each stretch of the profile."""
    if len(order) <= _SHOWN_POINTS:
        return order
    length = -(-len(order) // (_SHOWN_POINTS // 2))
    stretches = np.pad(residuals[order], (0, -len(order) % length), mode="edge").reshape(-1, length)
    extremes = np.array([stretches.argmin(axis=1), stretches.argmax(axis=1)])
    return np.asarray(order[np.unique(extremes + length * np.arange(len(stretches)))])
