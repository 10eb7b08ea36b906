"""The gateway under gunicorn, with the threads that archive jobs and deliver callbacks."""

import logging
import resource
import threading
from contextlib import suppress
from functools import partial

import orjson
from flask import Flask
from gunicorn.app.base import BaseApplication
from gunicorn.glogging import Logger

from probewise.gateway.app import create_app
from probewise.gateway.context import Context
from probewise.gateway.waiting import THREADS
from probewise.gateway.worker import GatewayWorker
from probewise.jobs.callbacks import Courier
from probewise.jobs.retention import keep_archiving
from probewise.jobs.settings import Settings
from probewise.jobs.store import JobStore

_CONNECTIONS = 2000


class _Logger(Logger):  # type: ignore[misc]
    """Hands gunicorn's own messages to the service's log."""

    def setup(self, cfg: object) -> None:
        self.error_log.propagate = True
        self.error_log.setLevel(logging.WARNING)
        # That is how a client that stalled is dropped, which is no error of the service.
        self.error_log.addFilter(lambda entry: not (entry.exc_info and entry.exc_info[0] is BlockingIOError))


def load_callback(store: JobStore, job_id: str) -> tuple[str, bytes] | None:
    record = store.get(job_id)
    return (record.callback, orjson.dumps(record.to_dict())) if record else None


class Server(BaseApplication):  # type: ignore[misc]
    """Serves on a socket that is already listening, and takes it over."""

    def __init__(self, settings: Settings, listener: int) -> None:
        self._settings = settings
        self._listener = listener
        self.stopping = threading.Event()
        super().__init__()

    def load_config(self) -> None:
        options = {
            "bind": f"fd://{self._listener}",
            "workers": self._settings.gateway_workers,
            "worker_class": GatewayWorker,
            "threads": THREADS,
            "worker_connections": _CONNECTIONS,
            "keepalive": 75,
            "timeout": 60,
            "graceful_timeout": 4,
            "logger_class": _Logger,
            "control_socket_disable": True,
        }
        for name, value in options.items():
            self.cfg.set(name, value)

    def load(self) -> Flask:
        """Called in each worker process, after the fork."""
        _allow_open_files(2 * _CONNECTIONS)
        app, settings = create_app(self._settings), self._settings
        shared: Context = app.extensions["probewise"]
        self.stopping, store = shared.stopping, shared.store
        courier = Courier(
            store.redis, partial(load_callback, store), settings.callback_hosts, settings.callback_secret
        )
        for task in (partial(keep_archiving, store), courier.run):
            threading.Thread(target=task, args=(self.stopping,), daemon=True).start()
        return app


def _allow_open_files(count: int) -> None:
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 <= soft < count:
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (count if hard < 0 else min(count, hard), hard))
