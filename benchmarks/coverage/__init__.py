"""Do the 95 % intervals of real surfaces hold the truth? Tables for docs/validation.md go to standard error.

It simulates some 450,000 parts, which takes over half an hour on two cores.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from benchmarks.coverage import magnitudes
from benchmarks.coverage.rows import CASES, Row, Tally, count_row, rows
from benchmarks.coverage.surfaces import SURFACE_FORMS
from benchmarks.harness import Figure

PARTS = 2000


def run() -> list[Figure]:
    with ProcessPoolExecutor() as pool:
        tallies = list(pool.map(partial(count_row, parts=PARTS), rows()))
        print(tables(tallies), file=sys.stderr)
        studies = magnitudes.studies()
        counts = dict(zip(studies, pool.map(partial(magnitudes.count, parts=PARTS), studies), strict=True))
    print(magnitude_table(counts), file=sys.stderr)
    figures = [_figure(case, [each for each in tallies if each.row.case == case]) for case in CASES]
    return figures + [_magnitude_figure(kind, counts) for kind in magnitudes.MAGNITUDES]


def _magnitude_figure(kind: str, counts: dict[magnitudes.Study, magnitudes.Count]) -> Figure:
    own = [count for study, count in counts.items() if study.kind == kind]
    shares, width = [100 * each.held for each in own], max(each.mean_width for each in own)
    ours = f"{min(shares):.1f} to {max(shares):.1f} %, mean width up to {width:.1f} σ"
    return Figure(f"coverage: {kind}", ours, "", None, "≥ 93 %, ≤ 12 σ", all(each.met for each in own))


def magnitude_table(counts: dict[magnitudes.Study, magnitudes.Count]) -> str:
    """The coverage in %, then the mean width and the widest. A miss is in bold."""
    body: dict[str, list[str]] = {}
    for study, count in counts.items():
        text = f"{100 * count.held:.1f} ({count.mean_width:.1f}, {count.widest:.0f})"
        body.setdefault(f"{study.kind}, {study.way}", []).append(text if count.met else f"**{text}**")
    head = ["true value", *(f"{true} σ" for true in magnitudes.TRUE_VALUES)]
    return "\n".join(_table(head, [[label, *cells] for label, cells in body.items()]))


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
