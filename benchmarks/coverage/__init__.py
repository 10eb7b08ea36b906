"""Do the 95 % intervals of a bore hold the truth? The tables of docs/form.md go to standard error.

It simulates some 300,000 parts, which takes about a quarter of an hour on two cores.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from benchmarks.coverage.rows import CASES, Row, Tally, count_row, rows
from benchmarks.coverage.surfaces import SURFACE_FORMS
from benchmarks.harness import Figure

PARTS = 2000


def run() -> list[Figure]:
    with ProcessPoolExecutor() as pool:
        tallies = list(pool.map(partial(count_row, parts=PARTS), rows()))
    print(tables(tallies), file=sys.stderr)
    return [_figure(case, [each for each in tallies if each.row.case == case]) for case in CASES]


def _figure(case: str, tallies: list[Tally]) -> Figure:
    _, least, fewest = CASES[case]
    judged = [each for each in tallies if each.row.count >= fewest]
    shares = [100 * share for each in judged for share in (each.diameter, each.center) if share is not None]
    target = "93 to 97 %, width ≤ 1.25" if case == "even" else f"≥ {100 * least:.0f} %"
    target += "; with no form 93.5 to 96.5 %" if case in SURFACE_FORMS else ""
    ours = f"{min(shares):.1f} to {max(shares):.1f} %"
    return Figure(f"coverage: {case}", ours, "", None, target, all(each.met for each in tallies))


def tables(tallies: list[Tally]) -> str:
    """Bores by case, with a column for each number of points; then the scans, and the other types."""
    lines = []
    for case, (counts, _, _) in CASES.items():
        forms: dict[str, list[str]] = {}
        for each in tallies:
            if each.row.case == case and not _is_listed(case):
                forms.setdefault(_form(each.row), []).append(_cell(each))
        if forms:
            head = [case, *(f"{count} points" for count in counts)]
            lines += _table(head, [[form, *cells] for form, cells in forms.items()])
    for head, wanted in (("scan", False), ("type", True)):
        listed = [t for t in tallies if _is_listed(t.row.case) and (t.row.case in SURFACE_FORMS) == wanted]
        lines += _table([head, "form", "result"], [[t.row.case, _form(t.row), _cell(t)] for t in listed])
    return "\n".join(lines)


def _is_listed(case: str) -> bool:
    return case.startswith("scan") or case in SURFACE_FORMS


def _form(row: Row) -> str:
    return f"{row.form}, {row.amplitude} σ" if row.amplitude else row.form


def _cell(tally: Tally) -> str:
    """The coverage of the size and of the centre, in %, then the width. A miss is in bold."""
    entries = [f"{100 * share:.1f}" for share in (tally.diameter, tally.center) if share is not None]
    text = " / ".join(entries) + ("" if tally.row.case in SURFACE_FORMS else f" ({tally.width:.2f})")
    return text if tally.met else f"**{text}**"


def _table(head: list[str], body: list[list[str]]) -> list[str]:
    return [*(f"| {' | '.join(entries)} |" for entries in [head, ["---"] * len(head), *body]), ""]
