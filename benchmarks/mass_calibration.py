"""JCGM 101's mass calibration with 10⁷ trials, beside metrolopy and suncal.

Each tool goes from the inputs to u and the symmetric and shortest intervals. Probewise does the whole job,
from its JSON to the result's. All three must agree with the exact u and the published interval.
"""

import math

from benchmarks.harness import Figure, at_least, cpu_seconds, duration
from benchmarks.jobs import MASS_INPUTS, MASS_MODEL, mass_calibration, mass_u
from probewise.client import evaluate

TRIALS = 10**7
PUBLISHED_SHORTEST = 1.0834, 1.3825


def run() -> list[Figure]:
    tools = {"Probewise": _probewise, "metrolopy": _metrolopy, "suncal": _suncal}
    for tool in tools.values():
        tool(10**6)
    seconds = dict(
        zip(tools, cpu_seconds(*(lambda tool=tool: tool(TRIALS) for tool in tools.values())), strict=True)
    )
    ours = seconds.pop("Probewise")
    peers = ", ".join(f"{name} {duration(taken)}" for name, taken in seconds.items())
    work = "mass calibration, 10⁷ trials with intervals"
    return [at_least(work, duration(ours), peers, min(seconds.values()) / ours, 3)]


def _check(u: float, *intervals: tuple[float, float]) -> None:
    if abs(u / mass_u() - 1) > 0.005 or any(math.dist(ends, PUBLISHED_SHORTEST) > 0.01 for ends in intervals):
        raise RuntimeError(f"a wrong answer: u = {u}, intervals {intervals}")


def _probewise(trials: int) -> None:
    figures = evaluate(mass_calibration(trials=trials, seed=1))["results"]["dm"]["monte_carlo"]
    _check(figures["u"], figures["interval"], figures["shortest_interval"])


def _metrolopy(trials: int) -> None:
    from metrolopy import UniformDist, gummy

    reference, difference, air, weight, standard = (
        gummy(one["value"], u=one["u"])
        if "u" in one
        else gummy(UniformDist(center=one["value"], half_width=one["half_width"]))
        for one in MASS_INPUTS.values()
    )
    mass = (reference + difference) * (1 + (air - 1.2) * (1 / weight - 1 / standard)) - 100000
    mass.p = 0.95
    gummy.simulate([mass], n=trials)
    intervals = []
    for method in ("symmetric", "shortest"):
        mass.cimethod = method
        intervals.append(mass.cisim)
    _check(mass.usim, *intervals)


def _suncal(trials: int) -> None:
    import suncal

    model = suncal.Model(MASS_MODEL)
    for name, one in MASS_INPUTS.items():
        spread = {"std": one["u"]} if "u" in one else {"dist": "uniform", "a": one["half_width"]}
        model.var(name).measure(one["value"]).typeb(**spread)
    result = model.monte_carlo(samples=trials)
    intervals = [result.expand("dm", shortest=shortest, conf=0.95) for shortest in (False, True)]
    _check(float(result.uncertainty["dm"]), *((float(one.low), float(one.high)) for one in intervals))
