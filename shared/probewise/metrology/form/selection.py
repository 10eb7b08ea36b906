"""Which terms of form stand out from the noise: F-tests on their amplitudes, forward and then backward."""

import numpy as np
from scipy import special

from probewise.metrology.arrays import Floats, Indices

MOST_TERMS = 24
# Each term that is taken by chance makes s too small, and each that is missed makes it too large. These
# levels balance the two at 20 points; benchmarks/coverage shows the outcome.
_USUAL_LEVEL, _OTHER_LEVEL, _OTHERS_TOGETHER = 0.008, 0.003, 0.025
# With few points, two of the three usual terms are evidence of the third.
_THIRD_LEVEL, _FEW = 0.7, 24
# Terms can mask each other, so the search goes on for so many steps past the last one that paid.
_LOOK_AHEAD = 3
# The points must see this share of a column's mean square, or its amplitude is anyone's guess.
_VISIBLE = 0.05


class Selector:
    """Works on the Gram matrix of the columns, two for each term, and the residuals, which come last.

    All are free of the rigid terms. The last entry is Σδ², which has `spare` degrees of freedom.
    A column is dependent on others when less than `independence` of it is left. Sums of squares
    below `floor` are rounding.
    """

    def __init__(self, gram: Floats, count: int, spare: int, independence: float, floor: float) -> None:
        visible = np.append(gram.diagonal()[:-1] > _VISIBLE * count, True)
        self._gram, self._spare = gram * visible * visible[:, None], spare
        self._least = independence * count
        self._floor = max(floor, 1e-13 * gram[-1, -1], 1e-300)
        terms = len(gram) // 2
        self._levels = np.full(terms, min(_OTHER_LEVEL, _OTHERS_TOGETHER / terms))
        self._levels[:3] = _USUAL_LEVEL

    def select(self, variance: float | None = None) -> Indices:
        """The columns of the significant terms. `variance` is that of the noise, where it is known."""
        gram, dof = self._gram.copy(), self._spare
        path: list[list[int]] = []
        evidence, best, length = 0.0, 0.0, 0
        while len(path) < min(length + _LOOK_AHEAD, MOST_TERMS) and gram[-1, -1] > self._floor:
            gains, usable = self._gains(gram)
            widths = usable.sum(axis=0)
            scores = self._surprise(gains, widths, gram[-1, -1] - gains, dof - widths, variance)
            scores += self._log_levels(sum(columns[0] < 6 for columns in path))
            scores[(widths == 0) | (dof - widths < max(3, self._spare / 3))] = -np.inf
            term = int(scores.argmax())
            if scores[term] == -np.inf:
                break
            path.append([2 * term + part for part in (0, 1) if usable[part, term]])
            for column in path[-1]:
                _sweep(gram, column)
            dof, evidence = dof - widths[term], evidence + scores[term]
            if evidence > best:
                best, length = evidence, len(path)
        return self._pruned(path[:length], variance)

    def energies(self, taken: Indices, ladder: Indices, count: int) -> tuple[Floats, Indices]:
        """What the first `count` free columns of the `ladder` add in turn to `taken`, and their rungs."""
        rungs = np.column_stack([2 * ladder, 2 * ladder + 1]).ravel()[: 4 * count + len(taken)]
        wanted = np.r_[taken, rungs, -1]
        gram = self._gram[np.ix_(wanted, wanted)]
        for column in range(len(taken)):
            _sweep(gram, column)
        energies: list[Floats] = []
        places, seen = [], 0
        for column in range(len(taken), len(wanted) - 1):
            seen += self._gram[wanted[column], wanted[column]] > 0
            if gram[column, column] > self._least and len(energies) < count:
                energies.append(gram[column, -1] ** 2 / gram[column, column])
                places.append(seen)
                _sweep(gram, column)
        return np.array(energies), np.array(places, np.intp)

    def left(self, taken: Indices) -> float:
        """Σδ² once these columns are fitted."""
        with_residuals = self._gram[taken, -1]
        explained = with_residuals @ np.linalg.solve(self._gram[np.ix_(taken, taken)], with_residuals)
        return max(float(self._gram[-1, -1] - explained), self._floor)

    def _gains(self, gram: Floats) -> tuple[Floats, Indices]:
        """What each term would take off Σδ², and which of its two columns are of use, (2, terms)."""
        diagonal, products = gram.diagonal()[:-1], gram[:-1, -1]
        first, mixed = diagonal[::2] > self._least, gram.diagonal(1)[::2]
        inverse = first / np.where(first, diagonal[::2], 1)
        rest, product = diagonal[1::2] - mixed**2 * inverse, products[1::2] - mixed * products[::2] * inverse
        second = rest > self._least
        gains = products[::2] ** 2 * inverse + second * product**2 / np.where(second, rest, 1)
        return gains, np.array([first, second], np.intp)

    def _surprise(
        self, gains: Floats, widths: Indices, left: Floats, dof: Indices, variance: float | None
    ) -> Floats:
        """−ln p of the F-test, or of the χ² test where the known variance is borne out.

        For two columns it is exact. For one it is Wallace's approximation of Student's t.
        """
        left, dof = np.maximum(left, self._floor), np.maximum(dof, 1)
        exponent = (dof - 0.5 * (widths == 1)) / 2 * np.log1p(gains / left)
        if variance:
            exponent = np.where(left <= 2 * variance * dof, gains / (2 * variance), exponent)
        single = -np.log(2) - special.log_ndtr(-np.sqrt(2 * exponent))
        return np.asarray(np.where(widths == 1, single, exponent))

    def _log_levels(self, usual: int) -> Floats:
        """For a term that would join so many of the usual ones."""
        levels = self._levels.copy()
        if self._spare <= _FEW and usual == 2:
            levels[:3] = _THIRD_LEVEL
        return np.asarray(np.log(levels))

    def _pruned(self, path: list[list[int]], variance: float | None) -> Indices:
        """Backward elimination: drop the weakest term until each one is significant beside the others."""
        while len(path) > 1:
            taken = np.concatenate(path)
            inverse = np.linalg.inv(self._gram[np.ix_(taken, taken)])
            coefficients = inverse @ self._gram[taken, -1]
            widths, terms = np.array([len(each) for each in path]), [each[0] // 2 for each in path]
            owner = np.repeat(np.arange(len(path)), widths)
            blocks = inverse * (owner == owner[:, None])
            gains = np.bincount(owner, coefficients * np.linalg.solve(blocks, coefficients))
            left, dof = np.full(len(path), self.left(taken)), np.full(len(path), self._spare - len(taken))
            scores = self._surprise(np.abs(gains), widths, left, dof, variance)
            scores += self._log_levels(sum(term < 3 for term in terms) - 1)[terms]
            if scores.min() > 0:
                break
            del path[int(scores.argmin())]
        return np.array(sorted(column for columns in path for column in columns), np.intp)


def _sweep(gram: Floats, column: int) -> None:
    """Take a column out of all others, and out of the residuals."""
    row = gram[column].copy()
    gram -= row[:, None] * (row / row[column])
