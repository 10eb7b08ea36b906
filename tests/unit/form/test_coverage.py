"""Smaller runs of benchmarks/coverage. Each limit is widened by two standard errors of its count."""

import numpy as np
import pytest

from benchmarks.coverage import magnitudes
from benchmarks.coverage.rows import CASES, Row, count_row


def allowance(share, parts):
    return 2 * np.sqrt(share * (1 - share) / parts)


@pytest.mark.parametrize(
    ("count", "form", "amplitude"),
    [(20, "no form", 0), (20, "2+3+4", 1), (20, "7 lobes", 5), (36, "oval", 5)],
)
def test_an_even_circle_is_covered_and_no_more(count, form, amplitude):
    tally = count_row(Row("even", count, form, amplitude), 400)
    for share in (tally.diameter, tally.center):
        assert 0.93 - allowance(0.93, 400) <= share <= 0.97 + allowance(0.97, 400)
    assert amplitude == 1 or tally.width <= 1.25


@pytest.mark.parametrize(
    ("row", "parts"),
    [
        (Row("uneven", 36, "2+3+4", 5), 200),
        (Row("uneven", 36, "7 lobes", 1), 200),
        (Row("half", 20, "7 lobes", 5), 200),
        (Row("half, form_limit", 36, "oval", 1), 200),
        (Row("8 points, form_limit", 8, "7 lobes", 5), 100),
        (Row("inscribed, circumscribed", 36, "no form", 0), 100),
        (Row("inscribed, circumscribed", 36, "7 lobes", 5), 100),
        (Row("scan, autoregressive", 2000, "no form", 0), 80),
        (Row("plane", 36, "saddle and bowl", 5), 100),
        (Row("cylinder", 36, "3 lobes and barrel", 5), 60),
    ],
    ids=lambda each: f"{each.case}, {each.form}" if isinstance(each, Row) else "",
)
def test_the_truth_is_held(row, parts):
    tally, least = count_row(row, parts), CASES[row.case][1]
    assert min(tally.diameter, tally.center or 1) >= least - allowance(least, parts)


@pytest.mark.parametrize(
    "study",
    [
        magnitudes.Study("roundness", 0, "scatter stated"),
        magnitudes.Study("roundness", 10, "Monte Carlo"),
        magnitudes.Study("flatness", 20, "scatter estimated"),
        magnitudes.Study("position", 2, "scatter estimated"),
        magnitudes.Study("runout", 0, "Monte Carlo"),
    ],
    ids=lambda each: f"{each.kind}, {each.way}",
)
def test_a_magnitude_is_held_by_an_interval_of_modest_width(study):
    count = magnitudes.count(study, 80)
    assert count.held >= 0.93 - allowance(0.93, 80)
    assert count.mean_width <= 12
