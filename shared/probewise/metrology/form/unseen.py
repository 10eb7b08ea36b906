"""Form that the points cannot see: beyond the arc probed, or between the points."""

import numpy as np

from probewise.metrology.arrays import Floats
from probewise.metrology.form.basis import Basis
from probewise.metrology.form.chart import Chart


def unseen_form(chart: Chart, gain: Floats, limit: float) -> Floats:
    """A factor (7, columns) of the covariance of this fit about the fit to the whole feature.

    Each term in turn is given the whole `limit`, peak to valley, in its worst phase. The terms add in
    quadrature, scaled down until the worst term is √2 standard uncertainties in some parameter, and at most
    that in every other: a wave of unknown phase moves the fit by an arcsine distribution.
    """
    nodes, terms = chart.whole()
    basis = Basis.over(chart, terms, nodes)
    heights = np.ptp(basis(nodes), axis=0)
    moves = chart.cells.sums(gain) @ basis(chart.cells.places) * (limit / np.where(heights > 0, heights, 1))
    worst = np.linalg.norm(moves.reshape(len(gain), -1, 2), axis=2).max(axis=1)
    together = np.linalg.norm(moves, axis=1)
    # A parameter that hardly moves has no say in the scale.
    counts = together > 1e-3 * limit * np.linalg.norm(gain, axis=1)
    scale = (worst[counts] / together[counts]).max() if counts.any() else 1.0
    factor: Floats = moves * (scale / np.sqrt(2))
    return factor
