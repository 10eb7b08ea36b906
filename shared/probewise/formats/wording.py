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


def is_partial(result: Mapping[str, Any]) -> bool:
    """Whether some of the file was left out, so that "all conform" does not speak for the whole part."""
    return any(warning["code"] == "not_evaluated" for warning in result["warnings"])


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


def is_lopsided(result: Result) -> bool:
    """Whether the coverage interval is other than the value ± U, as it is for a form value."""
    low, high = result["interval"]
    return bool(abs((low + high) / 2 - result["value"]) > 0.05 * result["expanded"] > 0)


def source_u(row: Mapping[str, Any]) -> float | None:
    """None for a source of many parts, such as a machine's geometry, whose u of 1 is only their scale."""
    is_scale = row["u"] == 1 and row.get("sensitivity") is None and not row.get("unit")
    return None if is_scale else row["u"]


def validation(result: Result) -> str:
    """Whether the trials validate the stated interval, and if not, how much that matters."""
    run = result["monte_carlo"]
    if run.get("validates_gum") is not False or not run.get("validation") or not result["expanded"]:
        return {True: "yes", False: "no", None: ""}[run.get("validates_gum")]
    gaps, allowed = run["validation"]["differences"], run["validation"]["tolerance"]
    errors = run["errors"]["interval"]
    if all(gap <= max(allowed, 3 * (error or 0)) for gap, error in zip(gaps, errors, strict=True)):
        return "too few trials"
    (low, high), (least, most) = result["interval"], run["interval"]
    # The interval of a form value is a bound, which is meant to be wider than the trials'.
    if is_lopsided(result) and low - allowed <= least and most <= high + allowed:
        return "no, trials narrower"
    return f"no, by {max(100 * max(gaps) / result['expanded'], 1):.0f} % of U"
