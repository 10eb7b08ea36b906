"""xlsx workbooks to rows of cells. The archive is checked before anything in it is parsed."""

import io
import warnings
import zipfile
from typing import Any

from probewise.formats.errors import FileError, listed
from probewise.formats.points.table import Cell, Row
from probewise.metrology.diagnostics import quote

MAX_UNPACKED_BYTES = 64_000_000
MAX_MEMBERS = 2_000
MAX_CELLS = 4_000_000
_OLD_OR_ENCRYPTED = b"\xd0\xcf\x11\xe0"


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"PK\x05\x06", _OLD_OR_ENCRYPTED))


def read_sheets(data: bytes, only: str | None) -> dict[str, list[Row]]:
    """The rows of the sheet `only`, or of all visible sheets. A formula gives the value that was saved."""
    if data.startswith(_OLD_OR_ENCRYPTED):
        raise FileError("this is an old .xls workbook, or has a password. Save it as plain xlsx or as CSV.")
    try:
        _check_archive(data)
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which hold no values
            return _read_sheets(data, only)
    except FileError:
        raise
    except Exception as error:  # zipfile, zlib and openpyxl have no common error for a damaged file
        raise FileError("the file is damaged, cut short, or an archive other than xlsx.") from error


def _check_archive(data: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
        if len(members) > MAX_MEMBERS or sum(member.file_size for member in members) > MAX_UNPACKED_BYTES:
            limits = f"{MAX_UNPACKED_BYTES // 10**6} MB or {MAX_MEMBERS} files"
            raise FileError(f"the workbook is too large: it unpacks to more than {limits}. Save it as CSV.")
        for member in members:
            # Only deflate can be unpacked in bounded steps, and spreadsheets use nothing else.
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise FileError("the archive is not compressed as a workbook is.")
            # A bounded read, so that a member larger than it claims fails its checksum, unexpanded.
            with archive.open(member) as stream:
                content = stream.read(member.file_size + 1).replace(b"\0", b"")
            if b"<!DOCTYPE" in content or b"<!ENTITY" in content:
                raise FileError("the workbook declares a document type or XML entities, which are refused.")


def _read_sheets(data: bytes, only: str | None) -> dict[str, list[Row]]:
    from openpyxl import load_workbook

    book = load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    chosen = [s for s in book.worksheets if (s.title == only if only else s.sheet_state == "visible")]
    if only and not chosen:
        raise FileError(f"there is no sheet {quote(only)}. The workbook has {listed(book.sheetnames)}.")
    sheets: dict[str, list[Row]] = {}
    cells = 0
    for sheet in chosen:
        sheet.reset_dimensions()  # some programs state a range that is too small
        rows = sheets[sheet.title] = []
        for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
            cells += len(values) + 2
            if cells > MAX_CELLS:
                raise FileError(f"the workbook is too large: it has over {MAX_CELLS} cells. Save it as CSV.")
            if any(value is not None for value in values) or (rows and rows[-1].cells):
                rows.append(
                    Row(line, [_cell(v) for v in values] if any(v is not None for v in values) else [])
                )
    return sheets


def _cell(value: Any) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else str(value).strip()
