"""The result of a job, as JSON."""

import functools
import math
from importlib import metadata
from typing import Any

import numpy as np

from probewise.contracts.imported import annotate
from probewise.contracts.job import Job
from probewise.metrology.diagnostics import Notice
from probewise.metrology.uncertainty.result import Conformity, Evaluation, Result


@functools.cache
def version() -> str:
    return metadata.version("probewise")


def dump_result(job: Job, evaluation: Evaluation) -> dict[str, Any]:
    """Plain JSON. Infinite degrees of freedom and undefined correlations are null."""
    answer: dict[str, Any] = _plain(
        {
            "results": {name: _result(result) for name, result in evaluation.results.items()},
            "correlation": {"names": list(evaluation.results), "matrix": evaluation.correlation},
            "features": {},
            **evaluation.sections,
            "warnings": [_warning(notice) for notice in evaluation.notices],
            "provenance": {
                "version": version(),
                "job_sha256": job.sha256,
                "seed": job.monte_carlo.seed if job.monte_carlo else None,
            },
        }
    )
    annotate(answer, job.document)
    return answer


def _result(result: Result) -> dict[str, Any]:
    keys = ("value", "unit", "u", "dof", "k", "probability", "bias", "expanded", "interval", "statement")
    dump = {key: getattr(result, key) for key in keys}
    for key in ("lower", "upper", "nominal", "guard_band"):
        if (figure := getattr(result.specification, key)) is not None:
            dump[key] = figure
    if "nominal" in dump:
        dump["deviation"] = result.value - dump["nominal"]
    dump |= result.details
    dump["budget"] = [vars(row) for row in result.budget]
    if result.monte_carlo is not None:
        dump["monte_carlo"] = result.monte_carlo
    if result.conformity is not None:
        dump["conformity"] = _conformity(result.conformity)
    return dump


def _conformity(conformity: Conformity) -> dict[str, Any]:
    """Each risk says whom it is about (JCGM 106, 9.3 and 9.5): this part, or all parts of the process."""
    dump = {
        key: getattr(conformity, key) for key in ("decision", "probability", "rule", "acceptance", "caveats")
    }
    scope = {}
    if conformity.decision != "undecided":
        accepted = conformity.decision == "conforms"
        dump["specific_risk"] = 1 - conformity.probability if accepted else conformity.probability
        scope["specific_risk"] = "this_part"
    for key in ("consumer_risk", "producer_risk"):
        if (risk := getattr(conformity, key)) is not None:
            dump[key], scope[key] = risk, "process"
    return dump | {"risk_scope": scope}


def _warning(notice: Notice) -> dict[str, Any]:
    concerns = {} if notice.results is None else {"results": notice.results}
    return {"code": notice.code, "message": notice.message, **concerns}


def _plain(node: Any) -> Any:
    """Without tuples, numpy types, NaN and infinity."""
    if isinstance(node, float):
        return float(node) if math.isfinite(node) else None
    if isinstance(node, dict):
        return {key: _plain(entry) for key, entry in node.items()}
    if isinstance(node, list | tuple):
        return [_plain(entry) for entry in node]
    return _plain(node.tolist()) if isinstance(node, np.ndarray | np.generic) else node
