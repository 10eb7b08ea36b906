"""PC-DMIS .xyz files, after "Notes on XYZ Files" and "Importing an XYZ File as CAD Data" in its manual."""

from probewise.formats.errors import FileError
from probewise.formats.lengths import MILLIMETRES, millimetres
from probewise.formats.points.delimited import split_rows
from probewise.formats.points.numbers import Column, read_numbers
from probewise.formats.points.table import PointFile, Reading, Row
from probewise.metrology.diagnostics import quote

# These rows end in a diameter.
_CIRCLE_WIDTHS = (4, 7)


def is_pcdmis(lines: list[str]) -> bool:
    return next((line for line in lines if line.strip()), "").lstrip(' "').upper().startswith("XYZIJK")


def read_pcdmis(lines: list[str], reading: Reading) -> PointFile:
    """The unit is the inch, unless the first line says METRIC."""
    start = next(n for n, line in enumerate(lines) if line.strip())
    keyword = lines[start].upper().replace("XYZIJK", "").strip(' \t,;"')
    if keyword not in ("", "METRIC", "INCH"):
        raise FileError(f"{quote(keyword)} follows XYZIJK, where METRIC or nothing may stand.", start + 1)
    unit = "mm" if keyword == "METRIC" else "in"
    found = PointFile(stated_unit=unit)

    split, separator = split_rows(lines, reading.separator, start + 1)
    rows = [Row(row.line, row.cells[: row.width]) for row in split if row.text]
    if circles := [row.line for row in rows if len(row.cells) in _CIRCLE_WIDTHS]:
        cause = "in a PC-DMIS file, a row of 4 or 7 numbers is a circle with its diameter, not a point."
        if len(circles) == len(rows):
            raise FileError(f"{cause} The file has no points.", circles[0])
        found.warn("line_ignored", f"{len(circles)} row(s) were left out, first line {circles[0]}: {cause}")
    rows = [row for row in rows if len(row.cells) not in _CIRCLE_WIDTHS]
    if not rows:
        raise FileError("there are no points below the line XYZIJK.")
    if short := next((row for row in rows if len(row.cells) < 3), None):
        raise FileError("a point of a PC-DMIS file has at least three numbers.", short.line)

    with_normal = sum(len(row.cells) >= 6 for row in rows)
    if 0 < with_normal < len(rows):
        found.warn("normals_ignored", "Only some points have a normal, so none was used.")
    numbers = [row.line for row in rows]
    names = "xyzijk" if with_normal == len(rows) else "xyz"
    columns = [Column(name, numbers, [row.cells[n] for row in rows]) for n, name in enumerate(names)]
    values = read_numbers(columns, separator, reading.decimal).values
    scale = MILLIMETRES[unit] / millimetres(reading.unit)
    found.features[""] = [
        [x * scale, y * scale, z * scale, *normal] for x, y, z, *normal in zip(*values, strict=True)
    ]
    return found
