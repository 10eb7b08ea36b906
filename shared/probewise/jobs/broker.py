"""All Celery settings, and the sending of messages.

A message is only a hint that a step waits: it holds the job's id and the step's name. The job record is the
truth, so Celery's acknowledgements, retries and result backend are all off.
"""

import logging
import threading
from typing import Any
from urllib.parse import parse_qsl

import redis
from celery import Celery
from kombu import Producer
from kombu.exceptions import KombuError
from kombu.transport import redis as redis_transport
from kombu.utils.json import dumps

from probewise.jobs.connection import ANSWER_SECONDS, CONNECT_SECONDS, redis_url
from probewise.jobs.settings import Settings

log = logging.getLogger(__name__)


_PUSH = "#!lua flags=allow-oom\nreturn redis.call('LPUSH', KEYS[1], ARGV[1])"
_TRANSPORT = f"{__name__}:Transport"


class _Channel(redis_transport.Channel):  # type: ignore[misc]
    """Works past Redis's memory limit. Else a Redis full of unfinished jobs could never finish them."""

    def _put(self, queue: str, message: object, **_: object) -> None:
        with self.conn_or_acquire() as client:
            client.eval(_PUSH, 1, queue, dumps(message))

    def _size(self, queue: str) -> int:
        with self.conn_or_acquire() as client:
            return int(client.llen(queue))

    def _queue_bind(self, *_: object) -> None:
        """Messages name their queue, so no routing table is kept."""


class Transport(redis_transport.Transport):  # type: ignore[misc]
    Channel = _Channel


def create_celery(settings: Settings) -> Any:
    url = redis_url(settings)
    if url.startswith("unix://"):
        url = url.replace("unix://", f"{_TRANSPORT}+socket://", 1).replace("?db=", "?virtual_host=")
    app = Celery("probewise", set_as_current=False, fixups=[])
    app.conf.update(
        # These two, unlike broker_url, do not yield to another application's CELERY_BROKER_URL.
        broker_read_url=url,
        broker_write_url=url,
        broker_transport=_TRANSPORT,
        broker_transport_options={
            "ack_emulation": False,
            "priority_steps": [0],
            "max_retries": 0,
            "socket_connect_timeout": CONNECT_SECONDS,
            "socket_timeout": ANSWER_SECONDS,
        },
        # A process that loses Redis exits, and its parent forks a fresh one when Redis is back.
        broker_connection_retry=False,
        broker_connection_retry_on_startup=False,
        worker_cancel_long_running_tasks_on_connection_loss=False,
        worker_enable_remote_control=False,
        worker_prefetch_multiplier=1,
        worker_hijack_root_logger=False,
        task_ignore_result=True,
        accept_content=["json"],
    )
    if url.startswith("rediss://"):
        # Left alone, Celery would not check the server's certificate, as redis-py does.
        address, _, query = url.partition("?")
        app.conf.broker_read_url = app.conf.broker_write_url = address
        stated = {name: value for name, value in parse_qsl(query) if name.startswith("ssl_")}
        app.conf.broker_use_ssl = {"ssl_cert_reqs": "required"} | stated
    return app


def task_name(step: str) -> str:
    """The task that runs a step. A step's name is its kind, then any arguments, with colons between."""
    return "probewise." + step.partition(":")[0]


class Dispatcher:
    """Sends the messages of one process. Safe in threads."""

    def __init__(self, settings: Settings) -> None:
        self.app = create_celery(settings)
        self._lock = threading.Lock()
        self._producer: Any = None

    def send(self, job_id: str, step: str, queue: str) -> None:
        """Tell the workers of a step that is already stored. If this fails, the sweeper sends it later."""
        try:
            with self._lock:
                producer = self._producer or Producer(self.app.connection_for_write(), auto_declare=False)
                self._producer = producer
            # Celery's task message, protocol 2. `send_task` costs twice as much, for unused headers.
            headers = {"lang": "py", "task": task_name(step), "id": f"{job_id}/{step}"}
            producer.publish(((job_id, step), {}, {}), queue, serializer="json", headers=headers)
        except (KombuError, redis.RedisError, OSError) as error:
            log.warning("Message not sent: %s", error, extra={"job_id": job_id, "step": step})
            self._producer = None
