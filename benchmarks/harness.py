"""What the benchmarks share: a figure, a timer, a memory gauge and the table."""

import os
import platform
import re
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

HEADER = "| work | Probewise | peer | ratio | target | met |\n" + "| --- " * 6 + "|"


@dataclass(frozen=True)
class Figure:
    """One row of the table. `ours`, `peer` and `target` are text, with their units."""

    work: str
    ours: str
    peer: str
    ratio: float | None
    target: str
    met: bool


def at_least(work: str, ours: str, peer: str, ratio: float, target: float) -> Figure:
    return Figure(work, ours, peer, ratio, f"≥ {target:g}", ratio >= target)


def at_most(work: str, ours: str, peer: str, ratio: float, target: float) -> Figure:
    return Figure(work, ours, peer, ratio, f"≤ {target:g}", ratio <= target)


def cpu_seconds(*works: Callable[[], object], rounds: int = 3) -> list[float]:
    """The least CPU time of each work. They take turns, so that a slow spell of the machine hits all."""
    best = [float("inf")] * len(works)
    for _ in range(rounds):
        for index, work in enumerate(works):
            start = time.process_time()
            work()
            best[index] = min(best[index], time.process_time() - start)
    return best


def peak_megabytes() -> float:
    """Of this process, on Linux. getrusage would report its parent's peak, which survives fork and exec."""
    peak = re.search(r"VmHWM:\s*(\d+) kB", Path("/proc/self/status").read_text())
    assert peak is not None
    return int(peak[1]) * 1024 / 1e6


def duration(seconds: float) -> str:
    """Three significant digits, in the unit that suits them."""
    units = ((1.0, "s"), (1e-3, "ms"), (1e-6, "µs"))
    size, unit = next(((size, unit) for size, unit in units if seconds >= size), (1e-9, "ns"))
    return f"{_three_digits(seconds / size)} {unit}"


def hardware() -> str:
    processor = platform.processor() or platform.machine()
    if (info := Path("/proc/cpuinfo")).exists():
        models = [line for line in info.read_text().splitlines() if line.startswith("model name")]
        processor = models[0].partition(":")[2].strip() if models else processor
    return f"{processor}, {os.cpu_count()} cores, {platform.system()}, Python {platform.python_version()}"


def rows(figures: Iterable[Figure]) -> str:
    """The lines of a Markdown table under HEADER."""
    lines = []
    for figure in figures:
        ratio = "" if figure.ratio is None else _three_digits(figure.ratio)
        cells = (figure.work, figure.ours, figure.peer, ratio, figure.target, "yes" if figure.met else "NO")
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines)


def _three_digits(number: float) -> str:
    return f"{float(f'{number:.3g}'):,g}"
