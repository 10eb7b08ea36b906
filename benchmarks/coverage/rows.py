"""The rows of the coverage study, and how one is counted."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from benchmarks.coverage.parts import FORMS, NOISE, Bore, correlated, even, uneven
from benchmarks.coverage.surfaces import SURFACE_FORMS, surface
from probewise.budget import stage as budget
from probewise.contracts.job import load_job
from probewise.fitting import stage as fitting

NOISES = ("moving average", "autoregressive", "smooth", "half white")
# For each case: the numbers of points, and the coverage that it must reach from so many points on.
CASES = {
    "even": ((20, 36, 100), 0.93, 20),
    "uneven": ((20, 36, 100), 0.93, 36),
    "half": ((20, 36, 100), 0.93, 20),
    "half, form_limit": ((20, 36, 100), 0.93, 20),
    "8 points, form_limit": ((8,), 0.93, 8),
    "inscribed, circumscribed": ((36, 100), 0.93, 36),
    **{f"scan, {noise}": ((2000,), 0.90, 2000) for noise in NOISES},
    **dict.fromkeys(SURFACE_FORMS, ((36,), 0.93, 36)),
}
_PARTS_A_JOB = 10


@dataclass(frozen=True)
class Row:
    """`amplitude` is that of each order, in standard deviations of the noise."""

    case: str
    count: int
    form: str
    amplitude: int


@dataclass(frozen=True)
class Tally:
    """How often the 95 % intervals of the diameter and of the centre's coordinates held the truth.

    `width` is the mean U of the diameter over 1.96·2σ/√n: what the known noise gives on an even, full circle.
    """

    row: Row
    diameter: float
    center: float | None
    width: float

    @property
    def met(self) -> bool:
        row, (_, least, fewest) = self.row, CASES[self.row.case]
        shares = [share for share in (self.diameter, self.center) if share is not None]
        if row.case == "even" and (max(shares) > 0.97 or (row.amplitude != 1 and self.width > 1.25)):
            return False
        if row.case in SURFACE_FORMS and not row.amplitude:
            return min(shares) >= 0.935 and max(shares) <= 0.965
        return row.count < fewest or min(shares) >= least


def rows() -> Iterator[Row]:
    for case, (counts, _, _) in CASES.items():
        if case in SURFACE_FORMS:
            yield Row(case, counts[0], "no form", 0)
            yield from [Row(case, counts[0], form, 5)] if (form := SURFACE_FORMS[case]) else []
            continue
        for form, orders in FORMS.items():
            for amplitude in (1, 5) if orders else (0,):
                # A scan sees any form at all, so one form serves.
                if not case.startswith("scan") or (form, amplitude) in (("no form", 0), ("2+3+4", 5)):
                    yield from (Row(case, count, form, amplitude) for count in counts)


def simulate(row: Row, rng: np.random.Generator) -> tuple[dict[str, Any], dict[str, float]]:
    """One feature, and the true values of its characteristics."""
    if row.case in SURFACE_FORMS:
        return surface(row.case, row.count, row.amplitude * NOISE, rng)
    orders, case = FORMS[row.form], row.case
    bore = Bore(orders, row.amplitude * NOISE, rng.uniform(0, 2 * np.pi, len(orders)))
    angles = (uneven if case == "uneven" else even)(rng, row.count)
    if case.startswith("half"):
        angles = angles[0] + np.linspace(0, np.pi, row.count)
    is_scan = case.startswith("scan")
    noise = correlated(rng, row.count, 20, case[6:]) if is_scan else rng.normal(size=row.count)
    feature = bore.probed(angles, noise)
    if case == "inscribed, circumscribed":
        fit = "maximum_inscribed" if rng.random() < 0.5 else "minimum_circumscribed"
        return feature | {"fit": fit}, bore.mating(fit)
    if case.endswith("form_limit"):
        feature["form_limit"] = bore.roundness
    return feature, bore.least_squares(angles[0], np.pi) if case == "half" else bore.least_squares()


def count_row(row: Row, parts: int) -> Tally:
    """Through the fitting and budget stages of the service. The seed follows from the row."""
    rng = np.random.default_rng(zlib.crc32(repr(row).encode()))
    sizes, centres, widths = [], [], []
    for first in range(0, parts, _PARTS_A_JOB):
        made = {
            f"part{index}": simulate(row, rng) for index in range(first, min(first + _PARTS_A_JOB, parts))
        }
        wanted = {f"{name}_{key}": (name, key) for name, (_, truth) in made.items() for key in truth}
        job = load_job(
            {
                "kind": "inspection",
                "coverage": {"probability": 0.95},
                "features": {name: feature for name, (feature, _) in made.items()},
                "characteristics": {
                    label: {"type": key, "of": name} for label, (name, key) in wanted.items()
                },
            }
        )
        results = budget.evaluate(job, fitting.fit(job)).cases[0].evaluation.results
        for label, (name, key) in wanted.items():
            low, high = results[label].interval
            truth = made[name][1]
            is_size = key == next(iter(truth))
            (sizes if is_size else centres).append(low <= truth[key] <= high)
            widths += [results[label].expanded] if is_size else []
    center = float(np.mean(centres)) if centres else None
    known = 1.959964 * 2 * NOISE / np.sqrt(row.count)
    return Tally(row, float(np.mean(sizes)), center, float(np.mean(widths) / known))
