"""The uncertainty budget of a measurement model (JCGM 100, clause 5; JCGM 102, clause 6)."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from probewise.metrology.arrays import Floats
from probewise.metrology.diagnostics import InputError, Notice
from probewise.metrology.model import implicit, second_order
from probewise.metrology.model.derivatives import Slopes, differentiate
from probewise.metrology.model.equations import Budget, Equation, System
from probewise.metrology.model.evaluate import run_model
from probewise.metrology.model.formula import explain_failure, fold
from probewise.metrology.model.functions import FUNCTIONS
from probewise.metrology.uncertainty.measurand import Measurand, Source
from probewise.metrology.uncertainty.propagation import combined_uncertainty, state
from probewise.metrology.uncertainty.result import Evaluation, Reporting
from probewise.metrology.uncertainty.scatter import check_readings

# Second order matters where it changes u by more than this.
_NOTABLE = 0.05


@dataclass
class _Linearization:
    """Every name's value at the estimates, and its derivatives with respect to the inputs."""

    values: dict[str, float]
    slopes: dict[str, Slopes]
    inverse_jacobian: Floats | None = None
    changes: dict[str, dict[str, Any]] = field(default_factory=dict)

    def define(self, equations: Iterable[Equation]) -> None:
        for equation in equations:
            self.values[equation.name] = _checked_value(equation, self.values)
            self.slopes[equation.name] = differentiate(equation.expression, self.values, self.slopes)[1]

    def solve(self, system: System) -> None:
        """Sensitivities follow from the implicit function theorem: ∂y/∂x = −(∂h/∂y)⁻¹·∂h/∂x."""
        found = implicit.solve(system, self.values)
        if not all(math.isfinite(found[name]) for name in system.start):
            self._explain_no_solution(system)
        self.values |= {name: float(found[name]) for name in system.start}
        rows = [slopes for _, slopes in implicit.linearize(system, self.values, self.slopes)[1]]
        jacobian = np.array([[row.get(name, 0.0) for name in system.start] for row in rows], dtype=float)
        self.inverse_jacobian = implicit.invert(jacobian[None])[0]
        if not np.isfinite(self.inverse_jacobian).all() or not np.isfinite(jacobian).all():
            raise InputError(
                ("unknowns",), "The equations do not fix the unknowns: at the solution they are singular."
            )
        inputs = list(dict.fromkeys(name for row in rows for name in row if name not in system.start))
        with np.errstate(all="ignore"):
            slopes = -self.inverse_jacobian @ np.array(
                [[row.get(name, 0.0) for name in inputs] for row in rows]
            )
        for name, row in zip(system.start, slopes, strict=True):
            self.slopes[name] = dict(zip(inputs, row, strict=True))
        self.define(system.inner)

    def _explain_no_solution(self, system: System) -> None:
        values = self.values | system.start
        for equation in (*system.inner, *system.residuals):
            values[equation.name] = _checked_value(equation, values, "the start values")
        start = ", ".join(f"{name} = {value:g}" for name, value in system.start.items())
        raise InputError(
            ("unknowns",),
            f"No solution was found from {start}. Give start values nearer to it, "
            "and check that the equations "
            "have one and are independent.",
        )


def evaluate_budget(budget: Budget, reporting: Reporting) -> Evaluation:
    """The results of a model at the estimates of its inputs."""
    estimates = {name: quantity.value for name, quantity in budget.inputs.items()}
    point = _Linearization(estimates, {name: {name: 1.0} for name in estimates})
    point.define(budget.model.before)
    if budget.model.system is not None:
        point.solve(budget.model.system)
    point.define(budget.model.after)

    measurands, sensitivities, notices = {}, {}, list(budget.notices)
    for name, output in budget.outputs.items():
        sensitivities[name] = slopes = _sensitivities(name, budget, point, notices)
        components = {
            source: np.array([slope * budget.inputs[source].u if budget.inputs[source].u else 0.0])
            for source, slope in slopes.items()
        }
        measurands[name] = Measurand(point.values[name], output.unit, components, 0.0, output.specification)
    for source, quantity in budget.inputs.items():
        notices += check_readings(
            source, quantity, tuple(n for n, m in measurands.items() if source in m.components)
        )

    jets = second_order.expand(budget, point.values, point.inverse_jacobian)
    added = second_order.covariance(list(jets.values()))
    for index, (name, measurand) in enumerate(measurands.items()):
        first = combined_uncertainty(name, measurand, budget.correlation)
        second = _second_order_u(first, float(added[index, index]))
        notices += _check_linearity(name, first, second, budget, jets[name])
        measurands[name] = replace(measurand, details={"u_second_order": second})
    return state(
        measurands,
        {name: Source(quantity) for name, quantity in budget.inputs.items()},
        reporting,
        notices,
        correlation=budget.correlation,
        second_order=added if budget.order == 2 else None,
        sensitivities=sensitivities,
    )


