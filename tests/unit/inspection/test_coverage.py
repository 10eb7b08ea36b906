"""Short runs of the coverage studies in benchmarks/, which catch an interval that is grossly off."""

import numpy as np
import pytest
from scipy import stats

from probewise.client import evaluate
from probewise.metrology.cmm import virtual
from probewise.metrology.cmm.equipment import LengthError
from tests.support import fit_coverage, shop_floor
from tests.support.surfaces import TYPES


def fewest(parts):
    """The share that a true 95 % stays above in all but one run of 10,000."""
    return stats.binom.ppf(1e-4, parts, 0.95) / parts


@pytest.mark.parametrize("kind", TYPES)
def test_intervals_of_each_feature_type_hold_the_truth(kind):
    shares = list(fit_coverage.coverage(kind, 100, separate_form=False).values())
    assert min(shares) >= fewest(100)
    assert np.mean(shares) < 0.99


def test_intervals_under_every_shared_error_hold_the_truth():
    shares = list(shop_floor.coverage(evaluate, 120, "simulated").values())
    assert min(shares) >= fewest(120)
    assert np.mean(shares) < 0.98


@pytest.mark.parametrize("constant", [0.0, 2.0])
def test_95_percent_of_the_virtual_machines_pass_their_length_test(constant):
    machine = virtual.from_data_sheet(shop_floor.VOLUME, (LengthError(constant / 1000, 1 / 250_000),) * 3)
    first, second = shop_floor.length_test()
    draws = np.random.default_rng(2).normal(size=(virtual.DIMENSIONS, 4000))
    read = [ends[..., None] + machine.errors(ends, 0 * ends) @ draws for ends in (first, second)]
    lengths = np.linalg.norm(second - first, axis=1)[:, None]
    passed = abs(np.linalg.norm(read[1] - read[0], axis=1) - lengths) <= shop_floor.limit(lengths, constant)
    assert passed.all(axis=0).mean() == pytest.approx(0.95, abs=0.012)
