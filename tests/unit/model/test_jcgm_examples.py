"""The worked examples of the guides, against the figures that they print."""

import pytest

from tests.support.budgets import budget, codes, result, rows, run


def end_gauge(unit="nm", **more):
    model = "y = ls + d0 + d1 + d2 - ls*(dalpha*(theta + cycle) + alpha*dtheta)"
    inputs = {
        "ls": {"value": 50.000623, "expanded": "0.075 um", "k": 3, "dof": 18, "unit": "mm"},
        "d0": {"value": 215, "u": 5.8, "dof": 24, "unit": "nm"},
        "d1": {"expanded": 0.01, "probability": 0.95, "dof": 5, "unit": "um"},
        "d2": {"expanded": 0.02, "k": 3, "dof": 8, "unit": "um"},
        "alpha": {"value": 11.5e-6, "half_width": 2e-6, "unit": "1/°C"},
        "theta": {"value": -0.1, "u": 0.2, "unit": "°C"},
        "cycle": {"half_width": 0.5, "distribution": "arcsine", "unit": "°C"},
        "dalpha": {"half_width": 1, "dof": 50, "unit": "µm/(m·K)"},
        "dtheta": {"half_width": 0.05, "dof": 2, "unit": "°C"},
    }
    return result(model, inputs, outputs={"y": {"unit": unit}}, coverage={"probability": 0.99}, **more)


@pytest.mark.parametrize(("unit", "nm"), [("nm", 1), ("mm", 1e-6), ("m", 1e-9), ("in", 1 / 25.4e6)])
def test_jcgm100_h1_end_gauge_in_any_unit(unit, nm):
    y = end_gauge(unit)
    assert y["value"] / nm == pytest.approx(50_000_838, abs=0.01)
    assert y["u"] / nm == pytest.approx(32, abs=0.5)
    assert y["dof"] == pytest.approx(16.7, abs=0.05)
    assert y["expanded"] / nm == pytest.approx(93, abs=1.2)  # the guide rounds u up and dof down first
    assert rows(y)["dtheta"]["contribution"] / nm == pytest.approx(16.6, abs=0.05)
    assert rows(y)["d1"]["u"] == pytest.approx(0.0039, abs=5e-5)


def test_jcgm100_h1_7_second_order_terms():
    first, second = end_gauge(), end_gauge(order=2)
    assert first["u_second_order"] == pytest.approx(second["u"], rel=1e-14)
    assert second["u"] == pytest.approx(34, abs=0.5)
    assert rows(second)["second_order"]["contribution"] == pytest.approx((11.7**2 + 1.7**2) ** 0.5, abs=0.15)
    assert sum(row["share"] for row in second["budget"]) == pytest.approx(1)


def test_jcgm100_h2_resistance_and_reactance():
    inputs = {
        "V": {"readings": [5.007, 4.994, 5.005, 4.990, 4.999], "unit": "V"},
        "I": {"readings": [19.663, 19.639, 19.640, 19.685, 19.678], "unit": "mA"},
        "phi": {"readings": [1.0456, 1.0438, 1.0468, 1.0428, 1.0433], "unit": "rad"},
    }
    answer = run(
        budget(
            ["R = Z*cos(phi)", "X = Z*sin(phi)", "Z = V/I"],
            inputs,
            outputs={name: {"unit": "Ω"} for name in "RXZ"},
            correlations=[{"between": list(inputs), "from": "readings"}],
        )
    )
    results = answer["results"].values()
    assert [y["value"] for y in results] == pytest.approx([127.732, 219.847, 254.260], abs=6e-4)
    assert [y["u"] for y in results] == pytest.approx([0.071, 0.295, 0.236], abs=6e-4)
    assert [y["dof"] for y in results] == pytest.approx([4, 4, 4])
    (_, rx, rz), (_, _, xz), _ = answer["correlation"]["matrix"]
    assert [rx, rz, xz] == pytest.approx([-0.588, -0.485, 0.993], abs=6e-4)
    assert [sum(row["share"] for row in y["budget"]) for y in results] == pytest.approx([1, 1, 1])
    assert answer["warnings"] == []


def test_jcgm100_5_2_2_ten_resistors_from_one_standard():
    inputs = {f"R{i}": {"value": 1000, "u": "100 mΩ", "unit": "Ω"} for i in range(10)}
    model = "y = " + " + ".join(inputs)
    assert result(model, inputs)["u"] == pytest.approx(0.32, abs=0.005)
    y = result(model, inputs, correlations=[{"between": list(inputs), "r": 1}])
    assert y["u"] == pytest.approx(1)
    assert rows(y)["correlation"]["share"] == pytest.approx(0.9)


