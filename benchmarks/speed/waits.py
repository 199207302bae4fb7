"""What a user waits for between ideas: a job after an edit, and a command in a new process."""

import json
import os
import subprocess
import sys
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from time import perf_counter

from benchmarks.speed.service import EXAMPLES, served, timed
from benchmarks.tables import head, row

_TURNS = 5
_CAN = json.dumps(
    {
        "variables": [{"name": "r", "lower": 1, "upper": 10}, {"name": "h", "lower": 1, "upper": 20}],
        "definitions": {"price": 1.5, "lid": "pi * r^2"},
        "objectives": [
            {"name": "cost", "formula": "price * (2*lid + 2*pi*r*h) + 0.01 * h^3"},
            {"name": "volume", "formula": "lid * h", "sense": "max"},
        ],
        "constraints": ["h <= 4*r", "lid * h <= 3000"],
    }
)
# The text before a number, and the number.
_EDITS = {
    "A limit": ("h <= ", 3000),
    "A coefficient": ("+ ", 0.01),
    "An exponent": ("h^", 3),
    "A bound": ('"upper": ', 20),
    "A definition": ('"price": ', 1.5),
}
_PYMOO = """
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize
from pymoo.problems import get_problem
minimize(get_problem("zdt1"), NSGA2(pop_size=100), ("n_gen", 300), seed=1)
"""


def changed_number() -> None:
    """Each edited job is followed by its own repeat, so that both do the same work."""
    head("Changed", "First job, ms", "Of that loading, ms", "Compilation, ms", "Its repeat, ms", "Ratio")
    with served() as api:

        def job(text: str) -> dict[str, float]:
            return timed(api, problem=json.loads(text), n1=300, seed=1)

        def report(name: str, texts: list[str]) -> None:
            firsts, repeats = zip(*((job(text), job(text)) for text in texts), strict=True)
            first = [median(times[phase] for times in firsts) for phase in ("total", "loading", "compilation")]
            again = median(times["total"] for times in repeats)
            row(name, *(round(1000 * seconds) for seconds in (*first, again)), f"{first[0] / again:.2f}")

        report("All: a new problem", [_CAN])
        for name, (before, number) in _EDITS.items():
            values = [number * (1 + turn / 100) for turn in range(1, _TURNS + 1)]
            report(name, [_CAN.replace(f"{before}{number}", f"{before}{value}") for value in values])


def new_process() -> None:
    theirs = median(_seconds([sys.executable, "-c", _PYMOO]) for _ in range(_TURNS))
    head("Command", "Empty cache, s", "Filled cache, s", "pymoo's script, s", "Ratio, empty", "Ratio, filled")
    for problem, turns in (("zdt1", _TURNS), (str(EXAMPLES / "spring.json"), 3), (str(EXAMPLES / "controller.py"), 1)):
        command = [sys.executable, "-m", "app.cli", "run", problem, "--n1", "300", "--seed", "1", "-q"]
        empty, filled = map(median, zip(*(_twice(command) for _ in range(turns)), strict=True))
        against = (theirs, theirs / empty, theirs / filled)
        peer = [f"{figure:.2f}" if problem == "zdt1" else "" for figure in against]
        row(f"`mmdn run {Path(problem).name}`", f"{empty:.2f}", f"{filled:.2f}", *peer)


def _twice(command: list[str]) -> list[float]:
    with TemporaryDirectory(prefix="mmdn-speed-") as cache:
        return [_seconds(command, MMDN_CACHE_DIR=cache) for _ in range(2)]


def _seconds(command: list[str], **environment: str) -> float:
    began = perf_counter()
    subprocess.run(command, check=True, capture_output=True, env=os.environ | environment)
    return perf_counter() - began
