"""The parts of the experiment. Each makes only the runs that are not stored yet."""

import platform
import re
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from time import process_time
from typing import Any, NamedTuple

from tqdm import tqdm

import mmdn
from benchmarks.paper.reported import REPORTED
from benchmarks.paper.respread import respread
from benchmarks.paper.scoring import authors_front, distance_to_front, floor, population
from benchmarks.paper.stored import FRUGAL, FULL, Key, Run, Stored
from benchmarks.paper.weights import measure_weights
from mmdn.core.cores import cores
from mmdn.core.indicators import Front
from mmdn.problems.builtin.fronts import true_front
from mmdn.settings import Settings
from mmdn.studies import paper
from mmdn.studies.parallel import in_parallel
from mmdn.studies.protocol import Weights, alone_settings


class Task(NamedTuple):
    key: Key
    settings: dict[str, Any]
    respread: bool = False


@dataclass(frozen=True)
class Experiment:
    stored: Stored
    problems: Sequence[str]
    moeas: Sequence[str]
    seeds: Sequence[int]
    processes: int

    def floors(self) -> None:
        self._per_problem("floors", lambda problem: float(f"{floor(problem):.5g}"))

    def weights(self) -> None:
        self._per_problem("weights", measure_weights)

    def adaptive(self) -> None:
        """The runs of `mmdn study --paper`, scored in more ways."""
        self._alone("adaptive_alone", self._hybrids(), lambda _: Weights())

    def measured(self) -> None:
        self.weights()
        found = self.stored.facts("weights")
        self._alone(
            "measured_alone",
            self._hybrids(),
            lambda problem: Weights(jacobian=found[problem]["jacobian"], hessian=found[problem]["hessian"]),
        )

    def published(self) -> None:
        def settings(problem: str, moea: str, _: int) -> dict[str, Any]:
            reported = REPORTED[problem, moea]
            choice = {"variant": "published", "engine": "batched", "kernel": reported.kernel, "theta": reported.theta}
            return paper.SETTINGS | choice

        hybrids = self._series("published", [Task(key, settings(*key)) for key in self._keys()])
        self._alone("published_alone", hybrids, lambda _: Weights())

    def stages(self) -> None:
        self._hybrids()
        self._series("stages_frugal", [Task(key, paper.SETTINGS | {"n1": FRUGAL}) for key in self._keys()])
        for generations in (FULL, FRUGAL):
            for stage in ("search", "respread"):
                tasks = [Task(key, {"n1": generations, "n2": 0}, stage == "respread") for key in self._keys()]
                self._series(f"stages_{stage}_{generations}", tasks)

    def _keys(self) -> list[Key]:
        return [(problem, moea, seed) for problem in self.problems for moea in self.moeas for seed in self.seeds]

    def _hybrids(self) -> list[Run]:
        return self._series("adaptive", [Task(key, paper.SETTINGS) for key in self._keys()])

    def _alone(self, series: str, hybrids: list[Run], weights: Callable[[str], Weights]) -> None:
        budgets = [alone_settings(run.evaluations, weights(run.problem), population(run.problem)) for run in hybrids]
        self._series(series, [Task(run.key, budget) for run, budget in zip(hybrids, budgets, strict=True)])

    def _series(self, series: str, tasks: list[Task]) -> list[Run]:
        runs = self.stored.runs(series)
        missing = [task for task in tasks if task.key not in runs or runs[task.key].generations != task.settings["n1"]]
        if missing:
            self.stored.save_facts("machine", _machine())
            with closing(in_parallel(_perform, missing, self.processes)) as answers:
                for _, run in tqdm(answers, series, len(missing), unit="run", disable=None):
                    runs[run.key] = run
                    self.stored.save_runs(series, runs)
        return [runs[task.key] for task in tasks]

    def _per_problem(self, name: str, measure: Callable[[str], Any]) -> None:
        facts = self.stored.facts(name)
        for problem in tqdm([problem for problem in self.problems if problem not in facts], name, disable=None):
            facts[problem] = measure(problem)
            self.stored.save_facts(name, facts)


def _perform(task: Task) -> Run:
    problem, moea, seed = task.key
    began = process_time()
    if task.respread:
        points, counts = respread(problem, Settings(moea=moea, seed=seed, **task.settings))
    else:
        points = mmdn.solve(problem, moea=moea, seed=seed, **task.settings)
        counts = points.evaluations
    return Run(
        *task.key,
        seconds=round(process_time() - began, 2),
        generations=task.settings["n1"],
        delta2=max(_dense_front(problem).distances(points.f)),
        authors=max(authors_front(problem).distances(points.f)),
        distance=float(f"{distance_to_front(problem, points.x, points.f):.2g}"),
        **counts.model_dump(exclude={"equivalent"}),
    )


@cache
def _dense_front(problem: str) -> Front:
    return Front(true_front(problem))


def _machine() -> dict[str, Any]:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    versions = {"Python": platform.python_version()} | {name: version(name) for name in ("mmdn", "jax", "numpy")}
    return {"processor": model[1] if model else platform.machine(), "cores": cores(), "versions": versions}
