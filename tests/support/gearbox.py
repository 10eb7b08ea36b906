"""A part of many features, and equipment with every source of error stated."""

import numpy as np

from tests.support.parts import patch, ring
from tests.support.surfaces import surface


def equipment(geometry):
    qualification = {"shape": "sphere", "count": 15, "span": 180, "scatter": "1 um", "reference": "ball"}
    return {
        "machine": {
            "sensor": "multisensor",
            "length_error": "2 + L/250",
            "geometry": geometry,
            "volume": [900, 1200, 700],
            "location_error": "2 um",
            "drift": {"half_width": "1 um"},
        },
        "placement": {"origin": [200, 300, 150]},
        "references": {"ball": {"u": "0.3 um"}},
        "probes": {
            "P1": {"diameter": 3, "qualification": qualification, "lobing": {"amplitude": "0.6 um"}},
            "P2": {"diameter": 2, "qualification": qualification, "offset": [50, 0, -60]},
            "camera": {"size_offset": {"value": "1 um", "half_width": "2 um"}},
        },
        "temperature": {
            "correction": "apply",
            "workpiece": {"value": 22, "half_width": 0.5},
            "workpiece_expansion": {"value": 11.5e-6, "half_width": 1e-6},
            "scales": {"value": 20.5, "half_width": 0.2},
            "scales_expansion": {"value": 8e-6, "half_width": 0.5e-6},
            "drift": {"value": 0.1, "half_width": 0.2},
        },
    }


def gearbox(geometry):
    rng = np.random.default_rng(12)

    def probed(kind, points, probe="P1", **keys):
        points = np.array(points) + rng.normal(0, 1e-3, np.shape(points))
        return {"type": kind, "points": points.tolist(), "scatter": "1 um", **keys} | (
            {"probe": probe} if probe else {}
        )

    def at(kind, place):
        return surface(kind, rng).points + place

    holes = {
        f"hole{index}": probed("circle", ring(8, 8, centre), side="inner")
        for index, centre in enumerate(ring(120, 4, (200, 150, 50)))
    }
    features = holes | {
        "bore": probed(
            "circle", ring(80, 12, (200, 150, 50)), ["P1"] * 4 + ["P2"] * 8, side="inner", fit="weighted"
        ),
        "window": probed("circle", ring(30, 10, (40, 40, 50), span=150), "camera", side="inner"),
        "bare": probed("circle", ring(12, 8, (360, 40, 50)), None),
        "shaft": probed("cylinder", at("cylinder", (320, 250, 80)), "P2", side="outer"),
        "seat": probed("cone", at("cone", (80, 250, 30)), side="inner"),
        "ball": probed("sphere", at("sphere", (200, 40, 90)), side="outer", tip_centers=True),
        "groove": probed("torus", at("torus", (200, 280, 90)), side="outer"),
        "left": probed("plane", patch(np.zeros(3), (0, 300, 0), (0, 0, 50)), normal=[-1, 0, 0]),
        "right": probed(
            "plane",
            patch(np.array([400, 0, 0]), (0, 300, 0), (0, 0, 50)),
            "camera",
            normal=[1, 0, 0],
            coating={"value": "5 um", "u": "1 um"},
        ),
        "top": probed("plane", patch(np.array([0, 0, 50]), (400, 0, 0), (0, 300, 0)), normal=[0, 0, 1]),
        "pitch": {"type": "circle", "through": list(holes)},
        "pierced": {"type": "point", "intersection": ["shaft", "top"]},
    }
    sized = ("hole0", "bore", "window", "bare", "shaft", "seat", "ball", "pitch")
    pairs = (
        ("hole0", "hole2"),
        ("bore", "window"),
        ("left", "right"),
        ("ball", "top"),
        ("pierced", "pitch"),
        ("bare", "seat"),
    )
    characteristics = {f"{name}_size": {"type": "diameter", "of": name} for name in sized}
    characteristics |= {
        f"{first}_to_{second}": {"type": "distance", "of": [first, second]} for first, second in pairs
    }
    characteristics |= {
        "tube": {"type": "minor_diameter", "of": "groove"},
        "taper": {"type": "cone_angle", "of": "seat"},
        "corner": {"type": "angle", "of": ["left", "top"]},
        "height": {"type": "z", "of": "ball"},
        "play": {"type": "expression", "formula": "bore_size - 2*shaft_size"},
    }
    return {"kind": "inspection", "features": features, "characteristics": characteristics} | equipment(
        geometry
    )
