"""Simulated bores whose true size and place are known, made with no code of the product."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize, signal

NOISE, RADIUS = 0.001, 25.0
FORMS = {"no form": (), "oval": (2,), "3 lobes": (3,), "7 lobes": (7,), "2+3+4": (2, 3, 4)}
_DENSE = np.linspace(0, 2 * np.pi, 720, endpoint=False)


@dataclass(frozen=True)
class Bore:
    """About the origin. Each order has the `amplitude`, in mm, and its own phase."""

    orders: tuple[int, ...]
    amplitude: float
    phases: np.ndarray

    def form(self, angles: np.ndarray) -> np.ndarray:
        return self.amplitude * np.cos(np.outer(angles, self.orders) + self.phases).sum(axis=1)

    def probed(self, angles: np.ndarray, noise: np.ndarray) -> dict[str, Any]:
        radii = RADIUS + self.form(angles) + NOISE * noise
        return {"type": "circle", "points": (radii * [np.cos(angles), np.sin(angles)]).T.tolist()}

    @property
    def roundness(self) -> float:
        return float(np.ptp(self.form(_DENSE)))

    def least_squares(self, start: float = 0.0, span: float = 2 * np.pi) -> dict[str, float]:
        """The fit to the real surface over an arc. Form this small is linear to well under a nanometre."""
        angles = start + span * (np.arange(720) + 0.5) / 720
        x, y, radius = np.linalg.lstsq(_columns(angles), self.form(angles), rcond=None)[0]
        return {"diameter": 2 * (RADIUS + radius), "x": x, "y": y}

    def mating(self, fit: str) -> dict[str, float]:
        """The inscribed or circumscribed diameter of the real surface, by a linear program."""
        sign = 1 if fit == "maximum_inscribed" else -1
        depth = self.amplitude * len(self.orders)
        if len(self.orders) > 1:
            heights = sign * self.form(_DENSE[::2]) / NOISE
            rows = _columns(_DENSE[::2])
            depth = NOISE * optimize.linprog([0, 0, -1], rows, heights, bounds=(None, None)).fun
        return {"diameter": 2 * (RADIUS - sign * depth)}


def _columns(angles: np.ndarray) -> np.ndarray:
    return np.column_stack([np.cos(angles), np.sin(angles), np.ones(len(angles))])


def even(rng: np.random.Generator, count: int) -> np.ndarray:
    return rng.uniform(0, 2 * np.pi) + 2 * np.pi * np.arange(count) / count


def uneven(rng: np.random.Generator, count: int) -> np.ndarray:
    """Every other part has random angles; the rest have three quarters of their points on one half."""
    if rng.random() < 0.5:
        return rng.uniform(0, 2 * np.pi, count)
    crowded = 3 * count // 4
    halves = [np.arange(crowded) / crowded, 1 + np.arange(count - crowded) / (count - crowded)]
    return rng.uniform(0, 2 * np.pi) + np.pi * np.concatenate(halves)


def correlated(rng: np.random.Generator, count: int, length: int, kind: str) -> np.ndarray:
    """Noise of variance 1 that is correlated over `length` points."""
    white = rng.normal(size=count + 20 * length)
    if kind == "moving average":
        return np.convolve(white, np.ones(length) / np.sqrt(length), "valid")[:count]
    if kind == "smooth":
        weights = np.exp(-2 * (np.arange(-3 * length, 3 * length + 1) / length) ** 2)
        return np.convolve(white, weights / np.linalg.norm(weights), "valid")[:count]
    phi = np.exp(-1 / length)
    noise = signal.lfilter([np.sqrt(1 - phi**2)], [1, -phi], white)[-count:]
    return noise if kind == "autoregressive" else (noise + white[:count]) / np.sqrt(2)
