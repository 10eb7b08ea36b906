"""What the commands that read users' files share: their options, and the files on this machine."""

import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import click

from probewise.client import Client
from probewise.contracts.plan import Document, check_plan
from probewise.contracts.problem import Problem
from probewise.formats.errors import FileError
from probewise.formats.intake import File, Intake, Surroundings, parse_document, read_job, reading_file
from probewise.formats.options import OPTIONS
from probewise.metrology.diagnostics import quote

Function = TypeVar("Function", bound=Callable[..., Any])

INPUT = click.Path(dir_okay=False, allow_dash=True, path_type=Path)
_PLAN_HELP = "The inspection plan that the points belong to: a JSON or YAML file, or a name on the service."


def flag(option: str) -> str:
    return "--" + option.replace("_", "-")


def file_options(without: Iterable[str] = ()) -> Callable[[Function], Function]:
    """The options of formats.options as flags."""

    def decorate(function: Function) -> Function:
        for name, option in reversed(OPTIONS.items()):
            if name not in without:
                choices = f" One of: {', '.join(option.choices)}." if option.choices else ""
                function = click.option(
                    flag(name),
                    type=click.Choice(option.choices, case_sensitive=False) if option.choices else str,
                    metavar=option.metavar,
                    help=(_PLAN_HELP if name == "plan" else option.help) + choices,
                )(function)
        return function

    return decorate


def service_options(function: Function) -> Function:
    key = click.option("--key", metavar="KEY", help="The API key. Default: PROBEWISE_API_KEY.")
    url = click.option("--url", metavar="URL", help="The service. Default: PROBEWISE_URL, or port 8000 here.")
    return url(key(function))


def connect(url: str | None, key: str | None) -> Client:
    try:
        return Client(url, key)
    except ValueError as error:
        raise click.BadParameter(str(error), param_hint="--url") from None


def given(flags: Mapping[str, str | None]) -> dict[str, str]:
    return {name: value for name, value in flags.items() if value is not None}


def read_file(path: Path) -> File:
    """`-` is standard input. Raises FileError."""
    if str(path) == "-":
        return File("standard input", sys.stdin.buffer.read())
    try:
        return File(path.name, path.read_bytes())
    except (OSError, ValueError) as error:
        raise FileError(f"{str(path)!r} cannot be read: {getattr(error, 'strerror', error)}.") from None


def read_plan(path: Path) -> Document:
    with reading_file(path.name, flag):
        return parse_document(read_file(path))


def is_plan_file(name: str) -> bool:
    return name.casefold().endswith((".json", ".yaml", ".yml"))


@dataclass(frozen=True)
class Source:
    """The files of one job, and the service whose plans they may use."""

    paths: Sequence[Path]
    options: Mapping[str, str]
    client: Client | None = None
    confined: bool = False
    """Others write these files, so a job may name only what lies in its own folder or below."""

    def read(self) -> Intake:
        """Raises Problem."""
        with reading_file("", flag):
            files = [read_file(path) for path in self.paths]
        return read_job(files, self.options, Surroundings(self._beside, self._plan, flag))

    def send(self, intake: Intake, client: Client, idempotency_key: str | None = None) -> Document:
        """A QIF file goes as it is, so that the service can write it back with its uncertainties."""
        if intake.upload is None or str(self.paths[0]) == "-":
            return client.submit(intake.document, idempotency_key=idempotency_key)
        fields: dict[str, Any] = dict(self.options)
        if is_plan_file(fields.get("plan", "")):
            fields["plan"] = self._plan(fields["plan"])
        return client.upload(self.paths, idempotency_key=idempotency_key, **fields)

    def explained(self, problem: Problem) -> Problem:
        """A job made from flags has no text to point into, so a fault names the flag or the file."""
        if "type" not in self.options or "plan" in self.options:
            return problem
        return Problem(problem.status, problem.title, self._places(problem), problem.detail)

    def _places(self, problem: Problem) -> Iterator[tuple[str, str]]:
        for place, detail in problem.errors:
            keys = [key for key in place.split("/") if not key.isdigit()]
            option = "probe_diameter" if place == "/probes/probe/diameter" else keys[-1]
            if option == "upper" and "form_tolerance" in self.options and keys[-2].endswith(("ness", "ity")):
                option = "form_tolerance"
            if option == "points":
                yield self.paths[0].name, detail
            else:
                yield flag(option) if option in OPTIONS and option != "feature" else place, detail

    def _path_beside(self, name: str) -> Path:
        folder = self.paths[0].absolute().parent
        path = folder / name.replace("\\", "/")
        if self.confined and ("\0" in name or not path.resolve().is_relative_to(folder.resolve())):
            raise FileError(f"{quote(name)} lies outside the watched folder.")
        return path

    def _beside(self, name: str) -> File:
        return read_file(self._path_beside(name))

    def _plan(self, name: str) -> Document:
        if is_plan_file(name):
            check_plan(
                plan := read_plan(Path(name) if name == self.options.get("plan") else self._path_beside(name))
            )
            return plan
        if self.client is None:
            raise FileError(
                f"the plan {quote(name)} is not a JSON or YAML file. Stored plans need `probewise submit`."
            )
        return self.client.get_plan(name)
