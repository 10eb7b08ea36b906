"""The Monte Carlo stage: the blocks of all of a job's cases, numbered in one sequence.

Anyone may run any stretch of blocks, as a shard. Shards merge in order into a tally. The result is the
same to the bit however the blocks were cut.
"""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import accumulate, islice
from typing import Any

from probewise.contracts import limits
from probewise.contracts.campaign_outcome import Case, Outcome
from probewise.contracts.campaign_settings import blaming, document_at
from probewise.contracts.job import Job, load_job
from probewise.jobs import codec
from probewise.metrology.diagnostics import Notice
from probewise.metrology.inspection import trials as inspection_trials
from probewise.metrology.simulation.course import Course, Standing
from probewise.metrology.simulation.findings import amend, as_json, conclude
from probewise.metrology.simulation.region import joint_figures
from probewise.metrology.simulation.sampler import Sampler
from probewise.metrology.simulation.schedule import MOST_ADAPTIVE_TRIALS, schedule
from probewise.metrology.simulation.simulators import simulator
from probewise.metrology.simulation.summary import Summary
from probewise.metrology.simulation.warming import compile_kernels

# The covariance costs the square of the number of results in every trial.
MAX_JOINT_RESULTS = 200
# A running estimate is made at every merge.
RUNNING_RESULTS = 20


@dataclass(frozen=True)
class Piece:
    """Blocks of one leg of one case, from block `first` of the campaign."""

    first: int
    summary: Summary
    notices: tuple[Notice, ...]


@dataclass(frozen=True)
class Shard:
    first: int
    count: int
    pieces: tuple[Piece, ...]


@dataclass(frozen=True)
class Tally:
    """The Findings and `trials` of the finished cases, and the standing of the next.

    A tally is stored after every merge, so findings are encoded once and not each time.
    """

    findings: tuple[bytes, ...] = ()
    trials: int = 0
    standing: Standing = field(default_factory=Standing)


