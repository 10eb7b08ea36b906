"""Formulas: a parser of arithmetic and nothing else, and the flat form in which they are kept."""

import math
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import NoReturn, TypeVar

import numpy as np

from probewise.metrology.diagnostics import InputError, JobPath, quote, suggestion
from probewise.metrology.model.functions import ASSOCIATIVE, FUNCTIONS, NAMED

MAX_LENGTH = 10_000
MAX_DEPTH = 50

T = TypeVar("T")

_LETTER = r"(?![⁰¹²³⁴⁵⁶⁷⁸⁹])"
NAME = re.compile(rf"{_LETTER}[^\W\d](?:{_LETTER}[\w\u0300-\u036f])*")
_TOKEN = re.compile(
    rf"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|(?P<name>{NAME.pattern})|(?P<sign>\*\*|\S)"
)
_SPELLINGS = {"**": "^", "·": "*", "⋅": "*", "×": "*", "−": "-", "÷": "/"}
_SQUARES = {"²": 2.0, "³": 3.0}
_CONSTANTS = {"pi": math.pi, "π": math.pi}
_ALIASES = {f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "tan2")}


@dataclass(frozen=True)
class Operation:
    """Applies a key of `FUNCTIONS` to the last `arity` values."""

    function: str
    arity: int


Step = float | str | Operation


@dataclass(frozen=True)
class Expression:
    """Numbers, names and operations in postfix order, so that nothing that reads it recurses."""

    steps: tuple[Step, ...]


def fold(expression: Expression, leaf: Callable[[float | str], T], apply: Callable[[str, list[T]], T]) -> T:
    """Evaluate in any algebra: `leaf` of each number and name, and `apply` of each function."""
    stack: list[T] = []
    for step in expression.steps:
        if isinstance(step, Operation):
            arguments = stack[-step.arity :]
            stack[-step.arity :] = [apply(step.function, arguments)]
        else:
            stack.append(leaf(step))
    return stack[0]


def names(expression: Expression) -> tuple[str, ...]:
    """The names in an expression, in the order of their first use."""
    return tuple(dict.fromkeys(step for step in expression.steps if isinstance(step, str)))


def parse(text: str, path: JobPath, known: Collection[str] = ()) -> Expression:
    """Read a formula. Any word is a name, but `pi` is the constant unless it is among the `known` names.

    >>> names(parse("as * lambda^2 + pi", ()))
    ('as', 'lambda')
    """
    parser = _Parser(text, path, known)
    return parser.side(until="")


def parse_equation(text: str, path: JobPath, known: Collection[str] = ()) -> tuple[Expression, Expression]:
    """The two sides of an equation, which may end in a semicolon."""
    parser = _Parser(text.rstrip().removesuffix(";"), path, known)
    if "=" not in text:
        raise InputError(path, f"{quote(text)} is not an equation: write it like 'y = a + b'.")
    return parser.side(until="="), parser.side(until="")


def explain_failure(function: str, arguments: list[float]) -> str:
    """Why a function of finite arguments has no finite value."""
    if (function == "/" and arguments[1] == 0) or (function == "^" and arguments[0] == 0):
        return "there is a division by zero"
    shown = [f"{argument:.6g}" for argument in arguments]
    call = f"{function}({', '.join(shown)})" if function in NAMED else f"({shown[0]}){function}({shown[-1]})"
    with np.errstate(all="ignore"):
        overflows = np.isinf(FUNCTIONS[function].compute(*arguments)) and function not in (
            "ln",
            "log10",
            "atanh",
        )
    return f"{call} is too large for a number" if overflows else f"{call} is outside the function's domain"


