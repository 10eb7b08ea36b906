"""Values that remember their sources, and the chain rule that takes them there from the features."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from probewise.metrology.arrays import Floats, Numbers
from probewise.metrology.cmm import data_sheet
from probewise.metrology.cmm.data_sheet import Reach
from probewise.metrology.cmm.effect import Effect, normal_source
from probewise.metrology.cmm.machine import GEOMETRY
from probewise.metrology.diagnostics import InputError
from probewise.metrology.geometry.element import Element
from probewise.metrology.geometry.fit import CENTROID, STATE
from probewise.metrology.inspection.characteristics import Body
from probewise.metrology.inspection.construct import Elements, ancestors
from probewise.metrology.inspection.error_model import Exposure, shared_effects
from probewise.metrology.inspection.part import Part
from probewise.metrology.inspection.task import Inspection, Probing

PROBING = "machine.probing"
STEP = 1e-30

Key = TypeVar("Key")


@dataclass(frozen=True)
class Linear:
    """q values, and their changes (q, dimensions) for one standard uncertainty of each source.

    `unsided` holds those whose sign is open, by source and feature. `biases` (q,) are signed.
    `gradients` (q, 10) are by the states of the measured features.
    """

    values: Floats
    components: dict[str, Floats]
    unsided: dict[str, dict[str, Floats]]
    biases: dict[str, Floats]
    gradients: dict[str, Floats]

    def resolved(self) -> dict[str, Floats]:
        """The components, with every open sign taken as the worst."""
        components = dict(self.components)
        for source, parts in self.unsided.items():
            known = components[source]
            open_part = sum(np.linalg.norm(part, axis=1, keepdims=True) for part in parts.values())
            components[source] = known + np.where(known < 0, -1, 1) * open_part
        return components

    def u(self) -> Floats:
        return np.sqrt(
            sum(((part**2).sum(axis=1) for part in self.resolved().values()), np.zeros(len(self.values)))
        )

    def bias(self) -> Floats:
        return sum((np.abs(part) for part in self.biases.values()), np.zeros(len(self.values)))


def _summed(terms: Iterable[tuple[Floats, Mapping[Key, Floats]]]) -> dict[Key, Floats]:
    """Σ weights·part, key by key."""
    total: dict[Key, Floats] = {}
    for weights, parts in terms:
        for key, part in parts.items():
            term = weights @ part
            if key in total and total[key].shape != term.shape:
                width = max(total[key].shape[1], term.shape[1])
                total[key], term = padded(total[key], width), padded(term, width)
            total[key] = total.get(key, 0.0) + term
    return total


def padded(part: Floats, width: int) -> Floats:
    """Components with zeros for the later dimensions of their source, which other results have added."""
    return part if part.shape[1] == width else np.pad(part, ((0, 0), (0, width - part.shape[1])))


def combine(values: Floats, terms: list[tuple[Floats, Linear]]) -> Linear:
    """The chain rule: each term is a Jacobian (q, r) and the r values that it is taken by."""
    sources = dict.fromkeys(source for _, term in terms for source in term.unsided)
    return Linear(
        values,
        _summed((weights, term.components) for weights, term in terms),
        {key: _summed((weights, term.unsided.get(key, {})) for weights, term in terms) for key in sources},
        _summed((weights, term.biases) for weights, term in terms),
        _summed((weights, term.gradients) for weights, term in terms),
    )


class LinearPart:
    """Differentiates functions of a part's features by the complex step, which is exact to rounding."""

    def __init__(self, inspection: Inspection, part: Part) -> None:
        self.inspection, self.part = inspection, part
        self.sources = dict(part.sources)
        self.nominal = self.elements(
            {name: f.fit.element(f.state[None]) for name, f in part.measured.items()}
        )
        equipment = inspection.equipment
        self._limits = equipment.machine.length_errors
        self._uncharacterized = {
            name: index
            for index, name in enumerate(
                name
                for name, probing in inspection.probings.items()
                if not (probing.probes and all(equipment.probes[p].is_characterized for p in probing.probes))
            )
        }
        if self._uncharacterized and (constant := max((limit.constant for limit in self._limits), default=0)):
            # The last dimension is for form, which neither a size nor a place moves.
            self.sources[PROBING] = normal_source(
                constant / 2, equipment.unit, 2 + 4 * len(self._uncharacterized)
            )
        self._corners: dict[str, Floats] = {}
        self._dimensions: dict[str, int] = {}

    @cached_property
    def effects(self) -> list[Effect]:
        return shared_effects(self.inspection, self.part.box)

    def exposure(self, name: str) -> Exposure:
        feature, probing = self.part.measured[name], self.inspection.features[name]
        assert isinstance(probing, Probing)
        return Exposure.of(name, probing, feature.fit, feature.sense, self.effects)

    def new_dimension(self, scatter: str) -> int:
        """The index of a dimension of this source that neither the fit nor any other result uses."""
        self._dimensions[scatter] = self._dimensions.get(scatter, STATE - 1) + 1
        return self._dimensions[scatter]

    def behind(self, names: Iterable[str]) -> list[str]:
        return ancestors(self.inspection, names)

    @property
    def bounded(self) -> tuple[str, ...]:
        """The sources whose sizes are set result by result, from the data sheet."""
        names = (PROBING,) if self.inspection.equipment.machine.simulated else (GEOMETRY, PROBING)
        return tuple(name for name in names if name in self.sources)

    def elements(self, given: Mapping[str, Element]) -> Elements:
        return Elements(self.inspection, self.part.fitted_through, given)

    def body(self, name: str) -> Body:
        """A constructed feature spans all the points behind it."""
        corners = []
        for ancestor in self.behind([name]):
            if ancestor not in self._corners:
                points = self.part.measured[ancestor].fit.world_points()
                self._corners[ancestor] = np.array([points.min(axis=0), points.max(axis=0)])
            corners.append(self._corners[ancestor])
        return Body(self.nominal[name], np.ptp(np.vstack(corners), axis=0))

    def stepped(self, names: Iterable[str]) -> tuple[list[str], Elements]:
        """The measured features behind `names`, and elements with a step in each of their states in turn."""
        behind = self.behind(names := tuple(names))
        given = {}
        for index, name in enumerate(behind):
            feature = self.part.measured[name]
            steps = np.eye(STATE * len(behind), STATE, -STATE * index)
            given[name] = feature.fit.element(feature.state + 1j * STEP * steps)
        elements = self.elements(given)
        for name in names:
            if name not in given and not np.isfinite(elements[name].point).all():
                detail = (
                    f"Feature {name!r} is not determined: its parents lie far from any {elements[name].type}."
                )
                raise InputError(("features", name), detail)
        return behind, elements

    def linearize(self, function: Callable[[Elements], Numbers], names: Iterable[str]) -> Linear:
        """`function` gives (batch, q) or (batch,) from the features `names`.

        Sources in `bounded` are not sized yet: pass the result through `bound`.
        """
        behind, elements = self.stepped(names)
        return self.from_steps(behind, function(elements))

    def from_steps(self, behind: list[str], stepped: Numbers) -> Linear:
        stepped = np.broadcast_to(stepped.reshape(len(stepped), -1), (STATE * len(behind), stepped[0].size))
        jacobians = np.split(stepped.imag.T / STEP, len(behind), axis=1)
        terms = [(jacobian, self.state(name)) for name, jacobian in zip(behind, jacobians, strict=True)]
        return combine(stepped[0].real.copy(), terms)

    def state(self, name: str) -> Linear:
        feature = self.part.measured[name]
        unsided = {source: {name: part} for source, part in feature.unsided.items()}
        return Linear(
            feature.state, feature.sensitivities | feature.own, unsided, feature.biases, {name: np.eye(STATE)}
        )

    def dof(self, linear: Linear) -> float:
        """Welch-Satterthwaite over all the values together, as a number that scipy's quantiles accept."""
        variances = {source: float((part**2).sum()) for source, part in linear.resolved().items()}
        total = sum(variances.values()) or 1.0
        shares = sum((part / total) ** 2 / self.sources[key].quantity.dof for key, part in variances.items())
        return 1 / max(shares, 1e-7)

    def bound(self, linear: Linear, reaches: Callable[[], list[Reach]]) -> Linear:
        """Give the data sheet's sources the size of its bound. Their direction stays, for the correlation."""
        if not self.bounded:
            return linear
        components, axes = dict(linear.components), self.inspection.equipment.placement.axes
        each = [replace(reach, span=np.abs(reach.span) @ np.abs(axes)) for reach in reaches()]
        if GEOMETRY in self.bounded:
            sizes = [data_sheet.geometry_u(self._limits, reach) for reach in each]
            components[GEOMETRY] = resized(components[GEOMETRY], sizes)
        if PROBING in self.bounded and linear.gradients.keys() & self._uncharacterized.keys():
            sizes = [data_sheet.probing_u(self._limits, reach) for reach in each]
            components[PROBING] = resized(self._probing_direction(linear), sizes)
        return replace(linear, components=components)

    def _probing_direction(self, linear: Linear) -> Floats:
        """One size error for all features whose side is known; else each its own, and its own place."""
        direction = np.zeros((len(linear.values), self.sources[PROBING].dimensions))
        for name, gradient in linear.gradients.items():
            if name in self._uncharacterized:
                feature, first = self.part.measured[name], 1 + 4 * self._uncharacterized[name]
                direction[:, 0 if feature.sense else first] += gradient @ feature.swell
                direction[:, first + 1 : first + 4] = (
                    (gradient[:, :3] + gradient[:, CENTROID]) @ feature.fit.axes / 2
                )
        return direction


def resized(direction: Floats, sizes: list[float]) -> Floats:
    """Each row of `direction` with the length of its size."""
    direction = direction.copy()
    direction[~direction.any(axis=1), -1] = 1.0
    direction /= np.abs(direction).max(axis=1, keepdims=True)
    scaled: Floats = direction * (np.array(sizes) / np.linalg.norm(direction, axis=1))[:, None]
    return scaled
