"""What Monte Carlo asks of a measurement, and what it gives it to draw from."""

from typing import Protocol

from probewise.metrology.arrays import Floats
from probewise.metrology.uncertainty.quantity import Quantity


class Stream(Protocol):
    """Random numbers for one batch of `trials` trials.

    Each call gives a new C-contiguous array of shape (rows, trials), which the caller may overwrite and
    which is valid until the batch ends. Every batch makes the same calls in the same order, so that a
    row can stand for one dimension of a Sobol sequence.
    """

    trials: int

    def normal(self, rows: int) -> Floats:
        """Standard normal draws."""

    def uniform(self, rows: int) -> Floats:
        """Draws from the open interval (0, 1)."""

    def standardized(self, quantity: Quantity, rows: int = 1) -> Floats:
        """Draws of (X − value)/u. The rows of a Student's t share one χ² draw, as they share one s."""

    def scale(self, dof: float) -> Floats:
        """One row of √(ν/χ²): the ratio of the true standard deviation to its estimate."""


class Simulator(Protocol):
    """A measurement that can be repeated with drawn errors."""

    @property
    def names(self) -> tuple[str, ...]:
        """The results, in the order of the rows that `run` gives."""

    @property
    def batch(self) -> int:
        """The most trials that one call of `run` should hold: a power of two, fixed by the job alone."""

    def run(self, stream: Stream) -> Floats:
        """Shape (results, trials). NaN marks a trial in which a result has no value."""
