"""Bad tolerances name the field and the cause."""

import pytest

from tests.support.drawings import block, circle, face, feature, shaft
from tests.support.parts import refusal, ring

FEATURES = block() | {
    "top": face((0, 0, 20), (100, 0, 0), (0, 60, 0)),
    "hole": circle(10, (30, 40, 20)),
    "sided": circle(10, (60, 40, 20), side="inner"),
    "bore": shaft(10, (70, 20, 0), (70, 20, 20)),
    "other": shaft(10, (20, 20, 0), (20, 20, 20)),
    "three": circle(10, (0, 0, 0), 3),
    "arc": feature("circle", ring(20, 8, (0, 0, 0), 90)),
    "edge": feature("line", [[0, 9, 5], [50, 9, 5], [90, 9, 5]], normal=[0, 1, 0]),
    "spiral": feature("cylinder", [[*point, z] for z, point in enumerate(ring(20, 8) * 2)]),
    "spot": feature("point", [[1, 2, 3]]),
    "middle": {"type": "plane", "midpoint": ["A", "top"]},
    "ramp": face((0, 0, 0), (40, 0, 20), (0, 30, 0)),
}
PLACE = {"nominal": [30, 40, 0]}


@pytest.mark.parametrize(
    ("kind", "of", "keys", "field", "cause"),
    [
        ("roundness", "A", {}, "of", "is a plane"),
        ("roundness", "three", {}, "of", "always fits exactly"),
        ("flatness", "middle", {}, "of", "is constructed"),
        ("flatness", "A", {"datums": ["B"]}, "datums", "does not belong"),
        ("flatness", "A", {"upper": -1}, "upper", "cannot be negative"),
        ("flatness", "A", {"nominal": [1, 2]}, "nominal", "one figure"),
        ("diameter", "hole", {"method": "least_squares"}, "method", "does not belong"),
        ("parallelism", "top", {}, "datums", "needs 'datums'"),
        ("parallelism", "top", {"datums": ["AA"]}, "datums/0", "no feature"),
        ("parallelism", "top", {"datums": ["top"]}, "datums/0", "its own datum"),
        ("parallelism", "top", {"datums": ["spot"]}, "datums", "has no direction"),
        ("parallelism", "top", {"datums": ["B"]}, "datums", "90° off"),
        ("angularity", "ramp", {"datums": ["A"]}, "angle", "needs 'angle'"),
        ("position", "hole", {}, "nominal", "needs 'nominal'"),
        ("position", "hole", {"nominal": 30}, "nominal", "needs its coordinates"),
        ("position", "top", {"nominal": [0, 0]}, "nominal", "depends on z"),
        ("position", "ramp", PLACE, "direction", "nominal direction"),
        ("position", "hole", PLACE | {"datums": ["A", "top"]}, "datums/1", "constrains nothing"),
        ("position", "hole", PLACE | {"datums": [["A", "B"]]}, "datums/0", "common datum"),
        ("position", "hole", PLACE | {"datums": [["bore", "other"]]}, "datums/0", "common datum"),
        ("position", ["hole", "sided"], PLACE, "of", "two faces"),
        ("parallelism", "top", {"datums": []}, "datums", "needs 'datums'"),
        ("parallelism", "edge", {"datums": ["A"]}, "datums", "along its surface"),
        ("roundness", "spiral", {}, "of", "no rings"),
        (
            "position",
            "hole",
            PLACE | {"datums": [{"feature": "A", "material": "maximum"}]},
            "datums/0/material",
            "feature of size",
        ),
        (
            "position",
            "hole",
            PLACE | {"datums": [{"feature": "A", "materal": "least"}]},
            "datums/0/materal",
            "material",
        ),
        ("position", "sided", PLACE | {"material": "maximum"}, "material", "limits of size"),
        ("profile", "hole", PLACE, "nominal", "points with normals"),
        ("profile", "hole", {"nominal": [[0, 0, 0, 0, 0, 0]]}, "nominal/0", "is zero"),
        ("coaxiality", "bore", {"datums": ["A"]}, "datums", "no axis"),
        ("runout", "bore", {"datums": ["other"]}, "of", "around the datum axis"),
        ("runout", "B", {"datums": ["bore"]}, "of", "square to the datum axis"),
        ("runout", "bore", {"datums": ["other"], "axial": True}, "axial", "of a plane"),
        ("symmetry", "middle", {"datums": ["B"]}, "datums", "symmetric about"),
        ("width", ["A", "B"], {}, "of", "90° from parallel"),
        ("two_point_size", "hole", {}, "which", "needs 'which'"),
        ("two_point_size", "A", {"which": "largest"}, "of", "two planes"),
        ("two_point_size", "arc", {"which": "largest"}, "of", "opposite"),
        ("distance", ["hole", "spot"], {"datums": ["A"]}, "datums", "need along"),
    ],
)
def test_a_bad_tolerance_is_refused(kind, of, keys, field, cause):
    pointer, detail = refusal(FEATURES, {"t": {"type": kind, "of": of, **keys}})
    assert pointer == f"/characteristics/t/{field}"
    assert cause in detail


def test_a_bonus_needs_to_know_the_side():
    position = {"type": "position", "of": "hole", "material": "maximum"} | PLACE
    assert refusal(FEATURES, {"t": position})[0] == "/features/hole/side"
