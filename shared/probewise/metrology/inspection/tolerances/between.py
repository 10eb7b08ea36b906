"""Lobes whose peaks fall between the probed points, so that a reading misses part of their height."""

import numpy as np

from probewise.metrology.arrays import Floats
from probewise.metrology.diagnostics import Notice
from probewise.metrology.form.chart import distinct
from probewise.metrology.inspection.tolerances.deviations import Deviations
from probewise.metrology.inspection.tolerances.gauges import Envelope, Sections, Worst, rings

_TYPES = ("roundness", "cylindricity", "runout", "total_runout")
_STEPS, _MOST_POINTS = 12, 10_000
# With this many points a wave, under 0.5 % of its height is missed.
_FINE = 32
# A gap this many times the usual one may be a keyway, where there is no surface.
_WIDEST_GAP = 2.5


def missed_between(kind: str, deviations: Deviations) -> float:
    """Z(m on the whole rings) − Z(m at the points), in mm, where m is the field without its noise.

    On each ring m is a sum of the orders 0, 1 and those found, which gives its values between the points.
    """
    if kind not in _TYPES or len(deviations.couplings) != 1:
        return 0.0
    surface = deviations.couplings[0].surface
    fit, orders = surface.fit, surface.feature.scatter.harmonics
    is_scan = surface.filter is not None or len(fit.points) > _MOST_POINTS
    if not orders or is_scan or fit.shape.type not in ("circle", "cylinder", "cone"):
        return 0.0
    everything = np.arange(len(fit.points))
    x, y, z = fit.points.T
    sections = (everything,) if fit.shape.type == "circle" else rings(z, float(np.hypot(x, y).max()))
    coarse = [ring for ring in sections or () if len(ring) < _FINE * max(orders)]
    if not coarse:
        return 0.0
    maps = [(ring, *_interpolation(np.arctan2(y[ring], x[ring]), orders)) for ring in coarse]

    def refined(values: Floats) -> Floats:
        return np.concatenate([values, *(values[..., ring] @ q @ out for ring, q, out in maps)], axis=-1)

    owners = np.concatenate([everything, *(np.full(out.shape[1], ring[0]) for ring, _, out in maps)])
    gauge, mean = deviations.gauge, deviations.measured - deviations.leftover
    at_points = deviations.gauged(mean)
    if isinstance(gauge, Envelope):
        gauge = Worst((everything,), (gauge,))
    assert isinstance(gauge, Sections | Worst)
    members = tuple(np.flatnonzero(np.isin(owners, each)) for each in gauge.members)
    zones = []
    for index, envelope in enumerate(gauge.gauges if isinstance(gauge, Worst) else ()):
        own = gauge.members[index]
        if envelope.least_squares:
            # The reference stays the fit to the points, since more of them would weight it otherwise.
            mean[own] = envelope.residuals(mean[None, own])[0]
        else:
            moves = np.zeros((envelope.jacobian.shape[1], len(everything)))
            moves[:, own] = envelope.jacobian[0]
            zones.append(Envelope.moving(refined(moves).T[None, members[index]]))
    whole = Worst(members, tuple(zones)) if zones else Sections(members)
    return max(float(whole.widths(refined(mean)[None])[0]) - at_points, 0.0)


def between_notices(name: str, deviations: Deviations, margin: float) -> tuple[Notice, ...]:
    """`margin` is how far the 95 % interval reaches above the reading."""
    if deviations.between <= max(0.5 * margin, 0.01 * deviations.width):
        return ()
    order = max(deviations.couplings[0].surface.feature.scatter.harmonics)
    message = (
        f"The lobes of {name!r} peak between its points, so the whole surface may read "
        f"{1000 * deviations.between:.2g} µm more. Its interval does not allow for that. "
        f"Probe {_FINE * order} points a turn, or scan."
    )
    return (Notice("peaks_between_points", message, caveat=True),)


def _interpolation(angles: Floats, orders: tuple[int, ...]) -> tuple[Floats, Floats]:
    """Two factors, (points, terms) and (terms, places), that carry values to places between neighbours.

    There are no places where the points do not determine the orders.
    """

    def waves(at: Floats) -> Floats:
        phases = np.outer(at, [1, *orders])
        return np.column_stack([np.ones(len(at)), np.cos(phases), np.sin(phases)])

    design, ordered = waves(angles), np.sort(angles)
    if len(angles) < design.shape[1] or np.linalg.cond(design) > 1e6:
        return design, np.empty((design.shape[1], 0))
    gaps = np.diff(ordered, append=ordered[0] + 2 * np.pi)
    kept = gaps <= _WIDEST_GAP * np.ptp(ordered) / distinct(np.diff(ordered))
    places = (ordered[kept, None] + np.outer(gaps[kept], np.arange(1, _STEPS) / _STEPS)).ravel()
    q, r = np.linalg.qr(design)
    weights = np.linalg.solve(r.T, waves(places).T)
    # Larger weights would magnify the noise in the orders found.
    return q, weights[:, np.linalg.norm(weights, axis=0) <= 1.5]
