"""Peak memory of 10⁹ trials of a budget, beside that of 10⁷.

Each run is a fresh process that loads all that a Monte Carlo worker loads, then runs and merges every block.
"""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor

from benchmarks.harness import Figure, peak_megabytes
from benchmarks.jobs import mass_calibration, mass_u

LIMIT_MB = 400
GROWTH = 1.1


def run() -> list[Figure]:
    # The first run fills the cache of compiled kernels, so that the others do not count the compiler.
    _, small, large = (_in_fresh_process(trials) for trials in (10**4, 10**7, 10**9))
    target, met = f"< {LIMIT_MB} MB, ≤ {GROWTH}", large < LIMIT_MB and large / small <= GROWTH
    return [
        Figure(
            "peak memory, 10⁹ trials", f"{large:.0f} MB", f"10⁷: {small:.0f} MB", large / small, target, met
        )
    ]


def _in_fresh_process(trials: int) -> float:
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measure, trials).result()


def _measure(trials: int) -> float:
    import probewise.montecarlo.tasks  # noqa: F401
    from probewise.client import evaluate
    from probewise.montecarlo.stage import warm_up

    warm_up()
    figures = evaluate(mass_calibration(trials=trials, seed=1))["results"]["dm"]["monte_carlo"]
    if figures["trials"] != trials or abs(figures["u"] - mass_u()) > 4 * figures["errors"]["u"]:
        raise RuntimeError(f"a wrong answer: u = {figures['u']} from {figures['trials']} trials")
    return peak_megabytes()
