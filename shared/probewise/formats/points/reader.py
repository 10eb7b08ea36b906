"""A point file to points by feature. What could be read in two ways is refused, with line and cause."""

import math
from collections import Counter

from probewise.formats.errors import FileError, listed
from probewise.formats.lengths import MILLIMETRES, length_unit, millimetres
from probewise.formats.points import pcdmis, workbook
from probewise.formats.points.columns import counts_up, infer_headings
from probewise.formats.points.delimited import split_lines, split_rows
from probewise.formats.points.grouping import feature_names
from probewise.formats.points.header import AXES, NORMALS, Heading
from probewise.formats.points.layout import Layout, NoPoints, find_layout
from probewise.formats.points.numbers import Column, is_number, read_numbers, whole
from probewise.formats.points.table import Cell, PointFile, Points, Reading, Row
from probewise.formats.text import decode, name_key
from probewise.metrology.diagnostics import Notice, quote


def read_points(data: bytes, reading: Reading) -> PointFile:
    """Read text or a workbook, whatever the file is called. Raises FileError."""
    if not data.strip():
        raise FileError("the file is empty.")
    if workbook.is_workbook(data):
        return _read_workbook(data, reading)
    text, guess = decode(data, reading.encoding, reading.expected)
    lines = split_lines(text)
    if pcdmis.is_pcdmis(lines):
        return pcdmis.read_pcdmis(lines, reading)
    found = _read_table(*split_rows(lines, reading.separator, reading.skip), reading)
    if guess and len(found.features) > 1 and not all(map(str.isascii, found.features)):
        message = f"The file names no encoding. The names of its features were read as {guess}."
        found.notices.append(Notice("encoding_assumed", message))
    return found


def _read_workbook(data: bytes, reading: Reading) -> PointFile:
    sheets = {}
    all_rows = workbook.read_sheets(data, reading.sheet)
    for name, rows in all_rows.items():
        try:
            sheets[name] = _read_table([row for row in rows if row.line > reading.skip], None, reading)
        except NoPoints:
            continue
        except FileError as error:
            option = error.option or ("sheet" if sum(map(bool, all_rows.values())) > 1 else None)
            raise FileError(f"sheet {quote(name)}, {error}", option=option) from None
    if not sheets:
        raise NoPoints
    found = PointFile(stated_unit=next(iter(sheets.values())).stated_unit)
    for sheet, table in sheets.items():
        found.notices += table.notices
        is_name = len(sheets) > 1 or name_key(sheet) in map(name_key, reading.expected)
        for name, points in table.features.items():
            if (name := name or (sheet if is_name else "")) in found.features:
                raise FileError(f"the feature {quote(name)} stands on several sheets.", option="sheet")
            found.features[name] = points
    return found


def _read_table(rows: list[Row], separator: str | None, reading: Reading) -> PointFile:
    found = PointFile()
    layout = find_layout(rows, separator == " ", reading, found)
    rows = _squared(layout, separator)
    headings = layout.headings or infer_headings(rows, separator, reading, found)
    cells = [list(column) for column in zip(*(row.cells for row in rows), strict=True)]
    columns = list(zip(headings, cells, strict=True))
    points = _coordinates(columns, [row.line for row in rows], layout, separator, reading, found)
    _refuse_sum(points, rows[-1].line)
    for name, point in zip(feature_names(layout, columns, reading, found), points, strict=True):
        found.features.setdefault(name, []).append(point)
    return found


def _squared(layout: Layout, separator: str | None) -> list[Row]:
    """The rows of points, all of one width. Only empty cells at the end may be added or dropped."""
    rows = layout.rows
    filled = [row.width for row in rows]
    usual = Counter(filled).most_common(1)[0][0]
    width = len(layout.headings) if layout.headings else usual
    for row, count in zip(rows, filled, strict=True):
        # Between spaces nothing marks an empty cell, so a short row may have lost any of its cells.
        if count > width or (separator == " " and count < width and count != usual):
            other = f"there are {width} columns" if layout.headings else f"most rows have {width}"
            hint = " A decimal comma needs another separator." if separator == "," and count > width else ""
            may_be_title = row is rows[0] and not layout.headings
            cause = f"this row has {count} cells, but {other}.{hint}"
            raise FileError(cause, row.line, "skip" if may_be_title else None)
    blank: list[Cell] = [""] * width
    return [row if len(row.cells) == width else Row(row.line, (row.cells + blank)[:width]) for row in rows]


