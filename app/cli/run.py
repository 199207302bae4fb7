"""Compute a problem's Pareto front, here or on a service."""

import re
from argparse import Action, ArgumentParser, ArgumentTypeError, BooleanOptionalAction, Namespace
from time import perf_counter
from typing import Any

from app.cli.options import add_pymoo_hints, add_version, count
from app.cli.running.exits import Exit


class _Parameters(Action):
    def __call__(self, parser: ArgumentParser, namespace: Namespace, values: Any, option_string: Any = None) -> None:
        given = namespace.parameters or {}
        for entry in re.split(r",(?=[^,]*=)", ",".join(values)):
            name, _sign, value = (part.strip() for part in entry.partition("="))
            if name in given:
                parser.error(f"--parameters: {name!r} is given twice")
            try:
                given[name] = float(value)
            except ValueError:
                parser.error(f"--parameters: {entry!r} is not a name and a number, as in load=2.5")
        namespace.parameters = given


def configure(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s PROBLEM [options]"
    parser.allow_abbrev = False  # A script's abbreviation would break when a later flag begins alike.
    parser.epilog = "Exit codes: " + "; ".join(f"{code} {code.name.lower().replace('_', ' ')}" for code in Exit) + "."
    add_version(parser)
    add_pymoo_hints(parser)
    add = parser.add_argument
    add("problem", metavar="PROBLEM", help="an id such as zdt1, a Python file, or formulas in JSON, TOML or YAML")
    add("--name", metavar="TEXT", help="what to call the run")
    add("--parameters", nargs="+", action=_Parameters, metavar="NAME=VALUE", help="new values for named numbers")
    add("--data", nargs="+", action="extend", metavar="FILE", help="what Python opens or imports, or a table's file")

    add = parser.add_argument_group("output").add_argument
    add("--csv", metavar="FILE", help="write one row a point (- for standard output)")
    add("--json", metavar="FILE", help="write the whole result (- for standard output)")
    add("--choice", metavar="FILE", help="write the design at the knee: .xlsx, or else JSON (- for standard output)")
    add("--plot", metavar="FILE", help="draw the front, as .svg or .png")
    add("--insights", metavar="FILE", help="write what the front teaches: .json, or else text (- for standard output)")
    add("--report", metavar="FILE", help="write a report on the front and its knee, as one HTML file")
    add("-q", "--quiet", action="store_true", help="print only warnings and errors")

    add = parser.add_argument_group("settings").add_argument
    add("--n-var", type=int, metavar="N", help="variables of a scalable built-in problem")
    add("--n-obj", type=int, metavar="N", help="objectives of a scalable built-in problem")
    add("--moea", metavar="NAME", help="nsga2 (default), nsga3 or moead")
    add("--mu", type=int, metavar="N", help="number of points (default: 100 for two objectives, else 300)")
    add("--n1", type=int, metavar="N", help="generations of a single round (0 only refines --start)")
    add("--rounds", type=int, metavar="N", help="most rounds (default: until they add nothing; 1 with --n1)")
    add("--region", nargs="+", action="extend", metavar="LIMIT", help="where the points go, as in 'mass<=3' 'life>=9'")
    add(
        "--reliability",
        type=_chance,
        metavar="X",
        help="with scatter: the least chance that all limits hold, as 99.9%%",
    )
    add("--spread", metavar="NAME", help="even (default up to three objectives) or hypervolume")
    add("--hypervolume-reference", type=_numbers, metavar="X,Y", help="default: chosen; if negative, write =-1,2")
    add("--n2", type=int, metavar="N", help="most Newton iterations (default: 30; 15 with --no-survey; 5 if published)")
    add("--survey", action=BooleanOptionalAction, help="--no-survey: one search, then MMD-Newton alone")
    add("--kernel", metavar="NAME", help="auto (default), gaussian, laplace or matern52")
    add("--theta", type=float, metavar="X", help="the kernel's parameter (default: chosen)")
    add("--delta", type=float, metavar="X", help="shift of the reference set (default: chosen; 0.08 if published)")
    add("--variant", metavar="NAME", help="adaptive (default), or published for the paper's Algorithm 1")
    add("--populations", type=int, metavar="N", help="if published: late populations to pick from (default: 4)")
    add("--strategy", metavar="NAME", help="auto (default), or hybrid for a search even of a linear or large model")
    add("--engine", metavar="NAME", help="batched (default) or pymoo (default if published)")
    add("--normalize", action=BooleanOptionalAction, help="scale objectives to their range (on, but for ZDT and DTLZ)")
    add("--seed", type=int, metavar="N", help="default: drawn, then reported")

    add = parser.add_argument_group("budgets, which give the best front so far, as a first Ctrl-C does").add_argument
    add("--max-evaluations", type=int, metavar="N", help="most points at which the functions run")
    add("--max-seconds", type=float, metavar="X", help="most time in the solver")
    add("--models", action=BooleanOptionalAction, help="let models choose the points (default: if few plain calls)")

    add = parser.add_argument_group("points, from CSV, a workbook, or a result's .json").add_argument
    add("--start", metavar="FILE", help="variables to start from; with --url, a job's id works too")
    add("--designs", metavar="FILE", help="variables to evaluate as they are, in place of a search")
    add("--true-front", metavar="FILE", help="objectives to measure the result against")
    add("--reference-set", metavar="FILE", help="objectives to move the points towards")

    add = parser.add_argument_group("outputs that you measure").add_argument
    add("--observations", metavar="FILE", help="the runs so far, as CSV or a workbook")
    add("--reading", metavar="JSON", help='how to read them, as in {sheet: "May", words: {"n/k": "waiting"}}')
    add("--lab", metavar="JSON", help='steps, noise, per_batch, only_if, candidates, as in {"steps": {"dose": 0.5}}')
    add("--suggest", type=int, metavar="N", help="how many designs to try next")
    add("--suggestions", metavar="FILE", help="write those as CSV, with empty outputs (- for standard output)")

    add = parser.add_argument_group("local runs").add_argument
    add("--workers", type=count, metavar="N", help="evaluations of the functions or the program at a time (default: 1)")
    add("--log", metavar="FILE", help="a CSV of every evaluation, from which the same command resumes")
    add("--command", metavar="PROGRAM", help="a program, with its arguments, that gives the formulas' outputs")
    add("--timeout", type=float, metavar="SECONDS", help="after which a run of the program counts as failed")
    add("--runs", metavar="FOLDER", help="holds a folder for each run of the program (default: mmdn-runs)")

    add = parser.add_argument_group("service").add_argument
    add("--url", help="run as a job on this service, such as http://localhost:8000")
    add("--key", help="its API key (default: MMDN_API_KEY, which other users of this machine cannot see)")


def _numbers(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise ArgumentTypeError("give one number for each objective, with commas between, such as 1.1,250") from None


def _chance(text: str) -> float:
    from mmdn.settings import read_chance  # Not for --help, which must be quick.

    try:
        return read_chance(text)
    except ValueError:
        raise ArgumentTypeError("give a chance, such as 0.999 or 99.9%") from None


def run(arguments: Namespace) -> int:
    began = perf_counter()  # The imports are part of the wait.
    from app.cli.running.command import execute

    return execute(arguments, began)
