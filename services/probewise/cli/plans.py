"""`probewise plans`: the inspection plans that a service has stored."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import click

from probewise.cli import outputs
from probewise.cli.inputs import INPUT, connect, read_plan, service_options
from probewise.client import Client, Problem
from probewise.formats.text import one_line


@contextmanager
def _service(url: str | None, key: str | None) -> Iterator[Client]:
    try:
        yield connect(url, key)
    except Problem as problem:
        outputs.stop(problem, outputs.BAD_INPUT if problem.status < 500 else outputs.JOB_FAILED)


@click.group("plans")
def command() -> None:
    """Store, show and remove inspection plans."""


@command.command("put")
@click.argument("name")
@click.argument("file", type=INPUT)
@service_options
def put(name: str, file: Path, url: str | None, key: str | None) -> None:
    """Store the plan in a JSON or YAML file under NAME, in place of any that has that name."""
    with _service(url, key) as client:
        client.put_plan(name, read_plan(file))
    outputs.say(f"Stored the plan {name!r}.")


@command.command("get")
@click.argument("name")
@service_options
def get(name: str, url: str | None, key: str | None) -> None:
    """Print a plan as JSON."""
    with _service(url, key) as client:
        click.echo(json.dumps(client.get_plan(name), indent=2))


@command.command("list")
@service_options
def list_(url: str | None, key: str | None) -> None:
    """Print the names of the plans."""
    with _service(url, key) as client:
        for name in client.plans():
            click.echo(one_line(name))


@command.command("delete")
@click.argument("name")
@service_options
def delete(name: str, url: str | None, key: str | None) -> None:
    """Remove a plan. Jobs that used it keep their copy."""
    with _service(url, key) as client:
        client.delete_plan(name)
