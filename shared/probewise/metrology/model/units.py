"""Units: reading, converting and combining them.

A unit's text is read here, as pint would evaluate any arithmetic in it. Lengths, angles and temperatures
come from a table that has them as a workshop means them; pint is loaded for the first other symbol.
°C and °F are sizes of a degree, with no offset.
"""

import functools
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from probewise.metrology.diagnostics import InputError, JobPath, quote, suggestion

Powers = tuple[tuple[str, Fraction], ...]

RELATIVE = {"%": 1e-2, "percent": 1e-2, "‰": 1e-3, "ppm": 1e-6, "ppb": 1e-9}


def _table(sizes: dict[str, float]) -> dict[str, float]:
    return {symbol: size for symbols, size in sizes.items() for symbol in symbols.split()}


LENGTHS = _table(
    {
        "km": 1e3,
        "m meter metre meters metres": 1.0,
        "dm": 0.1,
        "cm": 1e-2,
        "mm millimeter millimetre millimeters millimetres": 1e-3,
        "um µm μm micron microns micrometer micrometre": 1e-6,
        "nm nanometer nanometre": 1e-9,
        "pm": 1e-12,
        "ft foot feet": 0.3048,
        "in inch inches": 0.0254,
        "thou mil": 2.54e-5,
        "uin µin μin microinch": 2.54e-8,
    }
)
ANGLES = _table(
    {
        "rad radian radians": 1.0,
        "mrad": 1e-3,
        "urad µrad μrad": 1e-6,
        "deg ° degree degrees": math.pi / 180,
        "arcmin ′ '": math.pi / 10_800,
        'arcsec ″ "': math.pi / 648_000,
        "gon": math.pi / 200,
    }
)
_CELSIUS, _FAHRENHEIT = "°C ℃ degC celsius degree_Celsius", "°F ℉ degF fahrenheit degree_Fahrenheit"
_TEMPERATURES = _table({"K kelvin delta_degC": 1.0, "mK": 1e-3, _CELSIUS: 1.0, _FAHRENHEIT: 5 / 9})
_CELSIUS_AT_ZERO = _table({"K kelvin mK": -273.15, _CELSIUS: 0.0, _FAHRENHEIT: -160 / 9})
# A level in dB is added and scaled as the pure number that it is.
_PURE = {**RELATIVE, **ANGLES, "dB": 1.0}
_LENGTH: Powers = (("[length]", Fraction(1)),)
TEMPERATURE: Powers = (("[temperature]", Fraction(1)),)

_SUPERSCRIPTS = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")
_FACTOR = re.compile(
    r"""\s*(?P<operator>[*·⋅×/])?\s*(?:(?P<open>\()|
    (?:(?P<close>\))|(?P<number>[0-9]+(?:\.[0-9]+)?(?:[eE][-+]?[0-9]{1,2})?)
      |(?P<symbol>[%‰′″'"℃℉]|°[CF]?|(?:(?![⁰¹²³⁴⁵⁶⁷⁸⁹])[^\W\d])+(?:2O)?))
    (?:\s*\^\s*(?:(?P<power>[-+]?[0-9]{1,2}(?:\.[0-9]{1,6})?)|\((?P<ratio>[-+]?[0-9]{1,2}(?:/[1-9][0-9]?)?)\))
      |(?P<suffix>(?<=[^\W\d])-?[1-9]))?)""",
    re.VERBOSE,
)
_DEGREE = re.compile(r"(?:[°º˚]\s*|\bdeg(?:rees?)?\s+)(?=[CF]\b)")
_MAX_POWER = 99  # of a numerator or denominator, so that `read` can read what `str` writes


class UnitError(ValueError):
    """A unit that cannot be read or converted."""


def _merge(powers: Iterable[tuple[str, Fraction]]) -> Powers:
    merged: dict[str, Fraction] = {}
    for key, power in powers:
        merged[key] = merged.get(key, Fraction(0)) + power
    return tuple((key, power) for key, power in merged.items() if power)


@dataclass(frozen=True)
class Unit:
    """A product of powers of symbols. A symbol may be a number, as in 1e-6/K."""

    powers: Powers = ()

    @functools.cached_property
    def size(self) -> float:
        """In SI base units, with angles in radians."""
        if any(max(abs(power.numerator), power.denominator) > _MAX_POWER for _, power in self.powers):
            raise UnitError(f"A power of a unit is past the limit of {_MAX_POWER}.")
        logarithms = [float(power) * math.log10(_look_up(symbol)[0]) for symbol, power in self.powers]
        if sum(map(abs, logarithms)) > 100:
            raise UnitError(f"The unit {self} is too large or too small to compute with.")
        return math.prod(_look_up(symbol)[0] ** float(power) for symbol, power in self.powers)

    @functools.cached_property
    def dimensions(self) -> Powers:
        parts = ((base, power * own) for symbol, power in self.powers for base, own in _look_up(symbol)[1])
        return tuple(sorted(_merge(parts)))

    def __mul__(self, other: "Unit") -> "Unit":
        return Unit(_merge(self.powers + other.powers))

    def __pow__(self, exponent: Fraction | int) -> "Unit":
        return Unit(_merge((symbol, power * exponent) for symbol, power in self.powers))

    def __str__(self) -> str:
        def show(symbol: str, power: Fraction) -> str:
            return symbol if power == 1 else f"{symbol}^{power if power.denominator == 1 else f'({power})'}"

        above = "*".join(show(symbol, power) for symbol, power in self.powers if power > 0)
        below = [show(symbol, -power) for symbol, power in self.powers if power < 0]
        if not below:
            return above
        return f"{above or 1}/" + (below[0] if len(below) == 1 else f"({'*'.join(below)})")

    @functools.cached_property
    def simplified(self) -> "Unit":
        """With one symbol for each dimension, and none for ratios and angles: mm·µm/(m·K)·°C is mm."""
        first: dict[Powers, str] = {}
        named = [(symbol, power) for symbol, power in self.powers if _look_up(symbol)[1]]
        unit = Unit(_merge((first.setdefault(_look_up(symbol)[1], symbol), power) for symbol, power in named))
        return unit if unit.dimensions else Unit()


