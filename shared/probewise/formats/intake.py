"""Users' files to a job. `run`, `submit`, `fit`, `watch` and uploads all come through here.

Nothing in this module opens a path: whoever calls it says what a name in a job file stands for.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

from probewise.contracts.plan import Document, apply_plan, measured_features, merge
from probewise.contracts.problem import Problem
from probewise.formats.errors import FileError, listed
from probewise.formats.jobfile import parse_json, parse_yaml
from probewise.formats.options import (
    JOB_FILE_OPTIONS,
    JOB_OPTIONS,
    OPTIONS,
    READING_OPTIONS,
    Options,
    check_options,
    count,
    figure,
    reading,
)
from probewise.formats.point_jobs import feature_job, points_of_features, unit_of
from probewise.formats.points.reader import one_feature, read_points
from probewise.formats.points.table import Points
from probewise.formats.qif.job import qif_job
from probewise.formats.text import decode, one_line
from probewise.metrology.diagnostics import InputError, JobPath, Notice, quote

_BY_SUFFIX = {"json": "json", "yaml": "yaml", "yml": "yaml", "qif": "qif", "xml": "qif"}
_BY_CONTENT = {
    "qif": re.compile(r"\A\s*<(\?xml|!--|!DOCTYPE|(\w+:)?QIFDocument)"),
    "json": re.compile(r"\A\s*\{"),
    "yaml": re.compile(r"^(kind: +[\"']?[a-z_]+[\"']?|features:|inputs:) *(#.*)?\r?$", re.MULTILINE),
}
_REFERENCE_OPTIONS = READING_OPTIONS | {name: OPTIONS[name] for name in ("feature", "unit")}
APPLICABLE = {
    "a job file": JOB_FILE_OPTIONS,
    "a QIF file": set(JOB_OPTIONS),
    "a point file with a plan": JOB_FILE_OPTIONS | set(_REFERENCE_OPTIONS),
    "a point file": set(OPTIONS) - {"part"},
}


class File(NamedTuple):
    name: str
    data: bytes

    @property
    def format(self) -> str:
        """json, yaml, qif or points."""
        suffix = self.name.rpartition(".")[2].casefold()
        start = self.data[:4000].replace(b"\0", b"").decode("ascii", "ignore")
        if suffix in _BY_SUFFIX:
            return _BY_SUFFIX[suffix]
        return next((name for name, sign in _BY_CONTENT.items() if sign.search(start)), "points")


@dataclass(frozen=True)
class Intake:
    document: Document
    upload: bytes | None = None
    """A QIF file as it came, to be written back with the uncertainties."""


@dataclass(frozen=True)
class Surroundings:
    """What the caller knows about the place that the files come from."""

    beside: Callable[[str], File]
    """The file that a job names. Raises FileError."""
    plan: Callable[[str], Document]
    """The plan of that name."""
    spell: Callable[[str], str]
    """How the user would write an option, such as "--unit"."""


@contextmanager
def reading_file(name: str, spell: Callable[[str], str], path: JobPath = ()) -> Iterator[None]:
    """Turn what the readers raise into a problem that names the file and the remedy."""
    try:
        yield
    except FileError as error:
        cause = f"{one_line(name)}: {error}" if name else str(error)[:1].upper() + str(error)[1:]
        remedy = ""
        if error.option:
            option = OPTIONS[error.option]
            choices = f" ({', '.join(option.choices)})" if option.choices else ""
            remedy = f" Settle it with {spell(error.option)}{choices}."
        raise Problem.from_input_error(InputError(path, cause + remedy)) from None
    except InputError as error:
        raise Problem.from_input_error(error) from None


def read_job(files: Sequence[File], options: Options, around: Surroundings) -> Intake:
    """The job of a job file, a QIF file or point files. Raises Problem."""
    notices: list[Notice] = []
    with reading_file("", around.spell):
        check_options(options)
        if len(files) != 1 and {file.format for file in files} != {"points"}:
            raise FileError("a job is one job file, one QIF file, or point files with a plan.")
        plan = around.plan(options["plan"]) if "plan" in options else None
    first = files[0]
    if first.format == "points":
        job = _from_points(files, options, plan, around, notices)
    else:
        with reading_file(first.name, around.spell):
            if first.format == "qif":
                _require_applicable("a QIF file", options, around)
                job = qif_job(first.data, options, plan, notices)
            else:
                _require_applicable("a job file", options, around)
                job = _from_job_file(parse_document(first, options.get("encoding")), plan, around, notices)
    with reading_file("", around.spell):
        job = _with_options(job, options)
    return Intake(_with_warnings(job, notices), first.data if first.format == "qif" else None)


def parse_document(file: File, encoding: str | None = None) -> Document:
    """The object in a JSON or YAML file. Raises FileError."""
    text, guess = decode(file.data, encoding)
    if guess and guess != "cp1252":
        raise FileError("the file is not UTF-8, and names no encoding.", option="encoding")
    if not text.strip():
        raise FileError("the file is empty.")
    document = parse_json(text) if file.format == "json" else parse_yaml(text)
    if not isinstance(document, dict):
        raise FileError("a job or plan is an object with keys such as 'kind' and 'features'.")
    return document


def named_files(document: Document) -> list[str]:
    """The point files that a job file points to."""
    references = [document.get("points"), *(f.get("points") for f in measured_features(document).values())]
    if isinstance(document.get("points"), dict):
        references += document["points"].values()
    return [name for reference in references if (name := _file_of(reference)) is not None]


def _file_of(reference: Any) -> str | None:
    name = reference.get("file") if isinstance(reference, dict) else reference
    return name if isinstance(name, str) else None


def _require_applicable(what: str, options: Options, around: Surroundings) -> None:
    if idle := [name for name in options if name not in APPLICABLE[what]]:
        is_whole_job = idle[0] == "type" and not what.startswith("a point file")
        hint = " It is a whole job, for `probewise run` or to be sent as it is." if is_whole_job else ""
        raise FileError(f"{around.spell(idle[0])} does not apply to {what}.{hint}")


def _from_points(
    files: Sequence[File],
    options: Options,
    plan: Document | None,
    around: Surroundings,
    notices: list[Notice],
) -> Document:
    if not plan or not measured_features(plan):
        with reading_file(files[0].name, around.spell):
            _require_applicable("a point file", options, around)
            if len(files) > 1:
                raise FileError("several point files need a plan that names their features.", option="plan")
            if "type" not in options:
                raise FileError("a point file needs a plan, or the type of its feature.", option="type")
            unit = unit_of(plan) if plan and "unit" in plan else options.get("unit", "mm")
            return merge(plan or {}, feature_job(files[0].data, options, unit, notices))
    points: dict[str, Points] = {}
    for file in files:
        with reading_file(file.name, around.spell):
            _require_applicable("a point file with a plan", options, around)
            # Among several files, one that is called after a feature is that feature.
            stem = file.name.rpartition(".")[0]
            alone = len(files) > 1 and stem in measured_features(plan)
            wanted = plan | {"features": {stem: plan["features"][stem]}} if alone else plan
            more = points_of_features(file.data, options, wanted, notices)
            if twice := points.keys() & more.keys():
                raise FileError(f"another file also has {listed(sorted(twice))}.")
            points |= more
    if missing := [name for name in measured_features(plan) if name not in points]:
        # A misspelt name is the usual cause, so the message says what the files have instead.
        others = "".join(f" {notice.message}" for notice in notices if notice.code == "not_in_plan")
        cause = f"The plan needs points for {listed(missing)}.{others}"
        raise Problem.from_input_error(InputError(("points",), cause))
    return apply_plan({"points": points}, plan)


def _from_job_file(
    job: Document, plan: Document | None, around: Surroundings, notices: list[Notice]
) -> Document:
    if "plan" in job:
        if plan is not None or not isinstance(job["plan"], str):
            raise FileError("name the plan once, as text.")
        plan = around.plan(job["plan"])
    whole = merge(plan or {}, job)

    def points_at(reference: Any, path: JobPath, name: str | None = None) -> Any:
        if (file_name := _file_of(reference)) is None:
            return reference
        given = (
            {k: str(v) for k, v in reference.items() if k != "file"} if isinstance(reference, dict) else {}
        )
        with reading_file(file_name, lambda key: f"the key {key!r} beside 'file'", path):
            check_options(given, _REFERENCE_OPTIONS)
            data = around.beside(file_name).data
            if name is None:
                return points_of_features(data, given, whole, notices)
            kind = measured_features(whole).get(name, {}).get("type")
            found = read_points(
                data, reading(given, unit=unit_of(whole), feature_type=kind, expected=(name,))
            )
            notices.extend(notice for notice in found.notices if notice not in notices)
            return one_feature(found, given.get("feature", name if len(found.features) > 1 else None), kind)

    for name, feature in measured_features(job).items():
        if "points" in feature:
            points = points_at(feature["points"], ("features", name, "points"), name)
            job["features"] = job["features"] | {name: feature | {"points": points}}
    if _file_of(job.get("points")) is not None:
        job["points"] = points_at(job["points"], ("points",))
    elif isinstance(job.get("points"), dict):
        job["points"] = {
            name: points_at(rows, ("points", name), name) for name, rows in job["points"].items()
        }
    return apply_plan(job, plan or {}) if plan is not None or "points" in job else job


def _with_options(job: Document, options: Options) -> Document:
    if "machine" in options:
        if "length_error" in options or isinstance(job.get("machine"), dict):
            raise FileError(
                f"the job describes a machine already, so it cannot use {quote(options['machine'])}."
            )
        job["machine"] = options["machine"]
    if "length_error" in options:
        if isinstance(job.get("machine"), str):
            raise FileError(f"the length error is that of the machine {quote(job['machine'])}.")
        job = merge(job, {"machine": {"length_error": figure(options["length_error"])}})
    if "trials" in options:
        stated = job.get("monte_carlo")
        kept = (
            {key: value for key, value in stated.items() if key != "digits"}
            if isinstance(stated, dict)
            else {}
        )
        job["monte_carlo"] = kept | {"trials": count(options, "trials")}
    if "title" in options:
        job["title"] = options["title"]
    return job


def _with_warnings(job: Document, notices: list[Notice]) -> Document:
    warnings = [
        {"code": notice.code, "message": notice.message, "caveat": notice.caveat}
        | ({} if notice.results is None else {"results": list(notice.results)})
        for notice in notices
    ]
    return merge(job, {"imported": {"warnings": warnings}}) if warnings else job
