"""`probewise fit`: one feature from a point file."""

from pathlib import Path

import click

from probewise.cli.inputs import INPUT, Source, file_options, given
from probewise.cli.outputs import output_options
from probewise.cli.run import run_here
from probewise.formats.options import FEWEST_POINTS


@click.command(
    "fit", epilog="Example: probewise fit circle bore.csv --lower 24.99 --upper 25.01 --report bore.html"
)
@click.argument("kind", metavar="TYPE", type=click.Choice(list(FEWEST_POINTS), case_sensitive=False))
@click.argument("file", metavar="POINTS_FILE", type=INPUT)
@output_options
@file_options(without=["type", "machine", "part"])
def command(
    kind: str, file: Path, as_json: bool, budget: bool, reports: tuple[Path, ...], **flags: str | None
) -> None:
    """Fit one feature to a point file.

    TYPE is point, line, circle, plane, sphere, cylinder, cone or torus. POINTS_FILE is CSV, TXT, XYZ or xlsx,
    or - for standard input. The result has the feature's usual characteristics, each with its uncertainty.
    """
    run_here(Source([file], given(flags) | {"type": kind}), as_json, budget, reports)
