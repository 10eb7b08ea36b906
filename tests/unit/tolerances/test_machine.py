"""The data sheet's bound on each tolerance, against the errors that the virtual CMM makes."""

import numpy as np
import pytest

from tests.support.drawings import circle, face, feature, shaft
from tests.support.parts import inspect, segment
from tests.support.surfaces import surface

FEATURES = {
    "A": face((0, 0, 0), (500, 0, 0), (0, 400, 0), 5),
    "B": face((0, 0, 0), (500, 0, 0), (0, 0, 300), 5),
    "C": face((0, 0, 0), (0, 400, 0), (0, 0, 300), 5),
    "top": face((0, 0, 300), (500, 0, 0), (0, 400, 0), 5),
    "edge": feature("line", segment((0, 0, 300), (500, 0, 300), 15)),
    "bore": circle(200, (250, 200, 280), 24),
    "journal": shaft(100, (250, 200, 0), (250, 200, 150), 16),
    "seat": shaft(150, (250, 200, 180), (250, 200, 260), 16),
    "ball": feature("sphere", surface("sphere", np.random.default_rng(1), 40, radius=80).points + 200),
}
TOLERANCES = {
    "straightness": {"of": "edge"},
    "flatness": {"of": "A"},
    "roundness": {"of": "bore"},
    "cylindricity": {"of": "journal"},
    "sphericity": {"of": "ball"},
    "parallelism": {"of": "top", "datums": ["A"]},
    "perpendicularity": {"of": "B", "datums": ["A"]},
    "position": {"of": "bore", "datums": ["A", "B", "C"], "nominal": [250, 200]},
    "coaxiality": {"of": "seat", "datums": ["journal"]},
    "runout": {"of": "bore", "datums": ["journal"]},
    "total_runout": {"of": "seat", "datums": ["journal"]},
}


@pytest.fixture(scope="module")
def results():
    features = {name: each | {"scatter": 0} for name, each in FEATURES.items()}
    characteristics = {kind: {"type": kind, **keys} for kind, keys in TOLERANCES.items()}
    machine = {"length_error": "L/200", "volume": [900] * 3}
    return [
        inspect(features, characteristics, machine=machine | {"geometry": geometry})["results"]
        for geometry in ("limits", "simulated")
    ]


@pytest.mark.parametrize("kind", TOLERANCES)
def test_the_bound_holds_the_virtual_machine_and_is_of_its_order(results, kind):
    limits, simulated = (each[kind] for each in results)
    assert 0.05 < simulated["u"] / limits["u"] <= 1
    assert simulated["noise_floor"] <= limits["expanded"]


def test_the_probing_error_of_a_form_is_independent_of_that_of_the_place():
    characteristics = {kind: {"type": kind, "of": "bore"} for kind in ("roundness", "x", "z", "diameter")}
    features = {"bore": FEATURES["bore"] | {"scatter": 0}}
    answer = inspect(features, characteristics, machine={"length_error": "2 + L/100000"})
    assert answer["correlation"]["matrix"][0][1:] == pytest.approx([0, 0, 0], abs=0.01)


def test_a_simulated_interval_that_reaches_zero_ends_exactly_there():
    job = {"machine": {"length_error": "2 + L/300"}, "monte_carlo": {"trials": 20_000, "seed": 1}}
    features = {"f": circle(10, (30.0012, 40))}
    result = inspect(features, {"t": {"type": "position", "of": "f", "nominal": [30, 40]}}, **job)
    assert result["results"]["t"]["monte_carlo"]["mean"] > 0.001
    assert result["results"]["t"]["monte_carlo"]["interval"][0] == 0
