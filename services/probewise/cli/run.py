"""`probewise run`: a job computed in this process."""

from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path

import click

from probewise.cli import outputs
from probewise.cli.inputs import INPUT, Source, file_options, given
from probewise.client import evaluate
from probewise.contracts.job import load_job
from probewise.contracts.plan import Document
from probewise.contracts.problem import Problem
from probewise.formats.export import export


@click.command("run")
@click.argument("files", metavar="JOB", type=INPUT, nargs=-1, required=True)
@outputs.output_options
@file_options(without=["machine"])
def command(
    files: tuple[Path, ...], as_json: bool, budget: bool, reports: tuple[Path, ...], **flags: str | None
) -> None:
    """Compute a job here, with no service.

    JOB is a JSON or YAML job, a QIF file, or point files with --plan or --type. The result is the one
    that the service would give.
    """
    run_here(Source(files, given(flags)), as_json, budget, reports)


def run_here(source: Source, as_json: bool, budget: bool, reports: Sequence[Path]) -> None:
    outputs.check_reports(reports, source.paths)
    created = _now()
    try:
        intake = source.read()
    except Problem as problem:
        outputs.stop(problem, outputs.BAD_INPUT)
    document = intake.document
    try:
        with outputs.progress_bar() as show:
            result = evaluate(document, lambda share: show("running", share, None))
    except Problem as problem:
        status = outputs.JOB_FAILED if _is_valid(document) else outputs.BAD_INPUT
        outputs.stop(source.explained(problem), status)
    outputs.print_result(result, document, as_json, budget)

    document = {"title": source.paths[0].name} | document
    record = {
        "id": result["provenance"]["job_sha256"][:16],
        "kind": document["kind"],
        "title": document["title"],
        "labels": document.get("labels", {}),
        "status": "succeeded",
        "progress": 1.0,
        "created": created,
        "finished": _now(),
        "result": result,
        "error": None,
    }
    outputs.write_reports(reports, lambda name: export(name, record, document, intake.upload)[0])


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


def _is_valid(document: Document) -> bool:
    """Whether the gateway would have taken the job, so that it is the job that failed."""
    try:
        load_job(document)
    except Problem:
        return False
    return True
