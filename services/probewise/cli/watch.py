"""`probewise watch`: a folder as the interface, for CMM software that can only write files."""

import signal
import time
from contextlib import suppress
from pathlib import Path

import click

from probewise.cli import outputs
from probewise.cli.inputs import connect, file_options, flag, given, is_plan_file, read_plan, service_options
from probewise.cli.watcher import Watcher
from probewise.client import Problem, ServiceUnavailable
from probewise.contracts.plan import check_plan
from probewise.formats.export import FORMATS
from probewise.formats.intake import reading_file
from probewise.formats.options import check_options

_LONGEST_PAUSE = 0.5


@click.command("watch")
@click.argument("folder", type=click.Path(exists=True, file_okay=False, writable=True, path_type=Path))
@service_options
@click.option(
    "--format",
    "formats",
    multiple=True,
    type=click.Choice(list(FORMATS)),
    help="Also write this report beside each file. May be repeated.",
)
@click.option(
    "--settle",
    type=click.FloatRange(0.01),
    default=2.0,
    show_default=True,
    metavar="SECONDS",
    help="How long a file must stay unchanged to count as whole.",
)
@click.option("--once", is_flag=True, help="Stop when every file has its result or is set aside.")
@file_options(without=["title"])
def command(
    folder: Path,
    url: str | None,
    key: str | None,
    formats: tuple[str, ...],
    settle: float,
    once: bool,
    **flags: str | None,
) -> None:
    """Send each file that appears in a folder.

    The result of part.csv is written beside it, as part.csv.result.json. A file that fails moves into
    FOLDER/failed, with the reason. Point files need --plan or --type; job files and QIF files need nothing.
    """
    watcher = Watcher(folder, connect(url, key), given(flags), formats, settle, _log)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        _check(watcher)
        _log(f"Watching {folder} for {watcher.client.url}")
        with suppress(KeyboardInterrupt):
            while watcher.step() or not once:
                time.sleep(min(settle / 2, _LONGEST_PAUSE))
    except Problem as problem:
        outputs.stop(problem, outputs.BAD_INPUT)
    if once and watcher.failures:
        raise SystemExit(outputs.JOB_FAILED)


def _log(message: str) -> None:
    outputs.say(f"{time.strftime('%Y-%m-%d %H:%M:%S')} {message}")


def _check(watcher: Watcher) -> None:
    """A slip in the options would set every part aside, so it stops the command at once."""
    with reading_file("", flag):
        check_options(watcher.options)
    plan = watcher.options.get("plan")
    with suppress(ServiceUnavailable):
        if plan and is_plan_file(plan):
            check_plan(read_plan(Path(plan)))
        elif plan:
            watcher.client.get_plan(plan)
        if "machine" in watcher.options:
            watcher.client.get_machine(watcher.options["machine"])
