"""Bonus and datum shift (ISO 2692)."""

import numpy as np
import pytest

from tests.support.drawings import S, block, circle, face, shaft
from tests.support.parts import inspect

LIMITS = {"type": "diameter", "lower": 10, "upper": 10.1}


def hole(diameter, side, off, **keys):
    position = {"type": "position", "of": "f", "nominal": [0, 0], "upper": 0.05} | keys
    features = {"f": circle(diameter, (off, 0), side=side)}
    return inspect(features, {"t": position, "d": LIMITS | {"of": "f"}})["results"]["t"]


@pytest.mark.parametrize(
    ("side", "material", "diameter", "bonus"),
    [
        ("inner", "maximum", 10.07, 0.07),
        ("inner", "least", 10.07, 0.03),
        ("outer", "maximum", 10.07, 0.03),
        ("outer", "least", 10.07, 0.07),
        ("inner", "maximum", 9.98, 0.0),
        ("inner", "maximum", 10.3, 0.1),
    ],
)
def test_the_bonus_is_the_departure_from_the_material_limit(side, material, diameter, bonus):
    result = hole(diameter, side, 0.05, material=material)
    assert (result["value"], result["upper"], result["bonus"]) == pytest.approx((0.1, 0.05, bonus))
    assert result["conformity"]["decision"] == ("conforms" if bonus > 0.05 else "does_not_conform")


def test_the_decision_counts_the_uncertainty_of_the_bonus():
    """Position and diameter are independent, with u = s and s/√2 at 8 points."""
    result = hole(10.07, "inner", 0.05, material="maximum")
    assert result["u_bonus"] == pytest.approx(S / 2**0.5)
    assert result["conformity"]["acceptance"][1] == pytest.approx(0.12 - 1.6449 * S * 1.5**0.5, abs=1e-6)


def test_a_tolerance_of_zero_at_maximum_material():
    assert hole(10.07, "inner", 0.02, material="maximum", upper=0)["conformity"]["decision"] == "conforms"


def test_the_bonus_of_a_slot_comes_from_its_width():
    walls = {
        "l": face((45, 0, 5), (0, 30, 0), (0, 0, 10), normal=[1, 0, 0]),
        "r": face((55.06, 0, 5), (0, 30, 0), (0, 0, 10), normal=[-1, 0, 0]),
        "f": {"type": "plane", "midpoint": ["l", "r"]},
    }
    position = {"type": "position", "of": "f", "datums": ["C"], "nominal": 50, "material": "maximum"}
    width = LIMITS | {"type": "width", "of": ["l", "r"]}
    result = inspect(block() | walls, {"t": position, "w": width})["results"]["t"]
    assert (result["value"], result["bonus"]) == pytest.approx((0.06, 0.06))


def shifted(features, kind, datums, **keys):
    characteristics = {"t": {"type": kind, "of": "f", "datums": datums, **keys}, "d": LIMITS | {"of": "B"}}
    return inspect(features, characteristics, monte_carlo={"trials": 4000})["results"]["t"]


LOOSE = {"feature": "B", "material": "maximum"}


@pytest.mark.parametrize(("off", "expected"), [(0.05, 0.06), (0.01, 0.0)])
def test_a_datum_with_clearance_shifts_toward_the_feature(off, expected):
    features = {"B": circle(10.04, (0, 0), side="inner"), "f": circle(30, (0.6 * off, 0.8 * off))}
    result = shifted(features, "concentricity", [LOOSE])
    assert result["value"] == pytest.approx(expected, abs=1e-8)
    assert result["datum_shift"] == pytest.approx({"B": 0.04})
    if expected:
        assert result["u"] == pytest.approx(S * np.sqrt(1 + 1 + 0.5), rel=1e-3)
        assert result["monte_carlo"]["u"] == pytest.approx(result["u"], rel=0.05)


def test_a_shift_of_the_secondary_datum_turns_the_frame_about_the_tertiary():
    """A hole halfway to C gains only half of B's clearance across the line between them."""
    features = {
        "B": circle(10.04, (0, 0), side="inner"),
        "C": circle(10, (80, 0)),
        "f": circle(6, (40, 0.05)),
    }
    assert shifted(features, "position", [LOOSE, "C"], nominal=[40, 0])["value"] == pytest.approx(
        0.08, abs=1e-6
    )


def test_a_primary_axis_with_clearance_tilts_too():
    """Its ends move ±0.02 over 20, which carries the axis by 0.06 at 30 from its middle."""
    features = {"B": shaft(10.04, (0, 0, -10), (0, 0, 10), side="inner"), "f": circle(20, (0.1, 0, 30))}
    assert shifted(features, "concentricity", [LOOSE])["value"] == pytest.approx(0.08, abs=1e-6)
