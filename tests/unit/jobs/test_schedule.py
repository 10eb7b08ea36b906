import pytest
from hypothesis import given
from hypothesis import strategies as st

from probewise.montecarlo.schedule import Pace, Schedule


@given(st.integers(1, 2000), st.integers(1, 8), st.lists(st.floats(0, 1), min_size=1, max_size=5))
def test_shards_cover_every_block_once_within_the_window(blocks, workers, costs):
    schedule, merged = Schedule(), 0
    while (schedule := schedule.filled(merged, blocks, workers, 0.25)).window:
        first, count = schedule.window[0]
        assert len(schedule.window) <= 2 * workers + 1
        assert first == merged
        assert count > 0
        merged += count
        schedule = schedule.merged(count * costs[first % len(costs)])
    assert merged == blocks


def test_shards_are_sized_by_measured_cost():
    assert Schedule().measured(16, 0.125).filled(16, 10**6, 1, 0.25).window == ((16, 32), (48, 32), (80, 32))


def test_one_quick_block_does_not_make_a_huge_shard():
    assert Schedule().measured(1, 0).size(0.25) == 4


def test_blocks_that_are_no_longer_needed_are_skipped():
    assert Schedule(cursor=10).filled(500, 1000, 1, 0.25).window[0] == (500, 1)


def test_time_left_follows_a_change_of_pace():
    pace = Pace(0, 0, 0, 0)
    assert pace.seconds_left is None
    for second in range(1, 21):
        pace = pace.updated(0.01 * second, second)
    assert pace.seconds_left == pytest.approx(80)
    for second in range(1, 81):
        pace = pace.updated(0.2 + 0.005 * second, 20 + second)
    assert pace.seconds_left == pytest.approx(0.4 / 0.005, rel=0.01)
