"""Second-order terms of the law of propagation (JCGM 100, 5.1.2, note).

With the inputs written as x = x₀ + L·z, where z is uncorrelated and of unit variance, the covariance of
two outputs a and b gains ½·tr(Hₐ·H_b) + ½·(∇a·∇Δb + ∇b·∇Δa). For a = b and uncorrelated inputs that is
the GUM's Σᵢⱼ [½(∂²f/∂xᵢ∂xⱼ)² + ∂f/∂xᵢ·∂³f/∂xᵢ∂xⱼ²]·uᵢ²·uⱼ². It takes the inputs as normal.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from probewise.metrology.arrays import Floats
from probewise.metrology.model.equations import Budget, Equation, System
from probewise.metrology.model.formula import Expression, fold
from probewise.metrology.model.functions import FUNCTIONS


@dataclass(frozen=True)
class Jet:
    """A value with its gradient, its Hessian and the gradient of its Laplacian, all with respect to z.

    None stands for zero, which keeps constants and linear terms cheap.
    """

    value: Any
    gradient: Floats | None = None
    hessian: Floats | None = None
    third: Floats | None = None


def expand(budget: Budget, values: Mapping[str, float], inverse_jacobian: Floats | None) -> dict[str, Jet]:
    """The jet of each output, about `values`. An implicit model also needs its Jacobian's inverse there."""
    uncertain = [name for name, quantity in budget.inputs.items() if quantity.u > 0]
    root = np.eye(len(uncertain))
    if budget.correlation is not None:
        members = [uncertain.index(name) for name in budget.correlation.names]
        root[np.ix_(members, members)] = budget.correlation.factor()
    jets = {name: Jet(np.float64(value)) for name, value in values.items()}
    for name, row in zip(uncertain, root, strict=True):
        jets[name] = Jet(jets[name].value, budget.inputs[name].u * row)
    with np.errstate(all="ignore"):
        _run(budget.model.before, jets)
        if budget.model.system is not None and inverse_jacobian is not None:
            _solve(budget.model.system, jets, inverse_jacobian)
        _run(budget.model.after, jets)
    return {name: jets[name] for name in budget.outputs}


def added_variance(expression: Expression, values: Mapping[str, float], root: Floats) -> float:
    """What second order adds to the variance of one formula. The rows of `root`, L, follow `values`."""
    jets = {name: Jet(np.float64(values[name]), row) for name, row in zip(values, root, strict=True)}
    with np.errstate(all="ignore"):
        return float(covariance([_evaluate(expression, jets)])[0, 0])


def covariance(jets: list[Jet]) -> Floats:
    """What second order adds to the covariance matrix of the outputs. Not finite where it does not exist."""
    added = np.zeros((len(jets), len(jets)))
    with np.errstate(all="ignore"):
        for i, a in enumerate(jets):
            for j, b in enumerate(jets[: i + 1]):
                pairs = (a.hessian, b.hessian), (a.gradient, b.third), (a.third, b.gradient)
                added[i, j] = added[j, i] = (
                    sum(np.vdot(p, q) for p, q in pairs if p is not None and q is not None) / 2
                )
    return added


def _run(equations: Iterable[Equation], jets: dict[str, Jet]) -> None:
    for equation in equations:
        jets[equation.name] = _evaluate(equation.expression, jets)


def _solve(system: System, jets: dict[str, Jet], inverse: Floats) -> None:
    """Newton steps on the jets of the unknowns. Their values are right, and each step gains an order."""
    for _ in range(3):
        _run(system.inner, jets)
        residuals = [_evaluate(residual.expression, jets) for residual in system.residuals]
        for name, row in zip(system.start, inverse, strict=True):
            jets[name] = _linear(jets[name].value, [(1.0, jets[name]), *zip(-row, residuals, strict=True)])
    _run(system.inner, jets)


def _evaluate(expression: Expression, jets: Mapping[str, Jet]) -> Jet:
    return fold(
        expression, lambda step: jets[step] if isinstance(step, str) else Jet(np.float64(step)), _apply
    )


def _apply(name: str, arguments: list[Jet]) -> Jet:
    function, numbers = FUNCTIONS[name], [argument.value for argument in arguments]
    value = function.compute(*numbers)
    if all(argument.gradient is None for argument in arguments):
        return Jet(value)
    if name in ("+", "-", "neg", "abs", "min", "max"):
        return _linear(value, list(zip(function.partials(value, *numbers), arguments, strict=True)))
    if function.higher is not None:
        (first,), (second, third) = function.partials(value, *numbers), function.higher(value, *numbers)
        return _chain(arguments[0], value, first, second, third)
    a, b = arguments
    if name == "*":
        return _product(a, b)
    if name == "/":
        return _product(a, _power(b, -1.0))
    if name == "hypot":
        return _apply("sqrt", [_apply("+", [_product(a, a), _product(b, b)])])
    if name == "atan2":
        # Measured from the direction of the estimate, the angle is a plain arc tangent in any quadrant.
        across = _linear(np.float64(0), [(b.value, a), (-a.value, b)])
        along = _linear(a.value**2 + b.value**2, [(a.value, a), (b.value, b)])
        return _linear(value, [(1.0, _apply("atan", [_apply("/", [across, along])]))])
    if b.gradient is None:
        return _power(a, b.value)
    if a.gradient is None and a.value == 0:
        return Jet(value)
    return _apply("exp", [_product(b, _apply("ln", [a]))])


def _combination(terms: Iterable[tuple[Any, Floats | None]]) -> Floats | None:
    total = None
    for weight, part in terms:
        if part is not None and weight != 0:
            scaled = part if weight == 1 else weight * part
            total = scaled if total is None else total + scaled
    return total


def _linear(value: Any, terms: list[tuple[Any, Jet]]) -> Jet:
    return Jet(
        value,
        _combination((weight, jet.gradient) for weight, jet in terms),
        _combination((weight, jet.hessian) for weight, jet in terms),
        _combination((weight, jet.third) for weight, jet in terms),
    )


def _product(a: Jet, b: Jet) -> Jet:
    linear = _linear(a.value * b.value, [(b.value, a), (a.value, b)])
    if a.gradient is None or b.gradient is None:
        return linear
    outer = np.outer(a.gradient, b.gradient)
    third = [(1.0, linear.third)]
    for hessian, gradient in ((a.hessian, b.gradient), (b.hessian, a.gradient)):
        if hessian is not None:
            third.append((1.0, np.trace(hessian) * gradient + 2 * hessian @ gradient))
    hessian = _combination([(1.0, linear.hessian), (1.0, outer + outer.T)])
    return Jet(linear.value, b.value * a.gradient + a.value * b.gradient, hessian, _combination(third))


def _power(base: Jet, exponent: Any) -> Jet:
    factors = np.cumprod([exponent, exponent - 1, exponent - 2])
    slopes = (factor and factor * base.value ** (exponent - order) for order, factor in enumerate(factors, 1))
    return _chain(base, base.value**exponent, *slopes)


def _chain(inner: Jet, value: Any, first: Any, second: Any, third: Any) -> Jet:
    """φ(inner), given φ and its three derivatives."""
    g, h = inner.gradient, inner.hessian
    if g is None:
        return Jet(value)
    curved = None if h is None else np.trace(h) * g + 2 * h @ g
    return Jet(
        value,
        first * g,
        _combination([(first, h), (second, np.outer(g, g))]),
        _combination([(first, inner.third), (second, curved), (third, (g @ g) * g)]),
    )
