"""The roles of the columns of a table that has no header."""

import math
import re
from collections.abc import Sequence
from itertools import pairwise

from probewise.formats.errors import FileError
from probewise.formats.lengths import length_unit
from probewise.formats.points.header import AXES, NORMALS, Heading
from probewise.formats.points.numbers import Column, is_number, read_numbers, whole
from probewise.formats.points.table import Cell, PointFile, Reading, Row

_SOLIDS = ("plane", "sphere", "cylinder", "cone", "torus")
_STAMP = re.compile(r"(\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{4})?[ T/]?(\d\d?:\d\d.*)?")
# Not a number that we can read, but no name either: a damaged coordinate, or two run together.
_FIGURES = re.compile(r"[-+(]?[\d.,][-+\d.,;\s()eE]*|[-+]?[\d]*[.,]\d+\s*\S{1,6}")


def counts_up(cells: Sequence[Cell]) -> bool:
    """Whether the cells number the rows: mostly in steps of one, perhaps starting again."""
    numbers = [number for cell in cells if (number := whole(cell)) is not None]
    if len(numbers) < max(len(cells), 2):
        return False
    steps = list(pairwise(numbers))
    return 2 * sum(b == a + 1 for a, b in steps) > len(steps) and all(b > a or b <= 1 for a, b in steps)


def infer_headings(
    rows: list[Row], separator: str | None, reading: Reading, found: PointFile
) -> list[Heading]:
    """Two, three or six numbers are a point. Beside them may stand an index, and any text."""
    columns = [list(cells) for cells in zip(*(row.cells for row in rows), strict=True)]
    roles: list[str | None] = [_text_role(cells) for cells in columns]
    numeric = [n for n, role in enumerate(roles) if role is None]
    labels = [str(columns[n - 1][0]).casefold().rstrip("=:") if n else "" for n in numeric]

    if len(numeric) > 1 and len(set(labels)) == len(labels) and set(labels) <= {*AXES, *NORMALS}:
        names: Sequence[str] = labels  # X 12.5 Y 3.1
        roles = ["remark" if n + 1 in numeric else role for n, role in enumerate(roles)]
    else:
        _refuse_column_numbers(rows)
        index = _index_column([columns[n] for n in numeric], rows[0].line, reading, found)
        if index is not None:
            roles[numeric.pop(index)] = "index"
        _require_point(rows, [columns[n] for n in numeric], separator, reading)
        # A workbook's table may start in any column.
        gaps = columns[0 if separator else numeric[0] : numeric[-1]]
        if len(numeric) == 2 and any(all(cell == "" for cell in cells) for cells in gaps):
            found.warn("column_missing", "A column is empty. The two that have numbers were read as x and y.")
        names = AXES + NORMALS
    for n, name in zip(numeric, names, strict=False):
        roles[n] = name
    return [Heading(f"column {n}", role) for n, role in enumerate(roles, 1)]


def _text_role(cells: list[Cell]) -> str | None:
    """None for a column of numbers, though some of them be damaged."""
    sample = [cell for cell in cells[:200] if cell != ""]
    if not sample:
        return "remark" if all(cell == "" for cell in cells) else "name"
    if all(_STAMP.fullmatch(str(cell)) for cell in sample):
        return "remark"
    figures = sum(is_number(cell) or bool(_FIGURES.fullmatch(str(cell)[:80])) for cell in sample)
    if 2 * figures >= len(sample) or any(is_number(cell) and whole(cell) is None for cell in sample):
        return None
    if all(str(cell).casefold().lstrip("+-") in ("nan", "inf", "n/a", "#n/a") for cell in sample):
        return None
    return "unit" if all(length_unit(str(cell)) for cell in sample) else "name"


def _all_whole(columns: list[list[Cell]]) -> bool:
    return all(re.fullmatch(r"-?\d+", str(cell)) for cells in columns for cell in cells)


def _refuse_column_numbers(rows: list[Row]) -> None:
    """pandas heads unnamed columns 0, 1, 2."""
    first, *others = (row.cells for row in rows[:20])
    if first == [str(n) for n in range(len(first))] and not _all_whole(others):
        raise FileError("this row may be a point, or may number the columns.", rows[0].line, "columns")


def _require_point(
    rows: list[Row], columns: list[list[Cell]], separator: str | None, reading: Reading
) -> None:
    if len(columns) not in (2, 3, 6):
        cause = f"rows have {len(columns)} numbers, where a point has 2, 3 or 6, and there is no header."
        hint = " Decimal commas need another separator." if separator == "," and _all_whole(columns) else ""
        raise FileError(cause + hint, rows[0].line, "columns")
    if len(columns) == 6:
        _require_normals(rows, columns[3:], reading)


def _index_column(columns: list[list[Cell]], line: int, reading: Reading, found: PointFile) -> int | None:
    if len(columns) not in (3, 4, 7):
        return None
    index = next((n for n in (0, -1) if counts_up(columns[n])), None)
    if index is None or len(columns) != 3:
        return index
    # Three numbers, one of them counting: an index with x and y, or points probed at x = 1, 2, 3?
    others = columns[1:] if index == 0 else columns[:-1]
    if reading.feature_type in _SOLIDS:
        if len(set(columns[index])) == len(columns[index]):
            found.warn(
                "index_or_coordinate", "A column counts up like an index, and was read as a coordinate."
            )
        return None
    if reading.feature_type == "circle":
        return index if all(len(set(cells)) > 1 for cells in others) else None
    raise FileError("one column counts up: it may be an index or a coordinate.", line, "columns")


def _require_normals(rows: list[Row], columns: list[list[Cell]], reading: Reading) -> None:
    lines = [row.line for row in rows]
    named = [Column(name, lines, cells) for name, cells in zip(NORMALS, columns, strict=True)]
    for line, *normal in zip(lines, *read_numbers(named, None, reading.decimal).values, strict=True):
        if abs(math.hypot(*normal) - 1) > 0.02:
            cause = "the last three of the six numbers are not a unit normal, and there is no header."
            raise FileError(cause, line, "columns")
