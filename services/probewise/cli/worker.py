"""`probewise worker`: one stage's Celery worker."""

import importlib
import os
import signal
import socket

import click

from probewise.cli.operating import explained
from probewise.jobs.queues import STAGES, long_queue
from probewise.jobs.settings import Settings


@click.command("worker")
@click.argument("stage", type=click.Choice(STAGES))
@click.option(
    "--concurrency",
    type=click.IntRange(1, 256),
    default=1,
    show_default=True,
    help="Processes on each of the stage's two queues.",
)
@click.option(
    "--check", is_flag=True, help="Only tell, by exit status 0, that such a worker is ready on this host."
)
@explained()
def command(stage: str, concurrency: int, check: bool) -> None:
    """Run the worker of one stage, against PROBEWISE_REDIS_URL."""
    settings = Settings.from_environment()
    if check:
        _check(settings, stage)
        return
    # A container's first process would otherwise ignore SIGTERM while it warms up.
    signal.signal(signal.SIGTERM, lambda *_: os._exit(0))
    # Work is spread over processes. This must be said before numpy loads.
    for library in ("OMP", "OPENBLAS", "MKL"):
        os.environ[f"{library}_NUM_THREADS"] = "1"

    from probewise.jobs.logs import configure_logging
    from probewise.jobs.pool import run_worker

    configure_logging(settings, stage)
    importlib.import_module(f"probewise.{stage}.tasks")
    run_worker(settings, stage, importlib.import_module(f"probewise.{stage}.stage").warm_up, concurrency)
    # Nothing is left to save, and tearing down the compiler takes a second.
    os._exit(0)


def _check(settings: Settings, stage: str) -> None:
    from probewise.jobs.connection import connect, translated

    with translated(), connect(settings) as client:
        now = 1000 * client.time()[0]
        for queue in (stage, long_queue(stage)):
            alive = client.zrangebyscore(f"pw:workers:{queue}", now, "+inf")
            if not any(name.decode().endswith(f"@{socket.gethostname()}") for name in alive):
                raise click.ClickException(f"No worker on this host is ready on the queue {queue}.")
