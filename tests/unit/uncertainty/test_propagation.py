"""From components to results: degrees of freedom, budgets, intervals and statements."""

import math
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from probewise.metrology.diagnostics import InputError, Notice
from probewise.metrology.uncertainty.measurand import Measurand, QuantileTable, Source, Specification
from probewise.metrology.uncertainty.propagation import state
from probewise.metrology.uncertainty.quantity import Quantity
from probewise.metrology.uncertainty.result import Reporting
from probewise.metrology.uncertainty.rounding import round_result, statement
from probewise.metrology.uncertainty.student import coverage_factor


def measurand(bias=0.0, quantiles=None, upper=None, **components):
    arrays = {name: np.array(part, dtype=float) for name, part in components.items()}
    return Measurand(10.0, "mm", arrays, bias, Specification(upper=upper), quantiles)


@pytest.mark.parametrize("scale", [1, 1e-140, 1e140])
def test_a_source_is_one_term_however_many_dimensions_it_has(scale):
    sources = {"centre": Source(Quantity(u=1, dof=5), dimensions=2), "scatter": Source(Quantity(u=2, dof=10))}
    y = measurand(centre=[3 * scale, -4 * scale], scatter=[-3 * scale, 4 * scale])
    result = state({"y": y}, sources, Reporting()).results["y"]
    assert (result.u / scale, result.dof) == pytest.approx((math.sqrt(50), 1 / (0.25 / 5 + 0.25 / 10)))
    assert [row.sensitivity for row in result.budget] == [None, pytest.approx(2.5 * scale)]
    assert [row.share for row in result.budget] == pytest.approx([0.5, 0.5])


def test_sources_of_one_group_are_one_term():
    sources = {name: Source(Quantity(u=1, dof=5), group="probe") for name in "ab"}
    assert state({"y": measurand(a=[1], b=[2])}, sources, Reporting()).results["y"].dof == pytest.approx(5)


def test_results_correlate_through_the_sources_that_they_share():
    sources = {name: Source(Quantity(u=1)) for name in "abc"}
    measurands = {"y": measurand(a=[3], b=[4]), "z": measurand(b=[-1], c=[0]), "exact": measurand()}
    matrix = state(measurands, sources, Reporting()).correlation
    np.testing.assert_allclose(matrix, [[1, -0.8, np.nan], [-0.8, 1, np.nan], [np.nan] * 3])


def test_a_given_k_has_the_probability_of_its_degrees_of_freedom_and_bias_adds_linearly():
    y = state({"y": measurand(bias=0.5, a=[1])}, {"a": Source(Quantity(u=1, dof=1))}, Reporting(k=2)).results[
        "y"
    ]
    assert y.probability == pytest.approx(2 * math.atan(2) / math.pi)
    assert (y.expanded, y.interval, y.statement) == (2.5, (7.5, 12.5), "(10.0 ± 2.5) mm")


def test_a_table_gives_the_interval_and_holds_the_bias_already():
    table = QuantileTable(np.array([0.0, 1]), np.array([6.0, 11]))
    y = measurand(bias=3, quantiles=table, upper=10.9, a=[1])
    result = state({"y": y}, {"a": Source(Quantity(u=1))}, Reporting(0.9)).results["y"]
    assert (*result.interval, result.expanded) == pytest.approx((6.25, 10.75, 3.75))
    assert result.conformity.probability == pytest.approx(0.98)


def test_caveats_are_the_warnings_that_could_change_this_decision():
    notices = [
        Notice("all", "", None, True),
        Notice("other", "", ("z",), True),
        Notice("harmless", "", ("y",)),
    ]
    evaluation = state({"y": measurand(upper=11)}, {}, Reporting(), notices)
    assert evaluation.results["y"].conformity.caveats == ("all",)


@pytest.mark.parametrize("component", [math.nan, math.inf])
def test_a_component_that_is_not_finite_gives_no_result(component):
    with pytest.raises(InputError, match="not finite"):
        state({"y": measurand(a=[component])}, {"a": Source(Quantity(u=1))}, Reporting())


@pytest.mark.parametrize("dof", [0.5, 1, 2, 4.7, 30, 999, 9_999, 10_000, 1e9, math.inf])
@pytest.mark.parametrize("probability", [0.5, 0.6827, 0.95, 0.9973, 0.999999])
def test_the_plain_coverage_factor_is_scipys(probability, dof):
    assert coverage_factor(probability, dof) == pytest.approx(
        stats.t.isf((1 - probability) / 2, dof), rel=1e-9
    )


@pytest.mark.parametrize(
    ("value", "expanded", "unit", "text"),
    [
        (25.00121, 0.00204, "mm", "(25.0012 ± 0.0021) mm"),
        (1, 0.1 + 0.2, "um", "(1.00 ± 0.30) µm"),
        (3, 2.0000024 * 4.95, "", "(3.0 ± 9.9)"),
        (3, 1.0001, "", "(3.0 ± 1.1)"),
        (1.2345, 0.0996, "mm", "(1.23 ± 0.10) mm"),
        (56789, 1234, "nm", "(56800 ± 1300) nm"),
        (-0.00001, 0.02, "deg", "(0.000 ± 0.020)°"),
        (-2.5, 0, "V", "(-2.5 ± 0) V"),
        (0, 0, "", "(0 ± 0)"),
        (0, 3.1e-9, "m", "(0.0 ± 3.1) × 10⁻⁹ m"),
        (6.02214e23, 1.2e19, "1/mol", "(6.02214 ± 0.00012) × 10²³ 1/mol"),
        (1e100, 0, "", "(1 ± 0) × 10¹⁰⁰"),
    ],
)
def test_statements(value, expanded, unit, text):
    assert statement(value, expanded, unit) == text


@given(st.floats(-1e150, 1e150), st.floats(5e-324, 1e150), st.integers(1, 6))
def test_rounding_never_shrinks_u_and_ends_both_figures_at_one_place(value, expanded, digits):
    centre, spread = round_result(value, expanded, digits)
    place = Decimal(1).scaleb(spread.as_tuple().exponent)
    assert len(spread.as_tuple().digits) == digits
    assert Decimal(expanded) - place / 2000 <= spread < Decimal(expanded) + place
    assert centre.as_tuple().exponent == spread.as_tuple().exponent
    assert abs(centre - Decimal(repr(value))) <= place / 2
