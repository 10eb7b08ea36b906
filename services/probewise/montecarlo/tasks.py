"""The Monte Carlo stage as Celery tasks.

The first step runs blocks for the time of one shard, which finishes a small job and measures a large one.
The rest goes out in shards. Whoever stores the shard that is next in order merges it, and issues more.
"""

import time

from probewise.contracts.campaign import dump_outcome
from probewise.contracts.job import Job
from probewise.jobs.queues import long_queue
from probewise.jobs.runner import step_task
from probewise.jobs.steps import Step, StepClosed
from probewise.montecarlo.schedule import Pace, Schedule
from probewise.montecarlo.stage import Campaign, Tally

_SHARD_QUEUE = long_queue("montecarlo")
_MERGE_RATIO = 10
_KEPT_CAMPAIGNS = 16
_campaigns: dict[str, tuple[Job, Campaign]] = {}


@step_task("montecarlo")
def begin(step: Step) -> None:
    job = step.job()
    campaign = Campaign(job, step.require("outcome"))
    tally, schedule, trials = campaign.start(), Schedule(), 0
    allowed, is_adaptive = step.settings.shard_seconds, bool(job.monte_carlo and job.monte_carlo.digits)
    while not campaign.is_done(tally):
        first, began = campaign.next_block(tally), step.cpu_seconds
        count = min(schedule.size(allowed - began), campaign.blocks - first)
        tally = campaign.merge(tally, campaign.run(first, count))
        schedule = schedule.measured(count, step.cpu_seconds - began)
        trials += campaign.trials(first, count)
        # A job that is plainly large is measured well enough sooner, and frees the quick queue.
        is_large = step.cpu_seconds > 8 * allowed * campaign.progress(tally) and not is_adaptive
        if step.cpu_seconds + schedule.block_seconds > (allowed / 4 if is_large else allowed):
            break
    progress = campaign.progress(tally)
    _go_on(
        step, job, campaign, tally, schedule, Pace(progress, time.time(), progress, step.seconds), [], trials
    )


@step_task("shard")
def run_shard(step: Step) -> None:
    first, count = step.arguments
    _, campaign = _campaign(step)
    began = step.cpu_seconds
    shard = campaign.run(first, count)
    step.complete({f"shard:{first}": (shard, step.cpu_seconds - began)}, trials=campaign.trials(first, count))


@step_task("merge")
def merge(step: Step) -> None:
    job, campaign = _campaign(step)
    tally, schedule, pace = step.require("campaign")
    if schedule.window[0][0] != step.arguments[0]:
        raise StepClosed
    names = [f"shard:{first}" for first, _ in schedule.window]
    merged = []
    for name, stored in zip(names, step.load(*names), strict=True):
        if stored is None or campaign.is_done(tally):
            break
        shard, seconds = stored
        tally, schedule = campaign.merge(tally, shard), schedule.merged(seconds)
        merged.append(name)
    _go_on(
        step, job, campaign, tally, schedule, pace.updated(campaign.progress(tally), time.time()), merged, 0
    )


def _go_on(
    step: Step,
    job: Job,
    campaign: Campaign,
    tally: Tally,
    schedule: Schedule,
    pace: Pace,
    merged: list[str],
    trials: int,
) -> None:
    if campaign.is_done(tally):
        _campaigns.pop(step.job_id, None)
        step.succeed(dump_outcome(job, campaign.finish(tally)), trials=trials)
        return
    workers = max(1, step.workers(_SHARD_QUEUE))
    # A tally that is slow to merge, as in a long sweep, calls for longer shards.
    seconds = max(step.settings.shard_seconds, min(_MERGE_RATIO * step.cpu_seconds, 5) if merged else 0)
    filled = schedule.filled(campaign.next_block(tally), campaign.blocks, workers, seconds)
    issued = filled.window[len(schedule.window) :]
    step.complete(
        {"campaign": (tally, filled, pace)},
        opened={f"shard:{first}:{count}": _SHARD_QUEUE for first, count in issued},
        dropped=merged,
        record={
            "progress": pace.progress,
            "seconds_left": pace.seconds_left,
            "estimate": campaign.estimate(tally),
        },
        head=filled.window[0][0],
        trials=trials,
    )


def _campaign(step: Step) -> tuple[Job, Campaign]:
    """Kept from shard to shard, since building one costs a pilot run."""
    if (kept := _campaigns.pop(step.job_id, None)) is None:
        job = step.job()
        kept = job, Campaign(job, step.require("outcome"))
    _campaigns[step.job_id] = kept
    if len(_campaigns) > _KEPT_CAMPAIGNS:
        del _campaigns[next(iter(_campaigns))]
    return kept
