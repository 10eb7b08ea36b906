"""The `features` part of a result: each feature's parameters, and their standard uncertainties."""

from dataclasses import replace
from typing import Any

import numpy as np

from probewise.metrology.arrays import Floats, Numbers
from probewise.metrology.cmm.data_sheet import Reach
from probewise.metrology.geometry.shapes import SHAPES
from probewise.metrology.geometry.vectors import triad
from probewise.metrology.inspection.characteristics import coordinate_reach, direction_reach, size_reach
from probewise.metrology.inspection.construct import Elements
from probewise.metrology.inspection.linear import Linear, LinearPart, combine
from probewise.metrology.inspection.part import ASSOCIATION, Outline
from probewise.metrology.inspection.task import Construction
from probewise.metrology.uncertainty.coverage import coverage
from probewise.metrology.uncertainty.result import Reporting


def linear_parameters(model: LinearPart, name: str) -> Linear:
    """The point, the direction, then the sizes."""

    def parameters(elements: Elements) -> Numbers:
        element = elements[name]
        columns = [*element.point.T, *element.direction.T, *element.sizes.values()]
        return np.column_stack(np.broadcast_arrays(*columns))

    def reaches() -> list[Reach]:
        body = model.body(name)
        place = [coordinate_reach(body)] * 3
        if not body.extent:
            return place * 2
        tilt = direction_reach(body, per_radian=1.0)
        leans = np.sqrt(np.maximum(1 - body.element.direction[0] ** 2, 0))
        sizes = [
            direction_reach(body) if size == "angle" else size_reach(body) for size in body.element.sizes
        ]
        return place + [Reach(tilt.length * lean, tilt.span, tilt.whole * lean) for lean in leans] + sizes

    return model.bound(model.linearize(parameters, [name]), reaches)


def report_feature(model: LinearPart, name: str, reporting: Reporting) -> dict[str, Any]:
    feature, linear = model.inspection.features[name], linear_parameters(model, name)
    point_name, direction_name = SHAPES[feature.type].names
    width = 2 if feature.planar else 3

    def named(numbers: Floats) -> dict[str, Any]:
        numbers = numbers + 0.0
        entries: dict[str, Any] = {point_name: numbers[:width].tolist()}
        if direction_name and not (feature.planar and feature.type == "circle"):
            entries[direction_name] = numbers[3 : 3 + width].tolist()
        return entries | dict(zip(model.nominal[name].sizes, numbers[6:].tolist(), strict=True))

    report: dict[str, Any] = {"type": feature.type}
    if isinstance(feature, Construction):
        report |= {"count": len(feature.parents), "scatter": None, "dof": None, "harmonics": []}
    else:
        measured = model.part.measured[name]
        noise = measured.scatter.noises[0]
        report |= {
            "count": len(measured.fit.points),
            "scatter": noise.s,
            "dof": float(noise.dof) if np.isfinite(noise.dof) else None,
            "harmonics": list(measured.scatter.harmonics),
            "fit": feature.fit,
            "correlated_points": noise.run,
            **({} if measured.cutoff is None else {"cutoff": measured.cutoff}),
            **measured.details,
        }
    report |= {"parameters": named(linear.values), "u": named(linear.u())}
    if linear.bias().any():
        report["bias"] = named(linear.bias())
    if feature.type in ("circle", "cylinder", "cone"):
        report["center_ellipse"] = _ellipse(model, linear, reporting, width)
    if not isinstance(feature, Construction):
        if measured.outline is not None:
            report["profile"] = _profile(feature.type, measured.outline, coverage(reporting, noise.dof)[0])
        if measured.mating:
            report["mating"] = _mating(model, name, _rows(linear, np.eye(len(linear.values))[6:7]), reporting)
    return report


def association_bias(linear: Linear) -> dict[str, float]:
    """The signed part of a result's bias that comes from zone fits. Unlike the rest, trials take it out."""
    return {"association_bias": float(linear.biases[ASSOCIATION][0])} if ASSOCIATION in linear.biases else {}


def _rows(linear: Linear, weights: Floats) -> Linear:
    return combine(weights @ linear.values, [(weights, linear)])


def _ellipse(model: LinearPart, linear: Linear, reporting: Reporting, width: int) -> dict[str, Any]:
    """The centre's coverage region across the axis: k² = 2·F(p; 2, ν) (JCGM 102, 6.5.3), without bias."""
    across = triad(linear.values[3:6])[:2]
    centre = _rows(linear, np.pad(across, ((0, 0), (0, len(linear.values) - 3))))
    variances, axes = np.linalg.eigh(sum(part @ part.T for part in centre.resolved().values()))
    dof = model.dof(centre)
    probability = coverage(reporting, dof)[1]
    k = np.sqrt(dof * np.expm1(-2 * np.log(max(1 - probability, 1e-16)) / dof))
    is_circular = variances[1] - variances[0] <= 1e-9 * variances[1]
    angle = 0.0 if is_circular else float(np.arctan2(axes[1, 1], axes[0, 1]) % np.pi)
    return {
        "semi_axes": (k * np.sqrt(np.maximum(variances[::-1], 0))).tolist(),
        "angle": float(np.degrees(angle)),
        "direction": (np.array([np.cos(angle), np.sin(angle)]) @ across + 0.0)[:width].tolist(),
        "probability": probability,
    }


def _profile(kind: str, outline: Outline, k: float) -> dict[str, Any]:
    profile = {
        "closed": outline.closed,
        "along": "position" if kind == "line" else "angle",
        "at": outline.at.tolist(),
        "mean": outline.mean.tolist(),
        "band": (k * outline.u).tolist(),
    }
    if len(outline.residuals):
        profile["points"] = {"at": outline.points_at.tolist(), "residual": outline.residuals.tolist()}
    return profile


def _mating(model: LinearPart, name: str, diameter: Linear, reporting: Reporting) -> dict[str, Any]:
    """All that the diameter suffers, and the uncertainty of the mean profile where it is touched.

    What form and the kind of fit do to the reported diameter does not bias these.
    """
    feature = model.part.measured[name]
    source = feature.scatter.noises[0].source
    biases = {cause: part for cause, part in diameter.biases.items() if cause not in ("form", ASSOCIATION)}
    sizes = {}
    for key, (value, u) in feature.mating.items():
        size = replace(diameter, components=diameter.components | {source: np.array([[u]])}, biases=biases)
        combined = float(size.u()[0])
        expanded = coverage(reporting, model.dof(size))[0] * combined + float(size.bias()[0])
        sizes[key] = {"diameter": value, "u": combined, "expanded": expanded}
    return sizes
