"""Units: how they are read, converted in a model, and checked."""

import contextlib
import math
import random

import pint
import pytest

from probewise.metrology.model import units
from tests.support.budgets import assert_refused, budget, codes, result, rows, run

INPUTS = {
    "L": {"value": 100, "u": 0.1, "unit": "mm"},
    "e": {"value": 30, "u": 2, "unit": "µm"},
    "a": {"value": 30, "u": "10 arcsec", "unit": "deg"},
    "b": "60 arcmin",
    "t": {"value": 23, "u": "200 mK", "unit": "°C"},
    "T": "2 K",
    "F": "9 °F",
    "α": "11.5 µm/(m·K)",
    "p": {"value": 45, "u": 2, "unit": "%"},
    "τ": "2 s",
    "n": 3,
    "q": {"value": 2, "u": 0.1},
}


def job(formula, **output):
    words = "".join(c if c.isalnum() else " " for c in formula).split()
    return budget(
        f"y = {formula}", {name: INPUTS[name] for name in INPUTS if name in words}, outputs={"y": output}
    )


@pytest.mark.parametrize(
    ("source", "target", "factor"),
    [
        ("thou", "µm", 25.4),
        ("mil", "in", 1e-3),
        ("μin", "nm", 25.4),
        ("1/°C", "1/K", 1),
        ("1/°F", "K⁻¹", 1.8),
        ("deg C", "mK", 1000),
        ("1e-6/K", "µm/(m·K)", 1),
        ("10^-6/K", "ppm/°C", 1),
        ("um/m/K", "K^-1", 1e-6),
        ("g/cm3", "kg m-3", 1000),
        ("Nm", "J", 1),
        ("V/mA", "kΩ", 1),
        ("bar", "N/mm**2", 0.1),
        ("nV/Hz^(1/2)", "V*s^0.5", 1e-9),
        ("°", "arcsec", 3600),
        ("(m/s)^2", "km²/h²", 12.96),
    ],
)
def test_factors(source, target, factor):
    assert units.factor(source, target) == pytest.approx(factor, rel=1e-14)
    assert units.read(str(units.read(source))) == units.read(source)


def test_the_table_agrees_with_pint():
    registry = pint.UnitRegistry()
    for table, base in ((units.LENGTHS, "m"), (units.ANGLES, "rad")):
        # To pint, a mil is an angle.
        known = [symbol for symbol in table if symbol != "mil" and registry.parse_unit_name(symbol)]
        assert len(known) > len(table) / 2
        for symbol in known:
            assert table[symbol] == pytest.approx(registry.Quantity(1, symbol).m_as(base), rel=1e-14), symbol


@pytest.mark.parametrize(
    "text",
    [
        "9**9**9**9",
        "m^99^99",
        "km^99",
        "(m",
        "m)",
        "m//s",
        "0",
        "m 2",
        "J/kg K",
        "dBm",
        "kdegC",
        "banana",
        "/s*",
    ],
)
def test_unreadable_units(text):
    with pytest.raises(units.UnitError):
        units.read(text)


@pytest.mark.timeout(120)
def test_fuzz_finds_no_crash():
    rng, read = random.Random(5), 0
    pieces = [*"*/^()-·²⁻ 0129.%°'_\x00", "m", "k", "s", "K", "C", "e", "dB", "degC", "pi", "nan", "inf", "Ω"]
    for _ in range(10_000):
        with contextlib.suppress(units.UnitError):
            assert 0 < units.read("".join(rng.choices(pieces, k=rng.randint(1, 6)))).size < math.inf
            read += 1
    assert read > 500


