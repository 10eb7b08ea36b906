"""Words and figures that the exports and the terminal share."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

Result = Mapping[str, Any]


def decision(result: Result) -> str:
    """The decision with its caveats, which go wherever it goes. Empty for a result without limits."""
    if not (conformity := result.get("conformity")):
        return ""
    words = str(conformity["decision"]).replace("_", " ")
    return f"{words} (caveats: {', '.join(conformity['caveats'])})" if conformity.get("caveats") else words


def fixed(number: float) -> str:
    """A number without an exponent, in at most 15 significant digits."""
    return np.format_float_positional(number + 0.0, precision=15, fractional=False, trim="-")


def decimals(uncertainty: float | None, digits: int = 2) -> int | None:
    """The decimal places that show `digits` significant digits of an uncertainty. None if it is exact."""
    return digits - 1 - math.floor(math.log10(uncertainty)) if uncertainty else None


def limit(result: Result, key: str) -> float | None:
    """`lower`, `upper` or `nominal`, where it is one number."""
    value = result.get(key)
    return float(value) if isinstance(value, int | float) else None
