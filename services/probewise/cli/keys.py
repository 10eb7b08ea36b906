"""`probewise keys`: make, list and revoke API keys."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path

import click

from probewise.cli.operating import Refusal, data_dir_option
from probewise.jobs.keys import KeyFile, KeyFileError, Role
from probewise.jobs.settings import Settings


@contextmanager
def _key_file(data_dir: Path | None) -> Iterator[KeyFile]:
    try:
        yield KeyFile(Settings.from_environment(data_dir=data_dir).data_dir)
    except ValueError as error:
        raise Refusal(str(error)) from None
    except (KeyFileError, OSError) as error:
        raise click.ClickException(str(error)) from None


@click.group("keys")
def command() -> None:
    """Make, list and revoke API keys.

    Changes take effect at once, and the service need not be running.
    """


@command.command("add")
@click.argument("client")
@click.option(
    "--role",
    type=click.Choice([role.value for role in Role]),
    default=Role.SUBMIT.value,
    show_default=True,
    help="submit: send jobs and see its own. read-all: see every job, change nothing. admin: everything.",
)
@data_dir_option
def add(client: str, role: str, data_dir: Path | None) -> None:
    """Make a key for CLIENT and print it. Keys of one client share its jobs."""
    with _key_file(data_dir) as file:
        is_first = file.is_empty()
        key, text = file.add(client, Role(role))
    click.echo(f"Key {key.id} for {client} ({role}) is in {file.path}. It is shown only this once:", err=True)
    click.echo(text)
    if is_first:
        click.echo("From now on, every request to /v1 needs a key.", err=True)


@command.command("list")
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
@data_dir_option
def list_keys(as_json: bool, data_dir: Path | None) -> None:
    """Show each key's id, client and role."""
    with _key_file(data_dir) as file:
        keys = file.keys()
    if as_json:
        shown = [{name: value for name, value in asdict(key).items() if name != "sha256"} for key in keys]
        click.echo(json.dumps(shown, indent=2))
    elif not keys:
        click.echo(f"No keys in {file.path}. The service is open to this machine, and closed to others.")
    else:
        width = max(len("CLIENT"), *(len(key.client) for key in keys))
        rows = [(key.id, key.client, key.role.value, key.created, key.revoked or "") for key in keys]
        for key_id, client, role, created, revoked in [("ID", "CLIENT", "ROLE", "CREATED", "REVOKED"), *rows]:
            click.echo(f"{key_id:8}  {client:{width}}  {role:8}  {created:20}  {revoked}".rstrip())


@command.command("revoke")
@click.argument("name", metavar="ID_OR_CLIENT")
@data_dir_option
def revoke(name: str, data_dir: Path | None) -> None:
    """Revoke one key by its id, or all keys of a client. The client's jobs stay."""
    with _key_file(data_dir) as file:
        for key in file.revoke(name):
            click.echo(f"Revoked key {key.id} of {key.client}.")
