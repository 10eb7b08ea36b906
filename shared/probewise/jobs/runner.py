"""What every Celery task does around its stage: claim the step, run it, and fail the job if need be."""

import contextlib
import logging
import time
from collections.abc import Callable
from typing import Any

from probewise.contracts.problem import Problem
from probewise.jobs.broker import task_name
from probewise.jobs.codec import CodecError
from probewise.jobs.errors import StoreUnavailable
from probewise.jobs.steps import Step, StepClosed
from probewise.jobs.store import JobStore
from probewise.metrology.diagnostics import InputError

log = logging.getLogger(__name__)

Handler = Callable[[Step], None]
_HANDLERS: dict[str, Handler] = {}


def step_task(kind: str) -> Callable[[Handler], Handler]:
    """Make a function the Celery task of the steps of this kind. The function must close its step."""

    def register(handler: Handler) -> Handler:
        _HANDLERS[task_name(kind)] = handler
        return handler

    return register


class Runner:
    """Runs the steps of one worker process, one at a time."""

    def __init__(self, store: JobStore, owner: str, queue: str) -> None:
        self.store = store
        self.owner = owner
        self.queue = queue
        self.current: Step | None = None
        self.last_active = time.monotonic()

    def register(self, app: Any) -> None:
        """Give a Celery application the tasks of the stage that this process has imported."""

        def run_step(job_id: str, name: str) -> None:
            self.take(job_id, name)

        for name in _HANDLERS:
            app.task(run_step, name=name, shared=False, lazy=False)

    def take(self, job_id: str, name: str) -> None:
        step = Step(self.store, self.owner, self.queue, job_id, name)
        try:
            self.current = step if step.claim() else None
            while self.current:
                with contextlib.suppress(StepClosed):
                    self._run(self.current)
                self.current = self.current.successor
        except StoreUnavailable as error:
            log.warning("Step left to the sweeper: %s", error, extra=step.context)
        finally:
            self.last_active = time.monotonic()
            self.current = None

    def _run(self, step: Step) -> None:
        if problem := _exhausted(step) or overdue(step) or _attempt(step):
            step.fail(problem)


def overdue(step: Step) -> Problem | None:
    """The problem with a job that has used up its time, if it has."""
    settings = step.settings
    if step.seconds > settings.step_seconds:
        used = f"One step of this job ran for more than {settings.step_seconds:g} s (PROBEWISE_STEP_SECONDS)."
    elif step.seconds_before + step.seconds > settings.job_seconds:
        used = f"This job took more than {settings.job_seconds:g} s of workers' time (PROBEWISE_JOB_SECONDS)."
    else:
        return None
    return _problem(422, "Time limit exceeded", f"{used} Ask for fewer trials, settings or points.")


def _exhausted(step: Step) -> Problem | None:
    attempts = step.settings.job_attempts
    if step.tries <= attempts:
        return None
    return _problem(
        500,
        "Worker lost",
        f"The step {step.name} lost its worker {attempts} times and is not tried again "
        f"(PROBEWISE_JOB_ATTEMPTS). The last worker {step.last_loss}.",
    )


def _attempt(step: Step) -> Problem | None:
    try:
        _HANDLERS[task_name(step.name)](step)
    except StepClosed:
        raise
    except Problem as problem:
        return problem
    except InputError as error:
        return Problem.from_input_error(error)
    except MemoryError:
        limit = f"{step.settings.job_memory_mb} MB of memory (PROBEWISE_JOB_MEMORY_MB)"
        return _problem(422, "Memory limit exceeded", f"This job needs more than {limit}.")
    except Exception as error:
        log.exception("Step crashed", extra=step.context)
        # Values that another version stored may not fit this one. The job itself always does.
        if not (isinstance(error, CodecError) and step.restart()):
            detail = f"Probewise itself failed in the step {step.name}. The log has the cause, by job id."
            return _problem(500, "Internal error", detail)
    return None


def _problem(status: int, title: str, detail: str) -> Problem:
    return Problem(status, title, [("", detail)])
