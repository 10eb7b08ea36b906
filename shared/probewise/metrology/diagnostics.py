"""What the library says about bad input and doubtful results."""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass

JobPath = tuple[str | int, ...]


class InputError(ValueError):
    """Input from which no result follows. `path` leads to the field of the job that is at fault."""

    def __init__(self, path: JobPath, detail: str) -> None:
        super().__init__(path, detail)
        self.path = path
        self.detail = detail

    def __str__(self) -> str:
        return self.detail


@dataclass(frozen=True)
class Notice:
    """A warning on a result.

    `results` names the results that it concerns; None stands for all of them. A `caveat` could change
    a conformity decision, and is listed beside the decisions of those results.
    """

    code: str
    message: str
    results: tuple[str, ...] | None = None
    caveat: bool = False


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence with the nearest valid name, to follow a complaint about `name`."""
    names = list(known)
    if nearest := difflib.get_close_matches(name, names, n=1, cutoff=0.5):
        return f" Did you mean {nearest[0]!r}?"
    if not names:
        return ""
    return f" Known: {', '.join(names[:12])}{', …' if len(names) > 12 else ''}."


def quote(value: object) -> str:
    """A user's value as a message shows it: short, whatever its size."""
    if isinstance(value, dict | list | tuple):
        return "an object" if isinstance(value, dict) else "a list"
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    if isinstance(value, str):
        return repr(value if len(value) <= 60 else value[:60] + "…")
    return repr(value)[:60]
