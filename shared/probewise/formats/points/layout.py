"""Which rows of a table are points, and which are titles, headers and footers."""

import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import islice, pairwise

from probewise.formats.errors import FileError
from probewise.formats.lengths import length_unit
from probewise.formats.points.alignment import lined_up, regrouped, split_otherwise
from probewise.formats.points.header import AXES, POLAR, Heading, is_header, stated_columns, words_of
from probewise.formats.points.numbers import is_number, whole
from probewise.formats.points.table import PointFile, Reading, Row
from probewise.metrology.diagnostics import quote

_COMMENT = ("#", "//", "%", "!", "$$")
_SUMMARY = re.compile(
    r"(grand )?(totals?|sum|summe|gesamt|mean|average|avg|mittel(wert)?|median|min(imum)?|max(imum)?|range"
    r"|st(d|andard)?\.? ?dev(iation)?|count|anzahl)[.:]?",
    re.IGNORECASE,
)
_END = re.compile(r"\W*+(ende?|eof)?\W*", re.IGNORECASE)
# "#3" and a spreadsheet's "#N/A" are cells of a point, not the start of a comment.
_CELL_WITH_HASH = re.compile(r"#(\d|[A-Z/0]{3,}[!?]|N/A|NV\b|##+ [-\d])")
_DOUBTFUL_UNIT = re.compile(
    r"\b(inch(es)?|zoll)\b|[(\[](in|[uµμ]m|cm|m)[)\]]\W*$"
    r"|(?:(?<=\bin )|(?<=, ))([uµμ]m|c?m|microns?|(micro|mikro|centi)?met(er|re)s?)(?=\s*([,;)]|\.?$))",
    re.IGNORECASE,
)
_MOST_LINES_ABOVE = 400
_MOST_COLUMNS = 100
_UNIT_STATEMENT = re.compile(
    r"(?:(?:^\W*|[,;(] ?|\blength )(?:units?|einheit(?:en)?|maßeinheit|unités?)\b\W*"
    r"|(?<!deviation )(?<!tolerance )(?<!error )(?<!form )(?<!ness )"
    r"\b(?:values|coordinates|dimensions|lengths|points|data|maße|angaben|werte|koordinaten)\s*(?:are\s+)?(?:in\s+|[(\[]))"
    r"([^\W\d_]+)",
    re.IGNORECASE,
)


@dataclass
class Block:
    """Rows of points with no gap between them. A `title` starts a new feature."""

    title: str | None
    rows: list[Row] = field(default_factory=list)


@dataclass
class Layout:
    headings: list[Heading] | None
    blocks: list[Block]
    unit: str | None
    """As stated above or below the points."""

    @property
    def rows(self) -> list[Row]:
        return [row for block in self.blocks for row in block.rows]


class NoPoints(FileError):
    def __init__(self) -> None:
        super().__init__("there are no points: no row has two or more numbers.")


def find_layout(rows: list[Row], spaced: bool, reading: Reading, found: PointFile) -> Layout:
    """`spaced` says that spaces separate the cells, so that a title has as many cells as words."""
    top = list(islice((n for n, row in enumerate(rows) if row.text), _MOST_LINES_ABOVE))
    header_at = next((n for n in top if is_header(rows[n])), None)
    first = next((n for n in top if n >= (header_at or 0) and _is_points(rows[n])), None)
    if first is None:
        raise NoPoints
    if header_at is None and spaced:
        first = _below_sentences(rows, [n for n in top if n >= first and _is_points(rows[n])])
    elif header_at is not None:
        top = [n for n in top if not (header_at < n < first and _counts_rest(rows[n], rows[first:]))]
        first = next((n for n in top if header_at < n < first and _is_damaged(rows[n], spaced)), first)
    above = [rows[n] for n in top if n < first]
    header = None if header_at is None else rows[header_at]
    sample = list(islice(filter(_is_points, rows[first:]), 200))
    [(width, _)] = Counter(len(row.cells) for row in sample).most_common(1)
    if width > _MOST_COLUMNS or (header and len(header.cells) > _MOST_COLUMNS):
        raise FileError(
            f"there are over {_MOST_COLUMNS} columns. Each point needs its own row.", rows[first].line
        )

    if above and not header and (header := split_otherwise(above[-1], width)):
        above[-1] = header
    headings = stated_columns(reading.columns) if reading.columns else None
    if headings and above and not header and sum(not is_number(cell) for cell in above[-1].cells) == width:
        header = above[-1]  # in words that we do not know, but perhaps with units
    if header:
        cells = regrouped(header, width, spaced)
        named = (
            _with_units(headings, cells, width) if headings else lined_up(cells, sample, width, spaced, found)
        )
        _refuse_points_above(above, header, width)
        headings = _with_unit_row(named, [row for row in above if row.line > header.line], spaced)
    elif above:
        _refuse_doubtful_start(above[-1], rows[first], spaced, stated=headings is not None)

    titles = [row for row in above if row is not header and _is_title(row, spaced) and not _is_unit_row(row)]
    blocks = _blocks(rows[first:], _title(titles[-1]) if titles else None, header, spaced, found)
    if not blocks:
        raise NoPoints
    below = [row for row in rows[first:][-_MOST_LINES_ABOVE:] if row.line > blocks[-1].rows[-1].line]
    notes = [row for row in above if row is not header] + [r for r in below if _UNIT_STATEMENT.search(r.text)]
    unit = _stated_unit(notes, headings, reading)
    count, total = whole(above[-1].text) if above else None, sum(len(block.rows) for block in blocks)
    if count not in (None, total, len(blocks[0].rows)):
        found.warn("count_differs", f"Line {above[-1].line} says {count}, but {total} points follow.")
    return Layout(headings, blocks, unit)


