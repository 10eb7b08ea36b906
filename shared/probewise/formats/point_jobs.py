"""Jobs from point files: one feature with its usual characteristics, or the features of a job or plan."""

from collections.abc import Iterable, Mapping, Sized
from difflib import get_close_matches
from typing import Any

from probewise.contracts.plan import Document, measured_features
from probewise.formats.errors import FileError, listed
from probewise.formats.options import FEWEST_POINTS, Options, figure, reading
from probewise.formats.points.reader import one_feature, read_points
from probewise.formats.points.table import Points
from probewise.formats.text import name_key
from probewise.metrology.diagnostics import Notice, quote

# Feature type -> its sizes, whether its place is of interest, and its form.
_USUAL: dict[str, tuple[tuple[str, ...], bool, str | None]] = {
    "point": ((), True, None),
    "line": ((), False, "straightness"),
    "circle": (("diameter",), True, "roundness"),
    "plane": ((), False, "flatness"),
    "sphere": (("diameter",), True, "sphericity"),
    "cylinder": (("diameter",), False, "cylindricity"),
    "cone": (("cone_angle", "diameter"), False, None),
    "torus": (("major_diameter", "minor_diameter"), True, None),
}
_LIMITS = ("lower", "upper", "nominal")


def feature_job(data: bytes, options: Options, unit: str, notices: list[Notice]) -> Document:
    """The job of `probewise fit`: one feature, named `feature`."""
    kind = options["type"]
    found = read_points(data, reading(options, unit=unit, feature_type=kind))
    points = one_feature(found, options.get("feature"), kind)
    notices += found.notices
    lengths = (*_LIMITS, "scatter", "probe_diameter", "form_tolerance", "form_limit")
    bare = [name for name in lengths if not isinstance(figure(options.get(name, "")), str)]
    if bare and "unit" not in options and found.stated_unit not in (None, unit):
        cause = (
            f"the points are in {found.stated_unit}, so {bare[0]} may be in {found.stated_unit} or in {unit}."
        )
        raise FileError(cause, option="unit")

    feature: dict[str, Any] = {"type": kind, "points": points}
    feature |= {key: options[key] for key in ("side", "fit") if key in options}
    feature |= {key: figure(options[key]) for key in ("scatter", "form_limit") if key in options}
    if "normal" in options:
        feature["normal"] = [figure(part) for part in options["normal"].split(",")]
    job: Document = {"kind": "inspection", "unit": unit, "features": {"feature": feature}}
    if "probe_diameter" in options:
        job["probes"] = {"probe": {"diameter": figure(options["probe_diameter"])}}
        feature |= {"probe": "probe", "tip_centers": True}
    return job | {"characteristics": _usual_characteristics(kind, points, options)}


def _usual_characteristics(kind: str, points: Points, options: Options) -> Document:
    sizes, placed, form = _USUAL[kind]
    # With no spare point, the form is zero whatever the part is like.
    forms = (form,) if form and len(points) > FEWEST_POINTS[kind] else ()
    axes = "xyz"[: len(points[0])] if placed or not (sizes or forms) else ""
    usual = {name: dict[str, Any](type=name, of="feature") for name in (*sizes, *axes, *forms)}
    if limits := {key: figure(options[key]) for key in _LIMITS if key in options}:
        if not sizes and not forms:
            raise FileError(f"this {kind} has no size or form that limits could apply to. Use a job file.")
        next(iter(usual.values())).update(limits)
    if "form_tolerance" in options:
        if not forms:
            raise FileError(
                f"a {kind} of {len(points)} points has no form value for form_tolerance to limit."
            )
        if not sizes and "upper" in options:
            raise FileError(f"upper and form_tolerance both limit the {form}. Give one.")
        usual[forms[0]]["upper"] = figure(options["form_tolerance"])
    return usual


def points_of_features(
    data: bytes, options: Options, job: Document, notices: list[Notice]
) -> dict[str, Points]:
    """The file's points under the names that the job or plan gives its features."""
    wanted = measured_features(job)
    kinds = {str(feature.get("type")) for feature in wanted.values()}
    expectations = {"expected": tuple(wanted), "feature_type": kinds.pop() if len(kinds) == 1 else None}
    found = read_points(data, reading(options, unit=unit_of(job), **expectations))
    notices += found.notices
    if len(wanted) == 1 and (len(found.features) == 1 or "feature" in options):
        [(name, feature)] = wanted.items()
        own = next(iter(found.features))
        if own and "feature" not in options and name_key(own) != name_key(name):
            message = f"The file's only feature, {quote(own)}, was taken for {quote(name)}."
            notices.append(Notice("feature_renamed", message, caveat=True))
        return {name: one_feature(found, options.get("feature"), feature.get("type"))}
    if "" in found.features:
        raise FileError(
            f"the file names no features. It needs a column that names {listed(wanted)}.", option="columns"
        )
    return match_names(found.features, wanted, notices)


def match_names(found: Mapping[str, Any], wanted: Iterable[str], notices: list[Notice]) -> dict[str, Any]:
    """What was found, under the wanted names. Spelling decides first, then letter case is set aside."""
    names = list(wanted)
    by_key = {name_key(name): name for name in names if name not in found}
    matched, unused = {}, []
    for own, value in found.items():
        if (name := own if own in names else by_key.pop(name_key(own), None)) is None:
            unused.append(own)
        else:
            matched[name] = value
    if not matched:
        raise FileError(f"the file has {listed(found)}, but none of {listed(names)}.")
    if unused:
        message = f"The file also has {listed(unused)}, which the job does not use."
        if mistyped := [own for own in unused if _may_be_mistyped(own, found[own], matched)]:
            message += f" If {listed(mistyped)} is a mistyped name, points of a feature are missing."
        notices.append(Notice("not_in_plan", message, caveat=bool(mistyped)))
    return matched


def _may_be_mistyped(name: str, points: Any, matched: Iterable[str]) -> bool:
    """A point or two under a name that is nearly that of a feature."""
    is_stray = isinstance(points, Sized) and len(points) <= 2
    return is_stray and bool(get_close_matches(name_key(name), map(name_key, matched), 1, 0.7))


def unit_of(job: Mapping[str, Any]) -> str:
    unit = job.get("unit")
    return unit if isinstance(unit, str) else "mm"
