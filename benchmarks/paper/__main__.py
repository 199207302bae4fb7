"""Runs the paper's experiment in parts, stores the figures, and makes docs/results.md from them.

    python -m benchmarks.paper                      # every part, then the page
    python -m benchmarks.paper published page       # one part, then the page

Stored runs are not repeated, so an interrupted command goes on where it stopped. After a change to the solver, begin
with --fresh.
"""

import argparse
from pathlib import Path

from benchmarks.paper.experiments import Experiment
from benchmarks.paper.page import page, tables
from benchmarks.paper.stored import Stored
from mmdn.core.cores import count_cores
from mmdn.studies import paper

HERE = Path(__file__).parent

# Each part's seeds. A part that gives verdicts on 33 cases needs at least 7.
SEEDS = {
    "floors": 0,
    "weights": 0,
    "newton": 30,
    "adaptive": 30,
    "measured": 30,
    "published": 10,
    "readings": 5,
    "pymoo": 3,
    "stages": 5,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parts = [*SEEDS, "page"]
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(parts)} (default: all)")
    parser.add_argument("--problems", nargs="+", choices=paper.PROBLEMS, default=paper.PROBLEMS)
    parser.add_argument("--moeas", nargs="+", choices=paper.DESIGN.moeas, default=paper.DESIGN.moeas)
    parser.add_argument("--seeds", type=int, help="how many, in place of each part's own number")
    parser.add_argument("--processes", type=int, default=count_cores())
    parser.add_argument("--fresh", action="store_true", help="first discard all that the named parts have stored")
    parser.add_argument("--data", type=Path, default=HERE / "data")
    parser.add_argument("--page", type=Path, default=HERE.parent.parent / "docs" / "results.md")
    parser.add_argument("--tables", type=Path, help="every case's figures (default: tables.md beside DATA)")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"there is no part {unknown.pop()!r}; choose from {', '.join(parts)}")
    chosen, stored = arguments.parts or parts, Stored(arguments.data)
    measuring = [part for part in SEEDS if part in chosen]
    for part in measuring if arguments.fresh else ():
        stored.discard(part)
    for part in measuring:
        seeds = range(1, (arguments.seeds or SEEDS[part]) + 1)
        getattr(Experiment(stored, arguments.problems, arguments.moeas, seeds, arguments.processes), part)()
    if "page" in chosen:
        arguments.page.write_text(page(stored), encoding="utf-8")
        (arguments.tables or arguments.data.parent / "tables.md").write_text(tables(stored), encoding="utf-8")


if __name__ == "__main__":
    main()
