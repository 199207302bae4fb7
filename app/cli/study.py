"""Compare the hybrid with the MOEA alone at equal cost, on this machine's cores."""

import re
from argparse import ArgumentParser, ArgumentTypeError, BooleanOptionalAction, Namespace

from app.cli.options import add_pymoo_hints, count

_MOST_SEEDS = 100_000


def configure(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s (--paper | PROBLEM ...) [options]"
    parser.allow_abbrev = False
    parser.epilog = "Exit codes: 0 success; 1 some runs failed; 2 bad input; 130 interrupted."
    add = parser.add_argument
    add(
        "problems",
        nargs="*",
        metavar="PROBLEM",
        help="an id such as zdt1, a Python file, or a file of formulas",
    )
    add("--paper", action="store_true", help="default to the paper's 11 problems, 3 MOEAs, --n1 300 and --n2 5")
    add("--moeas", type=_names, metavar="LIST", help="of nsga2 (default), nsga3 and moead, with commas between")
    add("--seeds", type=_seeds, metavar="LIST", help="such as 1-10 or 1,5,9 (default: 1-30)")
    add("--jacobian-weight", type=float, metavar="X", help="a Jacobian's cost in evaluations (default: 1.47)")
    add("--hessian-weight", type=float, metavar="X", help="a Hessian's cost in evaluations (default: 1.89)")
    add("--out", default="mmdn-study", metavar="DIR", help="for the output; runs found there are not repeated")
    add("--processes", type=count, metavar="N", help="runs at a time (default: one a core)")
    add("-q", "--quiet", action="store_true", help="print only errors")

    differences = "As for `mmdn run`, but by default one round, with the spread that suits the metric."
    add = parser.add_argument_group("settings of every run", differences).add_argument
    for kind, value, flags in (
        (int, "N", ("--n-var", "--n-obj", "--mu", "--n1", "--n2", "--rounds", "--populations", "--max-evaluations")),
        (float, "X", ("--theta", "--delta", "--max-seconds")),
        (str, "NAME", ("--kernel", "--variant", "--engine", "--spread")),
        (str, "FILE", ("--start", "--true-front", "--reference-set")),
    ):
        for flag in flags:
            add(flag, type=kind, metavar=value)
    add("--survey", action=BooleanOptionalAction)
    add("--normalize", action=BooleanOptionalAction)
    add_pymoo_hints(parser)


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


def _seeds(text: str) -> list[int]:
    seeds: list[int] = []
    for part in _names(text):
        span = re.fullmatch(r"([0-9]{1,16})(?:-([0-9]{1,16}))?", part)
        if not span or not (more := range(int(span[1]), int(span[2] or span[1]) + 1)):
            raise ArgumentTypeError("give seeds and rising ranges, such as 1-10 or 1,5,9")
        if len(seeds) + len(more) > _MOST_SEEDS:
            raise ArgumentTypeError(f"give at most {_MOST_SEEDS:,} seeds")
        seeds += more
    return seeds


def run(arguments: Namespace) -> int:
    from app.cli.study_command import execute

    return execute(arguments)