def _checked_value(
    equation: Equation, values: Mapping[str, float], where: str = "the inputs' values"
) -> float:
    """The value of an equation, none of whose parts may be without one."""

    def apply(function: str, arguments: list[float]) -> float:
        value = float(FUNCTIONS[function].compute(*arguments))
        if not math.isfinite(value):
            cause = explain_failure(function, arguments)
            raise InputError(
                equation.path, f"{equation.name or 'The equation'} has no value at {where}: {cause}."
            )
        return value

    with np.errstate(all="ignore"):
        return fold(equation.expression, lambda step: values[step] if isinstance(step, str) else step, apply)


def _sensitivities(
    name: str, budget: Budget, point: _Linearization, notices: list[Notice]
) -> dict[str, float]:
    """∂name/∂input, in the order of the inputs. At a kink or pole, a difference over u stands in."""
    slopes = {
        source: float(point.slopes[name][source]) for source in budget.inputs if source in point.slopes[name]
    }
    rough = [
        source for source, slope in slopes.items() if not math.isfinite(slope) and budget.inputs[source].u
    ]
    for source in rough:
        slopes[source] = _difference_quotient(name, source, budget, point)
    if rough := [source for source in rough if slopes[source]]:
        message = (
            f"{name} has no derivative with respect to {', '.join(rough[:12])} at the inputs' values. "
            "Its budget "
            "uses the change over one standard uncertainty instead, which is rough. Use monte_carlo."
        )
        notices.append(Notice("not_differentiable", message, (name,), caveat=True))
    return slopes


@np.errstate(over="ignore")
def _difference_quotient(name: str, source: str, budget: Budget, point: _Linearization) -> float:
    """The steeper of the two one-sided slopes over u (JCGM 100, 5.1.3, note 2)."""
    quantity = budget.inputs[source]
    steps = np.array([quantity.u, -quantity.u])
    if source not in point.changes:
        inputs: dict[str, Any] = {other: point.values[other] for other in budget.inputs}
        point.changes[source] = run_model(
            budget.model, inputs | {source: quantity.value + steps}, point.values
        )
    slopes = [
        float(s) for s in (point.changes[source][name] - point.values[name]) / steps if math.isfinite(s)
    ]
    if not slopes:
        raise InputError(
            ("inputs", source),
            f"{name} has no derivative with respect to {source}, "
            "and no value one standard uncertainty to either side.",
        )
    return max(slopes, key=abs)


def _second_order_u(first: float, added: float) -> float | None:
    """None where the series has no second-order terms, or they make the variance negative."""
    if added == 0:
        return first
    variance = first * first + added
    return math.sqrt(variance) if 0 <= variance < math.inf else None


def _check_linearity(
    name: str, first: float, second: float | None, budget: Budget, jet: second_order.Jet
) -> list[Notice]:
    if budget.order == 2:
        if second is None:
            raise InputError(
                ("order",),
                f"{name} is too far from linear for second order: its terms do not exist, "
                "or make the variance "
                "negative. Use order 1 with monte_carlo.",
            )
        return []
    unit = f" {budget.outputs[name].unit}".rstrip()
    if second is None or second < (1 - _NOTABLE) * first:
        message = (
            f"{name} is far from linear over the spread of its inputs, so its u may mislead. Use monte_carlo."
        )
        return [Notice("nonlinear", message, (name,), caveat=True)]
    if second > (1 + _NOTABLE) * first:
        message = (
            f"Second-order terms{_largest_term(budget, jet)} raise the u of {name} from {first:.3g} to "
            f'{second:.3g}{unit}. Set "order": 2 to include them, or use monte_carlo.'
        )
        return [Notice("second_order", message, (name,), caveat=True)]
    return []


def _largest_term(budget: Budget, jet: second_order.Jet) -> str:
    """The pair of inputs with the largest curvature. Correlated inputs have no terms of their own."""
    if jet.hessian is None or not jet.hessian.any() or budget.correlation is not None:
        return ""
    uncertain = [name for name, quantity in budget.inputs.items() if quantity.u > 0]
    row, column = divmod(int(np.abs(jet.hessian).argmax()), len(uncertain))
    return f", chiefly {uncertain[row]} × {uncertain[column]},"
