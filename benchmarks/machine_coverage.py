"""Do the 95 % intervals hold the truth on a simulated CMM, with probes, geometry and temperature?"""

from benchmarks.harness import Figure
from probewise.client import evaluate
from tests.support import shop_floor

PARTS = 2000
# The setting, the population of machines, the µm of the constant part that their geometry uses, the target.
STUDIES = (
    ("simulated", shop_floor.waves, 2.0, (93.0, 97.0)),
    ("simulated", shop_floor.polynomials, 2.0, (93.0, 97.0)),
    ("limits", shop_floor.waves, 0.0, (93.5, 100.0)),
    ("limits", shop_floor.waves, 2.0, (93.5, 100.0)),
)


def run() -> list[Figure]:
    figures = []
    for geometry, population, constant, (least, most) in STUDIES:
        shares = shop_floor.coverage(evaluate, PARTS, geometry, population, constant)
        low, high, worst = 100 * min(shares.values()), 100 * max(shares.values()), min(shares, key=shares.get)
        work = f"`{geometry}`; errors as {population.__name__}, within {'A + ' if constant else ''}L/K"
        ours = f"{low:.2f} ({worst}) to {high:.2f} %"
        figures.append(
            Figure(work, ours, "", None, f"{least:g} to {most:g} %", least <= low and high <= most)
        )
    return figures
