"""The types that the stages of reading a point file pass on."""

from dataclasses import dataclass, field
from typing import NamedTuple

from probewise.metrology.diagnostics import Notice

Cell = str | float
"""Text as it stands in the file, trimmed, or a workbook's number."""

Points = list[list[float]]


class Row(NamedTuple):
    line: int
    cells: list[Cell]

    @property
    def width(self) -> int:
        """The number of cells, without the empty ones at the end."""
        width = len(self.cells)
        while width and self.cells[width - 1] == "":
            width -= 1
        return width

    @property
    def text(self) -> str:
        return " ".join(str(cell) for cell in self.cells if cell != "")


@dataclass(frozen=True)
class Reading:
    """What the user says about a file, and what the job expects of it."""

    unit: str = "mm"
    """Of the points that are returned."""
    file_unit: str | None = None
    """Of the file's numbers, where it names none."""
    columns: str | None = None
    decimal: str | None = None
    separator: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    skip: int = 0
    feature_type: str | None = None
    expected: tuple[str, ...] = ()
    """The names of the features that the job is looking for."""


@dataclass
class PointFile:
    """Points by feature, in the file's order. A lone feature without a name has the name ""."""

    features: dict[str, Points] = field(default_factory=dict)
    stated_unit: str | None = None
    notices: list[Notice] = field(default_factory=list)

    def warn(self, code: str, message: str) -> None:
        self.notices.append(Notice(code, message, caveat=True))
