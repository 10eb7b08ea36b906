"""The `features` part of a result: each feature's parameters, and their standard uncertainties."""

from typing import Any

import numpy as np

from probewise.metrology.arrays import Floats, Numbers
from probewise.metrology.cmm.data_sheet import Reach
from probewise.metrology.geometry.shapes import SHAPES
from probewise.metrology.inspection.characteristics import coordinate_reach, direction_reach, size_reach
from probewise.metrology.inspection.construct import Elements
from probewise.metrology.inspection.linear import Linear, LinearPart
from probewise.metrology.inspection.task import Construction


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


def report_feature(model: LinearPart, name: str) -> dict[str, Any]:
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
            **measured.details,
        }
    return report | {"parameters": named(linear.values), "u": named(linear.u())}
