"""The roughness example of the METAS course, and variations on it."""

import math

import pytest

from tests.support.budgets import assert_refused, codes, rows, run

VERIFICATION = {"certified": 1.510, "expanded": 0.024, "k": 2, "measured": 1.530}
ROUGHNESS = {
    "kind": "black_box",
    "name": "Ra",
    "unit": "um",
    "value": 2.042,
    "coverage": {"k": 2},
    "statement_digits": 1,
    "calibration": {"u": "6 nm", "at": 10},
    "verification": VERIFICATION,
    "repeatability": {"u": "4 nm"},
    "reproducibility": {"u": "24 nm"},
}


def roughness(**changes):
    return run(ROUGHNESS | changes)["results"]["Ra"]


def test_metas_3_8_the_verification_error_adds_linearly():
    ra = roughness()
    assert [1000 * row["u"] for row in ra["budget"]] == pytest.approx([1.2, 12, 4, 24], abs=0.05)
    assert (ra["u"], ra["bias"]) == pytest.approx((0.0272, 0.020), abs=5e-5)
    assert ra["statement"] == "(2.04 ± 0.08) µm"


def test_metas_3_9_a_tolerance_replaces_the_error():
    ra = roughness(verification=VERIFICATION | {"tolerance": "32 nm"})
    assert (ra["bias"], rows(ra)["verification.tolerance"]["u"]) == pytest.approx((0, 0.0185), abs=5e-5)
    # The course sums its rounded rows to 32.9 nm.
    assert 1000 * ra["u"] == pytest.approx(math.hypot(6 * 0.2042, 12, 32 / math.sqrt(3), 4, 24))
    assert ra["statement"] == "(2.04 ± 0.07) µm"


def test_an_error_on_the_tolerance_passes_and_one_past_it_fails():
    assert roughness(verification=VERIFICATION | {"tolerance": 0.02})["bias"] == 0
    past = VERIFICATION | {"measured": 1.489, "tolerance": 0.02}
    assert_refused(ROUGHNESS | {"verification": past}, "/verification/measured", "needs service")


def test_a_part_with_its_own_unit_gives_the_same():
    verification = {"unit": "nm", "certified": 1510, "expanded": 24, "k": 2, "measured": "1.53 um"}
    ra = roughness(verification=verification, calibration={"unit": "mm", "u": "0.06 %", "at": 0.01})
    assert ra["expanded"] == pytest.approx(roughness()["expanded"])


@pytest.mark.parametrize(("resolution", "u"), [("1 nm", 0.004), ("10 nm", 0.010)])
def test_repeatability_is_at_least_one_digit_step(resolution, u):
    assert rows(roughness(resolution=resolution))["repeatability"]["u"] == pytest.approx(u)


def test_readings_give_the_spread_of_one_reading():
    ra = roughness(reproducibility={"readings": [2.0, 2.1, 2.2]}, other={"drift": {"half_width": "1 %"}})
    assert (rows(ra)["reproducibility"]["u"], rows(ra)["reproducibility"]["dof"]) == pytest.approx((0.1, 2))
    assert (ra["value"], rows(ra)["drift"]["u"]) == pytest.approx((2.042, 0.02042 / math.sqrt(3)))


def test_a_residual_of_the_calibration_is_scaled_and_is_bias():
    assert roughness(calibration={"u": "6 nm", "at": 10, "residual": "-50 nm"})["bias"] == pytest.approx(
        0.03021
    )


def test_omitted_sources_qualify_the_decision():
    answer = run({"kind": "black_box", "unit": "HRC", "value": 58, "upper": 62, "repeatability": {"u": 0.5}})
    conformity = answer["results"]["measurand"]["conformity"]
    assert (conformity["decision"], conformity["caveats"]) == ("conforms", ["sources_omitted"])
    assert "calibration, verification, reproducibility" in answer["warnings"][0]["message"]
    assert codes(run(ROUGHNESS)) == []


def test_monte_carlo_draws_the_same_sum_whatever_its_name():
    ra = run(ROUGHNESS | {"name": "calibration", "monte_carlo": {"trials": 100_000, "seed": 1}})["results"]
    figures = ra["calibration"]["monte_carlo"]
    assert (figures["mean"], figures["u"]) == pytest.approx((2.042, 0.0272), abs=3e-4)


@pytest.mark.parametrize(
    ("changes", "place", "words"),
    [
        ({"repeatability": 0.004}, "/repeatability", "needs an uncertainty"),
        ({"other": {"t": {"value": 0.1, "u": 0.1}}}, "/other/t/value", "about zero"),
        ({"other": {"calibration": {"u": 1}}}, "/other/calibration", "already"),
        ({"verification": {"certified": 1, "measured": 1}}, "/verification", "needs an uncertainty"),
        ({"verification": {"certified": 1, "u": 1}}, "/verification/measured", "required"),
        ({"calibration": {"u": 1, "at": 0}}, "/calibration/at", "cannot be 0"),
        ({"resolution": "1 K"}, "/resolution", "dimensions differ"),
        ({"resolution": -1}, "/resolution", "negative"),
    ],
)
def test_refusals(changes, place, words):
    assert_refused(ROUGHNESS | changes, place, words)


def test_a_value_alone_has_no_uncertainty_to_state():
    assert_refused({"kind": "black_box", "value": 1}, "", "at least one")
