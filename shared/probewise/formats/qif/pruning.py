"""Leaves out of an imported job what a job may not hold, so that one oddity does not cost the whole part."""

from probewise.contracts.job import load_job
from probewise.contracts.plan import Document
from probewise.contracts.problem import Problem

_SECTIONS = {"features": "feature", "characteristics": "characteristic"}
_ENOUGH_POINTS = 24
# Each round finds at least one fault. A file with more is refused as a whole, by the job's own checks.
_MOST_ROUNDS = 40


def prune(job: Document) -> list[tuple[str, str, str]]:
    """Remove the features and characteristics that would be refused. Returns (what, name, reason) of each."""
    removed = []
    for _ in range(_MOST_ROUNDS):
        try:
            load_job(job | {"features": {name: _thinned(one) for name, one in job["features"].items()}})
            break
        except Problem as problem:
            place, reason = problem.errors[0]
        section, name, *_ = (
            *(step.replace("~1", "/").replace("~0", "~") for step in place.split("/")[1:]),
            "",
            "",
        )
        if section not in _SECTIONS or name not in job[section] or list(job["features"]) == [name]:
            break
        del job[section][name]
        removed.append((_SECTIONS[section], name, reason.rstrip(".")))
    return removed


def _thinned(feature: Document) -> Document:
    per_point = [key for key in ("points", "probe") if isinstance(feature.get(key), list)]
    return feature | {key: feature[key][:_ENOUGH_POINTS] for key in per_point}
