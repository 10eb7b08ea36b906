"""Correlation between input quantities (JCGM 100, 5.2)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from probewise.metrology.arrays import Floats
from probewise.metrology.diagnostics import InputError, JobPath, quote, suggestion
from probewise.metrology.uncertainty.quantity import Quantity

_ROUNDING = 1e-12


@dataclass(frozen=True)
class Correlation:
    """The positive semi-definite correlation `matrix` of the uncertain inputs `names`.

    Each group in `paired` was read together, and has one estimate of scatter between its members.
    """

    names: tuple[str, ...]
    matrix: Floats
    paired: tuple[tuple[str, ...], ...] = ()

    def factor(self) -> Floats:
        """L with L·Lᵀ = matrix: its symmetric root, which a singular matrix has too."""
        eigenvalues, vectors = np.linalg.eigh(self.matrix)
        eigenvalues[eigenvalues < _ROUNDING * len(self.names)] = 0
        return np.asarray((vectors * np.sqrt(eigenvalues)) @ vectors.T)


@dataclass(frozen=True)
class Relation:
    """Each pair of the inputs `between` has the coefficient `r`; None takes it from their readings."""

    between: tuple[str, ...]
    r: float | None


def correlate(
    relations: Sequence[Relation], inputs: Mapping[str, Quantity], path: JobPath
) -> Correlation | None:
    """The correlation that `relations` state. Exact inputs are left out: they correlate with nothing."""
    for index, relation in enumerate(relations):
        _check_names(relation.between, inputs, (*path, index, "between"))
    related = {name for relation in relations for name in relation.between}
    names = [name for name in inputs if name in related]
    place = {name: index for index, name in enumerate(names)}
    matrix, stated = np.eye(len(names)), np.zeros((len(names), len(names)), dtype=bool)
    paired: list[tuple[str, ...]] = []
    for index, relation in enumerate(relations):
        members = [place[name] for name in relation.between]
        block = np.ix_(members, members)
        np.fill_diagonal(stated, False)
        if stated[block].any():
            first, second = (relation.between[i] for i in np.argwhere(stated[block])[0])
            raise InputError((*path, index), f"The correlation of {first} and {second} is given twice.")
        if relation.r is None:
            if shared := [name for group in paired for name in group if name in relation.between]:
                raise InputError((*path, index), f"{shared[0]} is in two sets of paired readings: join them.")
            paired.append(relation.between)
        matrix[block] = (
            _of_readings(relation.between, inputs, (*path, index)) if relation.r is None else relation.r
        )
        stated[block] = True
    np.fill_diagonal(matrix, 1.0)

    uncertain = [name for name in names if inputs[name].u > 0]
    if len(uncertain) < 2:
        return None
    kept = [place[name] for name in uncertain]
    matrix = matrix[np.ix_(kept, kept)]
    _check_semi_definite(matrix, uncertain, path)
    groups = (tuple(name for name in group if inputs[name].u > 0) for group in paired)
    return Correlation(tuple(uncertain), matrix, tuple(group for group in groups if len(group) > 1))


def _check_names(between: Sequence[str], inputs: Mapping[str, Quantity], path: JobPath) -> None:
    for index, name in enumerate(between):
        if name not in inputs:
            raise InputError((*path, index), f"{quote(name)} is not an input.{suggestion(name, inputs)}")
    if len(set(between)) < len(between):
        raise InputError(path, "Names an input twice.")


def _of_readings(between: Sequence[str], inputs: Mapping[str, Quantity], path: JobPath) -> Floats:
    """r of the means, which is that of the readings (JCGM 100, 5.2.3)."""
    count = len(inputs[between[0]].readings)
    for name in between:
        readings = inputs[name].readings
        if not readings:
            raise InputError(path, f"{name} has no readings to take a correlation from.")
        if len(readings) != count:
            raise InputError(
                path,
                "Paired readings are equally many, "
                f"but {between[0]} has {count} and {name} has {len(readings)}.",
            )
        if inputs[name].dof != count - 1:
            raise InputError(
                path, f"{name} has a pooled standard deviation, so its correlation must be given as r."
            )
    deviations = np.array([np.subtract(inputs[name].readings, inputs[name].value) for name in between])
    lengths = np.linalg.norm(deviations, axis=1, keepdims=True)
    directions = deviations / np.where(lengths > 0, lengths, 1)
    return np.asarray(np.clip(directions @ directions.T, -1, 1))


def _check_semi_definite(matrix: Floats, names: Sequence[str], path: JobPath) -> None:
    eigenvalues, vectors = np.linalg.eigh(matrix)
    if eigenvalues[0] < -_ROUNDING * len(names):
        weights = np.abs(vectors[:, 0])
        culprits = [name for name, weight in zip(names, weights, strict=True) if weight > 0.1 * weights.max()]
        raise InputError(
            path,
            f"No quantities can be correlated as {', '.join(culprits[:12])} are said to be: the correlation "
            f"matrix is not positive semi-definite (its smallest eigenvalue is {eigenvalues[0]:.3g}).",
        )
