"""What the readers say about a file."""

from collections.abc import Iterable

from probewise.metrology.diagnostics import quote


class FileError(ValueError):
    """A file that cannot be read, or could be read in two ways.

    `option` names the reading option that would settle it. The command line, an upload and a job file
    each spell that option in their own way, so the message leaves it out.
    """

    def __init__(self, cause: str, line: int | None = None, option: str | None = None) -> None:
        super().__init__(cause if line is None else f"line {line}: {cause}")
        self.option = option


def listed(names: Iterable[object], most: int = 12) -> str:
    """Names for a message, quoted and cut short."""
    every = list(names)
    rest = f" and {len(every) - most} more" if len(every) > most else ""
    return ", ".join(quote(name) for name in every[:most]) + rest
