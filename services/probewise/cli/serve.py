"""`probewise serve`: the whole service on one machine."""

import contextlib
import os
import signal
from pathlib import Path

import click

from probewise.cli.operating import data_dir_option, explained
from probewise.jobs.settings import Settings


@click.command("serve")
@click.option("--host", help="Where to listen. Beyond loopback it needs an API key.  [default: 127.0.0.1]")
@click.option("--port", type=click.IntRange(1, 65535), help="[default: 8000]")
@data_dir_option
@click.option(
    "--montecarlo-workers", type=click.IntRange(1, 256), help="[default: one for each core, at most 16]"
)
@explained()
def command(
    host: str | None, port: int | None, data_dir: Path | None, montecarlo_workers: int | None
) -> None:
    """Run everything: an embedded Redis, the three workers and the gateway.

    With PROBEWISE_REDIS_URL set, that Redis takes the place of the embedded one.
    """
    from probewise.cli.supervisor import Supervisor
    from probewise.gateway.listening import check_listening, listen
    from probewise.jobs.embedded import embedded_redis
    from probewise.jobs.logs import configure_logging

    settings = Settings.from_environment(
        host=host, port=port, data_dir=data_dir, montecarlo_workers=montecarlo_workers
    )
    check_listening(settings, settings.host)
    configure_logging(settings, "serve")
    # Jobs are private, so all that the service writes is this user's alone.
    os.umask(0o077)
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) != signal.SIG_IGN or number != signal.SIGHUP:  # nohup keeps its meaning.
            signal.signal(number, _stop)
    with contextlib.suppress(KeyboardInterrupt), contextlib.ExitStack() as stack:
        redis = None
        if not settings.redis_url:
            settings, redis = stack.enter_context(embedded_redis(settings))
        listen(settings).close()
        Supervisor(settings, redis).run()


def _stop(*_: object) -> None:
    """Stop once: a second signal must not cut the shutdown short."""
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    raise KeyboardInterrupt
