"""Whole jobs over HTTP, from submit to download, on `mmdn serve` with its default SQLite and embedded broker."""

import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from statistics import median
from time import perf_counter
from typing import Any

import httpx
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.util.ref_dirs import get_reference_directions

from benchmarks.tables import head, row
from mmdn.problems.builtin.catalog import describe
from tests.support.deployment import Deployment, solve

EXAMPLES = Path(__file__).parents[2] / "examples"
SOLVER = ("loading", "compilation", "search", "archive", "survey", "reference", "newton", "guard", "metrics")
PHASES = ("queue", *SOLVER, "other", "storage", "http")
SEEDS = (1, 2, 3)


@contextmanager
def served() -> Iterator[httpx.Client]:
    with tempfile.TemporaryDirectory(prefix="mmdn-speed-") as directory, Deployment(Path(directory)) as deployment:
        yield deployment.serve().client


def timed(api: httpx.Client, **request: Any) -> dict[str, float]:
    """Seconds by phase, and in all. `storage` is the rest of the worker's time, and `http` the rest of the client's."""
    began = perf_counter()
    job, result = solve(api, request)
    total = perf_counter() - began
    created, started, ended = (
        datetime.fromisoformat(job[f"{event}_at"]).timestamp() for event in ("created", "started", "finished")
    )
    solver = {phase: result["phases"].get(phase, 0.0) for phase in SOLVER}
    solver["other"] = result["seconds"] - sum(solver.values())
    rest = {"storage": ended - started - result["seconds"], "http": total - (ended - created)}
    return {"queue": started - created, **solver, **rest, "total": total}


def breakdown(runs: dict[str, list[dict[str, float]]]) -> None:
    head("Median ms", *PHASES, "total")
    for name, times in runs.items():
        row(name, *(round(1000 * median(time[phase] for time in times)) for phase in (*PHASES, "total")))


def pymoo_seconds(problem: str, moea: str, seed: int) -> float:
    described = describe(problem)
    directions = get_reference_directions("das-dennis", described.n_obj, n_partitions={2: 99, 3: 23}[described.n_obj])
    algorithm = {
        "nsga2": NSGA2(pop_size=len(directions)),
        "nsga3": NSGA3(directions),
        "moead": MOEAD(directions, n_neighbors=15, prob_neighbor_mating=0.7),
    }[moea]
    began = perf_counter()
    minimize(get_problem(problem, n_var=described.n_var), algorithm, ("n_gen", 300), seed=seed)
    return perf_counter() - began


def against_pymoo(*moeas: str) -> None:
    runs = {}
    head("MOEA", "Problem", "pymoo's MOEA alone, s", "Refined job over HTTP, s", "Ratio")
    with served() as api:
        for moea in moeas:
            for problem in ("zdt1", "dtlz2"):
                times = [timed(api, problem=problem, moea=moea, n1=300, n2=5, seed=seed) for seed in (0, *SEEDS)][1:]
                theirs = median(pymoo_seconds(problem, moea, seed) for seed in SEEDS[: 1 if moea == "moead" else 3])
                ours = median(time["total"] for time in times)
                runs[f"{moea} {problem}"] = times
                row(moea, problem, f"{theirs:.1f}", f"{ours:.2f}", f"{theirs / ours:.1f}")
    print()
    breakdown(runs)


def latency() -> None:
    with served() as api:
        small = [timed(api, problem="zdt1", mu=20, n1=10, seed=seed) for seed in range(21)]
        runs = {"small job, first": small[:1], "small job, warm": small[1:]}
        for name, upload in (
            ("controller.py", {"files": {"file": ("controller.py", (EXAMPLES / "controller.py").read_bytes())}}),
            (
                "spring.json",
                {"content": (EXAMPLES / "spring.json").read_bytes(), "headers": {"Content-Type": "application/json"}},
            ),
        ):
            began = perf_counter()
            problem = api.post("/v1/problems", **upload).raise_for_status().json()["id"]
            print(f"Uploading and checking {name} took {perf_counter() - began:.1f} s.\n")
            for turn in ("first", "second"):
                runs[f"{name}, {turn}"] = [timed(api, problem=problem, seed=1)]
    breakdown(runs)


def throughput() -> None:
    def jobs_per_second(clients: int) -> float:
        began = perf_counter()
        with ThreadPoolExecutor(clients) as pool:
            jobs = len(list(pool.map(lambda seed: timed(api, problem="dtlz2", n1=300, seed=seed), range(40))))
        return jobs / (perf_counter() - began)

    with served() as api:
        jobs_per_second(2)
        one, two = jobs_per_second(1), jobs_per_second(2)
    head("DTLZ2 jobs a second, one at a time", "Two at a time", "Ratio")
    row(f"{one:.2f}", f"{two:.2f}", f"{two / one:.2f}")
