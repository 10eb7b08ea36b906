"""Job files in JSON and YAML, read strictly: a repeated key is refused, and YAML guesses nothing."""

import json
import re
from collections.abc import Iterator
from typing import Any

import yaml

from probewise.formats.errors import FileError
from probewise.metrology.diagnostics import quote

MAX_DEPTH = 32
MAX_VALUES_FROM_ALIASES = 1_000_000

# The core schema of YAML 1.2. PyYAML's 1.1 reads 1e-6 as text, `no` as false, 010 as 8 and 1:30 as 90.
_INTEGER = re.compile(r"[-+]?(0|[1-9][0-9]{0,17})")
_FLOAT = re.compile(r"[-+]?(\.[0-9]+|(0|[1-9][0-9]*)(\.[0-9]*)?)([eE][-+]?[0-9]+)?")
_WORDS = {"true": True, "false": False, "null": None, "~": None, "": None}
# Under these keys stand names, which stay text even if they look like 4711 or 1.10.
_NAMING_KEYS = frozenset(
    [
        "title",
        "labels",
        "of",
        "probe",
        "reference",
        "through",
        "intersection",
        "midpoint",
        "projection",
        "datums",
        "feature",
        "plan",
        "result",
        "name",
        "description",
        "sheet",
        "file",
        "between",
    ]
)
# The keys below these are the user's own names, which mean nothing to the format.
_NAMED_SECTIONS = frozenset(
    ["features", "characteristics", "inputs", "outputs", "probes", "references", "other", "points"]
)


def parse_json(text: str) -> Any:
    try:
        document = json.loads(text, object_pairs_hook=_unique)
    except json.JSONDecodeError as error:
        raise FileError(
            f"this is not valid JSON: {error.msg} (column {error.colno}).", error.lineno
        ) from None
    except FileError:
        raise
    except (RecursionError, ValueError):
        raise FileError("the JSON is nested too deeply, or has a number too long to read.") from None
    return document


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping: dict[str, Any] = {}
    for key, value in pairs:
        if key in mapping:
            raise FileError(f"the key {quote(key)} stands twice in one object.")
        mapping[key] = value
    return mapping


def parse_yaml(text: str) -> Any:
    try:
        return _Builder(yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))).document()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else None
        has_tab = line and re.match(r" *\t", "".join(text.split("\n")[line - 1 : line]))
        cause = "it is indented with a tab, where spaces are needed" if has_tab else error.problem
        raise FileError(f"this is not valid YAML: {cause}.", line) from None
    except yaml.YAMLError:
        raise FileError("this is not valid YAML: it has control characters.") from None


class _Builder:
    """Plain values from the parser's events, counting what aliases would expand to."""

    def __init__(self, events: Iterator[Any]) -> None:
        self.events = events
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.values = self.from_aliases = 0

    def document(self) -> Any:
        documents = []
        for event in self.events:
            if isinstance(event, yaml.DocumentStartEvent):
                if (document := self.value(next(self.events), 0)) is not None:
                    documents.append(document)
                if len(documents) > 1:
                    raise FileError("a second document starts here. A file holds one job.", _line(event))
        return documents[0] if documents else None

    def value(self, event: Any, depth: int, key: str = "", as_text: bool = False) -> Any:
        if depth > MAX_DEPTH:
            raise FileError("the YAML is nested too deeply.", _line(event))
        if isinstance(event, yaml.AliasEvent):
            return self.alias(event)
        if event.tag not in (None, "tag:yaml.org,2002:str"):
            raise FileError(f"the tag {quote(event.tag)} is not allowed in a job.", _line(event))
        before, self.values = self.values, self.values + 1
        value: Any
        if isinstance(event, yaml.ScalarEvent):
            self.values += len(event.value) // 20
            value = event.value if as_text or event.style or event.tag else _plain(event.value)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [
                self.value(item, depth + 1, as_text=as_text) for item in self.until(yaml.SequenceEndEvent)
            ]
        else:
            value = self.mapping(depth, depth == 1 and key in _NAMED_SECTIONS, as_text)
        if event.anchor:
            self.anchors[event.anchor] = (value, self.values - before)
        return value

    def until(self, end: type) -> Iterator[Any]:
        while not isinstance(event := next(self.events), end):
            yield event

    def mapping(self, depth: int, own_names: bool, as_text: bool) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        mapping: dict[str, Any] = {}
        for event in self.until(yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise FileError("a key must be text.", _line(event))
            key = event.value
            value = self.value(
                next(self.events), depth + 1, key, as_text or (key in _NAMING_KEYS and not own_names)
            )
            if key == "<<" and not event.style:
                for source in value if isinstance(value, list) else [value]:
                    if not isinstance(source, dict):
                        raise FileError("only a mapping can be merged with <<.", _line(event))
                    merged = source | merged
            elif key in mapping:
                raise FileError(f"the key {quote(key)} stands twice in one mapping.", _line(event))
            else:
                mapping[key] = value
        return merged | mapping

    def alias(self, event: Any) -> Any:
        if event.anchor not in self.anchors:
            raise FileError(
                f"the alias {quote(event.anchor)} has no finished anchor before it.", _line(event)
            )
        value, size = self.anchors[event.anchor]
        self.values += size
        self.from_aliases += size
        if self.from_aliases > MAX_VALUES_FROM_ALIASES:
            raise FileError(f"aliases expand to more than {MAX_VALUES_FROM_ALIASES} values.", _line(event))
        return value


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1


def _plain(text: str) -> Any:
    if _INTEGER.fullmatch(text):
        return int(text)
    return float(text) if _FLOAT.fullmatch(text) else _WORDS.get(text.lower(), text)