class _Parser:
    """Recursive descent. Powers bind tightest and from the right, so that -x^2 is -(x^2)."""

    def __init__(self, text: str, path: JobPath, known: Collection[str]) -> None:
        if len(text) > MAX_LENGTH:
            raise InputError(
                path, f"The formula has {len(text)} characters; the limit of its length is {MAX_LENGTH}."
            )
        self.path, self.known = path, known
        self.tokens = [(m.lastgroup, _SPELLINGS.get(m[0], m[0]), m.start()) for m in _TOKEN.finditer(text)]
        self.tokens.append(("end", "", len(text)))
        self.position = self.depth = 0
        self.steps: list[Step] = []

    def side(self, until: str) -> Expression:
        self.steps = []
        self._sum()
        self._expect(until)
        expression = Expression(tuple(self.steps))
        fold(expression, lambda leaf: None if isinstance(leaf, str) else leaf, self._check_constant)
        return expression

    def _check_constant(self, function: str, arguments: list[float | None]) -> float | None:
        """The value of a part without names. One that has none, such as 9^9^9^9, is refused."""
        if function == "/" and arguments[1] == 0:
            raise InputError(self.path, "The formula has no value: there is a division by zero.")
        numbers = [argument for argument in arguments if argument is not None]
        if len(numbers) < len(arguments):
            return None
        with np.errstate(all="ignore"):
            value = float(FUNCTIONS[function].compute(*numbers))
        if not math.isfinite(value):
            raise InputError(self.path, f"The formula has no value: {explain_failure(function, numbers)}.")
        return value

    def _accept(self, *signs: str) -> str | None:
        kind, text, _ = self.tokens[self.position]
        if kind != "sign" or text not in signs:
            return None
        self.position += 1
        return text

    def _expect(self, sign: str) -> None:
        kind, text, _ = self.tokens[self.position]
        if text != sign:
            hint = " A product needs its '*'." if kind != "end" and (kind != "sign" or text == "(") else ""
            self._fail(f"an operator or {repr(sign) if sign else 'the end'}", hint)
        self.position += 1

    def _fail(self, expected: str, hint: str = "") -> NoReturn:
        _, text, column = self.tokens[self.position]
        found = f"{quote(text)} at character {column + 1}" if text else "the end of the formula"
        raise InputError(self.path, f"Expected {expected}, but found {found}.{hint}")

    def _sum(self) -> None:
        self._product()
        while operator := self._accept("+", "-"):
            self._product()
            self.steps.append(Operation(operator, 2))

    def _product(self) -> None:
        self._signed()
        while operator := self._accept("*", "/"):
            self._signed()
            self.steps.append(Operation(operator, 2))

    def _signed(self) -> None:
        if self.depth > MAX_DEPTH:
            raise InputError(
                self.path, f"The formula is nested too deeply; the limit of its depth is {MAX_DEPTH}."
            )
        self.depth += 1
        if sign := self._accept("+", "-"):
            self._signed()
            if sign == "-":
                self.steps.append(Operation("neg", 1))
        else:
            self._atom()
            if square := self._accept(*_SQUARES):
                self.steps += [_SQUARES[square], Operation("^", 2)]
            elif self._accept("^"):
                self._signed()
                self.steps.append(Operation("^", 2))
        self.depth -= 1

    def _atom(self) -> None:
        kind, text, _ = self.tokens[self.position]
        if self._accept("("):
            self._sum()
            self._expect(")")
            return
        if kind not in ("number", "name"):
            self._fail("a number, a name or '('")
        self.position += 1
        if kind == "number":
            if math.isinf(float(text)):
                raise InputError(self.path, f"{quote(text)} is too large for a number.")
            self.steps.append(float(text))
        elif self._accept("("):
            self._call(_ALIASES.get(text, text))
        else:
            self.steps.append(text if text in self.known else _CONSTANTS.get(text, text))

    def _call(self, name: str) -> None:
        if name not in NAMED:
            hint = suggestion(name[:60], NAMED)
            if name == "log":
                hint = " Write ln or log10."
            elif name in self.known:
                hint = " A product needs its '*'."
            raise InputError(self.path, f"Unknown function {quote(name)}.{hint}")
        operation, count = Operation(name, NAMED[name].arity), 1
        self._sum()
        while self._accept(","):
            self._sum()
            count += 1
            if name in ASSOCIATIVE:
                self.steps.append(operation)
        self._expect(")")
        if name in ASSOCIATIVE and count < 2:
            raise InputError(self.path, f"{name} takes 2 or more arguments, not 1.")
        if name not in ASSOCIATIVE:
            if count != operation.arity:
                takes = "1 argument" if operation.arity == 1 else f"{operation.arity} arguments"
                raise InputError(self.path, f"{name} takes {takes}, not {count}.")
            self.steps.append(operation)
