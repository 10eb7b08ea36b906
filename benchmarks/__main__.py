"""`python -m benchmarks [NAME...]`: run the benchmarks and print one Markdown table.

A benchmark is a module or package here that defines `run() -> list[Figure]`. The exit status is 1 if a
target is missed or a benchmark breaks.
"""

import argparse
import importlib
import os
import re
import sys
import traceback
from pathlib import Path

from benchmarks.harness import HEADER, Figure, hardware, rows


def available() -> list[str]:
    """Found by their text, since importing one may need a peer that is not installed."""
    here = Path(__file__).parent
    files = {file.stem: file for file in here.glob("[!_]*.py")}
    files |= {file.parent.name: file for file in here.glob("*/__init__.py")}
    return sorted(
        name for name, file in files.items() if re.search(r"^def run\(\)", file.read_text("utf-8"), re.M)
    )


def main() -> int:
    known = available()
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"default: all of {', '.join(known)}")
    names = parser.parse_args().names or known
    if unknown := [name for name in names if name not in known]:
        parser.error(f"no benchmark {unknown[0]!r}; there are {', '.join(known)}")
    # Figures are per core, for us and the peers alike. This must come before numpy loads.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    figures: list[Figure] = []
    print(HEADER, flush=True)
    for name in names:
        try:
            found = importlib.import_module(f"benchmarks.{name}").run()
        except Exception as error:  # The figures of the others are still worth having.
            traceback.print_exc()
            found = [Figure(name, f"failed: {type(error).__name__}", "", None, "", False)]
        print(rows(found), flush=True)
        figures += found
    print(f"\n{hardware()}")
    return 0 if all(figure.met for figure in figures) else 1


if __name__ == "__main__":
    sys.exit(main())
