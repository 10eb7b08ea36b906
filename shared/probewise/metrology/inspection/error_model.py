"""The one error model, e = B·θ + ε: its sources, and the matrix B of each feature."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate

import numpy as np

from probewise.metrology.arrays import Floats, Indices
from probewise.metrology.cmm.effect import Contacts, Effect
from probewise.metrology.cmm.machine import geometry_effect
from probewise.metrology.cmm.probe import coating_effect, probe_effects
from probewise.metrology.cmm.temperature import thermal_effects
from probewise.metrology.diagnostics import InputError
from probewise.metrology.geometry.fit import CENTROID, STATE, Fit
from probewise.metrology.geometry.shape import PARAMETERS
from probewise.metrology.inspection.contacts import runs
from probewise.metrology.inspection.task import Inspection, Probing

Displacement = Callable[[Contacts], Floats]


def used_probes(inspection: Inspection) -> tuple[str, ...]:
    return tuple(dict.fromkeys(probe for probing in inspection.probings.values() for probe in probing.probes))


def shared_effects(inspection: Inspection, box: Floats) -> list[Effect]:
    """Every source that the job states. A new kind of source is registered here."""
    equipment = inspection.equipment
    effects = [*probe_effects(equipment, used_probes(inspection)), *thermal_effects(equipment)]
    if equipment.machine.length_errors or equipment.machine.error_map:
        effects.append(geometry_effect(equipment, box[0], box[1]))
    effects += [
        coating_effect(name, each.coating) for name, each in inspection.probings.items() if each.coating
    ]
    names = [effect.name for effect in effects]
    if clash := next((name for name in names if names.count(name) > 1), None):
        raise InputError(
            ("probes",), f"Two sources would be called {clash!r}: rename the probe or reference."
        )
    return [effect for effect in effects if effect.source.quantity.u > 0]


@dataclass(frozen=True)
class Exposure:
    """One fitted feature under the effects that reach it."""

    name: str
    probing: Probing
    fit: Fit
    sense: int
    effects: tuple[Effect, ...]

    @staticmethod
    def of(name: str, probing: Probing, fit: Fit, sense: int, effects: list[Effect]) -> "Exposure":
        reaching = tuple(effect for effect in effects if effect.reaches(name, probing.probes))
        return Exposure(name, probing, fit, sense, reaching)

    @cached_property
    def columns(self) -> dict[str, slice]:
        """The columns of B that belong to each effect."""
        ends = list(accumulate((effect.source.dimensions for effect in self.effects), initial=0))
        return {effect.name: slice(*ends[index : index + 2]) for index, effect in enumerate(self.effects)}

    @property
    def width(self) -> int:
        return sum(effect.source.dimensions for effect in self.effects)

    def displacement(self, touched: Contacts) -> Floats:
        """(n, 3, width). A swell is left out where the side is unknown."""
        moves = np.zeros((len(touched.points), 3, self.width))
        for effect in self.effects:
            columns = self.columns[effect.name]
            if effect.shift is not None:
                moves[:, :, columns] = effect.shift(touched)
            if effect.swell is not None and self.sense:
                moves[:, :, columns.start] += effect.swell(touched)[:, None] * touched.normals
        return moves

    def blocks(self, displacement: Displacement | None = None) -> Iterator[tuple[Indices, Floats, Floats]]:
        """Run by run: the rows of the fit, those rows of B, and the run's share of the centroid's move."""
        fit = self.fit
        for touched, rows in runs(self.name, self.probing, fit, self.sense):
            moves = (displacement or self.displacement)(touched)
            if fit.planar:
                moves[:, 2] = 0
            along_normals = (fit.normals[rows] @ fit.axes)[:, :, None] @ moves
            yield (
                rows.ravel(),
                along_normals.reshape(rows.size, -1),
                fit.axes @ moves.sum(axis=0) / len(fit.points),
            )

    def response(self, gain: Floats, displacement: Displacement | None = None) -> Floats:
        """The change of the state, (10, columns): G·B, and below it the move of the centroid."""
        total: Floats | None = None
        for rows, matrix, centroid in self.blocks(displacement):
            if total is None:
                total = np.zeros((STATE, matrix.shape[1]))
            total[:PARAMETERS] += gain[:, rows] @ matrix
            total[CENTROID] += centroid
        assert total is not None
        return total

    def weighted_gain(self, scatters: Floats) -> Floats:
        """G = −(AᵀS⁻¹A)⁻¹AᵀS⁻¹, with S = diag(s²) + BBᵀ inverted by Woodbury's identity."""
        fit, free = self.fit, list(self.fit.shape.free)
        drawn = np.concatenate([np.full(e.source.dimensions, not e.bounded) for e in self.effects])
        # Beside a far smaller scatter, S is singular to rounding. The fit no longer depends on it there.
        least = 1e-6 * np.sqrt(sum((matrix[:, drawn] ** 2).sum() for _, matrix, _ in self.blocks()))
        weights = np.repeat(1 / np.maximum(scatters, least), len(fit.points))[:, None]
        jacobian = fit.jacobian * weights
        inner, mixed = np.eye(drawn.sum()), np.zeros((drawn.sum(), len(free)))
        for rows, matrix, _ in self.blocks():
            scaled = matrix[:, drawn] * weights[rows]
            inner += scaled.T @ scaled
            mixed += scaled.T @ jacobian[rows]
        explained = np.linalg.solve(inner, mixed)
        weighted = jacobian.copy()
        for rows, matrix, _ in self.blocks():
            weighted[rows] -= (matrix[:, drawn] * weights[rows]) @ explained
        gain = np.zeros_like(fit.gain)
        gain[free] = -np.linalg.solve(weighted.T @ jacobian, (weighted * weights).T)
        return gain
