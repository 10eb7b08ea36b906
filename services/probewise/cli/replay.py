"""`probewise replay`: compute a stored job again, and compare."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from probewise.cli.inputs import connect, service_options
from probewise.cli.operating import Refusal, data_dir_option, explained, has_store, opened_store
from probewise.contracts.problem import Problem, pointer
from probewise.jobs.settings import Settings

# Another processor or library may round differently. That is far below any stated digit.
_RELATIVE, _ABSOLUTE = 1e-9, 1e-12
_SHOWN = 20
_ABSENT = "(absent)"

Difference = tuple[tuple[str | int, ...], Any, Any]


@click.command("replay")
@click.argument("job_id", metavar="ID")
@data_dir_option
@service_options
@explained()
def command(job_id: str, data_dir: Path | None, url: str | None, key: str | None) -> None:
    """Compute a stored job again, and compare with its stored result.

    The job comes from the data folder, whether or not its service runs. With --url, or if there is no data
    folder, it comes from a gateway. Exit status: 0 the same, 1 different, 2 no such finished job.
    """
    from probewise.client.local import evaluate
    from probewise.jobs.store import VERSION

    if url and data_dir:
        raise Refusal("Give either --url or --data-dir.")
    is_local = data_dir or (not url and has_store(Settings.from_environment()))
    record, document = _from_store(job_id, data_dir) if is_local else _from_gateway(job_id, url, key)
    if record["status"] not in ("succeeded", "failed"):
        raise Refusal(f"Job {job_id} is {record['status']}, so it has no result to compare with.")
    stored = {"result": record["result"], "error": record["error"]}
    try:
        again: dict[str, Any] = {"result": evaluate(document), "error": None}
    except Problem as problem:
        again = {"result": None, "error": problem.to_dict()}

    version = f" in version {record['result']['provenance']['version']}" if record["result"] else ""
    click.echo(
        f"Job {job_id} {record['status']} at {record['finished']}{version}. This is version {VERSION}."
    )
    found = [each for each in differences(stored, again) if each[0] != ("result", "provenance", "version")]
    real = [each for each in found if not is_rounding(*each[1:])]
    if not found:
        click.echo("The replay is identical.")
    elif not real:
        click.echo(f"The replay is the same but for rounding: every number agrees to {_RELATIVE:g}.")
    else:
        for path, then, now in real[:_SHOWN]:
            click.echo(f"  {pointer(path)!r}: stored {then!r:.200}, now {now!r:.200}")
        click.echo(f"The replay differs. Differences: {len(real)}.")
        raise SystemExit(1)


def _from_store(job_id: str, data_dir: Path | None) -> tuple[dict[str, Any], dict[str, Any]]:
    with opened_store(data_dir) as store:
        record, document = store.get(job_id), store.document(job_id)
    if record is None or document is None:
        raise Refusal(f"There is no job {job_id!r}.")
    return record.to_dict(), document


def _from_gateway(job_id: str, url: str | None, key: str | None) -> tuple[dict[str, Any], dict[str, Any]]:
    client = connect(url, key)
    try:
        return client.get(job_id), client.document(job_id, resolved=True)
    except Problem as problem:
        raise Refusal(str(problem)) from problem


def differences(then: Any, now: Any, path: tuple[str | int, ...] = ()) -> Iterator[Difference]:
    """Where `now` does not say what `then` said. Fields that a later version added do not count."""
    if isinstance(then, dict) and isinstance(now, dict):
        for key, value in then.items():
            yield from differences(value, now.get(key, _ABSENT), (*path, key))
    elif isinstance(then, list) and isinstance(now, list | tuple) and len(then) == len(now):
        for index, (before, after) in enumerate(zip(then, now, strict=True)):
            yield from differences(before, after, (*path, index))
    elif then != now:
        yield path, then, now


def is_rounding(then: Any, now: Any) -> bool:
    are_floats = isinstance(then, float) and isinstance(now, float)
    return are_floats and math.isclose(then, now, rel_tol=_RELATIVE, abs_tol=_ABSOLUTE)