def _coordinates(
    columns: list[tuple[Heading, list[Cell]]],
    lines: list[int],
    layout: Layout,
    separator: str | None,
    reading: Reading,
    found: PointFile,
) -> Points:
    by_role = {
        heading.role: (heading, cells)
        for heading, cells in columns
        if heading.role in ("x", "y") or (heading.role and any(cell != "" for cell in cells))
    }
    roles = [role for role in AXES + NORMALS if role in by_role]
    numbers = read_numbers([Column(r, lines, by_role[r][1]) for r in roles], separator, reading.decimal)
    if numbers.doubt:
        found.warn(
            "decimal_comma_assumed", f"The comma in {quote(numbers.doubt)} was read as a decimal mark."
        )

    values = dict(zip(roles, numbers.values, strict=True))
    units = {role: unit for role, unit in zip(roles, numbers.units, strict=True) if role in AXES}
    if "unit" in by_role:
        units = {role: _with_unit_column(own, by_role["unit"][1], lines) for role, own in units.items()}
    headed = {role: by_role[role][0].unit for role in units}
    stated = {unit for own in units.values() for unit in own if unit} | {u for u in headed.values() if u}
    common = layout.unit or (min(stated) if len(stated) == 1 else None)
    found.stated_unit = common or min(stated, default=None)
    for role, own in units.items():
        default = headed[role] or common
        if default is None and stated and None in own:
            cause = f"{role} has no unit, and the file uses {listed(sorted(stated))}."
            raise FileError(cause, lines[own.index(None)])
        default_size = MILLIMETRES[default] if default else millimetres(reading.file_unit or reading.unit)
        target = millimetres(reading.unit)
        sizes = (MILLIMETRES[unit] if unit else default_size for unit in own)
        values[role] = [
            v if size == target else v * size / target for v, size in zip(values[role], sizes, strict=True)
        ]

    if not reading.columns:
        _warn_of_missing_axis(columns, roles, found)
    wanted = AXES + NORMALS if "i" in values or "j" in values else AXES if "z" in values else AXES[:2]
    zeros = [0.0] * len(lines)
    return [list(point) for point in zip(*(values.get(role, zeros) for role in wanted), strict=True)]


def _with_unit_column(own: list[str | None], cells: list[Cell], lines: list[int]) -> list[str | None]:
    for line, cell in zip(lines, cells, strict=True):
        if cell != "" and not length_unit(str(cell)):
            raise FileError(f"{quote(cell)} is not a unit of length.", line)
    return [unit or length_unit(str(cell)) for unit, cell in zip(own, cells, strict=True)]


def _warn_of_missing_axis(
    columns: list[tuple[Heading, list[Cell]]], roles: list[str], found: PointFile
) -> None:
    for axis in ("x", "y"):
        if axis not in roles:
            found.warn("column_missing", f"The file has no column for {axis}. It was taken as 0.")
    if "z" not in roles:
        for heading, cells in columns:
            if heading.role == "z":
                found.warn("column_missing", "The column for z is empty. The points were read as x and y.")
            measured = all(map(is_number, cells)) and not counts_up(cells) and None in map(whole, cells)
            if heading.role is None and measured:
                message = f"The points were read as x and y. The column {quote(heading.text)} was left out."
                found.warn("column_ignored", message)


def _refuse_sum(points: Points, line: int) -> None:
    """A spreadsheet's row of totals need not have a label."""
    *others, last = points
    if len(others) < 4:
        return
    columns = list(zip(*others, strict=True))
    is_sum = all(
        math.isclose(math.fsum(c), total, abs_tol=1e-6) for c, total in zip(columns, last, strict=True)
    )
    if is_sum and any(abs(total) > 2 * max(map(abs, c)) for c, total in zip(columns, last, strict=True)):
        raise FileError("this row is the sum of the rows above it, not a point. Remove it.", line)


def one_feature(found: PointFile, name: str | None, feature_type: str | None) -> Points:
    """The points of the feature `name`. None stands for the only one, and "*" for all together."""
    features = found.features
    lone_points = feature_type != "point" and all(len(points) == 1 for points in features.values())
    if name == "*" or (name is None and (len(features) == 1 or lone_points)):
        return [point for points in features.values() for point in points]
    if name is None:
        raise FileError(f"the file holds {len(features)} features: {listed(features)}.", option="feature")
    for own, points in features.items():
        if name_key(own) == name_key(name):
            return points
    held = "names no features" if "" in features else f"holds {listed(features)}"
    raise FileError(f"there is no feature {quote(name)}. The file {held}.")
