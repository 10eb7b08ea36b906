"""Results in the Q-DAS ASCII transfer format (.dfq): lines of `Knnnn/i value`, ended by CRLF."""

import codecs
from collections.abc import Mapping
from datetime import datetime
from typing import Any

from probewise.formats.text import one_line
from probewise.formats.wording import Result, decimals, decision, fixed, limit

# The longest text that a key may hold.
_LENGTHS = {
    "K1001": 30,
    "K1002": 80,
    "K1900": 255,
    "K2002": 80,
    "K2142": 20,
    "K2900": 255,
    "K0009": 255,
    "K0014": 40,
}


def write_dfq(record: Mapping[str, Any], document: Mapping[str, Any], upload: bytes | None) -> bytes:
    results, labels = record["result"]["results"], document.get("labels") or {}
    title = document.get("title") or record.get("id") or "Probewise"
    codes = dict.fromkeys(warning["code"] for warning in record["result"]["warnings"])
    lines = [f"K0100 {len(results)}"]
    lines += _lines(
        1, K1001=labels.get("part", title), K1002=title, K1900=codes and f"Warnings: {', '.join(codes)}"
    )
    for n, (name, result) in enumerate(results.items(), 1):
        lines += _description(n, name, result)
    # In local time, as the format has no zone and the shop floor's other systems write it so.
    finished = datetime.fromisoformat(record["finished"]).astimezone().strftime("%d.%m.%Y/%H:%M:%S")
    for n, result in enumerate(results.values(), 1):
        lines += _lines(
            n,
            K0001=float(result["value"]),
            K0002=0,
            K0004=finished,
            K0009=_note(result),
            K0014=labels.get("serial"),
        )
    text = "".join(f"{line}\r\n" for line in lines)
    try:
        return text.encode("cp1252")
    except UnicodeEncodeError:
        return codecs.BOM_UTF8 + text.encode()


def _note(result: Result) -> str:
    """The bonus is this part's own, so it goes with the value and not into the characteristic's limit."""
    bonus = f"; limit with bonus {result['upper_with_bonus']:.6g}" if "upper_with_bonus" in result else ""
    return decision(result) + bonus


def _description(n: int, name: str, result: Result) -> list[str]:
    places = decimals(result["expanded"])
    return _lines(
        n,
        K2001=n,
        K2002=name,
        K2004=0,  # variable, as opposed to attributive
        K2022=None if places is None else max(places, 0),
        K2101=limit(result, "nominal"),
        K2106=float(result["expanded"]),
        K2107=float(result["k"]),
        K2110=limit(result, "lower"),
        K2111=limit(result, "upper"),
        K2142=result["unit"],
        K2900=f"U = {result['expanded']:.3g} {result['unit']}, k = {result['k']:.3g}",
    )


def _lines(index: int, **fields: object) -> list[str]:
    """Control characters are written out, since line ends, 0x0F and 0x14 all separate fields."""
    return [
        f"{key}/{index} {fixed(value) if isinstance(value, float) else one_line(value)[: _LENGTHS.get(key)]}"
        for key, value in fields.items()
        if value or value == 0
    ]
