"""The rows of a budget, largest first, each with the bar that makes the table a chart."""

import math
from typing import Any

from probewise.formats.report import svg
from probewise.formats.wording import Result

MAX_ROWS = 25
_WIDTH = 90


def budget_rows(result: Result) -> list[dict[str, Any]]:
    """The smallest sources of a long budget become one row, which has their number as `others`."""
    rows = sorted(result["budget"], key=lambda row: -abs(row["share"]))
    if len(rows) > MAX_ROWS:
        rest = rows[MAX_ROWS - 1 :]
        share = math.fsum(row["share"] for row in rest)
        rows[MAX_ROWS - 1 :] = [
            {"others": len(rest), "share": share, "contribution": result["u"] * math.sqrt(abs(share))}
        ]
    # Correlation can have a negative share, and the others then add up to more than the whole.
    shares = [row["share"] for row in rows]
    scale = svg.Scale(min([0, *shares]), max([1, *shares]), 0, _WIDTH)

    def bar(share: float) -> str:
        track = svg.box((0, 0), (_WIDTH, 10), "track")
        filled = svg.box((scale(0), 0), (scale(share), 10), "share" if share >= 0 else "share negative")
        return svg.drawing(_WIDTH, 10, f"{100 * share:.0f} % of the variance", [track, filled], "share-bar")

    return [row | {"bar": bar(row["share"])} for row in rows]