def test_jcgm100_g4_1_effective_degrees_of_freedom():
    stated = {"a": ("0.25 %", 9), "b": ("0.57 %", 4), "c": ("0.82 %", 14)}
    inputs = {name: {"value": 2, "u": u, "dof": dof} for name, (u, dof) in stated.items()}
    y = result("y = a*b*c", inputs, coverage={"probability": 0.95})
    assert (y["u"] / y["value"], y["dof"], y["k"]) == pytest.approx((0.0103, 19.0, 2.09), rel=3e-3)


def test_jcgm101_9_3_mass_calibration_to_second_order():
    inputs = {
        "mR": {"value": 100, "u": "0.05 mg", "unit": "g"},
        "dmR": {"value": 1.234, "u": 0.02, "unit": "mg"},
        "air": {"lower": 1.1, "upper": 1.3, "unit": "kg/m³"},
        "air0": "1.2 kg/m^3",
        "W": {"lower": 7, "upper": 9, "unit": "g/cm3"},
        "R": {"lower": 7950, "upper": 8050, "unit": "kg m⁻³"},
        "nominal": "0.1 kg",
    }
    model = "y = (mR + dmR)*(1 + (air - air0)*(1/W - 1/R)) - nominal"
    answer = run(budget(model, inputs, outputs={"y": {"unit": "mg"}}))
    y = answer["results"]["y"]
    assert (y["value"], y["u"], y["u_second_order"]) == pytest.approx((1.2340, 0.0539, 0.0750), abs=5e-5)
    assert codes(answer) == ["second_order"]
    assert "air × W" in answer["warnings"][0]["message"]


@pytest.mark.parametrize(
    ("x1", "r", "first", "second"),
    [(0, 0, 0, 50), (0.01, 0, 100, 112), (0.05, 0, 500, 502), (0, 0.9, 0, 67), (0.01, 0.9, 100, 121)],
)
def test_jcgm101_9_4_comparison_loss(x1, r, first, second):
    inputs = {"x1": {"value": x1, "u": 0.005}, "x2": {"u": 0.005}}
    y = result("y = 1e6*(x1^2 + x2^2)", inputs, correlations=[{"between": ["x1", "x2"], "r": r}])
    assert (y["u"], y["u_second_order"]) == pytest.approx((first, second), abs=0.5)


def test_jcgm102_9_3_cartesian_to_polar():
    inputs = {"x1": {"value": 0.1, "u": 0.01}, "x2": {"u": 0.01}}
    model = ["R = hypot(x1, x2)", "theta = atan2(x2, x1)"]
    answer = run(budget(model, inputs, correlations=[{"between": ["x1", "x2"], "r": 0.9}]))
    assert [y["u"] for y in answer["results"].values()] == pytest.approx([0.01, 0.1])
    assert answer["correlation"]["matrix"][0][1] == pytest.approx(0.9)


def test_jcgm106_7_4_viscosity_of_engine_oil():
    y = result("y = x", {"x": {"value": 13.6, "u": 1.8}}, outputs={"y": {"lower": 12.5, "upper": 16.3}})
    assert y["conformity"]["probability"] == pytest.approx(0.66, abs=0.005)
    assert y["conformity"]["decision"] == "undecided"


def test_jcgm106_9_5_3_precision_resistors():
    limits = {"lower": 1499.8, "upper": 1500.2, "guard_band": 0.02, "process": {"value": 1500, "u": 0.12}}
    conformity = result("y = x", {"x": {"value": 1500, "u": 0.04}}, outputs={"y": limits})["conformity"]
    assert conformity["acceptance"] == pytest.approx([1499.82, 1500.18], abs=1e-9)
    assert (conformity["consumer_risk"], conformity["producer_risk"]) == pytest.approx(
        (0.0098, 0.069), abs=1e-4
    )


def test_jcgm106_9_5_4_ball_bearings():
    limits = {"upper": 2, "guard_band": 0.325, "process": {"value": 1, "u": 0.5, "distribution": "gamma"}}
    conformity = result("y = x", {"x": {"value": 1, "u": 0.25}}, outputs={"y": limits})["conformity"]
    assert conformity["consumer_risk"] == pytest.approx(0.001, abs=5e-5)
    assert conformity["producer_risk"] == pytest.approx(0.075, abs=1e-3)
