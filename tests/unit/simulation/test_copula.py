"""Correlated inputs keep their own distributions and reach the stated r."""

import math

import numpy as np
import pytest
from scipy import stats

from probewise.metrology.simulation.copula import Copula
from probewise.metrology.simulation.streams import RandomStream, SobolStream
from probewise.metrology.uncertainty.quantity import Quantity

NORMAL, RECTANGULAR = Quantity(0, 1), Quantity(0, 1, "rectangular")
ARCSINE, EXPONENTIAL = Quantity(0, 1, "arcsine"), Quantity(1, 1, "exponential")


def pair(first, second, r):
    return Copula([first, second], np.array([[1, r], [r, 1]], dtype=float), [])


@pytest.mark.parametrize(
    ("first", "second", "r"),
    [
        (NORMAL, NORMAL, -0.7),
        (RECTANGULAR, RECTANGULAR, 0.6),
        (NORMAL, RECTANGULAR, 0.95),
        (ARCSINE, EXPONENTIAL, -0.5),
        (Quantity(4, 2, "lognormal"), Quantity(4, 2, "gamma"), -0.6),
        (Quantity(0, 1, "triangular"), Quantity(0, 1, "curvilinear_trapezoidal", shape=0.3), 0.8),
        (Quantity(0, 1, dof=7), ARCSINE, 0.7),
        (Quantity(0, 1, dof=9), Quantity(0, 1, dof=9), 0.5),
    ],
)
def test_the_stated_pearson_r_is_reached(first, second, r):
    copula = pair(first, second, r)
    draws = copula.draw(SobolStream(1, 0, 2**16))
    assert np.corrcoef(draws)[0, 1] == pytest.approx(r, abs=0.002)
    variances = [1 if math.isinf(one.dof) else one.dof / (one.dof - 2) for one in (first, second)]
    assert draws.var(axis=1) == pytest.approx(variances, rel=0.005)
    assert not copula.misses


@pytest.mark.parametrize("quantity", [NORMAL, RECTANGULAR, ARCSINE, Quantity(0, 1, dof=2)])
@pytest.mark.parametrize("r", [1, -1])
def test_fully_correlated_inputs_move_as_one(quantity, r):
    copula = pair(quantity, quantity, r)
    first, second = copula.draw(RandomStream(2, 0, 1000))
    assert second == pytest.approx(r * first, abs=1e-14)
    assert not copula.misses


@pytest.mark.parametrize(
    ("first", "second", "r", "bound"),
    [(NORMAL, RECTANGULAR, 1, math.sqrt(3 / math.pi)), (EXPONENTIAL, EXPONENTIAL, -0.9, 1 - math.pi**2 / 6)],
)
def test_an_r_past_what_the_distributions_allow_is_reported(first, second, r, bound):
    (miss,) = pair(first, second, r).misses
    assert (miss.stated, miss.reached) == (r, pytest.approx(bound, abs=1e-4))


def test_scores_with_no_valid_matrix_are_mended_and_reported():
    # Three rectangles with r = −½ need ρ = 2·sin(−π/12) < −½, and ρ = −½ gives r = (6/π)·asin(−¼).
    copula = Copula([RECTANGULAR] * 3, 1.5 * np.eye(3) - 0.5, [])
    assert [miss.reached for miss in copula.misses] == pytest.approx(
        [6 / math.pi * math.asin(-0.25)] * 3, abs=1e-4
    )


def test_paired_readings_are_multivariate_t_and_correlate_with_another_input():
    matrix = np.array([[1, 0.8, 0.5], [0.8, 1, 0.3], [0.5, 0.3, 1]])
    readings = Quantity(0, 1, dof=8)
    draws = Copula([readings, readings, RECTANGULAR], matrix, [[0, 1]]).draw(RandomStream(3, 0, 400_000))
    assert np.corrcoef(draws) == pytest.approx(matrix, abs=0.005)
    distances = (draws[:2] * np.linalg.solve(matrix[:2, :2], draws[:2])).sum(axis=0)
    assert stats.kstest(distances[:50_000] / 2, stats.f(2, 8).cdf).pvalue > 1e-4
