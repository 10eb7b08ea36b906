"""A real budget worker, except that a job's title can ask for trouble. Run it as a script."""

import importlib
import os
import signal
import time

import numpy as np
from kombu.transport.redis import Channel

from probewise.budget import stage
from probewise.jobs.logs import configure_logging
from probewise.jobs.pool import run_worker
from probewise.jobs.settings import Settings

sound = stage.evaluate


def compute(seconds):
    end = time.process_time() + seconds
    while time.process_time() < end:
        pass


def go_deaf():
    """As a Celery worker can after Redis restarts: alive, but never asking for a message again."""
    Channel._brpop_start = lambda *_, **__: None


TROUBLE = {
    "die": lambda: os.kill(os.getpid(), signal.SIGKILL),
    "hang": lambda: time.sleep(600),
    "doze": lambda: time.sleep(2.5),
    "spin": lambda: compute(60),
    "hoard": lambda: np.ones(400 * 2**20, np.uint8),
    "crash": lambda: 1 / 0,
    "deafen": go_deaf,
}


def troubled(job, *arguments):
    TROUBLE.get(job.title, lambda: None)()
    return sound(job, *arguments)


if __name__ == "__main__":
    stage.evaluate = troubled
    importlib.import_module("probewise.budget.tasks")
    settings = Settings.from_environment()
    configure_logging(settings, "budget")
    run_worker(settings, "budget", stage.warm_up, concurrency=1)
