"""What each tolerance applies to, and which keys it takes. The gateway reads this, so it stays light."""

from dataclasses import dataclass

from probewise.metrology.geometry.element import AXIAL_TYPES
from probewise.metrology.geometry.shapes import FEATURE_TYPES

CENTRED_TYPES = ("point", "circle", "sphere", "torus")
_ORIENTED = ("plane", *AXIAL_TYPES)
_TURNED = ("circle", "cylinder", "cone", "plane")


@dataclass(frozen=True)
class Tolerance:
    """`of` names up to `most` features of these `types`; where `probed`, their own points are judged."""

    types: tuple[str, ...]
    keys: tuple[str, ...]
    required: tuple[str, ...] = ()
    most: int = 1
    probed: bool = False


def _form(*types: str) -> Tolerance:
    return Tolerance(types, ("method",))


FORMS = {
    "straightness": _form("line"),
    "flatness": _form("plane"),
    "roundness": _form("circle", "cylinder", "cone"),
    "cylindricity": _form("cylinder"),
    "sphericity": _form("sphere"),
}
TOLERANCES = FORMS | {
    "two_point_size": Tolerance(
        ("circle", "cylinder", "sphere", "plane", "line"), (), ("which",), most=2, probed=True
    ),
    "parallelism": Tolerance(_ORIENTED, ("along", "material"), ("datums",), most=2),
    "perpendicularity": Tolerance(_ORIENTED, ("along", "material"), ("datums",), most=2),
    "angularity": Tolerance(_ORIENTED, ("material",), ("datums", "angle"), most=2),
    "position": Tolerance(FEATURE_TYPES, ("datums", "along", "direction", "material"), ("nominal",), most=2),
    "concentricity": Tolerance((*CENTRED_TYPES, *AXIAL_TYPES), ("material",), ("datums",)),
    "coaxiality": Tolerance((*AXIAL_TYPES, *CENTRED_TYPES), ("material",), ("datums",)),
    "symmetry": Tolerance(FEATURE_TYPES, ("material",), ("datums",), most=2),
    "runout": Tolerance(_TURNED, ("axial",), ("datums",), probed=True),
    "total_runout": Tolerance(_TURNED, (), ("datums",), probed=True),
    "profile": Tolerance(FEATURE_TYPES, ("datums",), ("nominal",), most=1000, probed=True),
}
