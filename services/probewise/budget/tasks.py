"""The budget stage as a Celery task."""

from probewise.budget import stage
from probewise.contracts.campaign import dump_outcome
from probewise.jobs.runner import step_task
from probewise.jobs.steps import Step


@step_task("budget")
def evaluate(step: Step) -> None:
    job = step.job()
    fitted = step.require("fitted") if job.kind == "inspection" else None
    outcome = stage.evaluate(job, fitted, None if job.monte_carlo else step.report)
    if job.monte_carlo is None:
        step.succeed(dump_outcome(job, outcome))
    else:
        step.advance("montecarlo", outcome=outcome)
