"""The settings of a sweep or a solve: the job at each, and whose fault it is when one fails."""

import itertools
import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from probewise.contracts import limits
from probewise.contracts.campaign_pointer import overlap, replaced, steps
from probewise.contracts.campaign_request import DEFAULT_TRIALS
from probewise.contracts.problem import Problem, pointer
from probewise.metrology.diagnostics import InputError, JobPath, suggestion

if TYPE_CHECKING:
    from probewise.contracts.job import Job

Setting = dict[str, Any]
"""Values by their JSON Pointers."""

_ITEM_SIZE = 25  # a named item takes about as long to evaluate as this many points
_CHECKED_SIZE = 2_000  # how much of a campaign is loaded before it is accepted; workers see the rest


def sweep_settings(job: "Job") -> list[Setting]:
    """Every combination, the last axis fastest."""
    pointers = [axis.vary for axis in job.sweep]
    combinations = itertools.product(*(axis.values for axis in job.sweep)) if job.sweep else ()
    return [dict(zip(pointers, values, strict=True)) for values in combinations]


def document_at(job: "Job", setting: Setting) -> dict[str, Any]:
    """The job at one setting. All settings share the seed, so that their differences are not noise."""
    document = {key: value for key, value in job.document.items() if key not in ("sweep", "solve")}
    for place, value in setting.items():
        document = replaced(document, steps(place), value)
    if job.monte_carlo and isinstance(document["monte_carlo"], dict):
        document["monte_carlo"] = {"seed": job.monte_carlo.seed} | document["monte_carlo"]
    return document


def size(document: dict[str, Any]) -> int:
    """The work of evaluating a job, counted in points. The document need not be valid."""
    total = _ITEM_SIZE * sum(
        _length(document.get(key)) for key in ("inputs", "model", "features", "characteristics")
    )
    for items in (document.get("features"), document.get("inputs")):
        for item in items.values() if isinstance(items, dict) else ():
            if isinstance(item, dict):
                total += _length(item.get("points")) + _length(item.get("readings"))
                total += _count(item.get("pattern"), "count")
    return total


def describe(setting: Setting) -> str:
    shown = ((place, json.dumps(value, ensure_ascii=False)) for place, value in setting.items())
    return ", ".join(f"{place} = {text[:60]}{'…' if len(text) > 60 else ''}" for place, text in shown)


@contextmanager
def blaming(job: "Job", setting: Setting) -> Iterator[None]:
    """Turns a failure at one setting into a problem that points to where the job asks for that setting."""
    try:
        yield
    except (InputError, Problem) as error:
        problem = Problem.from_input_error(error) if isinstance(error, InputError) else error
        if not setting:
            raise
        errors = [
            (
                pointer(_origin(job, setting, place, detail)),
                f"With {describe(setting)}: {place}{': ' if place else ''}{detail}",
            )
            for place, detail in problem.errors
        ]
        raise Problem(problem.status, problem.title, errors) from None


def check_settings(job: "Job", load: Callable[[object], "Job"]) -> None:
    """Refuse a campaign past the limits, and try as many settings as can be done at once."""
    if job.solve:
        _check_result(job, job.solve.result)
        trial = [{job.solve.vary: job.solve.setting(number)} for number in (job.solve.start, job.solve.end)]
    elif job.sweep:
        _check_limits([job.document, *(document_at(job, setting) for setting in sweep_settings(job))])
        # The diagonal has every value in the fewest settings. Its ends are the likeliest to be refused.
        longest = max(len(axis.values) for axis in job.sweep)
        trial = [
            {axis.vary: axis.values[index % len(axis.values)] for axis in job.sweep}
            for index in dict.fromkeys([0, -1, *range(longest - 1)])
        ]
    else:
        return
    spent = 0
    for setting in trial:
        if spent > _CHECKED_SIZE:
            break
        document = document_at(job, setting)
        spent += size(document)
        with blaming(job, setting):
            load(document)


def _check_result(job: "Job", name: str) -> None:
    known = getattr(job.measurement, "outputs", None) or job.document.get("characteristics")
    if known and name not in known:
        raise InputError(("solve", "result"), f"The job has no result {name!r}.{suggestion(name, known)}")


def _check_limits(documents: list[dict[str, Any]]) -> None:
    simulations = [one["monte_carlo"] for one in documents if isinstance(one.get("monte_carlo"), dict)]
    trials = sum(_count(one, "trials") or DEFAULT_TRIALS for one in simulations)
    if trials > limits.MAX_TRIALS:
        raise InputError(
            ("sweep",), f"All settings take {trials:,} trials; the limit is {limits.MAX_TRIALS:,}."
        )
    if any(total > limits.MAX_CAMPAIGN_SIZE for total in itertools.accumulate(map(size, documents))):
        detail = f"All settings together pass the limit of {limits.MAX_CAMPAIGN_SIZE:,} points"
        raise InputError(("sweep",), f"{detail}, a named item counting as {_ITEM_SIZE}. Split the sweep.")


def _origin(job: "Job", setting: Setting, place: str, detail: str) -> JobPath:
    """The field of the sweep or solve behind an error at `place`."""
    no_such_key = place in setting and detail.startswith("Unknown key")
    if solve := job.solve:
        ends = {solve.setting(solve.end): "to", solve.setting(solve.start): "from"}
        field = "vary" if no_such_key else ends.get(setting[solve.vary])
        return ("solve", field) if field else ("solve",)
    axes = list(enumerate(job.sweep))
    suspects = [(index, axis) for index, axis in axes if place and overlap(axis.vary, place)] or axes
    if len(suspects) > 1:
        return ("sweep",)
    index, axis = suspects[0]
    if no_such_key:
        return ("sweep", index, "vary")
    return ("sweep", index, "values", [repr(value) for value in axis.values].index(repr(setting[axis.vary])))


def _length(node: Any) -> int:
    return len(node) if isinstance(node, list | dict) else 0


def _count(node: Any, key: str) -> int:
    """A positive count under `key`. What is wrong with any other is for the schema to say."""
    value = node.get(key) if isinstance(node, dict) else None
    return int(value) if isinstance(value, int | float) and 0 < value < limits.MAX_MAGNITUDE else 0
