"""Terms of form as columns that leave the feature's own parameters alone."""

from dataclasses import dataclass

import numpy as np

from probewise.metrology.arrays import Floats, Indices, Numbers
from probewise.metrology.form.chart import Chart


@dataclass(frozen=True)
class Basis:
    """Two columns for each term, of which `kept` are used.

    Over the nodes that it was made on, a column has the r.m.s. 1 and is orthogonal to the rigid terms.
    A fit to the real surface over those nodes is therefore the same with and without the form.
    """

    chart: Chart
    terms: Floats
    phases: Numbers
    kept: Indices
    rigid_part: Floats
    scales: Floats

    @staticmethod
    def over(chart: Chart, terms: Floats, nodes: Floats, phases: Numbers | None = None) -> "Basis":
        phases = np.ones(len(terms), complex) if phases is None else phases
        raw, rigid = _columns(chart.waves(nodes, terms) * phases), chart.rigid_columns(nodes)
        rigid_part = np.asarray(np.linalg.lstsq(rigid, raw, rcond=1e-13)[0], float)
        sizes = np.sqrt(np.mean((raw - rigid @ rigid_part) ** 2, axis=0))
        real = sizes > 1e-9 * np.abs(raw).max(axis=0).reshape(-1, 2).max(axis=1).repeat(2)
        scales = real / np.where(real, sizes, 1)
        return Basis(chart, terms, phases, np.arange(2 * len(terms)), rigid_part, scales)

    @staticmethod
    def at_cells(chart: Chart) -> tuple["Basis", Floats]:
        """All candidates over the extent probed, and their columns at the chart's cells.

        Each wave is turned so that its first column is the one that the points see best. At two points a
        wave, they see nothing of the second.
        """
        cells = chart.cells
        waves = chart.waves(cells.places, chart.terms)
        phases = np.exp(-0.5j * np.angle(cells.counts @ waves**2))
        if chart.is_fourier:
            kept = np.arange(2 * len(phases))
            basis = Basis(
                chart, chart.terms, phases, kept, np.zeros((3, len(kept))), np.full(len(kept), 2**0.5)
            )
        else:
            basis = Basis.over(chart, chart.terms, chart.nodes(), phases)
        return basis, basis._finished(_columns(waves * phases), chart.rigid_columns(cells.places))

    def only(self, columns: Indices) -> "Basis":
        """With these of all its columns."""
        terms, term = np.unique(columns // 2, return_inverse=True)
        return Basis(
            self.chart,
            self.terms[terms],
            self.phases[terms],
            2 * term + columns % 2,
            self.rigid_part[:, columns],
            self.scales[columns],
        )

    def __call__(self, places: Floats, rigid: Floats | None = None) -> Floats:
        """(places, columns). `rigid` are the chart's rigid columns there, if they are at hand."""
        raw = _columns(self.chart.waves(places, self.terms) * self.phases)[:, self.kept]
        return self._finished(raw, self.chart.rigid_columns(places) if rigid is None else rigid)

    def _finished(self, raw: Floats, rigid: Floats) -> Floats:
        columns: Floats = (raw - rigid @ self.rigid_part) * self.scales
        return columns


def _columns(waves: Numbers) -> Floats:
    return np.ascontiguousarray(waves).view(float)
