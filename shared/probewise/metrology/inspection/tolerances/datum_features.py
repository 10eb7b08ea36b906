"""A datum feature, single or common, as the point, line or plane that it stands for (ISO 5459, 6.2)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from probewise.metrology.arrays import Floats, Numbers
from probewise.metrology.diagnostics import InputError, JobPath
from probewise.metrology.geometry.constructions import foot
from probewise.metrology.geometry.element import Element
from probewise.metrology.geometry.fit import Fit, linearize
from probewise.metrology.geometry.shape import PARAMETERS, A, B, FitError
from probewise.metrology.geometry.vectors import across, aligned, along, cross, dot, norm, triad, unit
from probewise.metrology.geometry.zones import SIDES, ZoneFitter
from probewise.metrology.inspection.construct import Elements
from probewise.metrology.inspection.linear import LinearPart
from probewise.metrology.inspection.task import Construction

UP = np.array([[0.0, 0.0, 1.0]])
# Directions within 10° of each other are meant to be parallel, and within 10° of square, square.
ASKEW = float(np.sin(np.radians(10)))


def sine(a: Numbers, b: Numbers) -> float:
    return float(np.ravel(norm(cross(a, b)))[0])


def cosine(a: Numbers, b: Numbers) -> float:
    return abs(float(np.ravel(dot(a, b))[0]))


def situation(element: Element, planar: bool) -> Element:
    """The situation feature (ISO 17450-1). A line in the xy plane stands for a plane that is square to it."""
    if element.type == "line" and planar:
        return Element("plane", element.point, cross(element.direction, UP))
    kind = {"plane": "plane", "point": "point", "sphere": "point"}.get(element.type, "line")
    return Element(kind, element.point, element.direction)


def probed_extent(model: LinearPart, name: str) -> Floats:
    """The points (n, 3) over which a feature extends."""
    feature = model.inspection.features[name]
    if not isinstance(feature, Construction):
        return model.part.measured[name].fit.world_points()
    if feature.method == "through":
        return np.vstack([model.nominal[parent].point for parent in feature.parents])
    parents = feature.parents[:1] if feature.method == "projection" else feature.parents
    return np.vstack([probed_extent(model, parent) for parent in parents])


@dataclass(frozen=True)
class DatumFeature:
    """`length` is the base that its direction rests on. `flat` marks a circle, which has only its centre.

    A `row` of parallel holes is the line through them, and has a middle too.
    """

    names: tuple[str, ...]
    element: Callable[[Elements], Element]
    length: float
    flat: bool = False
    row: bool = False

    @property
    def label(self) -> str:
        return "-".join(self.names)


def datum_feature(
    model: LinearPart, names: tuple[str, ...], planar: bool, path: JobPath, is_primary: bool
) -> DatumFeature:
    if len(names) > 1:
        return _row(model, names, planar, is_primary) or _common(model, names, planar, path)
    (name,) = names
    kind, nominal = model.nominal[name].type, situation(model.nominal[name], planar)
    flat = kind in ("circle", "torus")
    length = _base(probed_extent(model, name), nominal.direction[0], flat or nominal.type == "plane", planar)
    return DatumFeature(names, lambda elements: situation(elements[name], planar), length, flat)


def _base(points: Floats, direction: Floats, sideways: bool, planar: bool) -> float:
    """The length along an axis, or the narrower way across a plane."""
    if not sideways:
        return float(np.ptp(points @ direction))
    flat = across(points - points.mean(axis=0), direction)
    return float(np.ptp(flat @ np.linalg.eigh(flat.T @ flat)[1][:, 2 if planar else 1]))


def _row(model: LinearPart, names: tuple[str, ...], planar: bool, is_primary: bool) -> DatumFeature | None:
    """Parallel holes or pins side by side, once the frame has a direction. None for any other members."""
    members = [model.nominal[name] for name in names]
    axis, centres = members[0].direction[0], np.vstack([member.point for member in members])
    if (is_primary and not planar) or any(
        member.type not in ("circle", "cylinder") or sine(member.direction, axis) > ASKEW
        for member in members
    ):
        return None
    offsets = across(centres - centres.mean(axis=0), axis)
    places = offsets @ np.linalg.eigh(offsets.T @ offsets)[1]
    length, smallest = float(np.ptp(places[:, 2])), min(each.sizes["diameter"][0] for each in members)
    if length < smallest or np.ptp(places[:, 1]) > 0.05 * length:
        return None

    def element(elements: Elements) -> Element:
        points = np.stack(np.broadcast_arrays(*(elements[name].point for name in names)), axis=1)
        return Element("line", points.mean(axis=1), unit(across(places[:, 2] @ points, axis)))

    return DatumFeature(names, element, length, row=True)


def _common(model: LinearPart, names: tuple[str, ...], planar: bool, path: JobPath) -> DatumFeature:
    """One axis or plane for all members, by least squares, each weighing as much as its points.

    A member enters through sites on it that have its points' centroid and second moments. Parallel planes
    that lie apart share their direction, and the datum lies midway.
    """
    members = [situation(model.nominal[name], planar) for name in names]
    is_plane = members[0].type == "plane"
    extended = [is_plane or model.nominal[name].is_axial for name in names]
    clouds = [probed_extent(model, name) for name in names]
    centres = np.vstack([member.point for member in members])
    size = float(norm(np.ptp(np.vstack(clouds), axis=0)))
    chords = centres - centres[0]
    chord = chords[np.argmax(norm(chords))]
    if any(extended):
        direction = members[extended.index(True)].direction[0]
    elif norm(chord) > 0.01 * size:
        direction = unit(chord)
    else:
        raise InputError(
            path, f"The centres of {' and '.join(map(repr, names))} coincide, so they set no axis."
        )
    for name, member, is_extended, offset in zip(names, members, extended, chords, strict=True):
        apart = not is_plane and norm(across(offset, direction)) > 0.05 * size
        if (
            apart
            or (member.type == "plane") != is_plane
            or (is_extended and sine(member.direction, direction) > ASKEW)
        ):
            detail = (
                "A common datum is of coaxial features, of parallel planes or, after a primary datum, of a "
                f"row of holes, but {name!r} is none of these with {names[0]!r}. Name them one after the "
                "other, or construct the datum by midpoint or through."
            )
            raise InputError(path, detail)

    sites = [
        _moments(cloud, member) if is_extended else member.point
        for cloud, member, is_extended in zip(clouds, members, extended, strict=True)
    ]
    owner = np.repeat(np.arange(len(names)), [len(each) for each in sites])
    weights = np.concatenate([np.full(len(s), len(c) / len(s)) for s, c in zip(sites, clouds, strict=True)])
    heights = centres @ direction
    upper = heights > (heights.max() + heights.min()) / 2
    stepped = is_plane and np.ptp(heights) > 0.01 * size
    groups = np.eye(len(names))[owner] if stepped else np.ones((len(owner), 1))
    places = np.vstack(sites) - np.average(np.vstack(sites), axis=0, weights=weights)
    design = np.column_stack([groups, across(places, direction) if is_plane else places @ direction])
    root = np.sqrt(weights)
    regression = np.linalg.pinv(design * root[:, None], rcond=1e-9) * root
    shares = weights / weights.sum()
    if stepped:
        shares = (
            weights / np.where(upper[owner], weights[upper[owner]].sum(), weights[~upper[owner]].sum()) / 2
        )

    def element(elements: Elements) -> Element:
        moved = [
            foot(site, situation(elements[name], planar)) if is_extended else elements[name].point
            for name, own, is_extended in zip(names, sites, extended, strict=True)
            for site in own
        ]
        points = np.stack(np.broadcast_arrays(*moved), axis=1)
        if is_plane:
            return Element(
                "plane", shares @ points, unit(direction - dot(points, direction) @ regression[-3:].T)
            )
        return Element("line", shares @ points, unit(regression[-1] @ points))

    return DatumFeature(names, element, _base(np.vstack(clouds), direction, is_plane, planar))


def _moments(cloud: Floats, member: Element) -> Floats:
    offsets = cloud - cloud.mean(axis=0)
    offsets = (across if member.type == "plane" else along)(offsets, member.direction[0])
    variances, directions = np.linalg.eigh(offsets.T @ offsets / len(cloud))
    rank = 2 if member.type == "plane" else 1
    arms = (directions * np.sqrt(rank * np.maximum(variances, 0))).T[-rank:]
    return foot(cloud.mean(axis=0) + np.vstack([arms, -arms]), member)


def constrained(
    model: LinearPart, datum: DatumFeature, locked: Element, primary: Floats, may_turn: bool, path: JobPath
) -> Element:
    """The feature fitted again by its own criterion, in the direction of `locked`.

    Where it `may_turn`, it does so about `primary`. A datum that has no points of its own stays as it is.
    """
    name = datum.names[0]
    if len(datum.names) > 1 or name not in model.part.measured or datum.flat:
        return locked
    fit, criterion = model.part.measured[name].fit, model.inspection.probings[name].fit
    if criterion == "weighted" or (fit.planar and may_turn):
        return locked
    direction = aligned(cross(UP, locked.direction)[0] if fit.planar else locked.direction[0], fit.axes[2])
    axes = triad(direction, cross(primary, direction) if sine(primary, direction) > ASKEW else None)
    held = Fit(fit.shape_name, fit.origin, axes, fit.sizes, fit.points @ (fit.axes @ axes.T))
    free = tuple(index for index in fit.shape.free if index != B and (may_turn or index != A))
    state = held.state.copy()
    if criterion in SIDES:
        try:
            state = ZoneFitter(held, criterion, free, lateral=sine(primary, direction) <= ASKEW).solve().state
        except FitError as error:
            raise InputError(
                path, f"Datum {name!r} cannot be fitted square to those before it: {error}."
            ) from None
    else:
        for _ in range(30):
            residuals, jacobian = linearize(fit.shape, state[None, :PARAMETERS], held.points[None])
            step = np.linalg.lstsq(jacobian[0][:, free], residuals[0], rcond=None)[0]
            state[list(free)] -= step
            if np.abs(jacobian[0][:, free] @ step).max() < 1e-12 * fit.extent:
                break
    again = situation(held.element(state[None]), fit.planar)
    return Element(again.type, again.point, aligned(again.direction, locked.direction))
