"""Reading and replacing the part of a job that a JSON Pointer (RFC 6901) names."""

import re
from typing import Any

from probewise.metrology.diagnostics import InputError, JobPath, suggestion

# These say what kind of job it is and what becomes of it. They are no settings of the measurement.
_FIXED = ("kind", "sweep", "solve", "title", "labels", "callback")


def steps(pointer: str) -> list[str]:
    return [step.replace("~1", "/").replace("~0", "~") for step in pointer.split("/")[1:]]


def look_up(document: dict[str, Any], pointer: str, path: JobPath) -> Any:
    """What stands at `pointer`. Its last key may be one that the job leaves out, which gives None."""
    if not pointer.startswith("/") or re.search("~(?![01])", pointer):
        raise InputError(path, f"{pointer!r} is not a JSON Pointer, such as '/features/bore/pattern/count'.")
    keys = steps(pointer)
    if keys[0] in _FIXED:
        raise InputError(path, f"/{keys[0]} cannot be varied.")
    node: Any = document
    for depth, key in enumerate(keys):
        place = "/".join(pointer.split("/")[: depth + 1]) or "The job"
        if isinstance(node, dict):
            if key not in node and depth < len(keys) - 1:
                raise InputError(
                    path, f"{pointer} is not in the job. {place} has no {key!r}.{suggestion(key, node)}"
                )
            node = node.get(key)
        elif isinstance(node, list):
            if not re.fullmatch("0|[1-9][0-9]{0,8}", key) or int(key) >= len(node):
                detail = f"{place} is a list of {len(node)}, counted from 0, and has no item {key!r}."
                raise InputError(path, f"{pointer} is not in the job. {detail}")
            node = node[int(key)]
        else:
            raise InputError(
                path, f"{pointer} is not in the job. {place} is a single value, with no {key!r} inside."
            )
    return node


def replaced(node: Any, keys: list[str], value: Any) -> Any:
    """A copy with `value` at `keys`, which shares all that it leaves alone."""
    if not keys:
        return value
    if isinstance(node, list):
        index = int(keys[0])
        return [*node[:index], replaced(node[index], keys[1:], value), *node[index + 1 :]]
    return node | {keys[0]: replaced(node.get(keys[0]), keys[1:], value)}


def overlap(first: str, second: str) -> bool:
    """Whether one pointer is the other, or leads into it."""
    return f"{first}/".startswith(f"{second}/") or f"{second}/".startswith(f"{first}/")
