"""Columns of text that fit a terminal. A figure or a name is never cut or broken."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import zip_longest

from rich.text import Text

from probewise.formats.text import one_line

Cell = str | Text
_GAP = 2
_NARROWEST_NAME = 6


def plain(value: object, style: str = "") -> Text:
    """A name is never markup or an escape code."""
    return Text(one_line(value), style)


def grid(
    headings: Sequence[str],
    rows: Iterable[Sequence[Cell]],
    width: int,
    right: Sequence[str] = (),
    spare: Sequence[str] = (),
) -> Iterator[Text]:
    """The lines of a table, without the columns that are empty in every row.

    Where `width` is short, the `spare` columns go, in their order. Then long names get lines of their own.
    """
    cells = [[_lines(cell) for cell in row] for row in (headings, *rows)]
    sizes = {
        n: max(line.cell_len for row in cells for line in row[n])
        for n in range(len(headings))
        if any(line.plain for row in cells[1:] for line in row[n])
    }

    def total() -> int:
        return sum(sizes.values()) + _GAP * (len(sizes) - 1)

    for heading in spare:
        if total() > width:
            sizes.pop(headings.index(heading), None)
    if total() > width and 0 in sizes:
        sizes[0] = min(sizes[0], max(sizes[0] + width - total(), _NARROWEST_NAME))

    for number, row in enumerate(cells):
        if row[0][0].cell_len > sizes.get(0, 0) > 0:
            yield from row[0]
            row[0] = [Text()]
        for parts in zip_longest(*(row[n] for n in sizes), fillvalue=Text()):
            padded = (
                _padded(part, sizes[n], headings[n] in right) for n, part in zip(sizes, parts, strict=True)
            )
            line = Text(" " * _GAP, "" if number else "bold").join(padded)
            line.rstrip()
            yield line
        if not number:
            yield Text("─" * min(total(), width))


def _lines(cell: Cell) -> list[Text]:
    return list(cell.split("\n", allow_blank=True)) if isinstance(cell, Text) else [plain(cell)]


def _padded(text: Text, size: int, right: bool) -> Text:
    room = " " * (size - text.cell_len)
    return Text.assemble(room, text) if right else Text.assemble(text, room)
