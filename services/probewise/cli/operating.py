"""What the operator's commands share."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import click

from probewise.jobs.errors import NewerFormat, StoreUnavailable
from probewise.jobs.settings import Settings, SettingsError

if TYPE_CHECKING:
    from probewise.jobs.store import JobStore

data_dir_option = click.option(
    "--data-dir",
    type=click.Path(file_okay=False, path_type=Path),
    help="The data folder.  [default: PROBEWISE_DATA_DIR, or probewise-data]",
)


class Refusal(click.ClickException):
    """Bad input or settings."""

    exit_code = 2


def has_store(settings: Settings) -> bool:
    return bool(settings.redis_url) or (settings.data_dir / "redis").is_dir()


@contextlib.contextmanager
def opened_store(data_dir: Path | None, *, create: bool = False) -> Iterator["JobStore"]:
    """The store of a data folder, whether or not `serve` runs on it."""
    from probewise.jobs.embedded import reachable_redis
    from probewise.jobs.store import JobStore

    settings = Settings.from_environment(data_dir=data_dir)
    if not (create or has_store(settings)):
        raise Refusal(
            f"{settings.data_dir} is not a data folder of `probewise serve`. "
            "Give --data-dir, or set PROBEWISE_REDIS_URL."
        )
    with reachable_redis(settings) as reaching:
        yield JobStore(reaching)


@contextlib.contextmanager
def explained() -> Iterator[None]:
    """End the command with a message, not a traceback, when the settings or the store are at fault."""
    try:
        yield
    except (SettingsError, NewerFormat) as error:
        raise Refusal(str(error)) from error
    except StoreUnavailable as error:
        raise click.ClickException(str(error)) from error
