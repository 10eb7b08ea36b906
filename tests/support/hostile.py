"""Jobs whose names would be markup, formulas, escape codes or new lines, if anything took them for that."""

from tests.support.qif import ring

NAMES = [
    "<script>alert(1)</script>",
    "=1+1",
    "two\nK0001/1 999",
    "@SUM(A1);=2+2",
    "[bold red]x[/]\x1b[2J\x0f",
    'a"&b,]]>孔',
]
_TYPES = ["diameter", "radius", "x", "y", "diameter", "diameter"]

HOSTILE_INSPECTION = {
    "kind": "inspection",
    "title": "=cmd\r\n<b>\x07",
    "labels": {"part": "+4711\n", "serial": "-1\x14"},
    "features": {NAMES[1]: {"type": "circle", "points": [point[:2] for point in ring(3, 4, 0, 20)]}},
    "characteristics": {
        name: {"type": kind, "of": NAMES[1]}
        | ({"lower": 19.99, "upper": 20.01, "nominal": 20} if kind == "diameter" else {})
        for name, kind in zip(NAMES, _TYPES, strict=True)
    },
}

# Results in units that QIF has, and in units that it lacks, with figures that Python writes with exponents.
HOSTILE_BUDGET = {
    "kind": "budget",
    "model": ["L = a", "small = a / 1000000", "P = V * I", "ratio = a / b", "phi = atan(a / b)"],
    "inputs": {
        "a": {"value": 2, "u": 1e-6, "unit": "mm"},
        "b": {"value": 4, "u": 1e-6, "unit": "mm"},
        "V": {"value": 5, "u": 0.1, "unit": "V"},
        "I": {"value": 2, "u": 0.1, "unit": "A"},
    },
    "outputs": {
        "L": {"unit": "mm", "upper": 3},
        "small": {"unit": "m"},
        "P": {"unit": "W", "lower": 5},
        "ratio": {},
        "phi": {"unit": "deg"},
    },
}
