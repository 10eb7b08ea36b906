"""The files of a watched folder: which are inputs, when they are whole, and where their results go."""

import json
import os
import signal
import sys
from collections.abc import Iterable
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

from probewise.formats.export import FORMATS

INPUT_SUFFIXES = (
    ".csv",
    ".txt",
    ".tsv",
    ".xyz",
    ".asc",
    ".dat",
    ".xlsx",
    ".qif",
    ".xml",
    ".json",
    ".yaml",
    ".yml",
)
FAILED = "failed"
FORMAT_VERSION = 1
_RESULT_SUFFIXES = tuple(
    f".result{suffix}" for suffix in (".json", *(chosen.suffix for chosen in FORMATS.values()))
)


class Stamp(NamedTuple):
    """Changes whenever a file is written."""

    size: int
    modified: int


def list_inputs(folder: Path) -> dict[Path, Stamp]:
    """Oldest first. Hidden files, office lock files and our own results are no inputs."""
    found = {}
    for entry in os.scandir(folder):
        name = entry.name.casefold()
        if (
            name.endswith(INPUT_SUFFIXES)
            and not name.endswith(_RESULT_SUFFIXES)
            and not name.startswith((".", "~"))
        ):
            with suppress(FileNotFoundError):
                if entry.is_file(follow_symlinks=False):
                    found[Path(entry.path)] = stamp_of(Path(entry.path))
    return dict(sorted(found.items(), key=lambda item: item[1].modified))


def stamp_of(path: Path) -> Stamp:
    status = path.stat()
    return Stamp(status.st_size, status.st_mtime_ns)


def is_being_written(path: Path) -> bool:
    """Whether the system knows of a program that has the file open for writing. Not all systems tell."""
    try:
        if sys.platform == "win32":
            path.rename(path)  # refused while the file is open
        elif sys.platform == "linux":
            import fcntl

            with path.open("rb") as file:
                # A writer that came during the lease would send SIGIO, which kills. SIGURG does nothing.
                fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)
                fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)
    except OSError as error:
        return isinstance(error, PermissionError if sys.platform == "win32" else BlockingIOError)
    return False


def result_path(path: Path, suffix: str = ".json") -> Path:
    return path.with_name(f"{path.name}.result{suffix}")


def answered(path: Path) -> dict[str, Any]:
    """What the result beside `path` says of the input that it came from. Empty if there is none."""
    try:
        return dict(json.loads(result_path(path).read_bytes())["source"])
    except (OSError, ValueError, KeyError, TypeError):
        return {}


def remove_results(path: Path) -> None:
    """The JSON goes first, as it is what says that the others are complete."""
    for suffix in _RESULT_SUFFIXES:
        path.with_name(path.name + suffix).unlink(missing_ok=True)


def write_whole(path: Path, content: bytes) -> None:
    """Whoever watches for `path` sees all of it or nothing."""
    partial = path.with_name(f".{os.getpid()}.partial")
    with partial.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    partial.replace(path)


def set_aside(path: Path, reasons: Iterable[str]) -> Path:
    """Move the file into `failed`, next to its reason, and never over an earlier failure."""
    aside = path.parent / FAILED
    aside.mkdir(exist_ok=True)
    names = (path.name if n == 1 else f"{path.stem}.{n}{path.suffix}" for n in count(1))
    target = next(aside / name for name in names if not (aside / name).exists())
    write_whole(aside / f"{target.name}.error.txt", "".join(f"{line}\n" for line in reasons).encode())
    remove_results(path)
    return path.replace(target)
