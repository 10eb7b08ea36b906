"""Dimensional analysis of a formula, which puts the unit conversions into it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction

import numpy as np

from probewise.metrology.diagnostics import InputError, JobPath, Notice
from probewise.metrology.model import units
from probewise.metrology.model.formula import Expression, Operation, Step, fold, names
from probewise.metrology.model.functions import FUNCTIONS
from probewise.metrology.model.units import Unit, UnitError

_PURE = Unit()
# What adding or subtracting 273.15 makes of a temperature.
_SHIFTED = {("°C", "+"): "K", ("degC", "+"): "K", ("K", "-"): "°C"}
_ALIKE = {
    "+": "added",
    "-": "subtracted",
    "min": "compared",
    "max": "compared",
    "hypot": "combined",
    "atan2": "combined",
}


@dataclass(frozen=True)
class _Term:
    """A part of a formula. `literal`: it has no names. `value`: its value, where that is exactly known."""

    steps: tuple[Step, ...]
    unit: Unit
    value: float | None
    literal: bool

    def to(self, unit: Unit) -> "_Term":
        scale = units.ratio(self.unit, unit)
        steps = self.steps if scale == 1 else (*self.steps, scale, Operation("*", 2))
        return _Term(steps, unit, None if self.value is None else self.value * scale, self.literal)


@dataclass(frozen=True)
class Resolved:
    """A formula whose value is in `unit`. `value` is given where it depends on constants alone."""

    expression: Expression
    unit: str
    value: float | None
    notices: tuple[Notice, ...]


def resolve(
    expression: Expression,
    units_of: Mapping[str, str],
    path: JobPath,
    target: str | None = None,
    *,
    literals_take_unit: bool = False,
) -> tuple[Expression, str]:
    """The expression with its conversions, and its unit: `target`, or the one that follows from it.

    With `literals_take_unit`, the 25 of `bore - 25` is in the unit of `bore`; without, it is a pure number.
    """
    resolved = analyze(expression, units_of, path, target=target, literals_take_unit=literals_take_unit)
    return resolved.expression, resolved.unit


def analyze(
    expression: Expression,
    units_of: Mapping[str, str],
    path: JobPath,
    *,
    target: str | None = None,
    constants: Mapping[str, float] | None = None,
    subject: str = "the formula",
    literals_take_unit: bool = False,
) -> Resolved:
    """`resolve`, with warnings. `constants` are exact values, which may be exponents of a unit."""
    analysis = _Analysis(units_of, constants or {}, subject, literals_take_unit)
    try:
        term = fold(expression, analysis.leaf, analysis.apply)
        if target is not None:
            term = analysis.deliver(term, units.read(target))
    except UnitError as error:
        raise InputError(path, f"In {subject}: {error}") from None
    if analysis.has_degrees and {math.pi, 180.0} <= set(expression.steps):
        analysis.warn(
            "angle_unit", "has pi and 180 beside an angle that is converted already. Leave them out."
        )
    if target is None:
        # In the user's own spelling, where a name has that unit.
        spellings = (units_of[name] for name in names(expression))
        target = next((text for text in spellings if units.read(text) == term.unit), str(term.unit))
    return Resolved(Expression(term.steps), target, term.value, tuple(dict.fromkeys(analysis.notices)))


def _is_angular(unit: Unit) -> bool:
    """An angle, or a power of one."""
    return len(unit.powers) == 1 and units.is_angle(unit.powers[0][0])


def _is_degrees(unit: Unit) -> bool:
    return units.is_angle(str(unit)) and unit.size != 1


@dataclass
class _Analysis:
    units_of: Mapping[str, str]
    constants: Mapping[str, float]
    subject: str
    literals_take_unit: bool
    notices: list[Notice] = field(default_factory=list)
    has_degrees: bool = False

    def warn(self, code: str, text: str) -> None:
        self.notices.append(Notice(code, f"{self.subject[0].upper()}{self.subject[1:]} {text}", caveat=True))

    def leaf(self, step: float | str) -> _Term:
        if isinstance(step, str):
            return _Term((step,), units.read(self.units_of[step]), self.constants.get(step), literal=False)
        return _Term((step,), _PURE, step, literal=True)

    def apply(self, function: str, terms: list[_Term]) -> _Term:
        if function in _ALIKE:
            terms = self._alike(function, *terms)
            return _joined(function, terms, _PURE if function == "atan2" else terms[0].unit)
        if function in ("*", "/"):
            return self._product(function, *terms)
        if function in ("neg", "abs"):
            return _joined(function, terms, terms[0].unit)
        if function == "sqrt":
            return self._power(function, terms, 0.5)
        if function == "^":
            exponent = self._pure(terms[1], "An exponent")
            return self._power(function, [terms[0], exponent], exponent.value)
        return _joined(function, [self._pure(terms[0], f"The argument of {function}")], _PURE)

    def deliver(self, term: _Term, target: Unit) -> _Term:
        if term.unit.dimensions != target.dimensions:
            raise UnitError(f"The result is {_amount(term.unit)}, and cannot be given as {_amount(target)}.")
        self._check_offset(term.unit, target)
        self.has_degrees |= _is_degrees(target) and not term.unit.powers
        return term.to(target)

    def _pure(self, term: _Term, role: str) -> _Term:
        if term.unit.dimensions:
            raise UnitError(
                f"{role} must be a pure number or an angle, but has the dimension of {term.unit}."
            )
        self.has_degrees |= _is_degrees(term.unit)
        return term.to(_PURE)

    def _check_offset(self, first: Unit, second: Unit) -> None:
        if units.offset_differs(str(first), str(second)):
            self.warn(
                "temperature_offset",
                f"has {first} and {second} together. They were taken as differences of temperature, with no "
                "offset between the scales. If temperatures are meant, state them in one unit.",
            )

    def _alike(self, function: str, first: _Term, second: _Term) -> list[_Term]:
        """Both in one unit: that of the first, unless only the second has one to offer."""
        if first.literal != second.literal:
            number, other = (first, second) if first.literal else (second, first)
            if shared := self._unit_of_number(number, other.unit, function):
                return [replace(first, unit=shared), replace(second, unit=shared)]
        if first.unit.dimensions != second.unit.dimensions:
            hint = " Make the number an input with a unit." if first.literal or second.literal else ""
            raise UnitError(
                f"The dimensions clash, as {_amount(first.unit)} and {_amount(second.unit)} cannot be "
                f"{_ALIKE[function]}.{hint}"
            )
        self._check_offset(first.unit, second.unit)
        unit = first.unit
        if not unit.dimensions and unit != second.unit:
            unit = next((term.unit for term in (first, second) if _is_angular(term.unit)), _PURE)
        return [first.to(unit), second.to(unit)]

    def _unit_of_number(self, number: _Term, other: Unit, function: str) -> Unit | None:
        """The unit that a number shares with the term beside it; None if it stays a pure number."""
        if number.value == 273.15 and (shifted := _SHIFTED.get((str(other), function))):
            return units.read(shifted)
        if math.pi in number.steps and not other.dimensions:
            return None
        # Zero is zero in any unit, and t - 20 is how a deviation from 20 °C is written.
        if self.literals_take_unit or number.value == 0 or other.dimensions == units.TEMPERATURE:
            return other
        beside = f"has {number.value or 0:g} beside a quantity in {other}"
        if _is_degrees(other):
            self.warn("angle_unit", f"{beside}. It was taken as radians: make it an input with a unit.")
        elif str(other) in units.RELATIVE and abs(number.value or 0) > 1:
            self.warn(
                "bare_number", f"{beside}. It was taken as a pure number: make it an input with a unit."
            )
        return None

    def _product(self, function: str, first: _Term, second: _Term) -> _Term:
        bare_divisor = function == "/" and len(second.steps) == 1
        if bare_divisor and units.offset_differs(str(second.unit), "K"):
            self.warn(
                "temperature_offset",
                f"divides by {second.steps[0]} in {second.unit}, which was taken as it stands. "
                "If a thermodynamic "
                "temperature is meant, state it in K; so too a difference.",
            )
        product = _joined(
            function, [first, second], units.product(first.unit, second.unit, 1 if function == "*" else -1)
        )
        # A factor without a unit leaves the other's unit as the user wrote it, be it % or µm/m.
        if not second.unit.powers or (not first.unit.powers and function == "*"):
            return product
        unit = product.unit.simplified
        # An angle over a time stays deg/s, but a length times an angle is an arc.
        if function == "/" and units.is_angle(str(first.unit)) and second.unit.dimensions:
            unit = product.unit
        return product.to(unit)

    def _power(self, function: str, terms: list[_Term], exponent: float | None) -> _Term:
        base = terms[0]
        # The root of a sum of squared angles is an angle again, so a whole power keeps their unit.
        whole = exponent is not None and abs(exponent) <= 12 and (2 * exponent).is_integer()
        if not base.unit.dimensions and not whole:
            return _joined(function, [self._pure(base, "The base"), *terms[1:]], _PURE)
        if exponent is None:
            raise UnitError(
                f"A power of a quantity in {base.unit} needs an exact exponent, or it has no dimension."
            )
        power = Fraction(exponent).limit_denominator(12)
        if not math.isclose(power, exponent, rel_tol=1e-12):
            raise UnitError(
                f"{base.unit} to the power of {exponent:.12g} has no dimension. "
                "Write a simple fraction, like "
                'x^(1/3), or use "units": "labels".'
            )
        unit = base.unit**power
        if not unit.dimensions and any(own.denominator > 1 for _, own in unit.powers):
            return _joined(function, [self._pure(base, "The base"), *terms[1:]], _PURE)
        return _joined(function, terms, unit).to(unit)


def _joined(function: str, terms: list[_Term], unit: Unit) -> _Term:
    value = None
    if all(term.value is not None for term in terms):
        with np.errstate(all="ignore"):
            value = float(FUNCTIONS[function].compute(*(term.value for term in terms)))
        value = value if math.isfinite(value) else None
    steps = sum((term.steps for term in terms), ()) + (Operation(function, len(terms)),)  # noqa: RUF005
    return _Term(steps, unit, value, all(term.literal for term in terms))


def _amount(unit: Unit) -> str:
    return f"a quantity in {unit}" if unit.powers else "a pure number"
