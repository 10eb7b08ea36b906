"""`probewise submit`: a job sent to a service."""

from contextlib import suppress
from pathlib import Path

import click

from probewise.cli import outputs
from probewise.cli.inputs import INPUT, Source, connect, file_options, given, service_options
from probewise.client import Client, Problem, ServiceUnavailable
from probewise.contracts.plan import Document


@click.command("submit")
@click.argument("files", metavar="JOB", type=INPUT, nargs=-1, required=True)
@service_options
@outputs.output_options
@file_options()
def command(
    files: tuple[Path, ...],
    url: str | None,
    key: str | None,
    as_json: bool,
    budget: bool,
    reports: tuple[Path, ...],
    **flags: str | None,
) -> None:
    """Send a job to a service and print its result.

    JOB is a JSON or YAML job, a QIF file, or point files with --plan or --type. A bar shows the progress
    and the time left. Ctrl-C cancels the job.
    """
    outputs.check_reports(reports, files)
    client = connect(url, key)
    source = Source(files, given(flags), client)
    try:
        intake = source.read()
        job_id = source.send(intake, client)["id"]
    except Problem as problem:
        is_ours = problem.status < 500 and not isinstance(problem, ServiceUnavailable)
        outputs.stop(source.explained(problem), outputs.BAD_INPUT if is_ours else outputs.JOB_FAILED)
    if not as_json:
        outputs.say(f"Job {job_id}")
    try:
        outputs.print_result(_follow(client, job_id), intake.document, as_json, budget)
        outputs.write_reports(reports, lambda name: client.report(job_id, name))
    except Problem as problem:
        outputs.stop(source.explained(problem), outputs.JOB_FAILED)


def _follow(client: Client, job_id: str) -> Document:
    try:
        with outputs.progress_bar() as show:
            return client.result(
                job_id, progress=lambda r: show(r["status"], r["progress"], r.get("seconds_left"))
            )
    except KeyboardInterrupt:
        with suppress(Problem):
            client.cancel(job_id)
            outputs.say(f"Job {job_id} was cancelled.")
        raise
