"""Monte Carlo refits of a circle and a cylinder, beside a loop over `scipy.optimize.least_squares`.

Probewise's time is that of a whole job over its trials: draws, refits, summaries and the result. The loop
uses method `lm` with an analytic Jacobian, and starts at the nominal. Both must find u(D) = 2s/√n.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import least_squares

from benchmarks.harness import Figure, at_least, at_most, cpu_seconds, duration
from probewise.client import evaluate
from probewise.metrology.arrays import Floats

RADIUS, SCATTER = 25.0, 0.002
TRIALS, LOOPS = 4_000_000, 2000

Function = Callable[[Floats, Floats], Floats]


def run() -> list[Figure]:
    ours, loop, draws = _seconds_per_trial(
        "circle", *_rings(36, [0.0]), _circle, _circle_jacobian, [0, 0, RADIUS]
    )
    figures = [
        at_least("refit of a 36-point circle", duration(ours), f"scipy {duration(loop)}", loop / ours, 400),
        at_most(
            "the same, against its 36 draws", duration(ours), f"numpy {duration(draws)}", ours / draws, 1.5
        ),
    ]
    rings = _rings(20, [-20.0, 0.0, 20.0])
    ours, loop, _ = _seconds_per_trial(
        "cylinder", *rings, _cylinder, _cylinder_jacobian, [0, 0, 0, 0, RADIUS]
    )
    return [
        *figures,
        at_least("refit of a 60-point cylinder", duration(ours), f"scipy {duration(loop)}", loop / ours, 200),
    ]


def _rings(count: int, heights: list[float]) -> tuple[Floats, Floats]:
    """Points and their normals, as rows of x, y and z."""
    angles = np.tile(np.arange(count) * 2 * math.pi / count, len(heights))
    normals = np.array([np.cos(angles), np.sin(angles), 0 * angles])
    return RADIUS * normals + np.outer([0, 0, 1], np.repeat(heights, count)), normals


def _seconds_per_trial(
    kind: str, points: Floats, normals: Floats, residuals: Function, jacobian: Function, nominal: list[float]
) -> list[float]:
    """For Probewise, for the loop, and for numpy drawing one normal number for each point."""
    count, generator = points.shape[1], np.random.default_rng(1)
    feature = {"type": kind, "scatter": SCATTER, "points": points[: 2 if kind == "circle" else 3].T.tolist()}
    job = {
        "kind": "inspection",
        "features": {"bore": feature},
        "characteristics": {"d": {"type": "diameter", "of": "bore"}},
    }

    def check(u: float, trials: int) -> None:
        if abs(u / (2 * SCATTER / math.sqrt(count)) - 1) > 4 / math.sqrt(2 * trials):
            raise RuntimeError(f"a wrong answer for the {kind}: u = {u}")

    def ours(trials: int = TRIALS) -> None:
        result = evaluate(job | {"monte_carlo": {"trials": trials, "seed": 1}})
        check(result["results"]["d"]["monte_carlo"]["u"], trials)

    def loop() -> None:
        probed = (points + SCATTER * generator.standard_normal(count) * normals for _ in range(LOOPS))
        fits = [least_squares(residuals, nominal, jacobian, method="lm", args=(one,)).x for one in probed]
        check(2 * float(np.std(fits, axis=0, ddof=1)[-1]), LOOPS)

    def draws() -> None:
        batch = np.empty((count, 1000))
        for _ in range(TRIALS // 4000):
            generator.standard_normal(out=batch)

    ours(1000)
    return list(np.divide(cpu_seconds(ours, loop, draws), [TRIALS, LOOPS, TRIALS // 4]))


def _circle(p: Floats, points: Floats) -> Floats:
    return np.hypot(points[0] - p[0], points[1] - p[1]) - p[2]


def _circle_jacobian(p: Floats, points: Floats) -> Floats:
    x, y = p[0] - points[0], p[1] - points[1]
    radii = np.hypot(x, y)
    return np.array([x / radii, y / radii, -np.ones(x.size)]).T


def _from_axis(p: Floats, points: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """The axis is (p₀, p₁, 0) + t·(p₂, p₃, 1). For each point: x, y and length of its offset, and t."""
    x, y, z = points[0] - p[0], points[1] - p[1], points[2]
    t = (x * p[2] + y * p[3] + z) / (1 + p[2] ** 2 + p[3] ** 2)
    x, y, z = x - t * p[2], y - t * p[3], z - t
    return x, y, np.sqrt(x * x + y * y + z * z), t


def _cylinder(p: Floats, points: Floats) -> Floats:
    return _from_axis(p, points)[2] - p[4]


def _cylinder_jacobian(p: Floats, points: Floats) -> Floats:
    x, y, radii, t = _from_axis(p, points)
    x, y = -x / radii, -y / radii
    return np.array([x, y, t * x, t * y, -np.ones(x.size)]).T
