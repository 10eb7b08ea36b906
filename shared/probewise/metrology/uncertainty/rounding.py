"""The statement of a result (JCGM 100, 7.2)."""

from decimal import ROUND_CEILING, ROUND_HALF_EVEN, Context, Decimal

# Wide enough for any float at the decimal place of any other.
_EXACT = Context(prec=700)
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_SYMBOLS = {"um": "µm", "μm": "µm", "uin": "µin", "urad": "µrad", "degC": "°C", "degF": "°F", "deg": "°"}


def round_result(value: float, expanded: float, digits: int) -> tuple[Decimal, Decimal]:
    """U rounded up to `digits` significant digits, and the value rounded to the same decimal place."""
    if expanded == 0:
        return Decimal(f"{value + 0.0:.15g}"), Decimal(0)
    # Only three more digits count: the default k of 2.0000024 must not turn U = 1.0 into 1.1.
    rounded = Context(prec=digits, rounding=ROUND_CEILING).plus(Decimal(f"{expanded:.{digits + 3}g}"))
    place = Decimal(1).scaleb(rounded.adjusted() - digits + 1)
    centre = Decimal(repr(float(value))).quantize(place, ROUND_HALF_EVEN, _EXACT)
    return centre if centre else centre.copy_abs(), rounded.quantize(place)


def statement(value: float, expanded: float, unit: str, digits: int = 2) -> str:
    """The result as a certificate gives it.

    >>> statement(25.00121, 0.00204, "mm")
    '(25.0012 ± 0.0021) mm'
    >>> statement(1.60218e-19, 3.1e-23, "C")
    '(1.60218 ± 0.00031) × 10⁻¹⁹ C'
    """
    centre, spread = round_result(value, expanded, digits)
    largest = max(centre.copy_abs(), spread)
    exponent = largest.adjusted() if largest and not -7 < largest.adjusted() < 12 else 0
    if exponent:
        centre, spread = centre.scaleb(-exponent, _EXACT), spread and spread.scaleb(-exponent, _EXACT)
    text = f"({centre:f} ± {spread:f})"
    if exponent:
        text += f" × 10{str(exponent).translate(_SUPERSCRIPTS)}"
    symbol = _SYMBOLS.get(unit, unit)
    return text + symbol if symbol in ("", "°") else f"{text} {symbol}"
