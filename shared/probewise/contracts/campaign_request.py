"""The `monte_carlo`, `sweep` and `solve` parts of a job."""

import math
from dataclasses import dataclass
from typing import Any

from marshmallow import ValidationError, fields, validate, validates_schema

from probewise.contracts import limits
from probewise.contracts.campaign_pointer import look_up, overlap
from probewise.contracts.fields import (
    Choice,
    Figure,
    Listed,
    StrictSchema,
    Text,
    Whole,
    split_figure,
    to_number,
)
from probewise.metrology.diagnostics import InputError
from probewise.metrology.simulation.settings import SAMPLINGS, SimulationSettings

DEFAULT_TRIALS = 10**6  # JCGM 101, 7.2.1
CAMPAIGN_KINDS = ("budget", "inspection")
_COUNTS = ("count", "levels")
_SPREADS = ("u", "expanded", "half_width", "scatter", "form_limit")
_WITHIN_LIMITS = "Must be from {min:,} to the limit of {max:,}, not {input:,}."


@dataclass(frozen=True)
class Axis:
    """One entry of a sweep."""

    vary: str
    values: tuple[Any, ...]


@dataclass(frozen=True)
class Solve:
    """Go from `start` to `end` until `result` reaches `expanded`, a figure as the job gives it.

    Settings are written with `unit`, or as bare numbers if it is None. A `step` of 0 allows any setting.
    """

    vary: str
    start: float
    end: float
    step: float
    unit: str | None
    result: str
    expanded: float | str

    def setting(self, number: float) -> float | str:
        """As it would stand in the job. Twelve digits keep 0.1 + 0.2 from showing as more than 0.3."""
        text = f"{number:.12g}"
        if self.unit is not None:
            return f"{text} {self.unit}"
        return int(float(text)) if float(text).is_integer() and abs(number) < 2**53 else float(text)


class MonteCarloSchema(StrictSchema):
    trials = Whole(
        validate=validate.Range(limits.MIN_TRIALS, limits.MAX_TRIALS, error=_WITHIN_LIMITS),
        metadata={"description": f"Default {DEFAULT_TRIALS}"},
    )
    digits = Whole(
        validate=validate.Range(1, 4, error=_WITHIN_LIMITS),
        metadata={"description": "Instead of trials: go on until this many digits of u are stable"},
    )
    seed = Whole(
        validate=validate.Range(0, 2**63 - 1, error=_WITHIN_LIMITS),
        metadata={"description": "Default: derived from the job"},
    )
    sampling = Choice(SAMPLINGS, metadata={"description": "Default random"})

    @validates_schema
    def _one_of_two(self, data: dict[str, Any], **_: Any) -> None:
        if "trials" in data and "digits" in data:
            raise ValidationError("Give trials, or digits for the adaptive procedure, but not both.")


class AxisSchema(StrictSchema):
    vary = Text(required=True, metadata={"description": "JSON Pointer into the job"})
    values = Listed(fields.Raw(), limits.MAX_SWEEP_SETTINGS, least=1, required=True)


class SolveSchema(StrictSchema):
    vary = Text(required=True, metadata={"description": "JSON Pointer into the job"})
    start = Figure(required=True, data_key="from")
    end = Figure(required=True, data_key="to")
    step = Figure(
        metadata={"description": "Between settings; 0 for any. Default: 1 among whole numbers, else 0"}
    )
    result = Text(limits.MAX_NAME_LENGTH, required=True)
    expanded = Figure(required=True, metadata={"description": "The expanded uncertainty to reach"})


class CampaignSchema(StrictSchema):
    monte_carlo = fields.Nested(MonteCarloSchema)
    sweep = Listed(
        AxisSchema,
        limits.MAX_SWEEP_AXES,
        least=1,
        metadata={"description": "Every combination, the last fastest"},
    )
    solve = fields.Nested(SolveSchema)


def load_campaign(
    data: dict[str, Any], document: dict[str, Any], sha256: str
) -> tuple[SimulationSettings | None, tuple[Axis, ...], Solve | None]:
    """From what `CampaignSchema` loaded."""
    for key in ("sweep", "solve"):
        if key in data and data["kind"] not in CAMPAIGN_KINDS:
            raise InputError((key,), f"Only a budget or an inspection can have a {key}.")
    if "sweep" in data and "solve" in data:
        raise InputError(("solve",), "A job may have a sweep or a solve, but not both.")
    settings = None
    if "monte_carlo" in data:
        given = data["monte_carlo"]
        # 48 bits, so that the seed in the result survives clients that read all numbers as doubles.
        defaults: dict[str, Any] = {
            "seed": int(sha256[:12], 16),
            "trials": None if "digits" in given else DEFAULT_TRIALS,
        }
        settings = SimulationSettings(**defaults | given)
    solve = _load_solve(data["solve"], document) if "solve" in data else None
    return settings, _load_sweep(data.get("sweep", []), document), solve


def _load_sweep(entries: list[dict[str, Any]], document: dict[str, Any]) -> tuple[Axis, ...]:
    axes = tuple(Axis(entry["vary"], tuple(entry["values"])) for entry in entries)
    for index, axis in enumerate(axes):
        path = ("sweep", index, "vary")
        if look_up(document, axis.vary, path) is None and axis.vary == "/monte_carlo":
            raise InputError(path, "The job has no monte_carlo to vary.")
        if other := next((one for one in axes[:index] if overlap(one.vary, axis.vary)), None):
            raise InputError(path, f"{axis.vary} overlaps {other.vary}, which the sweep varies already.")
    if (count := math.prod(len(axis.values) for axis in axes)) > limits.MAX_SWEEP_SETTINGS:
        raise InputError(
            ("sweep",), f"The sweep has {count:,} settings; the limit is {limits.MAX_SWEEP_SETTINGS:,}."
        )
    return axes


def _load_solve(data: dict[str, Any], document: dict[str, Any]) -> Solve:
    present = look_up(document, data["vary"], ("solve", "vary"))
    if overlap(data["vary"], "/monte_carlo"):
        raise InputError(("solve", "vary"), "The expanded uncertainty does not depend on monte_carlo.")
    if split_figure(data["expanded"])[0] <= 0:
        raise InputError(("solve", "expanded"), "The expanded uncertainty to reach must be greater than 0.")
    start, unit = split_figure(data["start"])

    def like_start(field: str, key: str) -> float:
        number, own = split_figure(data[field])
        if own != unit and number and None in (own, unit):
            raise InputError(
                ("solve", key), f"Write from and {key} alike: both with a unit, or both without."
            )
        return to_number(data[field], unit, ("solve", key)) if unit and own != unit else number

    end = like_start("end", "to")
    whole = _is_discrete(data["vary"], document["solve"]["from"], document["solve"]["to"], present)
    step = like_start("step", "step") if "step" in data else float(whole)
    if step < 0:
        raise InputError(("solve", "step"), "The step cannot be negative: from and to give the direction.")
    if 0 < step < 1e-11 * max(abs(start), abs(end)):
        raise InputError(
            ("solve", "step"), f"A step of {step:g} is too fine for this range. Give 0 for any setting."
        )
    return Solve(data["vary"], start, end, step, unit, data["result"], data["expanded"])


def _is_discrete(vary: str, start: Any, end: Any, present: Any) -> bool:
    """A count is, and a spread is not. Any other setting is if it is written without a decimal point."""
    key = vary.rpartition("/")[2]
    if key in _COUNTS or key in _SPREADS:
        return key in _COUNTS and not isinstance(start, str)
    return isinstance(start, int) and isinstance(end, int) and isinstance(present, int | None)
