"""The results page says what the stored output holds."""

from pathlib import Path

import numpy as np
import pytest
from pymoo.util.ref_dirs import get_reference_directions

from benchmarks.paper.page import page, tables
from benchmarks.paper.reported import REPORTED
from benchmarks.paper.scoring import authors_front
from benchmarks.paper.stored import Run, Stored
from mmdn.problems.builtin.fronts import true_front
from mmdn.studies.paper import PROBLEMS
from tests.support.distances import gd

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize(("path", "write"), [("docs/results.md", page), ("benchmarks/paper/tables.md", tables)])
def test_the_page_is_up_to_date(path, write):
    assert (ROOT / path).read_text(encoding="utf-8") == write(Stored(ROOT / "benchmarks/paper/data"))


def test_outcomes_follow_the_data(tmp_path):
    stored = Stored(tmp_path)

    def save(series, zdt1, zdt2):
        runs = [
            Run(problem, "nsga2", seed, 320, delta2 + seed * 1e-7, delta2, 0.0, 1, 0, 0, 0, 3.0)
            for problem, delta2 in (("zdt1", zdt1), ("zdt2", zdt2))
            for seed in range(5)
        ]
        stored.save_runs(series, {run.key: run for run in runs})

    stored.save_facts("floors", {"zdt1": 0.004, "zdt2": 0.004})
    stored.save_facts("weights", {name: {"microseconds": 1, "jacobian": 5, "hessian": 9} for name in ("zdt1", "zdt2")})
    save("adaptive", 0.0044, 0.0072)
    save("adaptive_alone", 0.006, 0.006)
    save("measured_alone", 0.0044, 0.005)
    text = " ".join(page(stored).split())
    assert "**1/0/1** over 2 cases with 5 seeds each, where the paper has 2/0/0." in text
    assert "It loses on ZDT2 with NSGA-II. The hybrid's medians are 1.100 to 1.800 × the floor" in text
    assert "behind in 1, by up to 50%: ZDT2 with NSGA-II." in text
    assert "These change: ZDT1 with NSGA-II (win to tie)." in text
    assert text.count("has not been measured") == 5


def test_the_papers_verdicts_add_up_to_its_total():
    verdicts = [reported.verdict for reported in REPORTED.values()]
    assert [verdicts.count(verdict) for verdict in ("win", "tie", "loss")] == [28, 4, 1]


@pytest.mark.parametrize(("partitions", "column"), [(20, "alone"), (23, "hybrid")])
def test_exact_lattices_score_as_the_papers_two_columns_on_dtlz2(partitions, column):
    lattice = get_reference_directions("das-dennis", 3, n_partitions=partitions)
    score = max(authors_front("dtlz2").distances(lattice / np.linalg.norm(lattice, axis=1, keepdims=True)))
    assert round(score, 4) == getattr(REPORTED["dtlz2", "nsga3"], column)


@pytest.mark.parametrize("problem", PROBLEMS)
def test_the_authors_fronts_lie_on_ours(problem):
    points = authors_front(problem).points
    assert len(np.unique(points, axis=0)) == (496 if problem in ("dtlz1", "dtlz2", "dtlz3", "dtlz4") else 1000)
    assert gd(points, true_front(problem)) < 0.005
