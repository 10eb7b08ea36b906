"""`probewise backup`."""

from pathlib import Path

import click

from probewise.cli.operating import Refusal, data_dir_option, explained, opened_store


@click.command("backup")
@click.argument("file", type=click.Path(dir_okay=False, path_type=Path))
@data_dir_option
@explained()
def command(file: Path, data_dir: Path | None) -> None:
    """Write all jobs, keys, machine profiles and plans to a new FILE.

    The service may be running or stopped.
    """
    from probewise.jobs.backup import BackupError, back_up

    if file.exists():
        raise Refusal(f"{file} exists. A backup never replaces a file: choose another name.")
    with opened_store(data_dir) as store:
        try:
            count = back_up(store, file)
        except BackupError as error:
            raise Refusal(str(error)) from error
    click.echo(f"Jobs backed up to {file}: {count}.")
