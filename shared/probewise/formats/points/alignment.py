"""A header whose cells do not stand one above each column, as when a heading has spaces in it."""

import re

from probewise.formats.errors import FileError
from probewise.formats.points.header import AXES, NORMALS, Heading, is_header, read_header, read_heading
from probewise.formats.points.numbers import whole
from probewise.formats.points.table import Cell, PointFile, Row

_OTHER_SEPARATORS = (r"\s*[,;\t|]\s*", r"\s+(?![(\[])")


def split_otherwise(row: Row, width: int) -> Row | None:
    """The row as a header with another separator than the points have, such as `# y x z` above a CSV."""
    text = row.text.lstrip("#/%!$ ")
    for separator in _OTHER_SEPARATORS:
        header = Row(row.line, list(re.split(separator, text)))
        if len(header.cells) == width and is_header(header):
            return header
    return None


def regrouped(header: Row, width: int, spaced: bool) -> Row:
    """One cell for each of `width` columns, where there is just one way to get that."""
    if len(header.cells) <= width:
        return header
    words = [str(cell) for cell in header.cells if cell != ""]
    if not spaced:
        # Extra tabs line a header up for the eye.
        is_padded = len(words) == width and header.width > width and header.cells[0] != ""
        return Row(header.line, list(words)) if is_padded else header
    words = words[1:] if not words[0].strip("#/%!$") else words
    ways = [cells for step in (-1, 1) if (cells := _with_neighbours(words, step)) and len(cells) == width]
    return Row(header.line, ways[0]) if len(ways) == 1 else header


def _with_neighbours(words: list[str], step: int) -> list[Cell] | None:
    """Each axis joined with the word before it (-1), as in `Meas X`, or after it (1), as in `X meas`."""
    axes = {n for n, word in enumerate(words) if read_heading(word).role in AXES}
    taken = {n + step for n in axes}
    if taken & axes or not taken <= set(range(len(words))):
        return None
    others = [word for n, word in enumerate(words) if n not in axes | taken]
    if any(words[n] in others for n in taken):
        return None
    return [
        " ".join(words[min(n, n + step) : max(n, n + step) + 1]) if n in axes else word
        for n, word in enumerate(words)
        if n not in taken
    ]


def lined_up(header: Row, rows: list[Row], width: int, spaced: bool, found: PointFile) -> list[Heading]:
    """The heading of each column of `rows`. Raises FileError rather than put one above the wrong column."""
    headings = read_header(header)
    # Between spaces, "Point No X Y Z" has one word more than the rows have cells.
    while spaced and len(headings) > width and headings[0].role not in AXES + NORMALS:
        headings = headings[1:]
    axes = [n for n, heading in enumerate(headings) if heading.role in AXES]
    if spaced and axes and axes[-1] >= width and len(axes) <= axes[-1] - axes[0]:
        raise FileError("the words of this header do not line up with the columns.", header.line, "columns")
    if len(headings) == width - 1 and _has_row_numbers(rows):
        message = "The header has no word for the first column, which counts up. It was read as an index."
        found.warn("index_or_coordinate", message)
        return [Heading("", "index"), *headings]
    return headings


def _has_row_numbers(rows: list[Row]) -> bool:
    """As R and pandas print them."""
    start = whole(rows[0].cells[0])
    return (
        start in (0, 1)
        and len(rows) > 2
        and all(whole(row.cells[0]) == n and row.cells[-1] != "" for n, row in enumerate(rows, start or 0))
    )
