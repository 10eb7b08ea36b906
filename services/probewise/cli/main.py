"""The `probewise` command. Each subcommand is imported when it is used, so that all of them start fast."""

import importlib

import click

# Command -> its module in this package, whose `command` is the click command. Help keeps this order.
COMMANDS = {
    "fit": "fit",
    "run": "run",
    "submit": "submit",
    "watch": "watch",
    "plans": "plans",
    "serve": "serve",
    "gateway": "gateway",
    "worker": "worker",
    "keys": "keys",
    "replay": "replay",
    "backup": "backup",
    "restore": "restore",
}


class LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        try:
            command: click.Command = importlib.import_module(f"probewise.cli.{COMMANDS[cmd_name]}").command
        except ModuleNotFoundError as error:
            # The services need modules that Windows lacks. Help and the other commands must still work.
            return _unavailable(cmd_name, error)
        return command


def _unavailable(name: str, error: ModuleNotFoundError) -> click.Command:
    message = f"Not available on this system: it needs the module {error.name}."

    @click.command(name, help=message, context_settings={"ignore_unknown_options": True})
    @click.argument("arguments", nargs=-1)
    def refuse(arguments: tuple[str, ...]) -> None:
        raise click.ClickException(message)

    return refuse


@click.group(cls=LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="probewise")
def main() -> None:
    """Tell how uncertain a dimensional measurement is.

    Exit status: 0 done, 1 the job failed, 2 bad input.
    """
