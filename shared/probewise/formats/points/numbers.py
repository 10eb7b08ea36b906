"""Numbers as people write them: either decimal mark, grouped digits, a unit beside them."""

import math
import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from probewise.formats.errors import FileError
from probewise.formats.lengths import length_unit
from probewise.formats.points.table import Cell
from probewise.metrology.diagnostics import quote

_PLAIN = re.compile(r"([-+]?)([0-9]++[.,]?[0-9]*+|[.,][0-9]+)((?:[eE][-+]?[0-9]+)?)")
_ANY = re.compile(
    r"(?P<sign>[-+]?) ?(?P<digits>[0-9]{1,3}(?:[.,' ][0-9]{3})+(?:[.,][0-9]*)?|[0-9]+[.,]?[0-9]*|[.,][0-9]+)"
    r"(?:[eEdD](?P<exponent>[-+]?[0-9]+))?(?P<minus>-?) ?(?P<unit>[^\W\d_]*\.?|\")"
)
_GROUPED = {mark: re.compile(rf"[1-9][0-9]{{0,2}}(?:\{mark}[0-9]{{3}})+") for mark in ".,"}
_DASHES = str.maketrans("\u2212\u2013\u2010\u2011\u2019", "----'")
_OTHER = {".": ",", ",": "."}
_LONGEST = 80


class Spelling(NamedTuple):
    sign: str
    digits: str
    """With points and commas as written."""
    exponent: str
    unit: str | None


def spell(text: str) -> Spelling | None:
    """The parts of a number, or None for other text."""
    if len(text) > _LONGEST:
        return None
    if plain := _PLAIN.fullmatch(text):
        return Spelling(plain[1], plain[2], plain[3], None)
    text = unicodedata.normalize("NFKC", text).translate(_DASHES)
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    found = _ANY.fullmatch(text)
    if not found or (found["sign"] and found["minus"]):
        return None
    unit = length_unit(found["unit"]) if found["unit"] else None
    if (found["unit"] and not unit) or re.search(r"[.,].*[' ]", found["digits"]):
        return None
    exponent = f"e{found['exponent']}" if found["exponent"] else ""
    return Spelling(found["sign"] or found["minus"], re.sub("[' ]", "", found["digits"]), exponent, unit)


def is_number(cell: Cell) -> bool:
    return not isinstance(cell, str) or bool(cell and (_PLAIN.fullmatch(cell) or spell(cell)))


def whole(cell: Cell) -> int | None:
    """The value of a cell that could be a count or an index."""
    if not isinstance(cell, str):
        return int(cell) if cell >= 0 and cell.is_integer() else None
    found = re.fullmatch(r"([0-9]{1,9})(?:[.,]0?)?", cell)
    return int(found[1]) if found else None


class Column(NamedTuple):
    """The cells of one coordinate, with their line numbers."""

    name: str
    lines: Sequence[int]
    cells: Sequence[Cell]


class Numbers(NamedTuple):
    values: list[list[float]]
    units: list[list[str | None]]
    doubt: str | None
    """A number whose comma was taken for a decimal mark, though nothing in the file proves it."""


def read_numbers(columns: Sequence[Column], separator: str | None, decimal: str | None) -> Numbers:
    """The values of all columns, with one decimal mark for the whole table."""
    if plain := _plain_numbers(columns, decimal):
        return Numbers(plain, [[None] * len(values) for values in plain], None)
    spelled = [_spell_column(column) for column in columns]
    mark, doubt = (decimal, None) if decimal else _decimal_mark(columns, spelled, separator)
    values = [
        [_value(number, mark, column, row) for row, number in enumerate(numbers)]
        for column, numbers in zip(columns, spelled, strict=True)
    ]
    units = [[n.unit if isinstance(n, Spelling) else None for n in numbers] for numbers in spelled]
    return Numbers(values, units, doubt)