def _below_sentences(rows: list[Row], candidates: list[int]) -> int:
    """The first point. Between spaces, a title such as "Bore 25 H7 part 17" has two numbers too."""
    usual = rows[candidates[len(candidates) // 2]]

    def words(row: Row) -> int:
        return sum(not is_number(cell) for cell in row.cells)

    def is_sentence(row: Row) -> bool:
        in_a_row = any(is_number(a) and is_number(b) for a, b in pairwise(row.cells))
        return not in_a_row and _is_title(row, True) and words(row) >= words(usual) + 2

    return next(n for n in candidates if not is_sentence(rows[n]))


def _counts_rest(row: Row, rest: list[Row]) -> bool:
    count = whole(row.text)
    return count is not None and count == sum(map(_is_points, rest))


def _is_comment(row: Row) -> bool:
    first = next((cell for cell in row.cells if cell != ""), "")
    return str(first).startswith(_COMMENT) and not _CELL_WITH_HASH.match(row.text)


def _is_points(row: Row) -> bool:
    numbers = 0
    for cell in row.cells:
        if (numbers := numbers + is_number(cell)) == 2:
            return not _is_comment(row)
    return False


def _is_title(row: Row, spaced: bool) -> bool:
    filled = [cell for cell in row.cells if cell != ""]
    if _is_comment(row):
        return True
    if is_number(filled[0]) or any(is_number(cell) and whole(cell) is None for cell in filled):
        return False
    return spaced or len(filled) == 1 or (len(filled) == 2 and str(filled[0]).endswith(":"))


def _is_damaged(row: Row, spaced: bool) -> bool:
    """A point with too few numbers. It is passed on, so that the message can name the cell."""
    return any(map(is_number, row.cells)) and not _is_title(row, spaced)


def _title(row: Row) -> str:
    text = row.text.lstrip("#/%!$ ").strip("[]: ")
    return re.sub(r"^(feature|element|name)\s*[:=]\s*", "", text, flags=re.IGNORECASE)


def _is_unit_row(row: Row) -> bool:
    return any(length_unit(str(cell)) for cell in row.cells) and not any(map(is_number, row.cells))


def _with_units(stated: list[Heading], header: Row, width: int) -> list[Heading]:
    """The user names the roles. The units are still the file's."""
    units = [length_unit(w[-1]) if len(w := words_of(str(cell))) > 1 else None for cell in header.cells]
    if len(units) != width and any(units):
        raise FileError("the header names units, but does not line up with the rows.", header.line, "skip")
    return [
        heading._replace(unit=unit)
        for heading, unit in zip(stated, units + [None] * len(stated), strict=False)
    ]


def _with_unit_row(headings: list[Heading], below: list[Row], spaced: bool) -> list[Heading]:
    for row in below:
        if _is_unit_row(row) and not _is_comment(row):
            cells = row.cells if len(row.cells) >= len(headings) or not spaced else []
            for n, (heading, cell) in enumerate(zip(headings, cells, strict=False)):
                unit = length_unit(str(cell))
                if (
                    heading.role in AXES
                    and str(cell).strip("-")
                    and (not unit or heading.unit not in (None, unit))
                ):
                    raise FileError(f"{quote(cell)} cannot be the unit of {quote(heading.text)}.", row.line)
                headings[n] = heading._replace(unit=unit or heading.unit)
        elif not _is_title(row, spaced) and row.text.strip("-=_+| "):
            raise FileError(f"{quote(row.text)} is neither a point nor a row of units.", row.line)
    return headings


def _refuse_points_above(above: list[Row], header: Row, width: int) -> None:
    like_points = [
        r for r in above if r.line < header.line and len(r.cells) == width and all(map(is_number, r.cells))
    ]
    if like_points:
        cause = f"this looks like a point, but the header comes later, in line {header.line}."
        raise FileError(cause, like_points[0].line, "skip")


def _refuse_doubtful_start(last: Row, first: Row, spaced: bool, stated: bool) -> None:
    """The row above the first point may be a damaged point, or a header of something other than x, y, z."""
    filled = sum(cell != "" for cell in last.cells)
    set_apart = first.line > last.line + 1 and not any(letter.isdigit() for letter in last.text[:1])
    same_width = filled == sum(cell != "" for cell in first.cells) and not set_apart
    if not _is_comment(last) and any(map(is_number, last.cells)):
        as_wide = (
            len(last.cells) == len(first.cells) and not set_apart and (filled > 1 or whole(last.text) is None)
        )
        if (as_wide and not _is_title(last, spaced)) or (filled == 1 and whole(last.text) is None):
            raise FileError(f"{quote(last.text)} may be a title or a damaged point.", last.line, "skip")
    elif not stated and not _is_unit_row(last):
        if len(POLAR & set(words_of(last.text))) >= 2:
            raise FileError(
                "these look like polar coordinates. Points must be x, y and z.", last.line, "columns"
            )
        if same_width and not spaced and not _is_comment(last):
            raise FileError(f"the header {quote(last.text)} does not name x and y.", last.line, "columns")


def _blocks(
    rows: list[Row], title: str | None, header: Row | None, spaced: bool, found: PointFile
) -> list[Block]:
    end = len(rows)
    while end and (not _is_points(rows[end - 1]) or _is_summary(rows[end - 1])):
        end -= 1
    blocks = [Block(title)]
    for row in rows[:end]:
        if _is_points(row) or _is_damaged(row, spaced):
            blocks[-1].rows.append(row)
            continue
        if blocks[-1].rows:
            blocks.append(Block(None))
        if not row.text.strip("#-=_*/ ") or (header and row.text == header.text):
            continue
        if is_header(row):
            raise FileError("this header differs from the start of the file. Split the file here.", row.line)
        if _UNIT_STATEMENT.search(row.text) or _is_unit_row(row):
            raise FileError("a unit is stated between the points. Split the file here.", row.line)
        if not _is_title(row, spaced):
            raise FileError(f"{quote(row.text)} is not a point: it has fewer than two numbers.", row.line)
        if title is not None or not _is_comment(row):
            blocks[-1].title = _title(row)
    if footer := [row for row in rows[end:] if row.text and _is_footer_text(row, spaced)]:
        more = f", and so were {len(footer) - 1} more" if len(footer) > 1 else ""
        found.warn("line_ignored", f"Line {footer[0].line}, {quote(footer[0].text)}, was left out{more}.")
    return [block for block in blocks if block.rows]


def _is_summary(row: Row) -> bool:
    return any(isinstance(cell, str) and _SUMMARY.fullmatch(cell) for cell in row.cells)


def _is_footer_text(row: Row, spaced: bool) -> bool:
    """Whether a row below the points is worth a warning."""
    if _is_comment(row) or _END.fullmatch(row.text) or _is_summary(row):
        return False
    if _is_damaged(row, spaced):
        raise FileError(f"{quote(row.text)} is not a whole point. The file may be cut short.", row.line)
    return not any(map(length_unit, _UNIT_STATEMENT.findall(row.text)))


def _stated_unit(notes: list[Row], headings: list[Heading] | None, reading: Reading) -> str | None:
    units: dict[str, int] = {}
    for row in notes:
        words = [str(cell) for cell in row.cells if cell not in ("", "-")]
        if all(length_unit(word) for word in " ".join(words).split()):
            stated = " ".join(words).split()
        else:
            stated = _UNIT_STATEMENT.findall(row.text)
        units |= {unit: row.line for word in stated if (unit := length_unit(word))}
    in_header = {heading.unit for heading in headings or () if heading.role in AXES and heading.unit}
    if len(units) > 1 and not in_header:
        raise FileError(f"both {' and '.join(units)} are stated as the unit.", max(units.values()), "skip")
    if len(units) == 1 and in_header and not in_header & set(units):
        [(unit, line)] = units.items()
        raise FileError(f"the unit is {unit} here, but {min(in_header)} in the header.", line, "skip")
    if not units and not in_header and not reading.file_unit:
        for row in notes:
            if hint := _DOUBTFUL_UNIT.search(row.text):
                raise FileError(
                    f"{quote(hint[0])} may or may not be the unit of the points.", row.line, "unit"
                )
    return next(iter(units)) if len(units) == 1 else None
