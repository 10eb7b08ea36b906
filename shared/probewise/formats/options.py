"""The options that go with a file. The command line and uploads share this one table."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from probewise.formats.errors import FileError
from probewise.formats.points.delimited import SEPARATORS
from probewise.formats.points.table import Reading
from probewise.metrology.diagnostics import quote, suggestion

# Feature type -> the points that it takes to fix one, leaving none to estimate the scatter from.
FEWEST_POINTS = {
    "point": 1,
    "line": 2,
    "circle": 3,
    "plane": 3,
    "sphere": 4,
    "cylinder": 5,
    "cone": 6,
    "torus": 7,
}
DECIMAL_MARKS = {"point": ".", "comma": ","}

Options = Mapping[str, str]


class Option(NamedTuple):
    metavar: str
    help: str
    choices: tuple[str, ...] = ()


FEATURE_OPTIONS = {
    "type": Option("TYPE", "Fit this feature to a point file.", tuple(FEWEST_POINTS)),
    "feature": Option("NAME", "Which feature of a file that has several. '*' joins them."),
    "side": Option("SIDE", "Whether a round feature is a bore or a shaft.", ("inner", "outer")),
    "fit": Option(
        "METHOD",
        "How the feature is fitted. Default: least_squares.",
        ("least_squares", "minimum_zone", "maximum_inscribed", "minimum_circumscribed"),
    ),
    "normal": Option("I,J,K", "The direction out of the material, or the axis of a circle in space."),
    "lower": Option("LIMIT", "The lower limit of the feature's first characteristic, such as its diameter."),
    "upper": Option("LIMIT", "Its upper limit."),
    "nominal": Option("VALUE", "Its nominal value."),
    "form_tolerance": Option("LENGTH", "The upper limit of the roundness, flatness or other form value."),
    "form_limit": Option("LENGTH", "How much form error the whole feature may have, peak to valley."),
}
JOB_OPTIONS = {
    "plan": Option("PLAN", "The inspection plan that the points belong to."),
    "unit": Option("UNIT", "Of the results, of bare limits, and of a file that names none. Default: mm."),
    "scatter": Option("LENGTH", "The known standard deviation of a point, such as '0.8 um'."),
    "probe_diameter": Option("LENGTH", "The points are the centres of a ball of this diameter."),
    "length_error": Option("MPE", "The machine's length error, as on its data sheet: '1.9 + L/300'."),
    "machine": Option("NAME", "A machine profile that the service has stored."),
    "trials": Option("N", "Also simulate, with this many Monte Carlo trials."),
    "title": Option("TEXT", "The title of the job and of its report."),
    "part": Option("N", "Which part of a QIF file that has several: its serial number, or its place from 1."),
}
READING_OPTIONS = {
    "columns": Option("LIST", "What each column holds: x, y, z, i, j, k, feature, or - to skip it."),
    "decimal": Option("MARK", "The decimal mark.", tuple(DECIMAL_MARKS)),
    "separator": Option("NAME", "What separates the cells.", tuple(SEPARATORS)),
    "encoding": Option("NAME", "The code page of a file with no byte-order mark, such as cp1250."),
    "sheet": Option("NAME", "The sheet of a workbook."),
    "skip": Option("N", "How many lines to skip at the top."),
}
OPTIONS = FEATURE_OPTIONS | JOB_OPTIONS | READING_OPTIONS
# A job file says all the rest itself.
JOB_FILE_OPTIONS = frozenset({"plan", "length_error", "machine", "trials", "title", "encoding"})


def check_options(options: Options, known: Mapping[str, Option] = OPTIONS) -> None:
    for name, value in options.items():
        if name not in known:
            raise FileError(f"{quote(name)} is not an option.{suggestion(name, known)}")
        if (choices := known[name].choices) and value not in choices:
            raise FileError(f"{name} is {quote(value)}, but must be one of {', '.join(choices)}.")


def figure(text: str) -> float | str:
    """A number, or text such as "5 um" for the job's schema to read."""
    try:
        number = float(text)
    except ValueError:
        return text
    return number if math.isfinite(number) else text


def count(options: Options, name: str) -> int:
    number = figure(options.get(name, "0"))
    if isinstance(number, str) or number < 0 or not number.is_integer():
        raise FileError(f"{name} is {quote(options[name])}, but must be a whole number.")
    return int(number)


def reading(options: Options, **expectations: Any) -> Reading:
    return Reading(
        file_unit=options.get("unit"),
        columns=options.get("columns"),
        decimal=DECIMAL_MARKS.get(options.get("decimal", "")),
        separator=SEPARATORS.get(options.get("separator", "")),
        encoding=options.get("encoding"),
        sheet=options.get("sheet"),
        skip=count(options, "skip"),
        **expectations,
    )
