"""Explicit equations as a program for a small register machine.

A register is a row of trials. One kernel runs each stretch of arithmetic on a tile of trials at a time,
so that intermediate results stay in the cache. Other functions go to numpy, which has vector versions of
them. Constants are folded, a repeated term is computed once, and what no output needs is dropped.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np

from probewise.metrology.arrays import Floats, Indices
from probewise.metrology.compiled import kernel
from probewise.metrology.model.equations import Equation
from probewise.metrology.model.formula import fold
from probewise.metrology.model.functions import FUNCTIONS

_TILE = 512
_FUSED = ("+", "-", "*", "/", "affine", "reciprocal", "sqrt", "abs")
_ADD, _SUBTRACT, _MULTIPLY, _DIVIDE, _AFFINE, _RECIPROCAL, _SQRT, _ABS = range(len(_FUSED))


@dataclass(frozen=True)
class _Row:
    """A row of trials: first numbered as it arises, and later by its register."""

    number: int


_Operand = _Row | float


class _Instruction(NamedTuple):
    """target = function(arguments). `affine` is a·x + b of (x, a, b), and `reciprocal` is a/x of (x, a)."""

    target: _Row
    function: str
    arguments: tuple[_Operand, ...]


class Program:
    """Computes `outputs` from the `variables` of each trial and from `constants`.

    Its registers hold the outputs first, then the variables, then intermediate results.
    """

    def __init__(
        self,
        equations: Iterable[Equation],
        variables: Sequence[str],
        constants: Mapping[str, float],
        outputs: Sequence[str],
    ) -> None:
        tracer = _Tracer(len(variables))
        values: dict[str, _Operand] = {name: _Row(place) for place, name in enumerate(variables)}
        values |= {name: float(value) for name, value in constants.items()}
        for equation in equations:
            values[equation.name] = fold(
                equation.expression,
                lambda step: values[step] if isinstance(step, str) else float(step),
                tracer.apply,
            )
        results = [values[name] for name in outputs]
        instructions, self.registers = _allocate(tracer.instructions, len(variables), results)
        self._constants = [(place, value) for place, value in enumerate(results) if isinstance(value, float)]
        self._stages: list[tuple[Indices, Floats] | _Instruction] = []
        for fused, group in groupby(instructions, lambda one: one.function in _FUSED):
            stretch = list(group)
            self._stages += [_encode(stretch)] if fused else stretch

    def run(self, registers: Floats) -> None:
        """`registers` has shape (self.registers, trials), with the variables filled in."""
        for place, value in self._constants:
            registers[place] = value
        for stage in self._stages:
            if isinstance(stage, _Instruction):
                arguments = (
                    registers[one.number] if isinstance(one, _Row) else one for one in stage.arguments
                )
                FUNCTIONS[stage.function].compute(*arguments, out=registers[stage.target.number])
            else:
                _execute(*stage, registers)


class _Tracer:
    """Records the operations of a formula as it is folded."""

    def __init__(self, variables: int) -> None:
        self.instructions: list[_Instruction] = []
        self._variables = variables
        self._known: dict[tuple[str, tuple[_Operand, ...]], _Row] = {}

    def apply(self, function: str, arguments: list[_Operand]) -> _Operand:
        if not any(isinstance(one, _Row) for one in arguments):
            with np.errstate(all="ignore"):
                return float(FUNCTIONS[function].compute(*arguments))
        match function, arguments:
            case "neg", [x]:
                return self._emit("affine", x, -1.0, -0.0)
            case ("+", [x, float(c)]) | ("+", [float(c), x]):
                return self._emit("affine", x, 1.0, c)
            case "-", [x, float(c)]:
                return self._emit("affine", x, 1.0, -c)
            case "-", [float(c), x]:
                return self._emit("affine", x, -1.0, c)
            case ("*", [x, float(c)]) | ("*", [float(c), x]):
                return self._emit("affine", x, c, -0.0)
            case "/", [x, float(c)]:
                return self.apply("*", [x, self.apply("/", [1.0, c])])
            case "/", [float(c), x]:
                return self._emit("reciprocal", x, c)
            case "^", [x, 0.5]:
                return self._emit("sqrt", x)
            case "^", [x, float(c)] if c in range(1, 9):
                return self._power(x, int(c))
            case "^", [x, float(c)] if -c in range(1, 9):
                return self._emit("reciprocal", self._power(x, int(-c)), 1.0)
        return self._emit(function, *arguments)

    def _power(self, x: _Operand, exponent: int) -> _Operand:
        if exponent == 1:
            return x
        return self._emit("*", self._power(x, exponent // 2), self._power(x, exponent - exponent // 2))

    def _emit(self, function: str, *arguments: _Operand) -> _Row:
        key = function, arguments
        if key not in self._known:
            self._known[key] = _Row(self._variables + len(self.instructions))
            self.instructions.append(_Instruction(self._known[key], function, arguments))
        return self._known[key]


def _allocate(
    instructions: list[_Instruction], variables: int, results: list[_Operand]
) -> tuple[list[_Instruction], int]:
    """The needed instructions on registers, and how many registers they take.

    No instruction writes to a register that it reads, since that would keep its loop from being vectorised.
    """
    register = {_Row(place): _Row(len(results) + place) for place in range(variables)}
    copies = []
    for place, result in enumerate(results):
        if isinstance(result, _Row) and result in register:
            copies.append(_Instruction(_Row(place), "affine", (register[result], 1.0, -0.0)))
        elif isinstance(result, _Row):
            register[result] = _Row(place)
    last_use = dict.fromkeys(register, len(instructions))
    for step, instruction in reversed(list(enumerate(instructions))):
        if instruction.target in last_use:
            last_use |= {
                one: step for one in instruction.arguments if isinstance(one, _Row) and one not in last_use
            }
    count = len(results) + variables
    free: list[_Row] = []
    allocated = []
    for step, (target, function, arguments) in enumerate(instructions):
        if target not in last_use:
            continue
        if target not in register:
            register[target], count = (free.pop(), count) if free else (_Row(count), count + 1)
        placed = tuple(register[one] if isinstance(one, _Row) else one for one in arguments)
        allocated.append(_Instruction(register[target], function, placed))
        free += [
            register[one]
            for one in dict.fromkeys(arguments)
            if isinstance(one, _Row) and last_use[one] == step
        ]
    return allocated + copies, count


def _encode(stretch: list[_Instruction]) -> tuple[Indices, Floats]:
    """Rows of (operation, target, first register, second register), and rows of two constants."""
    code, constants = np.zeros((len(stretch), 4), np.intp), np.zeros((len(stretch), 2))
    for step, (target, function, arguments) in enumerate(stretch):
        rows = [one.number for one in arguments if isinstance(one, _Row)]
        numbers = [one for one in arguments if not isinstance(one, _Row)]
        code[step] = _FUSED.index(function), target.number, rows[0], rows[-1]
        constants[step, : len(numbers)] = numbers
    return code, constants


@kernel
def _execute(code: Indices, constants: Floats, registers: Floats) -> None:
    for start in range(0, registers.shape[1], _TILE):
        stop = min(start + _TILE, registers.shape[1])
        for step in range(len(code)):
            operation, a, b = code[step, 0], constants[step, 0], constants[step, 1]
            out = registers[code[step, 1], start:stop]
            x, y = registers[code[step, 2], start:stop], registers[code[step, 3], start:stop]
            if operation == _ADD:
                for i in range(out.size):
                    out[i] = x[i] + y[i]
            elif operation == _SUBTRACT:
                for i in range(out.size):
                    out[i] = x[i] - y[i]
            elif operation == _MULTIPLY:
                for i in range(out.size):
                    out[i] = x[i] * y[i]
            elif operation == _DIVIDE:
                for i in range(out.size):
                    out[i] = x[i] / y[i]
            elif operation == _AFFINE:
                for i in range(out.size):
                    out[i] = a * x[i] + b
            elif operation == _RECIPROCAL:
                for i in range(out.size):
                    out[i] = a / x[i]
            elif operation == _SQRT:
                for i in range(out.size):
                    out[i] = np.sqrt(x[i])
            elif operation == _ABS:
                for i in range(out.size):
                    out[i] = abs(x[i])
