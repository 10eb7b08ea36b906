"""Summaries against numpy on the same trials."""

import math
from functools import reduce
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from probewise.metrology.simulation import estimates
from probewise.metrology.simulation.grid import lay_out
from probewise.metrology.simulation.summary import Accumulator, merge


def summarize(blocks, grids, first=0):
    accumulator = Accumulator(grids, covariance=True)
    for number, block in enumerate(blocks, first):
        accumulator.add(block)
        accumulator.end_block(number)
    return accumulator.summary()


def summary_of(values):
    values = np.atleast_2d(values)
    return summarize([values], np.array([lay_out(row[:4096]) for row in values]))


def estimate_of(values, probability=0.95):
    return estimates.estimate(summary_of(values), [probability], ())[0]


SAMPLES = {
    "normal": lambda z: z,
    "far from zero": lambda z: 1e6 + 1e-3 * z,
    "tiny": lambda z: 1e-60 * z,
    "square": lambda z: z**2,
    "negative square": lambda z: -(z**2),
    "arcsine": lambda z: np.sin(2 * np.pi * stats.norm.cdf(z)),
    "rectangular": stats.norm.cdf,
    "cauchy": lambda z: z / np.roll(z, 1),
    "twelve decades": lambda z: 10 ** (1.5 * z),
    "angle near a half turn": lambda z: np.arctan2(1e-3 * (z + 0.5), -1.0),
}


@pytest.mark.parametrize("shape", SAMPLES)
def test_figures_are_those_of_the_sorted_trials(shape):
    values = SAMPLES[shape](np.random.default_rng(1).standard_normal(400_000))
    found = estimate_of(values)
    assert found.figures.u == pytest.approx(values.std(ddof=1), rel=1e-9, abs=0)
    assert abs(found.figures.mean - values.mean()) < 1e-6 * values.std()
    for end, p in ((found.figures.low, 0.025), (found.figures.high, 0.975)):
        # Sampling moves this share by 0.00025. The 200 trials of one bin stray from a line by √200/2.
        assert (values <= end).mean() == pytest.approx(p, abs=4 * math.sqrt(200) / 2 / values.size)
    ordered, inside = np.sort(values), 380_000
    low, high = found.figures.shortest_low, found.figures.shortest_high
    assert high - low == pytest.approx((ordered[inside:] - ordered[:-inside]).min(), rel=1e-3, abs=0)
    assert ((low <= values) & (values <= high)).mean() == pytest.approx(0.95, abs=0.0001)


@pytest.mark.parametrize("constant", [0.0, 0.1, -3e90])
def test_a_constant_is_exact(constant):
    found = estimate_of(np.full(5000, constant))
    assert found.figures == (constant, 0, constant, constant, constant, constant)
    assert not any(found.errors)
    assert not found.heavy_tailed


@pytest.mark.parametrize("threshold", [-1.0, 1.0, 4.0])
def test_a_value_that_many_trials_share_is_a_step(threshold):
    values = np.maximum(np.random.default_rng(2).standard_normal(400_000), threshold) - threshold
    found = estimate_of(values)
    assert found.figures.low == pytest.approx(0, abs=1e-9)
    assert found.figures.high == pytest.approx(np.quantile(values, 0.975), rel=1e-3, abs=0)
    assert found.figures.u == pytest.approx(values.std(ddof=1), rel=1e-9)


def test_trials_without_a_value_are_left_out_of_their_own_result_and_of_the_covariance():
    values = np.random.default_rng(3).standard_normal((3, 5000)).cumsum(axis=0) + 50
    values[0, ::7], values[1, ::11], values[1, 5] = np.nan, np.inf, -np.inf
    summary = summary_of(values)
    for row, found in zip(values, estimates.estimate(summary, [0.95] * 3, ()), strict=True):
        valid = row[np.isfinite(row)]
        assert found.count == valid.size
        assert found.figures[:2] == pytest.approx((valid.mean(), valid.std(ddof=1)), rel=1e-12)
        assert found.table.values[[0, -1]].tolist() == [valid.min(), valid.max()]
    complete = values[:, np.isfinite(values).all(axis=0)]
    mean, covariance = estimates.covariance(summary)
    assert mean == pytest.approx(complete.mean(axis=1), rel=1e-12)
    assert covariance == pytest.approx(np.cov(complete), rel=1e-12)


def test_two_values_with_a_gap_between_are_resolved():
    found = estimate_of(np.sign(np.random.default_rng(8).standard_normal(10_000) + 0.1))
    assert found.figures[2:4] == pytest.approx((-1, 1), abs=1e-8)
    assert max(found.errors[2:4]) < 1e-8


def test_an_end_that_the_bins_cannot_place_has_that_in_its_error():
    z = np.random.default_rng(9).standard_normal(400_000)
    values = np.where(np.abs(z - 2.05) < 0.25, 2.05, z)
    found = estimate_of(values)
    assert 0 < abs(found.figures.high - 2.05) < 8 * found.errors.high < 0.02


def test_many_results_have_coarser_bins_and_the_same_figures():
    values = np.random.default_rng(7).standard_normal((200, 5000)) * np.arange(1, 201)[:, None]
    found = estimates.estimate(summary_of(values), [0.95] * 200, ())
    assert [one.figures.u for one in found] == pytest.approx(values.std(axis=1, ddof=1), rel=1e-12)
    assert [one.figures.high for one in found] == pytest.approx(np.quantile(values, 0.975, axis=1), rel=0.01)


def test_sums_that_overflow_leave_the_quantiles():
    values = np.random.default_rng(4).standard_normal(20_000)
    values[-2:] = 1e300, -1e308
    found = estimate_of(values)
    assert found.heavy_tailed
    assert found.figures.high == pytest.approx(np.quantile(values, 0.975), abs=0.005)


@pytest.mark.parametrize("shape", ["normal", "square"])
def test_stated_errors_match_the_scatter_between_runs(shape):
    runs = [
        estimate_of(SAMPLES[shape](row)) for row in np.random.default_rng(5).standard_normal((200, 20_000))
    ]
    scatter = np.std([run.figures for run in runs], axis=0, ddof=1)
    stated = np.sqrt(np.mean(np.square([run.errors for run in runs]), axis=0))
    assert stated[:4] == pytest.approx(scatter[:4], rel=0.2)
    assert 1 / 1.5 < stated[5] / scatter[5] < 1.5


BLOCKS = np.random.default_rng(6).standard_t(2, (37, 2, 50))
GRIDS = np.array([lay_out(row) for row in BLOCKS[0]])


def as_bytes(summary):
    total = summary.total()
    return [
        part.tobytes()
        for part in (total.powers, total.products, summary.cells, summary.counts, summary.extremes)
    ]


@settings(max_examples=40)
@given(st.sets(st.integers(1, len(BLOCKS) - 1)))
def test_any_cut_into_shards_merges_to_the_same_bits(cuts):
    edges = [0, *sorted(cuts), len(BLOCKS)]
    shards = [summarize(BLOCKS[first:end], GRIDS, first) for first, end in pairwise(edges)]
    merged = reduce(merge, shards)
    assert as_bytes(merged) == as_bytes(summarize(BLOCKS, GRIDS))
    assert len(merged.subtrees) <= math.log2(len(BLOCKS)) + 1


def test_blocks_out_of_order_are_refused():
    with pytest.raises(ValueError, match="does not follow"):
        merge(summarize(BLOCKS[:2], GRIDS), summarize(BLOCKS[3:4], GRIDS, 3))