def _plain_numbers(columns: Sequence[Column], decimal: str | None) -> list[list[float]] | None:
    """The fast way, for a scan whose numbers all have the plainest form and prove their decimal mark."""
    texts = ["\n".join(map(str, column.cells)) + "\n" for column in columns]
    for mark in decimal or ".,":
        plain = re.compile(rf"(?:[-+]?[0-9]{{1,20}}+(?:\{mark}[0-9]++)?+(?:[eE][-+]?0?[0-9]{{1,2}})?+\n)*+")
        proof = re.compile(rf"(?<![0-9])0\{mark}|\{mark}(?![0-9]{{3}}\n)")
        if all(map(plain.fullmatch, texts)) and (decimal or any(map(proof.search, texts))):
            values = [list(map(float, text.replace(mark, ".").split())) for text in texts]
            return values if all(len(some) == len(columns[0].cells) for some in values) else None
    return None


def _spell_column(column: Column) -> list[Spelling | float]:
    numbers: list[Spelling | float] = []
    for line, cell in zip(column.lines, column.cells, strict=True):
        number = spell(cell) if isinstance(cell, str) else cell
        if number is None:
            fault = "is missing" if cell == "" else f"is {quote(cell)}, which is not a number"
            raise FileError(f"{column.name} {fault}.", line)
        numbers.append(number)
    return numbers


def _decimal_mark(
    columns: Sequence[Column], spelled: list[list[Spelling | float]], separator: str | None
) -> tuple[str, str | None]:
    proofs: dict[str, tuple[int, Cell]] = {}
    either: dict[str, tuple[int, Cell]] = {}  # such as 1,234: a decimal mark, or thousands
    grouped = beside_whole = False
    for column, numbers in zip(columns, spelled, strict=True):
        has_either = has_whole = False
        for line, cell, number in zip(column.lines, column.cells, numbers, strict=True):
            if not isinstance(number, Spelling):
                continue
            marks = number.digits.translate(_WITHOUT_DIGITS)
            if not marks:
                has_whole |= number.digits.strip("0") != ""
            elif len(marks) > 1:
                grouped = True
                proofs.setdefault(marks[-1] if marks[0] != marks[-1] else _OTHER[marks[0]], (line, cell))
            elif not number.exponent and _GROUPED[marks].fullmatch(number.digits):
                has_either = True
                either.setdefault(marks, (line, cell))
            else:
                proofs.setdefault(marks, (line, cell))
        beside_whole |= has_either and has_whole

    seen = proofs if grouped else either | proofs
    if len(seen) == 2:
        (first_line, first), (line, cell) = sorted(seen.values(), key=lambda place: place[0])
        cause = f"{quote(cell)} and {quote(first)} (line {first_line}) have different decimal marks."
        raise FileError(cause, line, "decimal")
    if proofs or not either:
        return next(iter(proofs), "."), None
    [(mark, (line, cell))] = either.items()
    if (mark, separator) == (",", ",") or (beside_whole and (mark == "," or separator == ";")):
        raise FileError(f"the {mark!r} in {quote(cell)} may mark decimals or thousands.", line, "decimal")
    return mark, str(cell) if mark == "," and separator != ";" else None


_WITHOUT_DIGITS = str.maketrans("", "", "0123456789")


def _value(number: Spelling | float, mark: str, column: Column, row: int) -> float:
    if isinstance(number, Spelling):
        integer, _, fraction = number.digits.partition(mark)
        other = _OTHER[mark]
        if (fraction and not fraction.isdigit()) or (
            other in integer and not _GROUPED[other].fullmatch(integer)
        ):
            cause = f"{column.name} is {quote(column.cells[row])}, but the decimal mark is {mark!r}."
            raise FileError(cause, column.lines[row])
        number = float(f"{number.sign}{integer.replace(other, '')}.{fraction}{number.exponent}")
    if not math.isfinite(number):
        raise FileError(
            f"{column.name} is {quote(column.cells[row])}, which is too large.", column.lines[row]
        )
    return number
