"""The budget stage as Celery tasks.

Sweeps and solves run in slices. Each is stored, and the next goes to the back of the long queue, so they
take turns with each other and with large scans.
"""

from dataclasses import replace

from probewise.budget import stage
from probewise.contracts.campaign import dump_outcome
from probewise.contracts.campaign_outcome import Outcome
from probewise.contracts.job import Job
from probewise.jobs.queues import long_queue
from probewise.jobs.runner import step_task
from probewise.jobs.steps import Step, StepClosed


@step_task("budget")
def evaluate(step: Step) -> None:
    job = step.job()
    if job.solve:
        _search(step, job, [])
        return
    fitted = step.require("fitted") if job.kind == "inspection" else None
    outcome = stage.evaluate(replace(job, sweep=()), fitted)
    if job.sweep:
        # The first slice is short, since it runs on the quick queue.
        _slice(step, job, outcome, step.settings.shard_seconds / 4)
    else:
        _pass_on(step, job, outcome)


@step_task("sweep")
def continue_sweep(step: Step) -> None:
    _slice(step, step.job(), Outcome(()), step.settings.shard_seconds)


@step_task("solve")
def continue_solve(step: Step) -> None:
    _search(step, step.job(), step.require("tried"))


def _search(step: Step, job: Job, tried: list[stage.Attempt]) -> None:
    """Try further settings for about the time of a shard."""
    assert job.solve
    known = len(tried)

    def pause_if_due(share: float) -> None:
        if len(tried) > known and step.cpu_seconds > step.settings.shard_seconds:
            step.complete(
                {"tried": tried},
                opened={f"solve:{len(tried)}": long_queue("budget")},
                record={} if job.monte_carlo else {"progress": share},
            )
            raise StepClosed

    _pass_on(step, job, stage.search(job, job.solve, tried, pause_if_due))


def _slice(step: Step, job: Job, outcome: Outcome, seconds: float) -> None:
    """Add cases to `outcome` for about `seconds`. The step's name says where the sweep stands."""
    number, done, rows = step.arguments or (0, 0, 0)
    cases = list(outcome.cases)
    for case, rows_now, share in stage.sweep(job, done, rows):
        cases.append(case)
        done += 1
        if share < 1 and step.cpu_seconds > seconds:
            left = (step.seconds_before + step.seconds) * (1 - share) / share
            step.complete(
                {f"slice:{number}": replace(outcome, cases=tuple(cases))},
                opened={f"sweep:{number + 1}:{done}:{rows_now}": long_queue("budget")},
                record={} if job.monte_carlo else {"progress": share, "seconds_left": left},
            )
            return
    earlier = [step.require(f"slice:{index}") for index in range(number)]
    cases[:0] = [case for each in earlier for case in each.cases]
    _pass_on(step, job, replace(earlier[0] if earlier else outcome, cases=tuple(cases)))


def _pass_on(step: Step, job: Job, outcome: Outcome) -> None:
    if job.monte_carlo is None:
        step.succeed(dump_outcome(job, outcome))
    else:
        step.advance("montecarlo", outcome=outcome)
