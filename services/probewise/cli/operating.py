"""What the operator's commands share."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

import click

from probewise.jobs.errors import NewerFormat, StoreUnavailable
from probewise.jobs.settings import SettingsError

data_dir_option = click.option(
    "--data-dir",
    type=click.Path(file_okay=False, path_type=Path),
    help="The data folder.  [default: PROBEWISE_DATA_DIR, or probewise-data]",
)


class Refusal(click.ClickException):
    """Bad input or settings."""

    exit_code = 2


@contextlib.contextmanager
def explained() -> Iterator[None]:
    """End the command with a message, not a traceback, when the settings or the store are at fault."""
    try:
        yield
    except (SettingsError, NewerFormat) as error:
        raise Refusal(str(error)) from error
    except StoreUnavailable as error:
        raise click.ClickException(str(error)) from error
