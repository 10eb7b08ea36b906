"""The result of a job with its simulations, sweep and solve, as JSON."""

from typing import Any

from probewise.contracts.campaign_outcome import Outcome
from probewise.contracts.job import Job
from probewise.contracts.result import dump_result


def dump_outcome(job: Job, outcome: Outcome) -> dict[str, Any]:
    own, *others = outcome.cases
    answer = dump_result(job, own.evaluation)
    if job.sweep:
        dumps = ((case.setting, dump_result(job, case.evaluation)) for case in others)
        answer["sweep"] = [
            {"settings": setting, "results": dump["results"], "warnings": dump["warnings"]}
            for setting, dump in dumps
        ]
    return answer
