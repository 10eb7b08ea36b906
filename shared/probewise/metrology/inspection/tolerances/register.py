"""The function that gives each tolerance's deviations. A new tolerance is named here and in `types`."""

from collections.abc import Callable

from probewise.metrology.inspection.tolerances.deviations import Deviations
from probewise.metrology.inspection.tolerances.form import form
from probewise.metrology.inspection.tolerances.location import coaxiality, position, profile, symmetry
from probewise.metrology.inspection.tolerances.orientation import orientation
from probewise.metrology.inspection.tolerances.runout import runout
from probewise.metrology.inspection.tolerances.sites import Subject
from probewise.metrology.inspection.tolerances.two_point import two_point_size
from probewise.metrology.inspection.tolerances.types import FORMS

DEVIATIONS: dict[str, Callable[[Subject], Deviations]] = dict.fromkeys(FORMS, form) | {
    "two_point_size": two_point_size,
    "parallelism": orientation,
    "perpendicularity": orientation,
    "angularity": orientation,
    "position": position,
    "concentricity": coaxiality,
    "coaxiality": coaxiality,
    "symmetry": symmetry,
    "runout": runout,
    "total_runout": runout,
    "profile": profile,
}
