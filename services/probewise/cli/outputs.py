"""What the commands that give a result share: printing it, writing reports, progress and exit status."""

import io
import json
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NoReturn

import click

from probewise.cli.inputs import Function
from probewise.contracts.problem import Problem
from probewise.formats.export import FORMATS
from probewise.formats.text import one_line

JOB_FAILED = 1
BAD_INPUT = 2

_FORMAT_OF_SUFFIX = {chosen.suffix: name for name, chosen in FORMATS.items()}


def output_options(function: Function) -> Function:
    as_json = click.option("--json", "as_json", is_flag=True, help="Print the result object alone, as JSON.")
    budget = click.option("--budget", is_flag=True, help="Also print each result's uncertainty budget.")
    report = click.option(
        "--report",
        "reports",
        metavar="FILE",
        multiple=True,
        type=click.Path(dir_okay=False, writable=True, path_type=Path),
        help=(
            f"Also write a report, in the format of its ending: {', '.join(_FORMAT_OF_SUFFIX)}. May "
            "be repeated."
        ),
    )
    return as_json(budget(report(function)))


def check_reports(reports: Sequence[Path], inputs: Sequence[Path]) -> None:
    """Before the work is done, which may take long."""
    for report in reports:
        if report.suffix.casefold() not in _FORMAT_OF_SUFFIX:
            fault = f"must end in one of {', '.join(_FORMAT_OF_SUFFIX)}"
        elif not report.absolute().parent.is_dir():
            fault = "is in a folder that does not exist"
        elif report.exists() and any(path.exists() and report.samefile(path) for path in inputs):
            fault = "is an input, and would be overwritten"
        else:
            continue
        raise click.BadParameter(f"{str(report)!r} {fault}.", param_hint="--report")


def write_reports(reports: Sequence[Path], content: Callable[[str], bytes]) -> None:
    for report in reports:
        try:
            report.write_bytes(content(_FORMAT_OF_SUFFIX[report.suffix.casefold()]))
        except OSError as error:
            raise click.ClickException(f"{str(report)!r} cannot be written: {error.strerror}.") from None
        say(f"Wrote {report}")


def _tolerate_any_letter() -> None:
    """A console in an old code page shows an escape for a letter that it lacks."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def say(message: str) -> None:
    """One line on standard error, which keeps standard output for the result."""
    _tolerate_any_letter()
    click.echo(one_line(message), err=True)


def describe(problem: Problem) -> list[str]:
    """A problem in lines: each cause, after the field that it concerns."""
    return [f"{place}: {detail}" if place else detail for place, detail in problem.errors] or [problem.detail]


def stop(problem: Problem, status: int) -> NoReturn:
    for line in describe(problem):
        say(f"Error: {line}")
    sys.exit(status)


def print_result(result: Mapping[str, Any], job: Mapping[str, Any], as_json: bool, budget: bool) -> None:
    if as_json:
        click.echo(json.dumps(result, indent=2))
        return
    from probewise.cli.table import print_table

    _tolerate_any_letter()
    print_table(result, job, budget)


def time_left(seconds: float) -> str:
    if seconds < 90:
        return f"{max(round(seconds), 1)} s left"
    return f"{seconds / 60:.0f} min left" if seconds < 5400 else f"{seconds / 3600:.1f} h left"


@contextmanager
def progress_bar() -> Iterator[Callable[[str, float, float | None], None]]:
    """Gives a function of (status, share done, seconds left). The last may be left to the pace so far.

    A terminal shows a bar. A log gets a line for each tenth, once the job has taken a few seconds.
    """
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

    console = Console(stderr=True)
    columns = (
        TextColumn("{task.description}"),
        BarColumn(),
        TaskProgressColumn(),
        TextColumn("{task.fields[left]}"),
    )
    bar = Progress(*columns, console=console, transient=True, redirect_stdout=False, redirect_stderr=False)
    task = bar.add_task("starting", total=1.0, left="")
    logged = -1

    def show(status: str, share: float, seconds: float | None) -> None:
        nonlocal logged
        bar.update(task, description=status, completed=share)
        seconds = bar.tasks[0].time_remaining if seconds is None else seconds
        left = time_left(seconds) if seconds is not None and share < 1 else ""
        bar.update(task, left=left)
        if (
            not console.is_interactive
            and left
            and (bar.tasks[0].elapsed or 0) > 2
            and int(10 * share) > logged
        ):
            logged = int(10 * share)
            say(f"{status}: {share:.0%}, {left}")

    if console.is_interactive:
        with bar:
            yield show
    else:
        yield show
