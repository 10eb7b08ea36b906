"""Thermal expansion (ISO 1) and drift. Expansion scales the points about the job's origin.

L₂₀ = L·(1 + ρ·α_scales·(t_scales − 20)) / (1 + α_workpiece·(t_workpiece − 20)), with ρ = 1 but for CT.
"""

from collections.abc import Iterator

import numpy as np

from probewise.metrology.arrays import Floats
from probewise.metrology.cmm.effect import Contacts, Effect, normal_source
from probewise.metrology.cmm.equipment import Body, Equipment, Temperature
from probewise.metrology.uncertainty.measurand import Source

REFERENCE_TEMPERATURE = 20.0


def _growth(body: Body | None, ratio: float = 1.0) -> float:
    if body is None:
        return 1.0
    return 1 + ratio * body.expansion.value * (body.temperature.value - REFERENCE_TEMPERATURE)


def correction(temperature: Temperature, scale_ratio: float, times: Floats) -> Floats:
    """L₂₀/L at each time. The stated temperature is that of the middle of the run."""
    warming = 0.0 if temperature.drift is None else temperature.drift.value
    workpiece = _growth(temperature.workpiece) + temperature.workpiece.expansion.value * warming * (
        times - 0.5
    )
    return _growth(temperature.scales, scale_ratio) / workpiece


def thermal_effects(equipment: Equipment) -> Iterator[Effect]:
    temperature = equipment.temperature
    if temperature is not None:
        yield from _expansion("workpiece", temperature.workpiece, -1.0)
        if temperature.scales is not None:
            yield from _expansion("scales", temperature.scales, equipment.machine.scale_ratio)
        if temperature.drift is not None:
            strain = -temperature.workpiece.expansion.value * temperature.drift.u
            yield Effect(
                "temperature.drift",
                Source(temperature.drift),
                shift=lambda contacts: (strain * (contacts.times[:, None] - 0.5) * contacts.points)[
                    ..., None
                ],
            )
    if (drift := equipment.machine.drift) is not None:
        yield Effect(
            "machine.drift",
            Source(drift, 3),
            shift=lambda contacts: contacts.times[:, None, None] * (drift.u * np.eye(3)),
        )


def _expansion(name: str, body: Body, ratio: float) -> Iterator[Effect]:
    """Both factors of α·(t − 20), and their product, which remains at 20 °C (JCGM 100, H.1.7)."""
    t, alpha = body.temperature, body.expansion
    scale = ratio / _growth(body, abs(ratio))
    first, second = f"temperature.{name}", f"temperature.{name}_expansion"
    yield _strain(first, Source(t), scale * alpha.value * t.u)
    yield _strain(second, Source(alpha), scale * (t.value - REFERENCE_TEMPERATURE) * alpha.u)
    if both := alpha.u * t.u:
        yield _strain(f"temperature.{name}_product", normal_source(both, ""), scale * both, (first, second))


def _strain(name: str, source: Source, strain: float, product: tuple[str, str] | None = None) -> Effect:
    def shift(contacts: Contacts) -> Floats:
        return strain * contacts.points[..., None]

    return Effect(name, source, shift=shift, product=product)
