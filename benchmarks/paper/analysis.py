"""From stored runs to verdicts, by the statistics that every study uses."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from benchmarks.paper.reported import REPORTED
from benchmarks.paper.stored import Key, Run
from mmdn.studies.protocol import Design, Figures, ScoredPair
from mmdn.studies.table import MOEA_TITLES, StudyRow, Subject, score, tabulate

Case = tuple[str, str]
Rows = dict[Case, StudyRow]


class Series(NamedTuple):
    hybrid: dict[Key, Run]
    alone: dict[Key, Run]

    @property
    def keys(self) -> set[Key]:
        return self.hybrid.keys() & self.alone.keys()

    def rows(self, measure: str = "delta2", among: set[Key] | None = None) -> Rows:
        """The cases that have runs, in the paper's order."""
        keys, rows = self.keys if among is None else self.keys & among, []
        for problem, moea in REPORTED:
            pairs = [self._pair(key, measure) for key in keys if key[:2] == (problem, moea)]
            if pairs:
                subject = Subject(problem=problem, name=problem.upper(), metric="delta2", maximize=[])
                rows += score(subject, [moea], pairs)[0]
        return {(row.problem, row.moea): row for row in tabulate(rows, Design()).rows}

    def _pair(self, key: Key, measure: str) -> ScoredPair:
        hybrid, alone = (
            Figures(
                score=getattr(run, measure),
                feasible=True,
                generations=run.generations,
                evaluations=run.evaluations,
                seconds=run.seconds,
            )
            for run in (self.hybrid[key], self.alone[key])
        )
        return ScoredPair(moea=key[1], seed=key[2], hybrid=hybrid, alone=alone)


def median(runs: dict[Key, Run], keys: Iterable[Key], measure: str) -> float:
    return float(np.median([getattr(runs[key], measure) for key in keys]))


def tally(verdicts: Iterable[str]) -> str:
    given = list(verdicts)
    return "/".join(str(given.count(verdict)) for verdict in ("win", "tie", "loss"))


def title(case: Case) -> str:
    return f"{case[0].upper()} with {MOEA_TITLES[case[1]]}"


def span(values: Iterable[float], layout: str) -> str:
    given = list(values)
    low, high = format(min(given), layout), format(max(given), layout)
    return low if low == high else f"{low} to {high}"
