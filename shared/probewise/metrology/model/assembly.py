"""From the equations that a user wrote, in any order, to a model that can be evaluated."""

import graphlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from probewise.metrology.diagnostics import InputError, JobPath, Notice, quote, suggestion
from probewise.metrology.model import units
from probewise.metrology.model.dimensions import analyze
from probewise.metrology.model.equations import Equation, Model, System
from probewise.metrology.model.formula import NAME, Expression, Operation, names, parse_equation
from probewise.metrology.uncertainty.quantity import Quantity


@dataclass(frozen=True)
class Assembled:
    """`units` has the unit of each left side and unknown, in order. `used`: the inputs that occur."""

    model: Model
    units: dict[str, str]
    used: frozenset[str]
    notices: tuple[Notice, ...]


def assemble(
    texts: Sequence[str],
    inputs: Mapping[str, Quantity],
    unknowns: Mapping[str, Quantity],
    output_units: Mapping[str, str],
    *,
    check_units: bool = True,
) -> Assembled:
    """Parse, check and order a model. The value of an unknown is where the search for it starts.

    An equation with a new name alone on its left defines that name. Any other is implicit, and needs one
    of the `unknowns`: a circle of definitions is more often a slip than a system, and is refused.
    """
    _check_declarations(inputs, unknowns)
    definitions, residuals = _parse(texts, inputs, unknowns)
    known = [*inputs, *unknowns, *definitions]
    used = _check_names([*definitions.values(), *residuals], known)
    ordered = _order(definitions)
    dependent = _dependents(ordered, unknowns)
    inner = _check_system(ordered, residuals, unknowns, dependent)

    resolver = _Resolver(
        {name: quantity.unit for name, quantity in (*inputs.items(), *unknowns.items())},
        {name: quantity.value for name, quantity in inputs.items() if quantity.u == 0},
        output_units,
        check_units,
    )
    ordered = [resolver.resolve(equation) for equation in ordered]
    system = None
    if unknowns:
        system = System(
            {name: quantity.value for name, quantity in unknowns.items()},
            tuple(equation for equation in ordered if equation.name in inner),
            tuple(resolver.resolve(residual) for residual in residuals),
        )
    model = Model(
        tuple(equation for equation in ordered if equation.name not in dependent),
        system,
        tuple(equation for equation in ordered if equation.name in dependent - inner),
    )
    result_units = {name: resolver.units[name] for name in (*unknowns, *definitions)}
    return Assembled(model, result_units, frozenset(used & set(inputs)), tuple(resolver.notices))


def check_unit(unit: str, path: JobPath) -> None:
    try:
        units.read(unit)
    except units.UnitError as error:
        raise InputError(path, f'{error} With "units": "labels", a unit may be any text.') from None


def _check_declarations(inputs: Mapping[str, Quantity], unknowns: Mapping[str, Quantity]) -> None:
    for section, declared in (("inputs", inputs), ("unknowns", unknowns)):
        for name in declared:
            if not NAME.fullmatch(name):
                detail = "A name is made of letters, digits and '_', and does not start with a digit."
                raise InputError((section, name), f"{quote(name)} cannot stand in a formula. {detail}")
    for name in unknowns:
        if name in inputs:
            raise InputError(("unknowns", name), f"{name} is both an input and an unknown.")