class Campaign:
    """The simulations of a job. `blocks` is the most that they can need."""

    def __init__(self, job: Job, outcome: Outcome) -> None:
        self._job, self._outcome = job, outcome
        most = min(MOST_ADAPTIVE_TRIALS, limits.MAX_TRIALS // len(outcome.cases))
        self._courses = [_course(case, most) for case in outcome.cases]
        self._starts = [0, *accumulate(course.schedule.blocks for course in self._courses)]
        self._prepared: tuple[int, Sampler, tuple[Notice, ...]] | None = None
        self.blocks = self._starts[-1]

    def trials(self, first: int, count: int) -> int:
        return sum(self._courses[case].schedule.trials(*span) for case, *span in self._spans(first, count))

    def run(self, first: int, count: int) -> Shard:
        pieces = []
        for case, start, end in self._spans(first, count):
            joint = case == 0 and 1 < len(self._courses[0].results) <= MAX_JOINT_RESULTS
            with blaming(self._job, self._outcome.cases[case].setting):
                sampler, notices = self._prepare(case)
                for summary in sampler.summarize(start, end, covariance=joint):
                    pieces.append(Piece(self._starts[case] + summary.subtrees[0].first, summary, notices))
        return Shard(first, count, tuple(pieces))

    def start(self) -> Tally:
        return Tally()

    def next_block(self, tally: Tally) -> int:
        """The first block still needed. It jumps ahead when the adaptive procedure ends a case."""
        return self._starts[len(tally.findings)] + tally.standing.next_block

    def merge(self, tally: Tally, shard: Shard) -> Tally:
        """Blocks that are no longer needed are ignored, so a shard that comes twice counts once."""
        for piece in shard.pieces:
            needed, case = self.next_block(tally), len(tally.findings)
            end = piece.first + piece.summary.end - piece.summary.subtrees[0].first
            if end <= needed:
                continue
            if piece.first != needed:
                raise ValueError(f"block {needed} is next, and the shard goes on from block {piece.first}")
            standing = self._courses[case].advance(tally.standing, piece.summary)
            if standing.done:
                with blaming(self._job, self._outcome.cases[case].setting):
                    findings = conclude(self._courses[case], standing, piece.notices)
                tally = Tally((*tally.findings, codec.encode(findings)), tally.trials + findings.trials)
            else:
                tally = replace(tally, standing=standing)
        return tally

    def is_done(self, tally: Tally) -> bool:
        return len(tally.findings) == len(self._courses)

    def progress(self, tally: Tally) -> float:
        """By blocks, which cost about the same in every case."""
        case = len(tally.findings)
        if self.is_done(tally):
            return 1.0
        if any(course.settings.digits for course in self._courses):
            return (case + tally.standing.share) / len(self._courses)
        return self.next_block(tally) / self.blocks

    def estimate(self, tally: Tally) -> dict[str, Any]:
        """The trials so far, and running figures for the first results of the case worked on last."""
        case, total = len(tally.findings), tally.standing.total
        results = {}
        if total:
            for name, one in self._courses[case].estimates(tally.standing, RUNNING_RESULTS).items():
                results[name] = as_json(one.figures) | {"errors": as_json(one.errors)}
        elif case:
            case -= 1
            for name, one in islice(codec.decode(tally.findings[case]).figures.items(), RUNNING_RESULTS):
                results[name] = {key: one[key] for key in (*one["errors"], "errors")}
        linear = self._courses[case].results
        return {
            "trials": tally.trials + (total.trials if total else 0),
            "settings": self._outcome.cases[case].setting,
            "results": {name: figures | {"unit": linear[name].unit} for name, figures in results.items()},
        }

    def finish(self, tally: Tally) -> Outcome:
        cases: list[Case] = []
        for case, findings in zip(self._outcome.cases, map(codec.decode, tally.findings), strict=True):
            evaluation = amend(case.evaluation, findings)
            if findings.moments is not None:
                joint = joint_figures(findings, self._prepare(len(cases))[0], case.reporting)
                evaluation = replace(evaluation, sections=evaluation.sections | {"monte_carlo": joint})
            cases.append(replace(case, evaluation=evaluation))
        return Outcome(tuple(cases))

    def _spans(self, first: int, count: int) -> Iterator[tuple[int, int, int]]:
        """Each case that the blocks touch, with the first and the end of its own block numbers."""
        end = min(first + count, self.blocks)
        while first < end:
            case = bisect_right(self._starts, first) - 1
            stop = min(end, self._starts[case + 1])
            yield case, first - self._starts[case], stop - self._starts[case]
            first = stop

    def _prepare(self, case: int) -> tuple[Sampler, tuple[Notice, ...]]:
        """Only the latest is kept: a sweep has many, and shards come in order."""
        prepared = self._prepared
        if prepared is None or prepared[0] != case:
            setting, course = self._outcome.cases[case].setting, self._courses[case]
            job = load_job(document_at(self._job, setting)) if setting else self._job
            trials, notices = simulator(job.measurement, None if case else self._outcome.part)
            self._prepared = prepared = case, Sampler(trials, course.settings, course.schedule), notices
        return prepared[1:]


def warm_up() -> None:
    """Compile every kernel, or load it from the cache. Load the table of units too."""
    load_job({"kind": "budget", "model": ["y = V"], "inputs": {"V": {"u": 1, "unit": "cm^3"}}})
    compile_kernels()
    inspection_trials.warm_up()


def _course(case: Case, most: int) -> Course:
    if case.simulation is None:
        raise ValueError("the job does not ask for Monte Carlo")
    results = case.evaluation.results
    # Only the adaptive procedure depends on it, and the cases of a fixed sweep can share one schedule.
    probability = max(result.probability for result in results.values()) if case.simulation.digits else 0.0
    return Course(case.simulation, schedule(case.simulation, case.batch, probability, most), results)
