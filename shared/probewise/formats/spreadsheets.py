"""Results as CSV and xlsx. No text that a user wrote can become a formula."""

import csv
import io
import re
from collections.abc import Iterator, Mapping
from typing import Any

from probewise.formats.text import one_line
from probewise.formats.wording import Result, limit

Table = list[list[Any]]

_FIGURES = ("value", "unit", "u", "dof", "k", "probability", "bias", "expanded")
_LIMITS = ("nominal", "lower", "upper", "upper_with_bonus")
_RESULT_COLUMNS = (
    *("name", *_FIGURES, "interval_low", "interval_high", "statement", *_LIMITS),
    *("decision", "conformance_probability", "caveats", "warnings"),
)
_BUDGET_COLUMNS = ("source", "u", "unit", "distribution", "dof", "sensitivity", "contribution", "share")
# Also after a semicolon or line break: a spreadsheet set up for another separator starts a cell there.
_FORMULA_START = re.compile(r"(^|[;\n])(?=[\s\"]{0,100}[=+\-@＝＋－＠])")


def write_csv(record: Mapping[str, Any], document: Mapping[str, Any], upload: bytes | None) -> bytes:
    """One row for each result, and for a sweep one for each setting and result."""
    result = record["result"]
    stream = io.StringIO()
    csv.writer(stream).writerows(
        [_FORMULA_START.sub(r"\1'", _printable(cell)) if isinstance(cell, str) else cell for cell in row]
        for row in (_sweep(result) if result.get("sweep") else _results(result))
    )
    return stream.getvalue().encode("utf-8-sig")  # without the mark, Excel reads ± as two letters


def write_xlsx(record: Mapping[str, Any], document: Mapping[str, Any], upload: bytes | None) -> bytes:
    from openpyxl import Workbook

    result = record["result"]
    about = {"title": document.get("title"), "id": record.get("id"), "finished": record.get("finished")}
    about |= result["provenance"] | {
        f"label {key}": value for key, value in (document.get("labels") or {}).items()
    }
    about |= {f"solve {key}": value for key, value in (result.get("solve") or {}).items()}
    tables = {
        "Results": _results(result),
        "Budget": [["result", *_BUDGET_COLUMNS], *_budget_rows(result)],
        "Warnings": [["code", "message"], *([w["code"], w["message"]] for w in result["warnings"])],
        **({"Sweep": _sweep(result)} if result.get("sweep") else {}),
        "Job": [["key", "value"], *([key, str(value)] for key, value in about.items() if value is not None)],
    }
    book = Workbook()
    book.remove(book.active)
    for title, table in tables.items():
        _fill(book.create_sheet(title), table)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def _fill(sheet: Any, table: Table) -> None:
    from openpyxl.styles import Font

    for r, row in enumerate(table, 1):
        for c, value in enumerate(row, 1):
            cell = sheet.cell(r, c, _printable(value) if isinstance(value, str) else value)
            if isinstance(value, str):
                cell.data_type = "s"
                if _FORMULA_START.match(value):
                    cell.quotePrefix = True  # so that it stays text when someone edits the cell
    for heading, column in zip(sheet[1], zip(*table[:200], strict=True), strict=True):
        heading.font = Font(bold=True)
        widest = max(len(value) if isinstance(value, str) else 12 for value in column)
        sheet.column_dimensions[heading.column_letter].width = min(widest + 2, 100)
    sheet.freeze_panes = "B2"


def _printable(text: str) -> str:
    return "\n".join(one_line(line) for line in text.split("\n"))


def _results(result: Mapping[str, Any]) -> Table:
    return [list(_RESULT_COLUMNS), *(_row(name, one, result) for name, one in result["results"].items())]


def _row(name: str, one: Result, result: Mapping[str, Any]) -> list[Any]:
    conformity = one.get("conformity") or {}
    codes = dict.fromkeys(
        w["code"] for w in result.get("warnings", ()) if not w.get("results") or name in w["results"]
    )
    return [
        name,
        *(one.get(key) for key in _FIGURES),
        *(one.get("interval") or (None, None)),
        one.get("statement"),
        *(limit(one, key) for key in _LIMITS),
        conformity.get("decision"),
        conformity.get("probability"),
        " ".join(conformity.get("caveats", ())),
        " ".join(codes),
    ]


def _budget_rows(result: Mapping[str, Any]) -> Iterator[list[Any]]:
    for name, one in result["results"].items():
        yield from ([name, *(row.get(key) for key in _BUDGET_COLUMNS)] for row in one.get("budget", ()))


def _sweep(result: Mapping[str, Any]) -> Table:
    varied = list(result["sweep"][0]["settings"])
    table: Table = [[*varied, *_RESULT_COLUMNS]]
    for step in result["sweep"]:
        settings = [
            v if isinstance(v := step["settings"][key], int | float | str) else str(v) for key in varied
        ]
        table += ([*settings, *_row(name, one, step)] for name, one in step["results"].items())
    return table
