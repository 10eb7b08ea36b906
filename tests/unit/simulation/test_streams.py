"""The generator against its published definition, and the draws against scipy's distributions."""

import math

import numpy as np
import pytest
from scipy import integrate, stats
from scipy.stats import qmc

from probewise.metrology.simulation import distributions, generator, sobol
from probewise.metrology.simulation.streams import RandomStream, SobolStream
from probewise.metrology.simulation.tabulated import TOLERANCE, Tabulated
from probewise.metrology.uncertainty.quantity import Quantity

SIGNIFICANCE = 1e-4
ROOT_3, ROOT_6 = math.sqrt(3), math.sqrt(6)
TRAPEZOID = math.sqrt(6 / (1 + 0.4**2))
LOGNORMAL = math.log(1 + 0.5**2)


def xoshiro(state):
    """xoshiro256++ on Python's integers."""

    def rotate(word, places):
        return (word << places | word >> 64 - places) % 2**64

    s = list(state)
    while True:
        yield (rotate((s[0] + s[3]) % 2**64, 23) + s[0]) % 2**64
        shifted = (s[1] << 17) % 2**64
        for target, source in ((2, 0), (3, 1), (1, 2), (0, 3)):
            s[target] ^= s[source]
        s[2] ^= shifted
        s[3] = rotate(s[3], 45)


def unit(word):
    return ((word >> 12) + 0.5) / 2**52


def lanes(state):
    return [xoshiro(words) for words in state.reshape(4, generator.LANES).T.tolist()]


def test_each_lane_is_a_xoshiro_generator():
    state = generator.new_state(np.random.SeedSequence(1))
    references = lanes(state)
    draws = np.empty(20 * generator.LANES)
    generator.fill_uniform(state, draws, 0.0, 1.0)
    assert draws.tolist() == [unit(next(lane)) for _ in range(20) for lane in references]


def test_normal_draws_are_the_box_muller_transform_to_rounding():
    state = generator.new_state(np.random.SeedSequence(2))
    references = lanes(state)
    draws = np.empty((100, 2, generator.LANES))
    generator.fill_normal(state, draws.ravel())
    for cosines, sines in draws:
        for lane, cosine, sine in zip(references, cosines, sines, strict=True):
            radius, word = math.sqrt(-2 * math.log(unit(next(lane)))), next(lane)
            angle = math.pi * (unit(word) - 0.5 + (word >> 11) % 2)
            assert math.dist((cosine, sine), (radius * math.cos(angle), radius * math.sin(angle))) < 1e-14


def test_normal_draws_fill_equally_likely_cells_and_the_far_tails():
    stream, edges = RandomStream(3, 0, 2**20), stats.norm.ppf(np.linspace(0, 1, 201)[1:-1])
    cells, beyond = np.zeros(200), np.zeros(2)
    for block in range(20):
        stream.start_block(block)
        stream.next_batch(2**20)
        draws = stream.normal(1)[0]
        beyond += (draws < -4).sum(), (draws > 4).sum()
        cells += np.bincount(np.searchsorted(edges, draws[:100_000]))
    assert stats.chisquare(cells).pvalue > SIGNIFICANCE
    expected = 20 * 2**20 * stats.norm.sf(4)
    assert np.abs(beyond - expected).max() < 4 * math.sqrt(expected)


@pytest.mark.parametrize("lag", [1, 2, generator.LANES, generator.STRIDE, 4096])
def test_draws_are_independent_along_and_across_lanes(lag):
    draws = RandomStream(4, 0, 2**19).normal(1)[0]
    for values in (draws, draws**2):
        assert abs(np.corrcoef(values[:-lag], values[lag:])[0, 1]) < 4 / math.sqrt(draws.size)


def test_seeds_and_blocks_give_unrelated_draws_and_repeat_exactly():
    draws = np.array(
        [RandomStream(seed, block, 2**16).normal(1)[0] for seed in range(3) for block in range(3)]
    )
    assert np.abs(np.corrcoef(draws) - np.eye(9)).max() < 4.5 / 2**8
    moved = RandomStream(2, 0, 2**16)
    moved.scale(3)
    moved.start_block(1)
    assert np.array_equal(moved.normal(1)[0], draws[7])


@pytest.mark.parametrize("kind", [RandomStream, SobolStream])
def test_the_arrays_of_a_batch_do_not_overlap(kind):
    stream = kind(1, 0, 5)
    for trials in (5, 300, 7):
        stream.next_batch(trials)
        arrays = [stream.normal(3), stream.uniform(2), stream.scale(4.0), stream.scale(math.inf)]
        assert [array.shape for array in arrays] == [(3, trials), (2, trials), (1, trials), (1, trials)]
        assert all(array.flags.c_contiguous for array in arrays)
        assert not any(np.shares_memory(a, b) for i, a in enumerate(arrays) for b in arrays[:i])


def curvilinear_cdf(tolerance):
    """A rectangle whose half-width is itself rectangular, by numerical integration."""
    half = 1 / math.sqrt(1 / 3 + tolerance**2 / 9)
    # Both are dense near zero, where the density has a pole if the half-width can vanish.
    x = np.linspace(-1, 1, 2001) ** 3 * half * (1 + tolerance)
    shares = np.linspace(1e-6, 1, 1001)[:, None] ** 2
    widths = half * (1 - tolerance + 2 * tolerance * shares)
    cdf = integrate.trapezoid(np.clip((x + widths) / (2 * widths), 0, 1), shares, axis=0)
    return lambda values: np.interp(values, x, cdf)