@pytest.mark.parametrize(
    ("formula", "value", "unit"),
    [
        ("L + e", 100.03, "mm"),
        ("e + L", 100_030, "µm"),
        ("L*e", 3, "mm^2"),
        ("e/L", 3e-4, ""),
        ("sqrt(L*e)", math.sqrt(3), "mm"),
        ("L^n", 1e6, "mm^3"),
        ("(L^3)^(1/3)", 100, "mm"),
        ("L*sin(a)", 50, "mm"),
        ("L*b", 100 * math.pi / 180, "mm"),
        ("a + b", 31, "deg"),
        ("a/2", 15, "deg"),
        ("a/τ", 15, "deg/s"),
        ("pi/2 - a", 60, "deg"),
        ("sqrt(a^2 + b^2)", math.sqrt(901), "deg"),
        ("atan2(e, L)", math.atan(3e-4), ""),
        ("L*(1 + α*(t - 20))", 100.00345, "mm"),
        ("L*α*F", 0.00575, "mm"),
        ("2*α", 23, "µm/(m·K)"),
        ("L/(t + 273.15)", 100 / 296.15, "mm/K"),
        ("L*p", 45, "mm"),
        ("1 + p", 1.45, ""),
        ("sqrt(p)", math.sqrt(0.45), ""),
        ("exp(p)", math.exp(0.45), ""),
        ("max(e, 0)", 30, "µm"),
    ],
)
def test_a_result_has_the_unit_that_its_equation_gives(formula, value, unit):
    answer = run(job(formula))
    y = answer["results"]["y"]
    assert (y["value"], y["unit"], answer["warnings"]) == (pytest.approx(value, rel=1e-12), unit, [])


def test_sensitivities_are_in_the_units_of_result_and_input():
    y = run(job("L*sin(a) + e", unit="in", upper="60 mm"))["results"]["y"]
    assert rows(y)["e"]["sensitivity"] == pytest.approx(1 / 25_400)
    assert rows(y)["a"]["sensitivity"] == pytest.approx(100 * math.cos(math.pi / 6) * math.pi / 180 / 25.4)
    assert (rows(y)["a"]["u"], rows(y)["a"]["unit"]) == (pytest.approx(1 / 360), "deg")
    assert y["upper"] == pytest.approx(60 / 25.4)


@pytest.mark.parametrize(
    ("formula", "output", "code"),
    [
        ("t + T", {}, "temperature_offset"),
        ("t - F", {}, "temperature_offset"),
        ("t", {"unit": "K"}, "temperature_offset"),
        ("L/t", {}, "temperature_offset"),
        ("90 - a", {}, "angle_unit"),
        ("sin(a*pi/180)", {}, "angle_unit"),
        ("atan(e/L)*180/pi", {"unit": "deg"}, "angle_unit"),
        ("p - 50", {}, "bare_number"),
    ],
)
def test_doubtful_readings_are_warned_of(formula, output, code):
    assert codes(run(job(formula, **output))) == [code]


@pytest.mark.parametrize(
    ("formula", "output", "words"),
    [
        ("L + t", {}, "dimensions clash"),
        ("L + q", {}, "dimensions clash"),
        ("L - 5", {}, "input with a unit"),
        ("max(L, a)", {}, "dimensions clash"),
        ("exp(L)", {}, "pure number"),
        ("q^L", {}, "exponent"),
        ("L^q", {}, "exact exponent"),
        ("L^0.123", {}, "fraction"),
        ("L^1000", {}, "limit"),
        ("L*e", {"unit": "mm"}, "cannot be given"),
        ("q", {"unit": "mm"}, "pure number"),
    ],
)
def test_dimension_clashes_are_refused(formula, output, words):
    assert_refused(job(formula, **output), "/model/0", words)


def test_labels_are_neither_checked_nor_converted_between_inputs():
    inputs = {
        "L": {"value": 1, "u": "3 um", "unit": "mm"},
        "h": {"value": 2, "u": "0.004 HRC", "unit": "HRC"},
    }
    assert_refused(budget("y = L + h", inputs), "/inputs/h/unit", '"labels"')
    y = result("y = L + h", inputs, units="labels", outputs={"y": {"unit": "widgets"}})
    assert (y["value"], y["u"], y["unit"]) == (3, pytest.approx(0.005), "widgets")
