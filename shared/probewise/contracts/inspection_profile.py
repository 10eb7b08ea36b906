"""Putting a stored machine profile into a job."""

from typing import Any

from probewise.contracts.problem import Problem, pointer
from probewise.metrology.model import units

# Under any other key of a profile, a bare number is a length.
_NOT_LENGTHS = {"count", "start", "span", "axis", "order", "k", "probability", "dof", "beta"}


def apply_profile(document: dict[str, Any], profile: dict[str, Any]) -> dict[str, Any]:
    """The job with the profile's machine in place of its name, and with its probes and references."""
    own, wanted = profile.get("unit", "mm"), document.get("unit", "mm")
    if own != wanted and isinstance(wanted, str) and wanted in units.LENGTHS:
        profile = _in_unit(profile, own, wanted)
    resolved = {**document, "machine": profile.get("machine", {})}
    for key in ("references", "probes"):
        stored, stated = profile.get(key, {}), document.get(key, {})
        if stored and isinstance(stated, dict):
            if clash := next((name for name in stated if name in stored), None):
                detail = (
                    f"The machine's profile has {clash!r} already. Use it as stored, or choose another name."
                )
                raise Problem(errors=[(pointer((key, clash)), detail)])
            resolved[key] = stored | stated
    return resolved


def _in_unit(profile: dict[str, Any], own: str, wanted: str) -> dict[str, Any]:
    """The profile's bare lengths keep their meaning in a job with another unit."""
    factor = units.factor(own, wanted)

    def convert(node: Any) -> Any:
        if isinstance(node, dict) and "unit" not in node:
            return {key: entry if key in _NOT_LENGTHS else convert(entry) for key, entry in node.items()}
        if isinstance(node, list):
            return [convert(entry) for entry in node]
        return node * factor if type(node) in (int, float) else node

    named = {
        key: {name: convert(entry) for name, entry in profile.get(key, {}).items()}
        for key in ("references", "probes")
    }
    return named | {"machine": convert(profile.get("machine", {}))}
