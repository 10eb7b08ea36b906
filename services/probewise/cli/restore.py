"""`probewise restore`."""

from pathlib import Path

import click

from probewise.cli.operating import Refusal, data_dir_option, explained, opened_store


@click.command("restore")
@click.argument("file", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@data_dir_option
@explained()
def command(file: Path, data_dir: Path | None) -> None:
    """Add what the backup FILE holds to a service.

    Nothing that the service already has is overwritten. It may be running or stopped.
    """
    from probewise.jobs.backup import BackupError, restore

    with opened_store(data_dir, create=True) as store:
        try:
            done = restore(store, file)
        except BackupError as error:
            raise Refusal(str(error)) from error
    if done.keys_differ:
        click.echo("The data folder's key file was kept. The backup's keys differ from it.", err=True)
    click.echo(
        f"Jobs restored: {done.finished} finished, {done.unfinished} queued, {done.present} already there."
    )
