"""Do the 95 % intervals of each feature type hold the truth, over simulated parts?"""

from benchmarks.harness import Figure
from tests.support.fit_coverage import coverage
from tests.support.surfaces import TYPES

PARTS = 2000


def run() -> list[Figure]:
    figures = []
    for kind in TYPES:
        shares = coverage(kind, PARTS, separate_form=False).values()
        low, high = 100 * min(shares), 100 * max(shares)
        work = f"{kind}: {len(shares)} characteristics, {PARTS:,} parts"
        figures.append(
            Figure(
                work, f"{low:.2f} to {high:.2f} %", "", None, "93.5 to 96.5 %", low >= 93.5 and high <= 96.5
            )
        )
    return figures
