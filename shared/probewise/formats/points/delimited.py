"""Text to rows of cells, whatever separates them."""

import csv
import re
from collections.abc import Iterator

from probewise.contracts.limits import MAX_POINTS
from probewise.formats.errors import FileError
from probewise.formats.lengths import length_unit
from probewise.formats.points.numbers import is_number
from probewise.formats.points.table import Cell, Row
from probewise.formats.points.wrapping import unwrapped

SEPARATORS = {"tab": "\t", "semicolon": ";", "bar": "|", "comma": ",", "space": " "}
_SAMPLE_LINES = 400
_LONGEST_LINE = 5_000
_MOST_LINES = MAX_POINTS + MAX_POINTS // 10
_COLOUR_CODE = re.compile(r"\x1b\[[0-9;]*m")
_THOUSANDS_SPACE = re.compile(r"[\xa0\u202f](?<=\d.)(?=\d{3}\b)")
# A word, with any quoted or bracketed part that holds spaces.
_WORD = re.compile(r'"[^"]*"|\[[^\]\[]*\]|\S+')


def split_lines(text: str) -> list[str]:
    """Lines, without the padding that old exports and terminals leave. Ctrl-Z ends a DOS file."""
    text = _COLOUR_CODE.sub("", text).replace("\0", "").replace("\ufeff", "").rstrip("\x1a")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if text.count("\n") > _MOST_LINES:
        raise FileError(f"the file has too many lines: a job holds at most {MAX_POINTS:,} points.")
    lines = text.split("\n")
    if len(longest := max(lines, key=len)) > _LONGEST_LINE:
        cause = f"this line has over {_LONGEST_LINE} characters. Each point needs its own line."
        raise FileError(cause, lines.index(longest) + 1)
    return lines


def split_rows(lines: list[str], separator: str | None, skip: int = 0) -> tuple[list[Row], str]:
    """The rows after the first `skip` lines, and the separator that was found."""
    lines = ["" if n < skip or line.startswith("```") else line for n, line in enumerate(lines)]
    if hint := re.fullmatch(r'"?sep=(.)"?', lines[0].strip(" "), re.IGNORECASE):
        separator, lines[0] = separator or hint[1], ""
    lines = unwrapped(lines)
    separator = separator or _find_separator([line for line in lines if line.strip()][:_SAMPLE_LINES])
    return list(_rows(lines, separator)), separator


def _find_separator(lines: list[str]) -> str:
    """The separator that leaves the most digits in cells that are numbers, in rows that could be points."""
    rows, digits = {}, {}
    for separator in SEPARATORS.values():
        split = [_words(line) if separator == " " else _fields(line, separator) for line in lines]
        numbers = [found for cells in split if len(found := [c for c in cells if is_number(c)]) >= 2]
        rows[separator] = len(numbers)
        digits[separator] = sum(letter.isdigit() for row in numbers for cell in row for letter in str(cell))
    # These three never stand inside a number, and seldom in a name.
    rare = max("\t;|", key=lambda separator: rows[separator])
    if 2 * rows[rare] > max(rows.values()):
        return rare
    if not any(rows.values()):
        return max(SEPARATORS.values(), key=lambda mark: sum(mark in line for line in lines))
    return max(", ", key=lambda separator: digits[separator])


def _fields(line: str, separator: str) -> list[Cell]:
    if '"' in line:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
    return [cell.strip() for cell in line.split(separator, 100)]


def _words(line: str) -> list[Cell]:
    """Split at spaces, keeping a unit with the name or number before it."""
    words: list[str] = []
    for word in _WORD.findall(_THOUSANDS_SPACE.sub("'", line)):
        if words and word[0] not in "-0123456789" and length_unit(word) and not length_unit(words[-1]):
            words[-1] += " " + word
        else:
            words.append(word.strip('"'))
    return list(words)


def _rows(lines: list[str], separator: str) -> Iterator[Row]:
    if separator == " ":
        yield from (Row(number, _words(line)) for number, line in enumerate(lines, 1))
        return
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if reader.line_num > line and any(_holds_points(cell, separator) for cell in cells):
                raise FileError("a quotation mark opens here and takes in the rows that follow.", line)
            yield Row(line, [cell.strip() for cell in cells])
            line = reader.line_num + 1
    except csv.Error:
        raise FileError("a cell is too long. A quotation mark may be left open.", line) from None


def _holds_points(cell: str, separator: str) -> bool:
    return any(sum(map(is_number, _fields(line, separator))) >= 2 for line in cell.split("\n")[1:])
