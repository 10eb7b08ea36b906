"""A finished job in the formats that people and quality systems read."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from probewise.formats.qdas import write_dfq
from probewise.formats.qif.writer import write_qif
from probewise.formats.spreadsheets import write_csv, write_xlsx


class Format(NamedTuple):
    media_type: str
    suffix: str
    write: Callable[[Any, Any, bytes | None], bytes]


def _write_html(record: dict[str, Any], document: dict[str, Any], upload: bytes | None) -> bytes:
    from probewise.formats.report.render import render_report

    return str(render_report(record, document)).encode()


FORMATS = {
    "html": Format("text/html; charset=utf-8", ".html", _write_html),
    "csv": Format("text/csv; charset=utf-8", ".csv", write_csv),
    "xlsx": Format("application/vnd.openxmlformats-officedocument.spreadsheetml.sheet", ".xlsx", write_xlsx),
    "qif": Format("application/xml", ".qif", write_qif),
    "dfq": Format("application/octet-stream", ".dfq", write_dfq),
}


def export(
    format: str, record: Mapping[str, Any], document: Mapping[str, Any], upload: bytes | None = None
) -> tuple[bytes, str, str]:
    """The file's content, media type and suffix. `upload` is the QIF file that the job came from, if any."""
    chosen = FORMATS[format]
    return chosen.write(record, document, upload), chosen.media_type, chosen.suffix
