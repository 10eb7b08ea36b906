"""How much of the machine's length error each tolerance takes. docs/tolerances.md derives the factors."""

import numpy as np

from probewise.metrology.arrays import Floats
from probewise.metrology.cmm.data_sheet import ANGLE_FACTOR, CENTRE_FACTOR, ROUNDNESS_FACTOR, Reach
from probewise.metrology.inspection.tolerances.sites import Sites, Subject

STRAIGHTNESS_FACTOR = 1.0
# A plane may bend along both its sides, and twist.
FLATNESS_FACTOR = 1.5


def _diameter(subject: Subject) -> float:
    return max(subject.model.body(name).diameter for name in subject.characteristic.of)


def _box(subject: Subject) -> Floats:
    """What the feature and its datums span together. Without datums, the origin stands in for them."""
    bodies = [subject.model.body(name) for name in (*subject.characteristic.of, *subject.system.names)]
    corners = [body.element.point[0] + sign * body.span / 2 for body in bodies for sign in (1, -1)]
    return np.asarray(np.ptp(corners if subject.system.names else [*corners, np.zeros(3)], axis=0))


def _leverage(sites: Sites, lever: float) -> float:
    """How much a constant error at the ends of the shortest datum grows over `lever`."""
    return max([1.0, *(lever / base for base in sites.subject.system.levers.values() if base > 0)])


def form_reach(subject: Subject, length: float) -> Reach:
    """`length` is that of a line or a cylinder, or the diagonal of a plane."""
    kind, around = subject.characteristic.type, ROUNDNESS_FACTOR * _diameter(subject)
    factor = {
        "straightness": STRAIGHTNESS_FACTOR,
        "flatness": FLATNESS_FACTOR,
        "cylindricity": STRAIGHTNESS_FACTOR,
    }
    span = subject.model.body(subject.characteristic.of[0]).span
    if kind in ("straightness", "flatness"):
        # The deviation is square to the feature, so it takes more axes than the feature spans.
        span = np.array([1.0, 1.0, float(not subject.system.planar)])
    return Reach(float(np.hypot(around, factor.get(kind, 0.0) * length)), span)


def orientation_reach(sites: Sites) -> Reach:
    form = FLATNESS_FACTOR if sites.subject.situation.type == "plane" else STRAIGHTNESS_FACTOR
    length = float(np.hypot(ANGLE_FACTOR, form)) * sites.extent
    return Reach(length, _box(sites.subject), _leverage(sites, sites.extent))


def location_reach(sites: Sites) -> Reach:
    """Twice that of a coordinate, since the zone is twice as wide as the offset."""
    length = float(np.hypot(sites.distance, CENTRE_FACTOR * _diameter(sites.subject)))
    return Reach(2 * length, _box(sites.subject), 2.0)


def runout_reach(sites: Sites, diameter: float, overhang: float) -> Reach:
    """The roundness at `diameter`, and the coaxiality at `overhang` along the axis from the datum."""
    length = float(np.hypot(ROUNDNESS_FACTOR * diameter, 2 * overhang))
    return Reach(length, _box(sites.subject), 2.0)
