"""The stored output: a CSV file for each series of runs, and a few JSON files."""

import csv
import json
from pathlib import Path
from typing import Any, NamedTuple

from mmdn.evaluation.counts import Evaluations

Key = tuple[str, str, int]

FULL, FRUGAL = 300, 40
UNSURVEYED_ITERATIONS = 15
# The Das-Dennis directions for three objectives and 20 partitions.
FEWER_DIRECTIONS = 231


class Run(NamedTuple):
    """`delta2` is against our dense front, and `authors` against one built as theirs. `seconds` is CPU time."""

    problem: str
    moea: str
    seed: int
    generations: int
    delta2: float
    authors: float
    distance: float
    f: int
    jacobian: int
    hessian: int
    hessian_vector: int
    seconds: float

    @property
    def key(self) -> Key:
        return self.problem, self.moea, self.seed

    @property
    def evaluations(self) -> Evaluations:
        """The counts. What they are equivalent to depends on the weights."""
        return Evaluations.model_validate(self._asdict() | {"equivalent": 0})


class Stored:
    def __init__(self, directory: Path) -> None:
        self.directory = directory

    def runs(self, series: str) -> dict[Key, Run]:
        path = self.directory / f"{series}.csv"
        lines = csv.reader(path.read_text().splitlines()[1:]) if path.exists() else []
        kinds = Run.__annotations__.values()
        runs = [Run(*(kind(cell) for kind, cell in zip(kinds, cells, strict=True))) for cells in lines]
        return {run.key: run for run in runs}

    def save_runs(self, series: str, runs: dict[Key, Run]) -> None:
        lines = [Run._fields, *([f"{v:.7g}" if isinstance(v, float) else v for v in runs[key]] for key in sorted(runs))]
        self._replace(f"{series}.csv", "".join(",".join(map(str, cells)) + "\n" for cells in lines))

    def facts(self, name: str) -> dict[str, Any]:
        path = self.directory / f"{name}.json"
        return json.loads(path.read_text()) if path.exists() else {}

    def save_facts(self, name: str, facts: dict[str, Any]) -> None:
        self._replace(f"{name}.json", json.dumps(facts, indent=1) + "\n")

    def discard(self, part: str) -> None:
        """The names of a part's files begin with its own."""
        for path in self.directory.glob(f"{part}*"):
            path.unlink()

    def _replace(self, name: str, text: str) -> None:
        """An interruption leaves the old file or the new one."""
        self.directory.mkdir(parents=True, exist_ok=True)
        draft = self.directory / f"{name}.draft"
        draft.write_text(text)
        draft.replace(self.directory / name)
