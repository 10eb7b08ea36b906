"""Trials of a measurement model: the propagation of distributions (JCGM 101, clause 7)."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.sparse.csgraph import connected_components

from probewise.metrology.arrays import Floats
from probewise.metrology.compiled import kernel
from probewise.metrology.diagnostics import Notice
from probewise.metrology.model.equations import Budget
from probewise.metrology.model.evaluate import run_model
from probewise.metrology.simulation.copula import Copula
from probewise.metrology.simulation.program import Program
from probewise.metrology.simulation.protocol import Stream
from probewise.metrology.simulation.streams import aligned
from probewise.metrology.uncertainty.quantity import Quantity

_CACHE_BYTES = 2**20
_MISSES_NAMED = 5


@dataclass(frozen=True)
class _Group:
    """Inputs that one call draws, as standardized rows."""

    names: list[str]
    draw: Callable[[Stream], Floats]


class ModelTrials:
    """The simulator of a budget. `notices` say where the draws cannot be as the job states them."""

    def __init__(self, budget: Budget) -> None:
        self.names = tuple(budget.outputs)
        self._model = model = budget.model
        correlated, self.notices = _correlated_groups(budget)
        taken = {name for group in correlated for name in group.names}
        alone = {name: one for name, one in budget.inputs.items() if one.u > 0 and name not in taken}
        self._groups = [*correlated, *_independent_groups(alone)]
        self._variables = [name for group in self._groups for name in group.names]
        self._constants = {name: one.value for name, one in budget.inputs.items() if one.u == 0}
        self._values = np.array([budget.inputs[name].value for name in self._variables], dtype=float)
        self._us = np.array([budget.inputs[name].u for name in self._variables], dtype=float)
        self._program: Program | None = None
        if model.system is None:
            self._program = Program(
                (*model.before, *model.after), self._variables, self._constants, self.names
            )
            rows = self._program.registers + len(self._variables)
            self.batch = int(np.clip(1 << (_CACHE_BYTES // (8 * rows) or 1).bit_length() - 1, 256, 8192))
        else:
            self._start = run_model(model, {name: one.value for name, one in budget.inputs.items()})
            self.batch = 2048 if len(model.system.start) <= 3 else 256

    def run(self, stream: Stream) -> Floats:
        outputs = len(self.names)
        rows = self._program.registers if self._program else outputs + len(self._variables)
        registers = aligned(rows * stream.trials).reshape(rows, stream.trials)
        first = 0
        for group in self._groups:
            _destandardize(group.draw(stream), first, self._values, self._us, registers[outputs:])
            first += len(group.names)
        if self._program:
            self._program.run(registers)
        else:
            inputs = self._constants | dict(zip(self._variables, registers[outputs:], strict=True))
            values = run_model(self._model, inputs, self._start)
            for place, name in enumerate(self.names):
                registers[place] = values[name]
        return registers[:outputs]


def _independent_groups(inputs: dict[str, Quantity]) -> list[_Group]:
    """Normal inputs are drawn in one call, and so are rectangular ones. Each t needs a χ² of its own."""
    alike: dict[tuple[str, str], list[str]] = {}
    for name, one in inputs.items():
        plain = one.distribution == "rectangular" or (one.distribution == "normal" and one.dof == np.inf)
        alike.setdefault((one.distribution, "" if plain else name), []).append(name)
    return [_Group(names, partial(_draw_alike, inputs[names[0]], len(names))) for names in alike.values()]


def _draw_alike(quantity: Quantity, rows: int, stream: Stream) -> Floats:
    return stream.standardized(quantity, rows)


def _correlated_groups(budget: Budget) -> tuple[list[_Group], tuple[Notice, ...]]:
    """One group for each set of inputs that correlations or paired readings link."""
    correlation = budget.correlation
    if correlation is None:
        return [], ()
    place = {name: index for index, name in enumerate(correlation.names)}
    linked = correlation.matrix != 0
    for series in correlation.paired:
        linked[place[series[0]], [place[name] for name in series]] = True
    count, labels = connected_components(linked, directed=False)
    groups, misses = [], []
    for members in (np.flatnonzero(labels == label) for label in range(count)):
        names = [correlation.names[member] for member in members]
        if len(names) == 1:
            continue
        paired = [
            [names.index(name) for name in series] for series in correlation.paired if series[0] in names
        ]
        copula = Copula(
            [budget.inputs[name] for name in names], correlation.matrix[np.ix_(members, members)], paired
        )
        groups.append(_Group(names, copula.draw))
        misses += [
            f"r({names[miss.first]}, {names[miss.second]}) = {miss.reached:.4f}, not {miss.stated:g}"
            for miss in copula.misses
        ]
    if not misses:
        return groups, ()
    message = (
        "The stated correlations cannot be reached with the distributions of these inputs. The trials have "
        f"{'; '.join(misses[:_MISSES_NAMED])}{'; and more' if len(misses) > _MISSES_NAMED else ''}."
    )
    return groups, (Notice("correlation_not_reached", message, caveat=True),)


@kernel
def _destandardize(draws: Floats, first: int, values: Floats, us: Floats, out: Floats) -> None:
    for row in range(len(draws)):
        value, u, source, target = values[first + row], us[first + row], draws[row], out[first + row]
        for i in range(source.size):
            target[i] = value + u * source[i]
