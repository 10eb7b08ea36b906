"""A virtual CMM (ISO/TS 15530-4): the 21 rigid-body errors of a moving bridge, as smooth random functions.

X carries Y, which carries Z. With the carriages at (x, y, z) from the middle of the volume and a stylus
offset t, the tip is off by

    δX(x) + δY(y) + δZ(z) + εX(x) × ((0, y, z) + t) + εY(y) × ((0, 0, z) + t) + εZ(z) × t + squareness.

Each δ and ε is a ramp and three waves with normal coefficients, so the error is linear in them.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from probewise.metrology.arrays import Floats
from probewise.metrology.cmm.equipment import MOTION_ERRORS, SQUARENESS_ERRORS, LengthError
from probewise.metrology.geometry.vectors import triangular_factor

# Cycles over the travel, and amplitudes beside a ramp that rises by 1 over it.
_CYCLES = np.array([0.5, 1.5, 4.0])
_AMPLITUDES = np.array([0.3, 0.08, 0.015])
MODES = 1 + 2 * len(_CYCLES)
DIMENSIONS = len(MOTION_ERRORS) * MODES + len(SQUARENESS_ERRORS)

PASS_RATE = 0.95
_DRAWN_MACHINES = 10_000


def _modes(share: Floats) -> Floats:
    """(n, MODES) at positions from −½ to ½ of the travel."""
    phases = 2 * np.pi * share[:, None] * _CYCLES
    return np.column_stack([share, _AMPLITUDES * np.cos(phases), _AMPLITUDES * np.sin(phases)])


# The r.m.s. of one function about its mean over the travel.
_RMS = float(np.sqrt(_modes(np.linspace(-0.5, 0.5, 1001)).var(axis=0).sum()))


@dataclass(frozen=True)
class VirtualMachine:
    """`sizes` scale the 18 functions and the 3 squareness errors, in the order of their names."""

    volume: Floats
    sizes: Floats

    def errors(self, tips: Floats, offsets: Floats) -> Floats:
        """(n, 3, DIMENSIONS): the error of a tip at `tips`, in a volume that starts at 0, per coefficient."""
        carriages = tips - offsets - self.volume / 2
        errors = np.zeros((len(tips), 3, DIMENSIONS))
        for axis in range(3):
            modes = _modes(carriages[:, axis] / self.volume[axis])
            arms = offsets + carriages * (np.arange(3) > axis)
            for direction in range(3):
                moved, turned = 6 * axis + direction, 6 * axis + 3 + direction
                errors[:, direction, moved * MODES : (moved + 1) * MODES] = self.sizes[moved] * modes
                columns, angles = slice(turned * MODES, (turned + 1) * MODES), self.sizes[turned] * modes
                following, last = (direction + 1) % 3, (direction + 2) % 3
                errors[:, following, columns] = -angles * arms[:, last, None]
                errors[:, last, columns] = angles * arms[:, following, None]
        errors[:, 0, -3] = -self.sizes[-3] * carriages[:, 1]
        errors[:, 0, -2] = self.sizes[-2] * carriages[:, 2]
        errors[:, 1, -1] = -self.sizes[-1] * carriages[:, 2]
        return errors


def from_error_map(volume: Floats, error_map: dict[str, float]) -> VirtualMachine:
    """Functions with the r.m.s. of the measured ones, and squareness errors of the measured size."""
    sizes = [error_map.get(name, 0.0) / _RMS for name in MOTION_ERRORS]
    return VirtualMachine(volume, np.array(sizes + [error_map.get(name, 0.0) for name in SQUARENESS_ERRORS]))


def proportioned(volume: Floats, strain: float) -> VirtualMachine:
    """Errors that are alike at like lengths, as Hernla takes them: each costs `strain` times the length."""
    sizes = [volume[index // 6] if index % 6 < 3 else 1.0 for index in range(len(MOTION_ERRORS))]
    return VirtualMachine(volume, strain * np.array([*sizes, 1.0, 1.0, 1.0]))


def from_data_sheet(volume: Floats, limits: tuple[LengthError, ...]) -> VirtualMachine:
    """Scaled so that 95 % of the machines pass the length test."""
    return proportioned(volume, _passing_strain(tuple(volume), limits))


@lru_cache(maxsize=64)
def _passing_strain(sides: tuple[float, ...], limits: tuple[LengthError, ...]) -> float:
    """ISO 10360-2, 6.3: five lengths, up to 66 % of the way, along three axes and four space diagonals."""
    volume = np.array(sides)
    machine, rows = proportioned(volume, 1.0), []
    diagonals = volume * np.array([(1, 1, 1), (-1, 1, 1), (1, -1, 1), (1, 1, -1)])
    for index, way in enumerate([*np.diag(volume), *diagonals]):
        spans = 0.66 * np.arange(1, 6)[:, None] / 5 * way
        ends = [machine.errors(volume / 2 + sign * spans / 2, np.zeros((5, 3))) for sign in (1, -1)]
        limit = limits[0 if index < 3 else 2].limit(np.linalg.norm(spans, axis=1))
        rows.append((way / np.linalg.norm(way)) @ (ends[0] - ends[1]) / limit[:, None])
    factor = triangular_factor(np.vstack(rows).T)
    draws = np.random.default_rng(0).standard_normal((_DRAWN_MACHINES, len(factor))) @ factor
    return 1 / float(np.quantile(np.abs(draws).max(axis=1), PASS_RATE))
