"""Constructed features of an inspection: built over a batch, and checked once on the measured values."""

from collections.abc import Iterable, Mapping

import numpy as np

from probewise.metrology.diagnostics import InputError, Notice
from probewise.metrology.geometry import constructions, intersections
from probewise.metrology.geometry.element import Element
from probewise.metrology.geometry.fit import Fit
from probewise.metrology.geometry.intersections import Crossing
from probewise.metrology.geometry.shape import FitError
from probewise.metrology.geometry.vectors import dot, norm
from probewise.metrology.inspection.association import fit_points
from probewise.metrology.inspection.part import MeasuredFeature
from probewise.metrology.inspection.task import Construction, Inspection

# Below the first sine rounding decides where features cross; below the second, sin 10°, it is doubtful.
_TANGENT, _GLANCING = 1e-6, 0.17


class Elements(dict[str, Element]):
    """The features of a part by name. Those that are constructed are built when first asked for."""

    def __init__(self, inspection: Inspection, fits: Mapping[str, Fit], given: Mapping[str, Element]) -> None:
        super().__init__(given)
        self._inspection, self._fits = inspection, fits

    def __missing__(self, name: str) -> Element:
        construction = self._inspection.features[name]
        assert isinstance(construction, Construction)
        parents = [self[parent] for parent in construction.parents]
        with np.errstate(all="ignore"):
            if construction.method == "through":
                element = constructions.through(self._fits[name], parents)
            elif construction.method == "intersection":
                element = _crossing(construction, parents).element
            elif construction.method == "midpoint":
                element = constructions.midpoint(construction.type, *parents)
            else:
                element = constructions.projection(construction.type, *parents)
        self[name] = element
        return element


def ancestors(inspection: Inspection, names: Iterable[str]) -> list[str]:
    """The measured features on which these rest."""
    seen: dict[str, None] = {}
    waiting = list(names)[::-1]
    while waiting:
        if (name := waiting.pop()) not in seen:
            seen[name] = None
            waiting += getattr(inspection.features[name], "parents", ())[::-1]
    return [name for name in seen if not isinstance(inspection.features[name], Construction)]


def _crossing(construction: Construction, parents: list[Element]) -> Crossing:
    rule = intersections.rule(construction.type, tuple(parent.type for parent in parents))
    assert rule is not None
    function, step = rule
    return function(*parents[::step], construction.near)


def fit_constructions(
    inspection: Inspection, measured: Mapping[str, MeasuredFeature]
) -> tuple[dict[str, Fit], dict[str, Notice]]:
    """The fits of features that go through others, and a warning for each doubtful construction."""
    fits: dict[str, Fit] = {}
    notices = {}
    given = {name: feature.fit.element(feature.state[None]) for name, feature in measured.items()}
    elements = Elements(inspection, fits, given)
    for name, construction in inspection.features.items():
        if isinstance(construction, Construction):
            try:
                doubt = _settle(name, construction, elements, fits)
            except FitError as error:
                detail = f"Feature {name!r} cannot be constructed: {error}."
                raise InputError(("features", name, construction.method), detail) from None
            if doubt is not None:
                notices[name] = doubt
    return fits, notices


def _settle(name: str, construction: Construction, elements: Elements, fits: dict[str, Fit]) -> Notice | None:
    parents = [elements[parent] for parent in construction.parents]
    if construction.method == "through":
        points = np.vstack([parent.point for parent in parents])
        fits[name] = fit_points(construction.type, construction.planar, points, construction.normal)
        if not np.isfinite(elements[name].point).all():
            raise FitError("the fit does not converge")
    elif construction.method == "intersection":
        with np.errstate(all="ignore"):
            return _check_crossing(name, construction, _crossing(construction, parents), parents)
    elif construction.method == "projection" and construction.type != "point":
        cosine = abs(float(dot(parents[0].direction, parents[1].direction)[0]))
        if construction.type == "line" and cosine > 0.9999:
            raise FitError("the line is square to the plane, so its projection is a point")
        if construction.type == "circle" and cosine < 0.996:
            raise FitError("the circle is tilted to the plane by over 5°, so its projection is no circle")
    return None


def _check_crossing(
    name: str, construction: Construction, crossing: Crossing, parents: list[Element]
) -> Notice | None:
    pair = " and ".join(map(repr, construction.parents))
    sine = abs(float(crossing.sine[0]))
    if sine < _TANGENT:
        raise FitError(f"{pair} are tangent or parallel, so they intersect in no definite place")
    if not all(
        np.isfinite(part).all() for part in (crossing.element.point, *crossing.element.sizes.values())
    ):
        raise FitError(f"{pair} do not intersect")
    if sine < _GLANCING:
        message = (
            f"{pair} are nearly tangent at {name!r}: they intersect at {np.degrees(np.arcsin(sine)):.2g}°. "
            "Small errors move it far, and the linear budget may mislead; check it with monte_carlo."
        )
        return Notice("tangent_intersection", message, caveat=True)
    if crossing.preference is not None and crossing.preference[0] < 0.01:
        raise FitError(f"{pair} intersect twice, and near is as close to one place as to the other")
    lever = max(float(norm(crossing.element.point - parent.point)[0]) for parent in parents)
    if crossing.gap is not None and crossing.gap[0] > 0.01 * lever:
        message = (
            f"{pair} do not intersect but pass {crossing.gap[0]:.3g} apart. {name!r} lies halfway between."
        )
        return Notice("skew_lines", message, caveat=True)
    return None
