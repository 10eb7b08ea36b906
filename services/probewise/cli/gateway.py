"""`probewise gateway`: the HTTP service alone."""

import os
from pathlib import Path

import click

from probewise.cli.operating import Refusal, data_dir_option, explained
from probewise.jobs.settings import Settings


@click.command("gateway")
@click.option("--host", help="Where to listen. Beyond loopback it needs an API key.  [default: 127.0.0.1]")
@click.option("--port", type=click.IntRange(1, 65535), help="[default: 8000]")
@data_dir_option
@explained()
def command(host: str | None, port: int | None, data_dir: Path | None) -> None:
    """Run the gateway, against PROBEWISE_REDIS_URL.

    The data folder holds the API keys and the archive.
    """
    # The gateway computes nothing. This must be said before numpy loads.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"

    from probewise.gateway.listening import check_listening, listen
    from probewise.jobs.connection import connect
    from probewise.jobs.logs import configure_logging

    settings = Settings.from_environment(host=host, port=port, data_dir=data_dir)
    check_listening(settings, settings.host)
    # Only reads the URL: Redis itself may come up later.
    connect(settings).close()
    configure_logging(settings, "gateway")
    os.umask(0o077)

    from probewise.gateway.server import Server

    try:
        settings.data_dir.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise Refusal(f"The data folder {settings.data_dir} cannot be used: {error.strerror}.") from error
    Server(settings, listen(settings).detach()).run()
