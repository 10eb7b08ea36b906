"""The fitting stage as a Celery task."""

from probewise.fitting import stage
from probewise.jobs.runner import step_task
from probewise.jobs.steps import Step


@step_task("fitting")
def fit(step: Step) -> None:
    step.advance("budget", fitted=stage.fit(step.job()))