@functools.cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


@functools.lru_cache(maxsize=1024)
def _look_up(symbol: str) -> tuple[float, Powers]:
    """The size and dimensions of one symbol."""
    for table, dimensions in ((LENGTHS, _LENGTH), (_TEMPERATURES, TEMPERATURE), (_PURE, ())):
        if symbol in table:
            return table[symbol], dimensions
    if symbol[0] in "0123456789" and float(symbol) > 0:
        return float(symbol), ()
    registry = _registry()
    candidates = registry.parse_unit_name(symbol)
    if not candidates or not candidates[0][1]:
        raise UnitError(
            f"Unknown unit {quote(symbol)}.{suggestion(symbol, [*LENGTHS, *ANGLES, *_TEMPERATURES])}"
        )
    try:
        name = registry.get_name(symbol)
        zero, one = (registry.Quantity(x, name).to_base_units() for x in (0.0, 1.0))
    except TypeError:  # pint allows no prefix on a unit with an offset
        zero = None
    if zero is None or zero.magnitude != 0 or not one.magnitude > 0:
        raise UnitError(f"The unit {quote(symbol)} has an offset or is logarithmic, and cannot be converted.")
    powers = sorted(
        (str(base), Fraction(power).limit_denominator(12)) for base, power in one.dimensionality.items()
    )
    return float(one.magnitude), tuple(powers)


@functools.lru_cache(maxsize=1024)
def read(text: str) -> Unit:
    """The unit that `text` names, such as 'µm/(m·K)', 'kg/m^3', 'm s⁻²' or '1e-6/°C'."""
    plain = re.sub("[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda m: "^" + m[0].translate(_SUPERSCRIPTS), text.strip())
    plain = _DEGREE.sub("°", plain.replace("**", "^").replace("\u2126", "Ω"))
    plain = re.sub(r"\b([mck]?N)m\b", r"(\1*m)", plain)  # to pint, Nm is a count of yarn
    unreadable = UnitError(f"The unit {quote(text)} cannot be read. Write it like 'mm', '1/K' or 'kg/m^3'.")
    unit, position, divided = Unit(), 0, False
    outer: list[tuple[Unit, int]] = []
    while position < len(plain):
        match = _FACTOR.match(plain, position)
        if match is None or (match["close"] and (match["operator"] or not outer)):
            raise unreadable
        if divided and not match["operator"] and not match["close"]:
            raise UnitError(f"The unit {quote(text)} is ambiguous: put what follows the '/' in parentheses.")
        position, sign = match.end(), -1 if match["operator"] == "/" else 1
        if match["open"]:
            outer.append((unit, sign))
            unit, divided = Unit(), False
            continue
        if match["close"]:
            part, (unit, sign) = unit, outer.pop()
        elif match["number"] and unit.powers and not match["operator"]:
            raise unreadable
        else:
            symbol = match["symbol"] or match["number"]
            _look_up(symbol)
            part = Unit(() if symbol == "1" else ((symbol, Fraction(1)),))
        unit *= part ** (sign * Fraction(match["power"] or match["ratio"] or match["suffix"] or 1))
        divided = sign < 0
    if outer or not unit.size > 0:
        raise unreadable
    return unit


def describe(unit: Unit | str) -> str:
    return str(unit) or "a pure number"


@functools.lru_cache(maxsize=1024)
def product(first: Unit, second: Unit, exponent: int) -> Unit:
    """first·second^exponent. Cached, as a long formula meets the same few units again and again."""
    return first * second**exponent


@functools.lru_cache(maxsize=1024)
def ratio(source: Unit, target: Unit) -> float:
    """What a number in `source` is multiplied by to be in `target`."""
    if source.dimensions != target.dimensions:
        raise UnitError(f"Cannot convert {describe(source)} to {describe(target)}: the dimensions differ.")
    exact = source.size / target.size
    # 1e-6/1e-3 is not 0.001 in binary. Where the ratio is a short decimal, that is what it should be.
    short = float(f"{exact:.12g}")
    return short if math.isclose(short, exact, rel_tol=1e-15) else exact


def factor(from_unit: str, to_unit: str) -> float:
    """What a number in `from_unit` is multiplied by to be in `to_unit`. Raises UnitError.

    >>> factor("thou", "µm")
    25.4
    """
    return 1.0 if from_unit == to_unit else ratio(read(from_unit), read(to_unit))


def convert(number: float, from_unit: str, to_unit: str, path: JobPath) -> float:
    """`factor` applied to a number of the job at `path`."""
    try:
        return number * factor(from_unit, to_unit)
    except UnitError as error:
        raise InputError(path, str(error)) from None


def is_angle(unit: str) -> bool:
    return unit in ANGLES


def _zero(unit: str) -> float | None:
    return _CELSIUS_AT_ZERO.get(_DEGREE.sub("°", unit.strip()))


def celsius_at_zero(unit: str) -> float:
    """The temperature, in °C, at which a temperature scale reads 0."""
    return _zero(unit) or 0.0


def offset_differs(first: str, second: str) -> bool:
    """Whether both are temperature scales, with different zeros."""
    zeros = {_zero(first), _zero(second)}
    return len(zeros) == 2 and None not in zeros
