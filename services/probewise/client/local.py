"""A job evaluated in this process: the stages of the service in a row, with no queue."""

import time
from collections.abc import Callable
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

from probewise.budget import stage as budget
from probewise.contracts.campaign import dump_outcome
from probewise.contracts.campaign_outcome import Outcome
from probewise.contracts.job import Job, load_job
from probewise.contracts.problem import Problem
from probewise.fitting import stage as fitting
from probewise.metrology.diagnostics import InputError

Progress = Callable[[float], None]

_SHARD_SECONDS = 0.1


def evaluate(document: dict[str, Any], progress: Progress | None = None) -> dict[str, Any]:
    """The result that the service would give. Raises Problem. `progress` is told the share done."""
    progress = progress or (lambda share: None)
    try:
        job = load_job(document)
        # As in a worker: the last bits of a large product depend on how many threads share it.
        with _thread_pools().limit(limits=1, user_api="blas"):
            outcome = budget.evaluate(job, fitting.fit(job), None if job.monte_carlo else progress)
            if job.monte_carlo:
                outcome = _simulate(job, outcome, progress)
    except InputError as error:
        raise Problem.from_input_error(error) from None
    progress(1.0)
    return dump_outcome(job, outcome)


@cache
def _thread_pools() -> Any:
    """numpy and scipy each bring a BLAS, and both are loaded by now."""
    return ThreadpoolController()


def _simulate(job: Job, outcome: Outcome, progress: Progress) -> Outcome:
    # Jobs without trials are spared the loading of numba.
    from probewise.montecarlo.stage import Campaign

    campaign = Campaign(job, outcome)
    tally, count = campaign.start(), 1
    while not campaign.is_done(tally):
        started, first = time.perf_counter(), campaign.next_block(tally)
        tally = campaign.merge(tally, campaign.run(first, count))
        progress(campaign.progress(tally))
        if campaign.next_block(tally) != first + count:
            count = 1  # The adaptive procedure ended a setting, and the next may be as short.
        elif time.perf_counter() - started < _SHARD_SECONDS:
            count *= 2
        else:
            count = max(1, count // 2)
    return campaign.finish(tally)
