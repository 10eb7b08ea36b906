"""What a job stated, as rows of a table. Long lists are counted, not printed."""

from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any

from probewise.formats.report.figures import setting_text, shortened

MAX_ROWS = 300
_MAX_LISTED = 24
_MAX_DEPTH = 4
_LONGEST = 600
# The heading and the warnings show these. A callback's address may hold a secret.
_NOT_SHOWN = ("kind", "title", "labels", "imported", "callback")
_BY_NAME = ("inputs", "outputs", "unknowns", "features", "characteristics", "probes", "references", "other")
_BY_KEY = (*_BY_NAME, "machine", "temperature")

Row = tuple[str, str, str]


def input_rows(document: Mapping[str, Any]) -> tuple[list[Row], bool]:
    """Rows of section, name and what was stated; and whether there were more."""
    rows = list(islice(_rows(document), MAX_ROWS + 1))
    return rows[:MAX_ROWS], len(rows) > MAX_ROWS


def _rows(document: Mapping[str, Any]) -> Iterator[Row]:
    for section, content in document.items():
        if section in _NOT_SHOWN:
            continue
        entries: Any = [("", content)]
        if section in _BY_KEY and isinstance(content, Mapping):
            entries = content.items()
        elif section in ("model", "correlations", "sweep") and isinstance(content, list):
            entries = (("", entry) for entry in content)
        for name, entry in entries:
            yield section, name, shortened(_stated(entry, name or section), _LONGEST)


def _stated(node: Any, key: str, depth: int = 0) -> str:
    node = node.tolist() if hasattr(node, "tolist") and key != "points" else node
    if isinstance(node, str):
        return node[: _LONGEST + 1]
    if isinstance(node, Mapping):
        if depth > _MAX_DEPTH:
            return "…"
        pairs = (f"{name}: {_stated(entry, name, depth + 1)}" for name, entry in islice(node.items(), 100))
        return f"({'; '.join(pairs)})" if depth else "; ".join(pairs)
    if not hasattr(node, "__len__"):
        return setting_text(node)
    if key == "points" and depth:
        return f"{len(node):,}"
    if len(node) > _MAX_LISTED or depth > _MAX_DEPTH:
        return f"{len(node):,} entries"
    listed = ", ".join(_stated(entry, "", depth + 1) for entry in node)
    return f"[{listed}]" if depth else listed
