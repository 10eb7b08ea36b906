"""Uploaded files to a job. A name in a job file can only mean another file of the same upload."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from probewise.contracts.plan import check_plan, merge
from probewise.formats.errors import FileError, listed
from probewise.formats.intake import File, Intake, Surroundings, read_job, reading_file
from probewise.formats.jobfile import parse_json
from probewise.formats.options import OPTIONS
from probewise.formats.text import one_line

FIELDS = {
    name: f"{option.help} One of: {', '.join(option.choices)}." if option.choices else option.help
    for name, option in OPTIONS.items()
} | {
    "plan": "The name of a stored plan, or a plan as JSON.",
    "job": "Further keys of the job as a JSON object, such as labels, temperature or callback.",
}

# The ending that a nameless body is given, so that its media type counts as a file's ending does.
_ENDINGS = {"json": ".json", "yaml": ".yaml", "xml": ".qif"}
_LONGEST_TITLE = 120


class Part(NamedTuple):
    filename: str
    media_type: str
    data: bytes


def read_upload(
    parts: Sequence[Part], fields: Mapping[str, str], plans: Callable[[str], dict[str, Any]]
) -> Intake:
    """`fields` are the form's and the query's, and `plans` gives a stored plan. Raises Problem."""
    files = [_file(part) for part in parts]
    options = {name: value for name, value in fields.items() if value != ""}  # a form sends its empty fields
    job_files = [file for file in files if file.format in ("json", "yaml")]
    unused = {file.name: file for file in files if job_files and file.format == "points"}
    companions = dict(unused)

    def beside(name: str) -> File:
        if (file := companions.get(_base_name(name))) is None:
            raise FileError(
                "the service opens no path. Upload this file with the job, or use `probewise submit`."
            )
        unused.pop(file.name, None)
        return file

    def plan(text: str) -> dict[str, Any]:
        if not text.lstrip().startswith("{"):
            return plans(text)
        check_plan(document := _object(text, "plan"))
        return document

    with reading_file("", _spell):
        if not files:
            raise FileError("the request has no file. Send it as the body, or as a part named 'file'.")
        if len({file.name for file in files}) < len(files):
            raise FileError("two files of the upload have the same name.")
        further = _object(options.pop("job", "{}"), "job")
        if settled := further.keys() & {"unit", "plan", "points", "imported"}:
            raise FileError(f"the field 'job' cannot set {listed(sorted(settled))}.")
        main = [file for file in files if file.name not in companions]
        intake = read_job(main, options, Surroundings(beside, plan, _spell))
        if unused:
            raise FileError(f"the job does not name {listed(unused)}, which came with it.")
    titled = {"title": main[0].name[:_LONGEST_TITLE]} if not job_files and parts[0].filename else {}
    return replace(intake, document=merge(titled | intake.document, further))


def _file(part: Part) -> File:
    ending = next(
        (end for word, end in _ENDINGS.items() if re.search(rf"[/+-]{word}\b", part.media_type or "")), ""
    )
    return File(one_line(_base_name(part.filename or "")) or f"upload{ending}", part.data)


def _base_name(path: str) -> str:
    return re.split(r"[/\\]", path)[-1]


def _spell(option: str) -> str:
    return f"the field {option!r}"


def _object(text: str, field: str) -> dict[str, Any]:
    with reading_file(_spell(field), _spell):
        if not isinstance(document := parse_json(text), dict):
            raise FileError("it must be a JSON object.")
    return document
