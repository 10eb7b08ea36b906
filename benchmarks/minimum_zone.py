"""The minimum-zone roundness of 36 points, beside `scipy.optimize.linprog` (HiGHS).

Probewise's kernel solves the exact problem, as a Monte Carlo refit does. The peer solves it once, linearised
about the nominal circle, which is less work. Both must find the same widths.
"""

import numpy as np
from scipy.optimize import linprog

from benchmarks.harness import Figure, at_least, cpu_seconds, duration
from probewise.metrology.geometry.least_squares import fit_least_squares
from probewise.metrology.geometry.zones import ZoneFitter

COUNT, RADIUS, SCATTER = 36, 25.0, 0.002
SETS, LOOPS = 100_000, 500


def run() -> list[Figure]:
    turns = 2 * np.pi * np.arange(COUNT) / COUNT
    normals = np.column_stack([np.cos(turns), np.sin(turns), 0 * turns])
    errors = SCATTER * np.random.default_rng(1).standard_normal((COUNT, SETS))
    fitter = ZoneFitter(fit_least_squares("planar_circle", RADIUS * normals), "minimum_zone")
    ones, zeros, moves = np.ones((COUNT, 1)), np.zeros((COUNT, 1)), normals[:, :2]
    rows = np.block([[moves, zeros, -ones], [-moves, ones, zeros]])
    widths = {}

    def ours() -> None:
        widths["ours"] = np.concatenate([fitter.refit(part)[1] for part in np.split(errors, 100, axis=1)])

    def peer() -> None:
        limits = (np.concatenate([-each, each]) for each in errors.T[:LOOPS])
        widths["peer"] = [linprog([0, 0, -1, 1], rows, each, bounds=(None, None)).fun for each in limits]

    ours()
    own, other = np.divide(cpu_seconds(ours, peer), [SETS, LOOPS])
    # The peer's linearisation is off by up to (shift of the centre)²/radius.
    if not np.allclose(widths["ours"][:LOOPS], widths["peer"], rtol=0, atol=1e-6):
        raise RuntimeError("the widths differ")
    work = "minimum-zone roundness of 36 points"
    return [at_least(work, duration(own), f"linprog {duration(other)}", other / own, 100)]
