"""The budget and the asymmetric interval of a gauge's reading V = Z(μ + e), whose true value is T = Z(μ).

Z is sublinear, so with g its slope at μ,

    g·e ≤ V − T ≤ Z(e).

The right side, what the errors alone would read, sets the lower end of the interval. The left side is
normal and sets the upper end; g is unknown, so the least certain of the plausible slopes is taken.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from probewise.metrology.arrays import Floats
from probewise.metrology.inspection.linear import Linear, LinearPart, resized
from probewise.metrology.inspection.tolerances.deviations import Deviations
from probewise.metrology.inspection.tolerances.errors import FieldErrors
from probewise.metrology.uncertainty.measurand import QuantileTable

# Probabilities of one tail, up to a half. Those of the usual decisions and intervals are among them.
_TAILS = np.unique([*special.ndtr(np.linspace(-6, 0, 49)), *special.ndtr([-2.0]), 0.005, 0.025, 0.05])
_PROBABILITIES = np.concatenate([[0], _TAILS[1:], 1 - _TAILS[:0:-1], [1]])
_SLOPES = 32


@dataclass(frozen=True)
class Interval:
    """How far the true width may lie `below` and `above` the reading, for each of the tails.

    `floor` is the mean reading of the errors alone: what a perfect feature shows.
    """

    below: Floats
    above: Floats
    floor: float

    @property
    def margin(self) -> float:
        """How far the 95 % interval reaches above the reading."""
        return float(np.interp(0.025, _TAILS, self.above))

    def widened(self, u: float, bias: float) -> "Interval":
        """With a further normal error, and a known one."""
        extra, middle = -special.ndtri(_TAILS) * u, self.below[-1]
        below = middle + np.hypot(self.below - middle, extra)
        return replace(self, below=below + bias, above=np.hypot(self.above, extra) + bias)

    def table(self, deviations: Deviations, value: float) -> QuantileTable:
        """The distribution of the true value, where the characteristic reads `value`."""
        width = deviations.result(np.array(value))
        widths = np.maximum(np.concatenate([width - self.below, width + self.above[::-1]]), deviations.floor)
        return QuantileTable(_PROBABILITIES, np.sort(deviations.result(widths)))


def assess(deviations: Deviations, model: LinearPart) -> tuple[Linear, Interval]:
    """The characteristic as a linear function of the sources, and its interval."""
    gauge, measured, errors = deviations.gauge, deviations.measured, FieldErrors(deviations, model)
    draws = errors.draws(2048 if len(measured) <= 6 else int(np.clip(2**19 // len(measured), 16, 384)))
    nearby = draws[: int(np.clip(2**20 // len(measured), 2, _SLOPES // 2))]
    # The measured field comes first. One that is nil, as in a plan, has no slope of its own.
    has_slope = abs(deviations.width) > 1e-6 * np.abs(draws).max()
    slopes = gauge.slopes(measured + np.vstack([nearby[:1] * (not has_slope), nearby, -nearby]))
    if np.linalg.norm(slopes - slopes[0], axis=1).max() <= 0.1 * np.linalg.norm(slopes[0]):
        slopes = slopes[:1]
    plausible = model.bound(errors.along(slopes), lambda: [deviations.reach] * len(slopes))
    sign = 1.0 if deviations.mirror is None else -1.0
    biases = {key: sign * part for key, part in errors.biases().items()}
    linear = _typical(plausible, sign, deviations.result(np.array([deviations.width])), biases)

    drawn = replace(
        plausible, components={k: v for k, v in plausible.components.items() if k not in model.bounded}
    )
    dof = model.dof(drawn)
    above = -special.stdtrit(dof, _TAILS) * drawn.u().max()
    alone = np.maximum(gauge.widths(draws), 0)
    below = np.maximum(_quantiles(alone, dof), above)
    if not deviations.couplings:
        below = above + _share_of_bound(deviations, draws, alone) * (below - above)
    bounded = sum(
        float((linear.components[key] ** 2).sum()) for key in model.bounded if key in linear.components
    )
    return linear, Interval(below, above, float(alone.mean())).widened(
        np.sqrt(bounded), float(linear.bias()[0])
    )


def _typical(plausible: Linear, sign: float, value: Floats, biases: dict[str, Floats]) -> Linear:
    """Each source has its r.m.s. size over the plausible slopes, and its direction at the measured one."""

    def typical(part: Floats) -> Floats:
        return resized(sign * part[:1], [float(np.sqrt((part**2).sum() / len(part)))])

    return Linear(
        value,
        {source: typical(part) for source, part in plausible.components.items()},
        {
            source: {name: typical(p) for name, p in parts.items()}
            for source, parts in plausible.unsided.items()
        },
        biases,
        {name: sign * part[:1] for name, part in plausible.gradients.items()},
    )


def _quantiles(alone: Floats, dof: float) -> Floats:
    """Z(e)² as a scaled χ² with its first two moments (Satterthwaite), and so as F where s is estimated."""
    if not alone.any():
        return np.zeros(len(_TAILS))
    squares = (alone / alone.max()) ** 2
    rank = 2 * squares.mean() ** 2 / max(squares.var(), 1e-6)
    return np.asarray(alone.max() * np.sqrt(squares.mean() * special.fdtri(rank, dof, 1 - _TAILS)))


def _share_of_bound(deviations: Deviations, draws: Floats, alone: Floats) -> float:
    """The bias of V at the least plausible T, as a share of its bias at T = 0.

    Far from zero it vanishes, and the interval of a centre or an axis becomes the symmetric one.
    """
    least = deviations.width - np.quantile(alone, 0.975)
    if least <= 0 or not alone.any():
        return float(alone.any())
    shrunk, errors = deviations.measured * (least / deviations.width), draws[:256]
    readings = deviations.gauge.widths(shrunk + np.vstack([errors, -errors]))
    return float(np.clip((readings.mean() - deviations.gauged(shrunk)) / alone.mean(), 0, 1))
