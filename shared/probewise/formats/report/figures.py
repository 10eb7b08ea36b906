"""Numbers, units and codes as a printed page shows them."""

import json
import math
import re
from collections.abc import Sequence
from typing import TypeGuard

from markupsafe import Markup

from probewise.formats.text import one_line
from probewise.formats.wording import Result, decimals, fixed, limit

ABSENT = "–"
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_UNIT_SYMBOLS = {"um": "µm", "uin": "µin", "urad": "µrad", "degC": "°C", "degF": "°F", "deg": "°"}


def power_of_ten(exponent: int) -> str:
    return "10" + str(exponent).translate(_RAISED)


def number(value: float | None, digits: int = 3) -> str:
    """`value` to at most `digits` significant digits.

    >>> number(0.00123456), number(-5.7735e-7)
    ('0.00123', '−5.77 × 10⁻⁷')
    """
    if value is None:
        return ABSENT
    mantissa, _, exponent = f"{value:.{digits - 1}e}".partition("e")
    if -5 <= int(exponent) < 9:
        return fixed(float(f"{mantissa}e{exponent}")).replace("-", "−")
    return f"{fixed(float(mantissa)).replace('-', '−')} × {power_of_ten(int(exponent))}"


def exact(value: float | None) -> str:
    """A figure that somebody stated, with all its digits."""
    return number(value, 15)


def beside(value: float | None, uncertainty: float | None, digits: int = 2) -> str:
    """`value` to the decimal place at which `uncertainty` has `digits` significant digits."""
    places = decimals(uncertainty, digits)
    if value is None or places is None or places > 15 - _exponent(value):
        return number(value, 12)
    if 0 <= places <= 12:
        return f"{round(value, places) + 0.0:.{places}f}".replace("-", "−")
    return exact(round(value, places))


def _exponent(value: float) -> int:
    return math.floor(math.log10(abs(value))) if value else 0


def percent(probability: float) -> str:
    """Never 0 % or 100 %, as no measurement gives certainty."""
    if probability > 0.9999:
        return "> 99.99 %"
    return "< 0.01 %" if probability < 0.0001 else f"{fixed(round(100 * probability, 2))} %"


def symbol(unit: str) -> str:
    return _UNIT_SYMBOLS.get(unit, unit)


def fine_unit(unit: str) -> tuple[float, str]:
    """The factor to, and the symbol of, the unit in which small differences in `unit` are spoken of."""
    return (1000.0, "µm") if unit == "mm" else (1.0, symbol(unit))


def with_unit(text: str, unit: str) -> str:
    return text + symbol(unit) if symbol(unit) in ("", "°") else f"{text}\u00a0{symbol(unit)}"


def fine(value: float | None, unit: str, digits: int = 3) -> str:
    """A small difference with its unit: 0.0015 in mm is 1.5 µm."""
    factor, name = fine_unit(unit)
    return ABSENT if value is None else with_unit(number(value * factor, digits), name)


def between(low: str | None, high: str | None) -> str:
    if low and high:
        return f"{low} to {high}"
    return f"≥ {low}" if low else f"≤ {high}" if high else ABSENT


def interval(ends: Sequence[float | None], result: Result, digits: int = 2) -> str:
    """Two figures of `result`, of which one may be open."""
    low, high = (None if end is None else beside(end, result["expanded"], digits) for end in ends)
    return ABSENT if low is high is None else with_unit(between(low, high), result["unit"])


def tolerance(result: Result) -> str:
    low, high = (None if (end := limit(result, key)) is None else exact(end) for key in ("lower", "upper"))
    return between(low, high)


def words(code: str) -> str:
    """`does_not_conform` as "Does not conform"."""
    return code.replace("_", " ").capitalize().replace("Monte carlo", "Monte Carlo")


def breakable(name: str) -> Markup:
    """A name that may wrap after its dots, underscores and slashes, rather than within a word."""
    return Markup("<wbr>").join(re.split(r"(?<=\w[._/])(?=\w)", one_line(name)))


def is_number(value: object) -> TypeGuard[float]:
    return isinstance(value, int | float) and not isinstance(value, bool)


def setting_text(value: object, digits: int = 15) -> str:
    """Any value of JSON."""
    if is_number(value):
        return str(value).replace("-", "−") if isinstance(value, int) else number(value, digits)
    return shortened(value if isinstance(value, str) else json.dumps(value, ensure_ascii=False), 60)


def shortened(text: str, longest: int) -> str:
    return text if len(text) <= longest else text[: longest - 1] + "…"
