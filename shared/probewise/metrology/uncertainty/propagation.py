"""The law of propagation of uncertainty, and the results that follow from it (JCGM 100, 5 to 7)."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from probewise.metrology.arrays import Floats, Indices
from probewise.metrology.diagnostics import InputError, Notice
from probewise.metrology.uncertainty.conformity import decide
from probewise.metrology.uncertainty.correlation import Correlation
from probewise.metrology.uncertainty.coverage import coverage, effective_dof
from probewise.metrology.uncertainty.measurand import Measurand, Source
from probewise.metrology.uncertainty.result import BudgetRow, Evaluation, Reporting, Result
from probewise.metrology.uncertainty.rounding import statement

# A variance this small beside its terms is what rounding leaves when they cancel.
_CANCELLED = 1e-15
_LARGEST = 1e150


@dataclass(frozen=True)
class _Variance:
    """How u² of one measurand is made up, in units of `scale`², which keeps its squares in range."""

    scale: float
    total: float
    own: dict[str, float]
    with_correlation: dict[str, float]
    correlation: float
    second_order: float


def state(
    measurands: Mapping[str, Measurand],
    sources: Mapping[str, Source],
    reporting: Reporting,
    notices: Iterable[Notice] = (),
    *,
    correlation: Correlation | None = None,
    second_order: Floats | None = None,
    sensitivities: Mapping[str, Mapping[str, float]] | None = None,
    sections: dict[str, Any] | None = None,
) -> Evaluation:
    """The results of measurands whose `components` refer to `sources`.

    `correlation` relates sources of one dimension. `second_order` is added to the covariance matrix of
    the measurands. `sensitivities[measurand][source]` replaces component/u, which an exact source lacks.
    """
    notices = list(notices)
    variances, results = [], {}
    for index, (name, measurand) in enumerate(measurands.items()):
        variance = _variance(
            name, measurand, correlation, 0.0 if second_order is None else second_order[index, index]
        )
        variances.append(variance)
        if correlation is not None:
            notices += _check_degrees_of_freedom(name, variance, sources, correlation)
        rows = _budget(measurand, variance, sources, (sensitivities or {}).get(name, {}))
        dof = _degrees_of_freedom(variance, sources, correlation)
        u = variance.scale * math.sqrt(variance.total)
        results[name] = result = _result(measurand, u, dof, rows, reporting, caveats(name, notices))
        if result.conformity is not None and result.conformity.acceptance is None:
            message = (
                f"The uncertainty of {name} is too large for its tolerance: "
                "no measured value could show that "
                "it conforms. Measure more accurately, or agree on a guard_band."
            )
            notices.append(Notice("no_acceptance_zone", message, (name,)))
    matrix = _correlation_matrix(list(measurands.values()), variances, correlation, second_order)
    return Evaluation(results, matrix, tuple(notices), sections or {})


def combined_uncertainty(name: str, measurand: Measurand, correlation: Correlation | None = None) -> float:
    """u of one measurand, to first order."""
    variance = _variance(name, measurand, correlation, 0.0)
    return variance.scale * math.sqrt(variance.total)


def caveats(name: str, notices: Iterable[Notice]) -> tuple[str, ...]:
    """The codes of the warnings that could change the decision on the result `name`."""
    codes = (n.code for n in notices if n.caveat and (n.results is None or name in n.results))
    return tuple(dict.fromkeys(codes))


def _correlated_components(measurand: Measurand, correlation: Correlation) -> Floats:
    components = measurand.components
    return np.array([components[name][0] if name in components else 0.0 for name in correlation.names])


def _variance(
    name: str, measurand: Measurand, correlation: Correlation | None, second_order: float
) -> _Variance:
    flat = np.concatenate([np.zeros(1), *measurand.components.values()])
    scale = float(np.abs(np.append(flat, math.sqrt(abs(second_order)))).max())
    if not (scale < _LARGEST and abs(measurand.value) + measurand.bias < _LARGEST):
        raise InputError(
            (), f"The value or the uncertainty of {name} is not finite, or too large to compute with."
        )
    scale = scale or 1.0
    own = {source: float((scaled := part / scale) @ scaled) for source, part in measurand.components.items()}
    with_correlation, cross = own, 0.0
    if correlation is not None:
        parts = _correlated_components(measurand, correlation) / scale
        shared = parts * ((correlation.matrix - np.eye(len(parts))) @ parts)
        with_correlation = own | {
            n: own[n] + float(s) for n, s in zip(correlation.names, shared, strict=True) if s
        }
        cross = float(shared.sum())
    second = second_order / scale / scale
    independent = math.fsum(own.values())
    first = independent + cross if independent + cross > _CANCELLED * independent else 0.0
    return _Variance(scale, max(first + second, 0.0), own, with_correlation, cross, second)


def _degrees_of_freedom(
    variance: _Variance, sources: Mapping[str, Source], correlation: Correlation | None
) -> float:
    """One term for each estimate of scatter: a source, a group of sources, or paired readings.

    A term is ½·∂u²/∂ln uᵢ, which for an uncorrelated source is the square of its contribution.
    """
    if not variance.total:
        return math.inf
    leader = {name: group[0] for group in (correlation.paired if correlation else ()) for name in group}
    terms: dict[str, float] = {}
    groups: dict[str, str] = {}
    for name, part in variance.with_correlation.items():
        group = sources[name].group
        key = groups.setdefault(group, name) if group else leader.get(name, name)
        terms[key] = terms.get(key, 0.0) + part / variance.total
    return effective_dof(
        np.array(list(terms.values())), np.array([sources[key].quantity.dof for key in terms])
    )


def _check_degrees_of_freedom(
    name: str, variance: _Variance, sources: Mapping[str, Source], correlation: Correlation
) -> list[Notice]:
    place = {source: index for index, source in enumerate(correlation.names)}
    stated = correlation.matrix != 0
    for group in correlation.paired:
        members = [place[source] for source in group]
        stated[np.ix_(members, members)] = False
    np.fill_diagonal(stated, False)
    counts = np.array([variance.own.get(source, 0) > 0 for source in correlation.names])
    related = counts & stated[:, counts].any(axis=1)
    doubtful = [s for s in correlation.names if related[place[s]] and math.isfinite(sources[s].quantity.dof)]
    if not doubtful:
        return []
    message = (
        f"Welch-Satterthwaite does not hold for {name}, as correlated inputs have finite degrees of freedom: "
        f"{', '.join(doubtful[:12])}. Its dof and k are approximate. If the inputs were read together, "
        'correlate them with "from": "readings".'
    )
    return [Notice("correlated_dof", message, (name,), caveat=True)]


def _budget(
    measurand: Measurand,
    variance: _Variance,
    sources: Mapping[str, Source],
    sensitivities: Mapping[str, float],
) -> tuple[BudgetRow, ...]:
    def size(part: float) -> tuple[float, float]:
        return variance.scale * math.sqrt(abs(part)), part / variance.total if variance.total else 0.0

    rows = []
    for name, component in measurand.components.items():
        quantity = sources[name].quantity
        sensitivity = sensitivities.get(name)
        if sensitivity is None and sources[name].dimensions == 1 and quantity.u > 0:
            signed = component[0] if len(component) == 1 else size(variance.own[name])[0]
            sensitivity = float(signed) / quantity.u
        if sensitivity is not None:
            sensitivity = sensitivity + 0.0 if math.isfinite(sensitivity) else None
        distribution = quantity.distribution if quantity.u > 0 else None
        own = size(variance.own[name])
        rows.append(BudgetRow(name, quantity.u, quantity.unit, distribution, quantity.dof, sensitivity, *own))
    for name, part in (("correlation", variance.correlation), ("second_order", variance.second_order)):
        if part:
            rows.append(BudgetRow(name, None, measurand.unit, None, math.inf, None, *size(part)))
    return tuple(rows)


def _result(
    measurand: Measurand,
    u: float,
    dof: float,
    rows: tuple[BudgetRow, ...],
    reporting: Reporting,
    codes: tuple[str, ...],
) -> Result:
    value, table = float(measurand.value), measurand.quantiles
    k, probability = coverage(reporting, dof)
    if table is None:
        expanded = k * u + measurand.bias
        low, high = value - expanded, value + expanded
    else:
        tail = (1 - probability) / 2
        low, high = np.interp([tail, 1 - tail], table.probabilities, table.values).tolist()
        expanded = max(abs(value - low), abs(high - value))
    bias = measurand.bias if table is None else 0.0
    return Result(
        value=value,
        unit=measurand.unit,
        u=u,
        dof=dof,
        k=k,
        probability=probability,
        bias=measurand.bias,
        expanded=expanded,
        interval=(low, high),
        statement=statement(value, expanded, measurand.unit, reporting.statement_digits),
        budget=rows,
        specification=measurand.specification,
        conformity=decide(
            value, measurand.specification, u=u, dof=dof, bias=bias, quantiles=table, caveats=codes
        ),
        quantiles=table,
        details=measurand.details,
    )


def _correlation_matrix(
    measurands: list[Measurand],
    variances: list[_Variance],
    correlation: Correlation | None,
    second_order: Floats | None,
) -> Floats:
    """r between the results (JCGM 102, 6.2), summed source by source, as most touch few results."""
    count = len(measurands)
    scales = np.array([variance.scale for variance in variances])
    touched: dict[str, list[int]] = {}
    for index, measurand in enumerate(measurands):
        for source in measurand.components:
            touched.setdefault(source, []).append(index)
    covariance = np.zeros((count, count))
    for source, members in touched.items():
        rows: Indices = np.array(members)
        parts = np.array([measurands[index].components[source] for index in members]) / scales[rows, None]
        covariance[rows[:, None], rows] += parts @ parts.T
    if correlation is not None and count:
        parts = np.array([_correlated_components(m, correlation) for m in measurands]) / scales[:, None]
        covariance += parts @ (correlation.matrix - np.eye(len(correlation.names))) @ parts.T
    if second_order is not None:
        covariance += second_order / scales / scales[:, None]
    u = np.array([math.sqrt(variance.total) or math.nan for variance in variances])
    matrix = np.clip((covariance + covariance.T) / (2 * np.outer(u, u)), -1, 1)
    np.fill_diagonal(matrix, u / u)
    return np.asarray(matrix)
