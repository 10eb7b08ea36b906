"""How many trials give the mass calibration's u to 0.01 %, with Sobol points and with random ones.

The error is the root mean square, over seeds, of the relative miss of the exact u. Sobol's trials are
doubled until it is within 0.01 %. The error of random trials is measured at a million and falls as 1/√M.
"""

import math

from benchmarks.harness import Figure, at_least
from benchmarks.jobs import mass_calibration, mass_u
from probewise.client import evaluate

GOAL = 1e-4
SEEDS = 100
RANDOM_TRIALS = 10**6


def run() -> list[Figure]:
    random = RANDOM_TRIALS * (_error("random", RANDOM_TRIALS) / GOAL) ** 2
    trials = 2**12
    while (error := _error("sobol", trials)) > GOAL and trials < 2**20:
        trials *= 2
    ours, peer = f"{trials:,} trials ({error:.4%})", f"random: {random / 1e6:.0f} million"
    return [
        at_least(
            "the same u to 0.01 % with `sobol`", ours, peer, random / trials if error <= GOAL else 0, 100
        )
    ]


def _error(sampling: str, trials: int) -> float:
    results = (
        evaluate(mass_calibration(trials=trials, seed=seed, sampling=sampling)) for seed in range(SEEDS)
    )
    misses = [result["results"]["dm"]["monte_carlo"]["u"] / mass_u() - 1 for result in results]
    return math.hypot(*misses) / math.sqrt(SEEDS)
