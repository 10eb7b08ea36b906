"""Warnings that say the same of many features, folded so that they do not bury the others."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

_NAME = re.compile(r"""(?<!\w)('[^']*'|"[^"]*")""")
_FIGURE = re.compile(r"[-+]?\d[\d.]*(e[-+]?\d+)?")
_LIST = re.compile(r"(#( \(by #\))?, )+")
_SOURCE = re.compile(r"\S+(?=\.[a-z_]+\b)")


def folded(warnings: Iterable[Mapping[str, Any]], shown: int) -> list[dict[str, Any]]:
    """The warnings by code. Of many alike `shown` stay, and `likewise` names what the rest concern."""
    groups: dict[str, dict[str, list[dict[str, Any]]]] = {}
    for warning in warnings:
        alike = groups.setdefault(warning["code"], {}).setdefault(_pattern(warning["message"]), [])
        alike.append({**warning, "likewise": []})
    kept = []
    for alike in (alike for patterns in groups.values() for alike in patterns.values()):
        if len(alike) > 2 * shown + 1 and all(subjects := [_subject(one) for one in alike[shown:]]):
            alike = alike[:shown]
            alike[-1]["likewise"] = subjects
        kept += alike
    return kept


def _pattern(message: str) -> str:
    """The words of a message, without its names and figures."""
    return _LIST.sub("", _FIGURE.sub("#", _SOURCE.sub("", _NAME.sub("", message))))


def _subject(warning: Mapping[str, Any]) -> str:
    name = _NAME.search(warning["message"])
    return name[0] if name else ", ".join(warning.get("results") or ())
