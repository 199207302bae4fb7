"""The parts of the experiment. Each makes only the runs that are not stored yet."""

import platform
import re
from collections.abc import Callable, Sequence
from contextlib import closing, nullcontext
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from time import process_time
from typing import Any, NamedTuple
from unittest.mock import patch

from tqdm import tqdm

import mmdn
from benchmarks.paper.reported import REPORTED
from benchmarks.paper.respread import respread
from benchmarks.paper.scoring import authors_front, distance_to_front, floor, population
from benchmarks.paper.stored import FEWER_DIRECTIONS, FRUGAL, FULL, UNSURVEYED_ITERATIONS, Key, Run, Stored
from benchmarks.paper.weights import measure_weights
from mmdn.core.cores import count_cores
from mmdn.core.indicators import Front
from mmdn.problems.builtin.fronts import true_front
from mmdn.settings import Settings
from mmdn.studies import paper
from mmdn.studies.parallel import in_parallel
from mmdn.studies.protocol import Weights, alone_settings

_MATCHED = ("dtlz1", "dtlz2", "dtlz3", "dtlz4")


class Task(NamedTuple):
    key: Key
    settings: dict[str, Any]
    respread: bool = False
    releasing: bool = False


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

    def newton(self) -> None:
        """MMD-Newton alone after the search: the runs of `mmdn study --paper --no-survey --n2 15`."""
        settings = paper.SETTINGS | {"survey": False, "n2": UNSURVEYED_ITERATIONS}
        hybrids = self._series("newton", [Task(key, settings) for key in self._keys()])
        self._alone("newton_alone", hybrids, lambda _: Weights())

    def adaptive(self) -> None:
        """The runs of `mmdn study --paper`, scored in more ways."""
        self._alone("adaptive_alone", self._hybrids(), lambda _: Weights())
        self._with_fewer_directions("adaptive_fewer", self._hybrids())

    def measured(self) -> None:
        self.weights()
        found = self.stored.facts("weights")
        self._alone(
            "measured_alone",
            self._hybrids(),
            lambda problem: Weights(jacobian=found[problem]["jacobian"], hessian=found[problem]["hessian"]),
        )

    def published(self) -> None:
        hybrids = self._series("published", [Task(key, _published(key)) for key in self._keys()])
        self._alone("published_alone", hybrids, lambda _: Weights())
        self._with_fewer_directions("published_fewer", hybrids)

    def readings(self) -> None:
        """`published` with one choice changed at a time. Only where the front lies on bounds does holding matter."""
        keys = self._keys()
        self._series(
            "readings_last", [Task(key, _published(key) | {"populations": 1}) for key in keys if key[1] == "nsga2"]
        )
        # A kernel that vanishes between all points leaves them where they start.
        self._series(
            "readings_start", [Task(key, _published(key) | {"kernel": "gaussian", "theta": 1e30}) for key in keys]
        )
        on_bounds = [key for key in keys if key[0] in ("zdt1", "zdt2", "zdt3", "dtlz6", "dtlz7")]
        self._series("readings_released", [Task(key, _published(key), releasing=True) for key in on_bounds])

    def pymoo(self) -> None:
        """The cases that are far from the paper's figures, on its own engine. MOEA/D takes minutes for a DTLZ."""
        keys = [key for key in self._keys() if key[0] == "dtlz6" or (key[1] == "moead" and key[0] not in _MATCHED)]
        keys = [key for key in keys if key[1] != "moead" or key[0].startswith("zdt") or key[2] == 1]
        self._series("pymoo", [Task(key, _published(key) | {"engine": "pymoo"}) for key in keys])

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

    def _with_fewer_directions(self, series: str, hybrids: list[Run]) -> None:
        runs = [run for run in hybrids if run.moea != "nsga2" and run.problem.startswith("dtlz")]
        budgets = [alone_settings(run.evaluations, Weights(), FEWER_DIRECTIONS) for run in runs]
        self._series(
            series, [Task(run.key, b | {"mu": FEWER_DIRECTIONS}) for run, b in zip(runs, budgets, strict=True)]
        )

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


def _published(key: Key) -> dict[str, Any]:
    reported = REPORTED[key[:2]]
    return paper.SETTINGS | {
        "variant": "published",
        "engine": "batched",
        "kernel": reported.kernel,
        "theta": reported.theta,
    }


def _perform(task: Task) -> Run:
    problem, moea, seed = task.key
    began = process_time()
    if task.respread:
        points, counts = respread(problem, Settings(moea=moea, seed=seed, **task.settings))
    else:
        with (
            patch("mmdn.strategies.published.refine.holds_bounds", return_value=False)
            if task.releasing
            else nullcontext()
        ):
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
    return {"processor": model[1] if model else platform.machine(), "cores": count_cores(), "versions": versions}
