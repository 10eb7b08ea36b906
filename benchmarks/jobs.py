"""Jobs that several benchmarks run."""

import math
from typing import Any

MASS_MODEL = "dm = (mR + dmR)*(1 + (rho_a - 1.2)*(1/rho_W - 1/rho_R)) - 100000"
MASS_INPUTS: dict[str, dict[str, float]] = {
    "mR": {"value": 100000, "u": 0.05},
    "dmR": {"value": 1.234, "u": 0.02},
    "rho_a": {"value": 1.2, "half_width": 0.1},
    "rho_W": {"value": 8000, "half_width": 1000},
    "rho_R": {"value": 8000, "half_width": 50},
}


def mass_calibration(**monte_carlo: Any) -> dict[str, Any]:
    """JCGM 101, 9.3."""
    return {
        "kind": "budget",
        "model": [MASS_MODEL],
        "inputs": MASS_INPUTS,
        "coverage": {"probability": 0.95},
        "monte_carlo": monte_carlo,
    }


def mass_u() -> float:
    """The exact u of the mass calibration, from the moments of its independent factors."""

    def reciprocal_moments(name: str) -> tuple[float, float]:
        value, half = MASS_INPUTS[name]["value"], MASS_INPUTS[name]["half_width"]
        return math.atanh(half / value) / half, 1 / (value**2 - half**2)

    (weight, weight_squared), (reference, reference_squared) = map(reciprocal_moments, ("rho_W", "rho_R"))
    buoyancy = 0.1**2 / 3 * (weight_squared - 2 * weight * reference + reference_squared)
    masses = 0.05**2 + 0.02**2
    return math.sqrt(masses + (100001.234**2 + masses) * buoyancy)
