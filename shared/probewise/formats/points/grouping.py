"""Which feature each row of points belongs to."""

import re
from collections import Counter
from itertools import groupby

from probewise.formats.errors import FileError, listed
from probewise.formats.points.columns import counts_up
from probewise.formats.points.header import Heading
from probewise.formats.points.layout import Layout
from probewise.formats.points.numbers import is_number, whole
from probewise.formats.points.table import Cell, PointFile, Reading
from probewise.formats.text import name_key
from probewise.metrology.diagnostics import quote

_FEWEST_IN_A_FEATURE = 3


def feature_names(
    layout: Layout, columns: list[tuple[Heading, list[Cell]]], reading: Reading, found: PointFile
) -> list[str]:
    """One name for each row: from a column, else from titles, else from an index that starts again."""
    if names := _from_column(columns, reading, layout.rows[0].line):
        first_spelling: dict[str, str] = {}
        spelled = {name: first_spelling.setdefault(name_key(name), name) for name in dict.fromkeys(names)}
        names = [spelled[name] for name in names]
    if not names or len(set(names)) == 1:
        names = _from_titles(layout) or _from_index(columns) or names or _as_one(layout, reading)
    if len(set(names)) == 1:
        _warn_of_hidden_groups(layout, columns, found)
    return names


def _text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def _filled_down(cells: list[Cell]) -> list[str]:
    """A name stands for the empty cells below it, as with merged cells."""
    names = [_text(cells[0])]
    for cell in cells[1:]:
        names.append(_text(cell) or names[-1])
    return names


def _from_column(columns: list[tuple[Heading, list[Cell]]], reading: Reading, line: int) -> list[str] | None:
    filled = [
        (h, _filled_down(cells)) for h, cells in columns if h.role in ("feature", "name", "index", None)
    ]
    filled = [(heading, names) for heading, names in filled if any(names)]
    if expected := {name_key(name) for name in reading.expected}:
        for heading, names in filled:
            could_be_index = heading.role != "feature" and is_number(names[0])
            if not could_be_index and {name_key(name) for name in set(names)} <= expected:
                return names
    candidates = [(h, names) for h, names in filled if h.role == "feature"] or [
        (heading, grouped)
        for heading, names in filled
        if (heading.role == "name" or (heading.role == "index" and not is_number(names[0])))
        and (grouped := names if len(set(names)) < len(names) else _stems(names))
    ]
    varying = [(heading, names) for heading, names in candidates if len(set(names)) > 1]
    if len(varying) > 1:
        cause = f"{listed(heading.text for heading, _ in varying)} could each name the features."
        raise FileError(cause, line, "columns")
    return next((names for _, names in varying or candidates), None)


def _stems(labels: list[str]) -> list[str] | None:
    """Labels such as BORE_1, BORE_2, PIN_1, PIN_2 name two features."""
    stems = [re.sub(r"[\W_]{0,3}\d{1,9}[\])]?$", "", label[:200]) for label in labels]
    counts = Counter(stems)
    return stems if len(counts) > 1 and max(counts.values()) > 1 else None


def _from_titles(layout: Layout) -> list[str] | None:
    if all(block.title is None for block in layout.blocks[1:]):
        return None
    names: list[str] = []
    taken: set[str] = set()
    name = "1"
    for block in layout.blocks:
        if block.title is not None:
            name = block.title if block.title not in taken else f"{block.title} (line {block.rows[0].line})"
            taken.add(name)
        names += [name] * len(block.rows)
    return names


def _from_index(columns: list[tuple[Heading, list[Cell]]]) -> list[str] | None:
    for heading, cells in columns:
        if heading.role == "index" and counts_up(cells):
            names, feature, last = [], 1, -1
            for cell in cells:
                number = whole(cell) or 0
                feature, last = feature + (number <= last), number
                names.append(str(feature))
            if feature > 1:
                return names
    return None


def _as_one(layout: Layout, reading: Reading) -> list[str]:
    title = layout.blocks[0].title or ""
    is_name = name_key(title) in map(name_key, reading.expected)
    return [title if is_name else ""] * len(layout.rows)


def _warn_of_hidden_groups(
    layout: Layout, columns: list[tuple[Heading, list[Cell]]], found: PointFile
) -> None:
    if len(layout.blocks) > 1 and all(len(block.rows) >= _FEWEST_IN_A_FEATURE for block in layout.blocks):
        found.warn(
            "blocks_joined",
            f"A gap before line {layout.blocks[1].rows[0].line} divides the points. They were read as one "
            "feature. If they are several, name them in a column.",
        )
    for heading, cells in columns:
        if heading.role in (None, "index"):
            runs = [len(list(run)) for _, run in groupby(_filled_down(cells))]
            in_turn = 1 < len(set(cells)) <= len(cells) / _FEWEST_IN_A_FEATURE and not is_number(cells[0])
            if in_turn or (len(runs) > 1 and min(runs) >= _FEWEST_IN_A_FEATURE):
                found.warn(
                    "column_ignored",
                    f"The column {quote(heading.text)} divides the points into groups. They were "
                    "read as one "
                    "feature. If it names features, head it 'feature'.",
                )