REFERENCES = [
    (Quantity(0, 1), stats.norm.cdf),
    (Quantity(0, 1, dof=1), stats.cauchy.cdf),
    (Quantity(0, 1, dof=4.5), stats.t(4.5).cdf),
    (Quantity(0, 1, "rectangular", dof=3), stats.uniform(-ROOT_3, 2 * ROOT_3).cdf),
    (Quantity(0, 1, "triangular"), stats.triang(0.5, -ROOT_6, 2 * ROOT_6).cdf),
    (Quantity(0, 1, "trapezoidal", shape=0.4), stats.trapezoid(0.3, 0.7, -TRAPEZOID, 2 * TRAPEZOID).cdf),
    (Quantity(0, 1, "trapezoidal", shape=1), stats.uniform(-ROOT_3, 2 * ROOT_3).cdf),
    (Quantity(0, 1, "curvilinear_trapezoidal", shape=0.5), curvilinear_cdf(0.5)),
    (Quantity(0, 1, "curvilinear_trapezoidal", shape=1), curvilinear_cdf(1)),
    (Quantity(0, 1, "arcsine"), stats.arcsine(-math.sqrt(2), math.sqrt(8)).cdf),
    (Quantity(4, 2, "lognormal"), stats.lognorm(math.sqrt(LOGNORMAL), -2, 2 / math.exp(LOGNORMAL / 2)).cdf),
    (Quantity(4, 2, "gamma"), stats.gamma(4, -2, 0.5).cdf),
    (Quantity(2000, 1, "gamma"), stats.gamma(4e6, -2000, 1 / 2000).cdf),
    (Quantity(4, 2, "exponential"), stats.expon(-1).cdf),
]
each_distribution = pytest.mark.parametrize(
    ("quantity", "cdf"), REFERENCES, ids=[quantity.distribution for quantity, _ in REFERENCES]
)


@each_distribution
@pytest.mark.parametrize(("kind", "trials"), [(RandomStream, 50_000), (SobolStream, 8192)])
def test_draws_follow_their_distribution(quantity, cdf, kind, trials):
    draws = kind(5, 0, trials).standardized(quantity, 2)
    assert all(stats.kstest(row, cdf).pvalue > SIGNIFICANCE for row in draws)


@each_distribution
def test_quantiles_invert_the_distribution_function(quantity, cdf):
    p = np.linspace(0.001, 0.999, 201)
    assert cdf(distributions.quantile(quantity, p.copy())) == pytest.approx(p, abs=1e-5)
    extremes = distributions.from_scores(quantity, np.array([-9.0, 0.0, 9.0]))
    assert np.isfinite(extremes).all()
    assert extremes[0] < extremes[1] < extremes[2]


@pytest.mark.parametrize(
    "exact",
    [stats.norm(), stats.cauchy(), stats.t(0.5), stats.gamma(0.01), stats.invgamma(2), stats.triang(0.2)],
)
def test_a_table_is_within_its_tolerance_from_tail_to_tail(exact):
    tails = np.concatenate([np.geomspace(2.0**-53, 0.5, 5000), np.linspace(0.001, 0.5, 5000)])
    p = np.concatenate([tails, 1 - tails])
    expected = exact.ppf(p)
    assert (np.abs(Tabulated(exact.ppf)(p) - expected) <= TOLERANCE * (1 + np.abs(expected))).all()


def test_the_rows_of_a_student_t_share_one_estimate_of_scatter():
    draws = RandomStream(6, 0, 50_000).standardized(Quantity(0, 1, dof=5), 3)
    assert stats.kstest((draws**2).mean(axis=0), stats.f(3, 5).cdf).pvalue > SIGNIFICANCE


def test_sobol_points_are_scipys_from_any_place():
    expected = qmc.Sobol(50, scramble=False, bits=64).random(2048)
    words = np.empty(1000, np.uint64)
    for dimension in (0, 1, 7, 49):
        sobol.fill_points(sobol.directions()[dimension], 777, words)
        assert np.array_equal(words / 2.0**64, expected[777:1777, dimension])


def test_scrambling_keeps_one_point_in_each_elementary_box_across_batches():
    stream, parts = SobolStream(7, 0, 0, replicate=3), []
    for trials in (100, 412, 512):
        stream.next_batch(trials)
        parts.append(stream.uniform(2).copy())
    x, y = np.concatenate(parts, axis=1)
    for digits in range(11):
        assert (
            len({(int(a * 2**digits), int(b * 2 ** (10 - digits))) for a, b in zip(x, y, strict=True)})
            == 1024
        )


def test_each_scrambled_point_is_uniform_over_replicates():
    points = np.array([SobolStream(8, 0, 3, replicate).uniform(2).ravel() for replicate in range(1000)])
    assert all(stats.kstest(column, "uniform").pvalue > SIGNIFICANCE for column in points.T)


def test_dimensions_past_the_table_are_random():
    stream = SobolStream(9, 0, 512)
    last = stream.uniform(sobol.DIMENSIONS + 2)[-3:]
    assert [np.unique((row * 512).astype(int)).size == 512 for row in last] == [True, False, False]
    assert stats.kstest(stream.normal(4).ravel(), "norm").pvalue > SIGNIFICANCE
