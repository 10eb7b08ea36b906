"""JSON as I-JSON (RFC 7493) allows it: what parsers could read in different ways is refused."""

import json
import math
import re
from collections.abc import Iterator

import numpy as np
import orjson

from probewise.contracts.limits import MAX_NESTING, MAX_POINTS
from probewise.contracts.problem import Problem
from probewise.gateway.responses import refusal
from probewise.metrology.diagnostics import InputError, JobPath

# Parsed, a value takes up to 30 times the bytes of its text, so values are counted before parsing.
# The largest job has a row of six numbers, and a probe's name, for each point.
_SPARE = 100_000
MAX_CONTAINERS = MAX_POINTS + _SPARE
MAX_TEXTS = MAX_POINTS + _SPARE
MAX_KEYS = 2 * _SPARE
MAX_VALUES = 7 * MAX_POINTS + _SPARE

# The closing quote is optional, or unclosed text would be scanned again from each of its quotes.
_TEXT = re.compile(rb'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_NOT_STRUCTURE = bytes(set(range(256)) - set(b"[]{}:,"))
_NESTING = bytes.maketrans(b"[{]}", b"\x01\x01\xff\xff")


class _Members(list[tuple[str, object]]):
    """An object's members as they were written, repeated keys included."""


def loads(body: bytes) -> object:
    """Parse UTF-8 JSON. Bad syntax is a 400; a bad value or a size past a limit is a 422."""
    _at_most(body.count(b'"') // 2, MAX_TEXTS, "texts")
    structure = _structure(body)
    keys = structure.count(b":")
    containers = structure.count(b"[") + structure.count(b"{")
    _at_most(containers, MAX_CONTAINERS, f"lists and objects (a job may have {MAX_POINTS:,} points)")
    _at_most(keys, MAX_KEYS, "keys")
    _at_most(structure.count(b","), MAX_VALUES, "values")
    steps = np.frombuffer(structure.translate(_NESTING, b":,")[: 2 * containers], np.int8)
    _at_most(int(steps.cumsum(dtype=np.int32).max(initial=0)), MAX_NESTING, "levels of nesting")
    try:
        document = orjson.loads(body)
    except orjson.JSONDecodeError as error:
        raise _diagnosis(body, str(error)) from None
    # orjson keeps the last of a repeated key, so fewer keys come out than went in.
    if _structure(orjson.dumps(document)).count(b":") != keys:
        del document
        raise _diagnosis(body, "a key is repeated")
    return document


def _structure(body: bytes) -> bytes:
    return _TEXT.sub(b"", body).translate(None, _NOT_STRUCTURE)


def _at_most(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise refusal(422, f"The JSON has {count:,} {what}; the limit is {limit:,}.")


def _diagnosis(body: bytes, fallback: str) -> Problem:
    """Parse again, slowly and leniently, to say where the fault is."""
    try:
        document = json.loads(body.decode(), object_pairs_hook=_Members, parse_int=float)
    except UnicodeDecodeError as error:
        return refusal(400, f"The body is not UTF-8, from byte {error.start} on. Send JSON in UTF-8.")
    except json.JSONDecodeError as error:
        return refusal(400, f"The body is not JSON. {error.msg}: line {error.lineno}, column {error.colno}.")
    for fault in _faults(document, ()):
        return Problem.from_input_error(fault)
    return refusal(400, f"The body is not JSON: {fallback}.")


def _is_broken(text: str) -> bool:
    return not text.isascii() and any("\ud800" <= character <= "\udfff" for character in text)


def _faults(node: object, path: JobPath) -> Iterator[InputError]:
    if isinstance(node, _Members):
        seen = set()
        for key, value in node:
            if _is_broken(key):
                yield InputError(path, f"The key {key!a} holds a lone surrogate, which is not a character.")
            if key in seen:
                yield InputError((*path, key), f"The key {key!r} is given twice (a duplicate). Keep one.")
            seen.add(key)
            yield from _faults(value, (*path, key))
    elif isinstance(node, list):
        for index, value in enumerate(node):
            if not (isinstance(value, float) and math.isfinite(value)):
                yield from _faults(value, (*path, index))
    elif isinstance(node, float) and not math.isfinite(node):
        found = "NaN (not a number)" if math.isnan(node) else "infinite or too large"
        yield InputError(path, f"This value is {found}. Only finite numbers are allowed.")
    elif isinstance(node, str) and _is_broken(node):
        yield InputError(path, "This text holds a lone surrogate, which is not a character.")
