"""The search of a solve: the first setting at which a condition holds.

U need not fall steadily: 14 points can see what 15 cannot. So settings are tried in order, one by one
where there are few. A longer range is scanned, and the first stretch that ends well is bisected.
"""

import math
from collections.abc import Callable

import numpy as np

EVERY_STEP = 1000
SCANNED = 64
_PRECISION = 1e-9


def first_setting(
    holds: Callable[[float], bool], start: float, end: float, step: float, progress: Callable[[float], None]
) -> float | None:
    """Settings are `step` apart from `start`, and `end` is always one. With a step of 0, any number is."""
    if step == 0:
        scan = np.linspace(start, end, SCANNED + 1)
        if start * end > 0:
            scan = np.concatenate([scan, np.geomspace(start, end, SCANNED + 1)])
        return _search(holds, sorted(set(scan.tolist()), reverse=end < start), _halfway, progress)
    last = math.ceil(abs(end - start) / step - _PRECISION)

    def setting(index: float) -> float:
        return end if index == last else start + math.copysign(step * index, end - start)

    indices = set(range(min(last, EVERY_STEP) + 1))
    if last > EVERY_STEP:
        indices |= {round(index) for index in np.geomspace(EVERY_STEP, last, SCANNED)}
    found = _search(
        lambda index: holds(setting(index)), sorted(map(float, indices)), _whole_halfway, progress
    )
    return None if found is None else setting(found)


def _halfway(failing: float, holding: float) -> float | None:
    close = math.isclose(failing, holding, rel_tol=_PRECISION)
    return None if close else (failing + holding) / 2


def _whole_halfway(failing: float, holding: float) -> float | None:
    return (failing + holding) // 2 if holding - failing > 1 else None


def _search(
    holds: Callable[[float], bool],
    scan: list[float],
    between: Callable[[float, float], float | None],
    progress: Callable[[float], None],
) -> float | None:
    for place, holding in enumerate(scan):
        if holds(holding):
            break
        progress((place + 1) / (len(scan) + 1))
    else:
        return None
    failing = scan[max(place - 1, 0)]
    # A threshold at zero has no relative precision to reach.
    for _ in range(64):
        if (middle := between(failing, holding)) is None:
            break
        failing, holding = (failing, middle) if holds(middle) else (middle, holding)
        progress(place / (len(scan) + 1))
    return holding