def _parse(
    texts: Sequence[str], inputs: Mapping[str, Quantity], unknowns: Mapping[str, Quantity]
) -> tuple[dict[str, Equation], list[Equation]]:
    """The definitions by name, and left less right of each implicit equation, which has no name."""
    declared = {*inputs, *unknowns}
    known = declared | {text.partition("=")[0].strip() for text in texts}
    definitions: dict[str, Equation] = {}
    residuals = []
    for index, text in enumerate(texts):
        path = ("model", index)
        left, right = parse_equation(text, path, known)
        name = left.steps[0] if len(left.steps) == 1 else None
        if isinstance(name, str) and name not in declared:
            if name in definitions:
                first = definitions[name].path[-1]
                raise InputError(path, f"{name} is defined twice: here, and in /model/{first}.")
            definitions[name] = Equation(name, right, path)
        elif unknowns:
            residuals.append(Equation("", Expression((*left.steps, *right.steps, Operation("-", 2))), path))
        else:
            fault = (
                f"{name} is an input, and cannot be defined too"
                if name in inputs
                else "The left side is no name"
            )
            raise InputError(
                path, f'{fault}. For an implicit equation, declare "unknowns": {{"NAME": {{"start": 1}}}}.'
            )
    return definitions, residuals


def _check_names(equations: Iterable[Equation], known: Sequence[str]) -> set[str]:
    used: set[str] = set()
    for equation in equations:
        for name in names(equation.expression):
            if name not in used and name not in known:
                others = [other for other in known if other != equation.name]
                hint = suggestion(name[:200], others)
                raise InputError(
                    equation.path, f"{quote(name)} is neither an input nor defined by an equation.{hint}"
                )
            used.add(name)
    return used


def _order(definitions: Mapping[str, Equation]) -> list[Equation]:
    needs = {name: [n for n in names(e.expression) if n in definitions] for name, e in definitions.items()}
    try:
        return [definitions[name] for name in graphlib.TopologicalSorter(needs).static_order()]
    except graphlib.CycleError as error:
        cycle = error.args[1][::-1]
        raise InputError(
            definitions[cycle[0]].path,
            f"The model is circular: {' needs '.join(cycle)}. If these equations are to be solved together, "
            f'declare "unknowns": {{"{cycle[0]}": {{"start": 1}}}}.',
        ) from None


def _dependents(ordered: Sequence[Equation], unknowns: Iterable[str]) -> set[str]:
    """The unknowns, and all that is defined through them."""
    dependent = set(unknowns)
    for equation in ordered:
        if not dependent.isdisjoint(names(equation.expression)):
            dependent.add(equation.name)
    return dependent


def _check_system(
    ordered: Sequence[Equation],
    residuals: Sequence[Equation],
    unknowns: Mapping[str, Quantity],
    dependent: set[str],
) -> set[str]:
    """The names on the way from the unknowns to the residuals, once there is an equation for each unknown."""
    needed: set[str] = set()
    for residual in residuals:
        if dependent.isdisjoint(names(residual.expression)):
            raise InputError(
                residual.path, "This equation defines no new name, and has no unknown to solve for."
            )
        needed.update(names(residual.expression))
    for equation in reversed(ordered):
        if equation.name in needed:
            needed.update(names(equation.expression))
    for name in unknowns:
        if name not in needed:
            raise InputError(("unknowns", name), f"The unknown {name} is in no implicit equation.")
    if len(residuals) != len(unknowns):
        raise InputError(
            ("unknowns",),
            f"Each unknown needs one implicit equation. Unknowns: {len(unknowns)}; "
            f"implicit equations: {len(residuals)}.",
        )
    return needed & dependent


@dataclass
class _Resolver:
    """Gives each equation, in order, its unit and its conversions."""

    units: dict[str, str]
    constants: dict[str, float]
    targets: Mapping[str, str]
    check: bool
    notices: list[Notice] = field(default_factory=list)

    def resolve(self, equation: Equation) -> Equation:
        name, target = equation.name, self.targets.get(equation.name)
        if not self.check:
            self.units[name] = target or ""
            return equation
        resolved = analyze(
            equation.expression,
            self.units,
            equation.path,
            target=target,
            constants=self.constants,
            subject=f"the equation of {name}" if name else f"the equation /model/{equation.path[-1]}",
        )
        self.units[name] = resolved.unit
        self.notices += resolved.notices
        if resolved.value is not None:
            self.constants[name] = resolved.value
        return Equation(name, resolved.expression, equation.path)
