"""Compute a problem's Pareto front, here or on a service."""

from argparse import ArgumentParser, ArgumentTypeError, BooleanOptionalAction, Namespace

from app.cli.options import count
from app.cli.running.exits import Exit


def configure(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s PROBLEM [options]"
    parser.allow_abbrev = False  # A script's abbreviation would break when a later flag begins alike.
    parser.epilog = "Exit codes: " + "; ".join(f"{code} {code.name.lower().replace('_', ' ')}" for code in Exit) + "."
    parser.add_argument("problem", metavar="PROBLEM", help="an id such as zdt1, a Python file, or formulas in JSON")
    add = parser.add_argument
    add("--data", nargs="+", action="extend", metavar="FILE", help="what a Python file opens or imports by name")
    add("--workers", type=count, metavar="N", help="processes that evaluate the functions in a local run (default: 1)")

    add = parser.add_argument_group("output").add_argument
    add("--csv", metavar="FILE", help="write one row a point (- for standard output)")
    add("--json", metavar="FILE", help="write the whole result (- for standard output)")
    add("--plot", metavar="FILE", help="draw the front, as .svg or .png")
    add("-q", "--quiet", action="store_true", help="print only warnings and errors")

    add = parser.add_argument_group("settings").add_argument
    add("--n-var", type=int, metavar="N", help="variables of a scalable built-in problem")
    add("--n-obj", type=int, metavar="N", help="objectives of a scalable built-in problem")
    add("--moea", metavar="NAME", help="nsga2 (default), nsga3 or moead")
    add("--mu", type=int, metavar="N", help="number of points (default: 100 for two objectives, else 300)")
    add("--n1", type=int, metavar="N", help="generations of a single round (0 only refines --start)")
    add("--rounds", type=int, metavar="N", help="most rounds (default: until they add nothing; 1 with --n1)")
    add("--spread", metavar="NAME", help="even (default up to three objectives) or hypervolume")
    add("--hypervolume-reference", type=_numbers, metavar="X,Y", help="default: chosen; if negative, write =-1,2")
    add("--n2", type=int, metavar="N", help="most Newton iterations (default: 30; 5 if published)")
    add("--kernel", metavar="NAME", help="auto (default), gaussian, laplace or matern52")
    add("--theta", type=float, metavar="X", help="the kernel's parameter (default: chosen)")
    add("--delta", type=float, metavar="X", help="shift of the reference set (default: chosen; 0.08 if published)")
    add("--variant", metavar="NAME", help="adaptive (default), or published for the paper's Algorithm 1")
    add("--engine", metavar="NAME", help="batched (default) or pymoo (default if published)")
    add("--normalize", action=BooleanOptionalAction, help="scale objectives to their range (on, but for ZDT and DTLZ)")
    add("--seed", type=int, metavar="N", help="default: drawn, then reported")

    add = parser.add_argument_group("budgets, which give the best front so far, as a first Ctrl-C does").add_argument
    add("--max-evaluations", type=int, metavar="N", help="most points at which the functions run")
    add("--max-seconds", type=float, metavar="X", help="most time in the solver")

    add = parser.add_argument_group("points, from CSV files").add_argument
    add("--start", metavar="FILE", help="variables to start from; with --url, a job's id works too")
    add("--true-front", metavar="FILE", help="objectives to measure the result against")
    add("--reference-set", metavar="FILE", help="objectives to move the points towards")

    add = parser.add_argument_group("service").add_argument
    add("--url", help="run as a job on this service, such as http://localhost:8000")
    add("--key", help="its API key (default: MMDN_API_KEY, which other users of this machine cannot see)")


def _numbers(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise ArgumentTypeError("give one number for each objective, with commas between, such as 1.1,250") from None


def run(arguments: Namespace) -> int:
    from app.cli.running.command import execute

    return execute(arguments)
