"""The places of a feature that a tolerance judges, in the frame of its datums."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from probewise.metrology.arrays import Floats, Numbers
from probewise.metrology.cmm.data_sheet import Reach
from probewise.metrology.diagnostics import InputError, JobPath
from probewise.metrology.geometry.constructions import foot, midpoint
from probewise.metrology.geometry.element import Element
from probewise.metrology.geometry.vectors import cross, dot, norm, triad
from probewise.metrology.inspection.construct import Elements
from probewise.metrology.inspection.linear import LinearPart
from probewise.metrology.inspection.task import Characteristic
from probewise.metrology.inspection.tolerances.datum_features import ASKEW, probed_extent, sine, situation
from probewise.metrology.inspection.tolerances.datums import DatumSystem
from probewise.metrology.inspection.tolerances.deviations import Coupling, Deviations, Drivers, Surface
from probewise.metrology.inspection.tolerances.gauges import Gauge
from probewise.metrology.inspection.tolerances.types import CENTRED_TYPES

_TURNS = np.linspace(0, 2 * np.pi, 16, endpoint=False) + 0.1


@dataclass(frozen=True)
class Subject:
    """One characteristic, with all that is needed to evaluate it."""

    name: str
    characteristic: Characteristic
    model: LinearPart
    system: DatumSystem

    @property
    def path(self) -> JobPath:
        return ("characteristics", self.name)

    def refusal(self, key: str, detail: str) -> InputError:
        return InputError((*self.path, key), detail)

    def element(self, elements: Elements) -> Element:
        """The toleranced feature; of two, their median."""
        first, *others = (elements[name] for name in self.characteristic.of)
        if not others:
            return first
        return midpoint(
            "point" if first.type in CENTRED_TYPES else "plane" if first.type == "plane" else "line",
            first,
            *others,
        )

    @property
    def situation(self) -> Element:
        """Its measured point, line or plane, in the frame of the datums."""
        return self.system.nominal.element(situation(self.element(self.model.nominal), self.system.planar))

    @property
    def is_centred(self) -> bool:
        return self.element(self.model.nominal).type in CENTRED_TYPES

    def surface(self, name: str) -> Surface:
        return Surface(name, self.model.part.measured[name])


@dataclass(frozen=True)
class Sites:
    """`points` (n, 3) are those of `surfaces`, one after another, or derived ones that `follow` gives."""

    subject: Subject
    points: Floats
    surfaces: tuple[Surface, ...] = ()
    follow: Callable[[Elements], list[Numbers]] | None = None

    @staticmethod
    def probed(subject: Subject) -> "Sites":
        surfaces = tuple(map(subject.surface, subject.characteristic.of))
        frame = subject.system.nominal
        world = np.vstack([surface.world_points for surface in surfaces])
        return Sites(subject, (world - frame.origin) @ frame.axes[0].T, surfaces)

    @staticmethod
    def derived(subject: Subject, follow: Callable[[Elements], list[Numbers]]) -> "Sites":
        points = subject.system.nominal.place(np.vstack(follow(subject.model.nominal)))
        return Sites(subject, points, follow=follow)

    @staticmethod
    def of(subject: Subject) -> "Sites":
        """A probed plane's or line's own points; else the centre, or the ends of the extent probed."""
        model, names = subject.model, subject.characteristic.of
        nominal = subject.element(model.nominal)
        if subject.is_centred:
            return Sites.derived(subject, lambda elements: [subject.element(elements).point])
        if len(names) == 1 and names[0] in model.part.measured and nominal.type in ("plane", "line"):
            return Sites.probed(subject)
        if sine(*(model.nominal[name].direction for name in (names[0], names[-1]))) > ASKEW:
            raise subject.refusal(
                "of", f"{names[0]!r} and {names[1]!r} are not parallel, so they have no median."
            )
        cloud = np.vstack([probed_extent(model, name) for name in names])
        x, y, z = triad(nominal.direction[0])
        outward = (
            np.outer(np.cos(_TURNS), x) + np.outer(np.sin(_TURNS), y) if nominal.type == "plane" else [z, -z]
        )
        ends = foot(cloud[np.unique([np.argmax(cloud @ each) for each in outward])], nominal)
        return Sites.derived(subject, lambda elements: [foot(end, subject.element(elements)) for end in ends])

    def spread(self, directions: Floats) -> Floats:
        """The same directions (c, 3) at every site: (c, n, 3)."""
        return np.repeat(directions[:, None], len(self.points), axis=1)

    def deviations(self, normals: Floats, targets: Floats, gauge: Gauge, reach: Reach) -> Deviations:
        """The distances from `targets` (n, 3) or (3,) along `normals` (c, n, 3), all in the datums' frame."""
        measured = dot(self.points - targets, normals).ravel()
        if self.follow is None:
            return Deviations(measured, gauge, reach, self._by_frame(normals), self._couplings(normals))
        system, follow = self.subject.system, self.follow

        def places(elements: Elements) -> Numbers:
            frame = system.frame(elements)
            return np.hstack(np.broadcast_arrays(*map(frame.place, follow(elements))))

        lever = np.einsum("cik,ij->cijk", normals, np.eye(len(self.points))).reshape(len(measured), -1)
        features = (*self.subject.characteristic.of, *system.names)
        return Deviations(measured, gauge, reach, Drivers(places, features, lever))

    def _by_frame(self, normals: Floats) -> Drivers | None:
        """The datums move all points as one body: by a shift of their centroid, and a small turn about it."""
        system, centroid = self.subject.system, self.points.mean(axis=0)
        if not system.names:
            return None
        axes = system.nominal.axes[0]
        pivot = system.nominal.origin + centroid @ axes

        def motion(elements: Elements) -> Numbers:
            frame = system.frame(elements)
            relative = frame.axes @ axes.T
            turn = (relative[:, [2, 0, 1], [1, 2, 0]] - relative[:, [1, 2, 0], [2, 0, 1]]) / 2
            return np.hstack(np.broadcast_arrays(frame.place(pivot), turn))

        lever = np.concatenate([normals, cross(self.points - centroid, normals)], axis=2)
        return Drivers(motion, system.names, lever.reshape(-1, 6))

    def _couplings(self, normals: Floats) -> tuple[Coupling, ...]:
        couplings, first = [], 0
        for surface in self.surfaces:
            fit = surface.fit
            count, components = len(fit.points), fit.shape.components
            own = slice(first, first := first + count)
            errors = (fit.normals @ fit.axes @ self.subject.system.nominal.axes[0].T).reshape(
                components, count, 3
            )
            cosines = np.einsum("cix,kix->cik", normals[:, own], errors)
            seen = np.linalg.norm(cosines, axis=2, keepdims=True)
            if seen.min() < 0.2:
                detail = (
                    f"The deviations of {self.subject.name!r} run along the fitted {fit.shape.type} "
                    f"{surface.name!r}, where the errors of its points are unknown. Check the directions, or "
                    "give the feature a type that suits its surface."
                )
                raise self.subject.refusal("of", detail)
            shape = (*normals.shape[:2], components)
            rows, weights = np.zeros(shape, np.intp), np.zeros(shape)
            rows[:, own] = np.arange(count)[:, None] + count * np.arange(components)
            weights[:, own] = cosines / seen
            couplings.append(Coupling(surface, rows.reshape(-1, components), weights.reshape(-1, components)))
        return tuple(couplings)

    @property
    def extent(self) -> float:
        return 2 * float(norm(self.points - self.points.mean(axis=0)).max())

    @property
    def distance(self) -> float:
        """Of the farthest site from the datums."""
        return float(norm(self.points - self.subject.system.anchor).max())
