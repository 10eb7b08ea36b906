"""The examples in docstrings are true."""

import doctest

import pytest

from probewise.metrology.model import formula, units
from probewise.metrology.uncertainty import rounding


@pytest.mark.parametrize("module", [formula, units, rounding])
def test_examples_run(module):
    failed, attempted = doctest.testmod(module)
    assert attempted > failed == 0
