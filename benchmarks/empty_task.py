"""The peer of the load benchmark: an ordinary Celery application with a task that does nothing."""

import os

from celery import Celery

app = Celery("empty", broker=os.environ["EMPTY_TASK_URL"], backend=os.environ["EMPTY_TASK_URL"])


@app.task
def nothing() -> None:
    pass
