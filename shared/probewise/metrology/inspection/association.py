"""From a feature's probed points to its least-squares fit, with the known corrections applied."""

from dataclasses import replace

import numpy as np

from probewise.metrology.arrays import Floats
from probewise.metrology.cmm import temperature
from probewise.metrology.cmm.equipment import Equipment
from probewise.metrology.diagnostics import InputError, JobPath
from probewise.metrology.geometry.circle import starts_about
from probewise.metrology.geometry.fit import Fit
from probewise.metrology.geometry.least_squares import check_spread, fit_least_squares, turned
from probewise.metrology.geometry.shape import FitError, Pattern, Starts
from probewise.metrology.geometry.shapes import SHAPES
from probewise.metrology.geometry.vectors import across, aligned, dot, principal_axes, triad
from probewise.metrology.inspection.contacts import contacts, stated_normal
from probewise.metrology.inspection.task import Probing

# A stated normal may be this far from the fitted one: cos 45°.
_AGREEMENT = 0.7


def fit_points(
    kind: str,
    planar: bool,
    points: Floats,
    normal: Floats | None,
    normals: Floats | None = None,
    start: Starts | None = None,
) -> Fit:
    """The fit, in a frame that follows `normal`: z for a plane or a circle, x for a line in space."""
    name = f"planar_{kind}" if planar else kind
    if name == "circle" and normal is not None:
        name, centroid = "projected_circle", points.mean(axis=0)
        check_spread(SHAPES[name], across(points - centroid, normal), float(np.abs(centroid).max()))
        start = starts_about(points - centroid, normal)
        start = replace(start, points=start.points + centroid)
    fit = fit_least_squares(name, points, start=start, normals=normals)
    if name == "line":
        toward = principal_axes(fit.points * (1, 1, 0))[1][0] @ fit.axes if normal is None else normal
        if abs(toward @ fit.axes[2]) < _AGREEMENT:
            return turned(fit, triad(fit.axes[2], toward))
    elif normal is not None and name in ("plane", "projected_circle"):
        return turned(fit, triad(aligned(fit.axes[2], normal)))
    return fit


def associate(name: str, probing: Probing, equipment: Equipment) -> tuple[Fit, int]:
    """The fit to the corrected points, and its sense. A pattern stands for the surface itself."""
    path: JobPath = ("features", name, "points" if probing.pattern is None else "pattern")
    normal = stated_normal(probing)
    try:
        if probing.pattern is not None:
            points, start = _laid_out(probing.type, probing.pattern)
            fit = fit_points(probing.type, probing.planar, points, normal, start=start)
            return fit, _sense(name, probing, fit)
        assert probing.points is not None
        fit = fit_points(probing.type, probing.planar, probing.points, normal, probing.normals)
        fit = _corrected(name, probing, equipment, fit)
    except FitError as error:
        raise InputError(path, f"Feature {name!r} cannot be fitted: {error}.") from None
    return fit, _sense(name, probing, fit)


def _laid_out(kind: str, pattern: Pattern) -> tuple[Floats, Starts]:
    local, sizes = SHAPES[kind].layout(pattern)
    if kind == "point":
        return local + pattern.point, Starts.one(pattern.point, np.array([0.0, 0.0, 1.0]))
    return pattern.point + local @ triad(pattern.direction), Starts.one(
        pattern.point, pattern.direction, *sizes
    )


def _sense(name: str, probing: Probing, fit: Fit) -> int:
    """Whether the fit's normals point out of the material (1) or into it (−1); 0 if nothing says."""
    path = ("features", name)
    stated = {"outer": 1, "inner": -1, None: 0}[probing.side]
    normal = stated_normal(probing)
    if probing.type == "point":
        return int(normal is not None)
    if not fit.shape.is_round:
        if normal is None:
            return 0
        agreement = float(fit.normals[0] @ fit.axes @ normal)
        if abs(agreement) < _AGREEMENT:
            angle = np.degrees(np.arccos(abs(agreement)))
            key = "points" if probing.normal is None else "normal"
            raise InputError(
                (*path, key), f"The normal of {name!r} is {angle:.0f}° off its fitted {probing.type}."
            )
        return int(np.sign(agreement))
    if probing.normals is None:
        return stated
    agreements = dot(fit.normals[: len(fit.points)] @ fit.axes, probing.normals)
    sense = int(np.sign(np.median(agreements)))
    if len(wrong := np.flatnonzero(agreements * sense < 0.1)):
        detail = f"This normal of {name!r} does not point out of the fitted {probing.type}, as the others do."
        raise InputError((*path, "points", int(wrong[0])), detail)
    if stated == -sense:
        raise InputError(
            (*path, "side"), f"{name!r} is called {probing.side}, but its normals say otherwise."
        )
    return sense


def surface_offsets(probing: Probing, equipment: Equipment) -> Floats:
    """For each probe, how far its points lie out of the material: tip radius, edge offset and powder."""
    offsets = np.zeros(max(len(probing.probes), 1))
    for index, name in enumerate(probing.probes):
        probe = equipment.probes[name]
        if probing.tip_centers and probe.diameter is not None:
            offsets[index] += probe.diameter / 2
        if probe.size_offset is not None:
            offsets[index] += probe.size_offset.value / 2
    if probing.coating is not None and probing.correct_coating:
        offsets += probing.coating.value
    return offsets


def require_side(name: str, probing: Probing, sense: int, purpose: str) -> None:
    if not sense:
        key = "side" if SHAPES[probing.type].is_round else "normal"
        raise InputError(("features", name, key), f"Feature {name!r} needs its {key}, {purpose}.")


def _corrected(name: str, probing: Probing, equipment: Equipment, fit: Fit) -> Fit:
    assert probing.points is not None
    points, offsets = probing.points, surface_offsets(probing, equipment)

    def fit_again(moved: Floats) -> Fit:
        start = Starts.one(fit.origin, fit.axes[2], *fit.sizes) if fit.shape.minimum > 4 else None
        again = fit_points(probing.type, probing.planar, moved, stated_normal(probing), start=start)
        return replace(again, rival=fit.rival)

    if offsets.any():
        # Tips of different sizes distort the first fit, and with it the normals.
        for _ in range(12 if np.ptp(offsets) else 1):
            sense = _sense(name, probing, fit)
            require_side(
                name, probing, sense, "to correct its points for the tip, the size offset or the coating"
            )
            touched = contacts(name, probing, fit, sense)
            moved = probing.points - offsets[touched.probe_index, None] * touched.normals
            radius = fit.sizes[1 if probing.type == "torus" else 0]
            if points is probing.points and fit.shape.is_round and (sense * offsets).min() >= radius:
                raise FitError("the correction is larger than its radius, so check its side")
            fit, change, points = fit_again(moved), np.abs(moved - points).max(), moved
            if change <= 1e-13 * fit.extent:
                break
    thermal = equipment.temperature
    if thermal is not None and thermal.correction == "apply":
        times = np.linspace(*probing.during, len(points))
        fit = fit_again(
            points * temperature.correction(thermal, equipment.machine.scale_ratio, times)[:, None]
        )
    return fit
