"""Noise for simulations that is correlated from point to point as that of the scan was."""

import numpy as np

from probewise.metrology.arrays import Floats, Indices


def correlate(white: Floats, run: float, order: Indices | None) -> Floats:
    """Independent draws (rows, trials) as a first-order autoregression along `order`, of equal variance.

    With φ = (run − 1)/(run + 1), the variance of a long mean is `run` times that of independent draws.
    """
    if order is None or run <= 1:
        return white
    from scipy.signal import lfilter

    phi = (run - 1) / (run + 1)
    fresh = np.sqrt(1 - phi**2)
    for part in np.split(white, len(white) // len(order)):
        draws = part[order]
        draws[0] /= fresh
        part[order] = lfilter([fresh], [1, -phi], draws, axis=0)
    return white
