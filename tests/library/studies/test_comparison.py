"""The protocol, the statistics and the exports."""

import csv
import io
from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy.stats import mannwhitneyu, mstats
from statsmodels.stats.multitest import multipletests

from mmdn.evaluation.counts import Evaluations
from mmdn.studies.boxplot import plot_study
from mmdn.studies.export import table_csv, table_latex, table_markdown, table_text
from mmdn.studies.protocol import Design, Figures, ScoredPair, Weights, alone_settings, metric_for
from mmdn.studies.statistics import holm_sidak, rank_test
from mmdn.studies.table import Subject, fewest_seeds, score, tabulate
from tests.support.results import result_of


def counts(f, jacobian=0, hessian=0, hessian_vector=0):
    return Evaluations(f=f, jacobian=jacobian, hessian=hessian, hessian_vector=hessian_vector, equivalent=0)


def pairs_of(hybrid, alone):
    def run(value):
        return Figures(score=value, feasible=value is not None, generations=1, evaluations=counts(1), seconds=0)

    both = enumerate(zip(hybrid, alone, strict=True))
    return [ScoredPair(moea="nsga2", seed=seed, hybrid=run(h), alone=run(a)) for seed, (h, a) in both]


def table_of(cases, metric="delta2"):
    """`cases` maps a problem's name to its pairs."""
    subjects = [Subject(problem=name, name=name, metric=metric, maximize=[False, False]) for name in cases]
    rows = [score(subject, ["nsga2"], cases[subject.name])[0][0] for subject in subjects]
    return tabulate(rows, Design(seeds=list(range(max(map(len, cases.values()))))))


@pytest.mark.parametrize(
    ("evaluations", "start_size", "generations"),
    [
        (counts(30_000), 0, 300),
        (counts(30_001), 0, 301),
        (counts(30_000, jacobian=500, hessian=500), 0, 317),  # 31,680
        (counts(1, hessian_vector=1700), 0, 25),  # 2,500, which floats put a hair higher or lower
        (counts(1000), 400, 7),  # The first generation costs 400.
        (counts(3), 3, 1),
    ],
)
def test_the_budget_is_rounded_up_to_whole_generations(evaluations, start_size, generations):
    settings = alone_settings(evaluations, Weights(), 100, start_size)
    assert (settings["n1"], settings["n2"], settings["rounds"]) == (generations, 0, 1)


def test_the_metric_is_delta2_wherever_a_front_is_known():
    assert metric_for("dtlz5", 3) == metric_for(None, 2, given_front=True) == "delta2"
    assert metric_for("dtlz5", 4) == metric_for("welded_beam", 2) == metric_for(None, 2) == "hypervolume"


@pytest.mark.parametrize("seed", range(5))
def test_a_table_agrees_with_scipy_and_statsmodels(seed):
    rng = np.random.default_rng(seed)
    samples = [rng.normal([[shift], [0]], 1, (2, 30)).round(1) for shift in np.linspace(-2, 2, 33)]
    table = table_of({str(number): pairs_of(*sample) for number, sample in enumerate(samples)})
    raw = [mannwhitneyu(*sample, alternative="two-sided").pvalue for sample in samples]
    rejected, adjusted, *_ = multipletests(raw, alpha=0.05, method="holm-sidak")
    np.testing.assert_allclose([row.p_value for row in table.rows], adjusted, rtol=1e-10)
    for row, (hybrid, alone), significant in zip(table.rows, samples, rejected, strict=True):
        assert row.verdict == (("win" if hybrid.mean() < alone.mean() else "loss") if significant else "tie")
        quantiles = mstats.mquantiles(hybrid, [0.1, 0.5, 0.9], alphap=1, betap=1)
        assert [row.hybrid.q10, row.hybrid.median, row.hybrid.q90] == pytest.approx(list(quantiles))
    assert min(dict(table.summary).values()) > 0 and sum(dict(table.summary).values()) == 33


def test_the_rank_test_agrees_with_counting_every_split():
    def beaten(hybrid):
        return sum(h < a for h in hybrid for a in range(10) if a not in hybrid)

    hybrid = (0, 1, 2, 4, 7)
    as_extreme = np.mean([abs(beaten(split) - 12.5) >= beaten(hybrid) - 12.5 for split in combinations(range(10), 5)])
    assert rank_test(hybrid, (3, 5, 6, 8, 9)) == pytest.approx((as_extreme, beaten(hybrid) / 25))
    assert rank_test([1, 1], [1, 1]) == (1, 0.5)
    assert holm_sidak([1, 0]) == [1, 0]


@pytest.mark.parametrize("tests", [1, 3, 33])
def test_too_few_seeds_are_pointed_out(tests):
    def sweep(seeds):
        return table_of({str(case): pairs_of(range(seeds), range(100, 100 + seeds)) for case in range(tests)})

    needed = fewest_seeds(tests)
    assert sweep(needed).summary.wins == sweep(needed - 1).summary.ties == tests
    assert f"at least {needed}" in sweep(needed - 1).notes[-1]


def test_infeasible_runs_rank_last():
    row = table_of({"p": pairs_of([5, 6, 7, 8], [None] * 4)}).rows[0]
    assert (row.verdict, row.alone, row.infeasible) == ("win", None, 4)

    good, bad = result_of([[1, 2], [2, 1]]), result_of([[0, 0]], feasible=False)
    pair = ScoredPair(moea="nsga2", seed=0).with_run("hybrid", bad, 1, "hypervolume")
    row = table_of({"p": [pair.with_run("alone", good, 1, "hypervolume")] * 4}, "hypervolume").rows[0]
    assert (row.verdict, row.hybrid.median, row.hypervolume_reference) == ("loss", 0, [2.1, 2.1])
    assert row.alone.median == pytest.approx(0.21)


def test_names_stay_text_in_every_export():
    name = "=1+1 | <b>$x_1$ & \\input{y} 5%\n\x1b[0m"
    cases = {name: pairs_of([1, 2], [3, 400]), "[empty]": []}
    table = table_of(cases)

    first, second = csv.DictReader(io.StringIO(table_csv(table)))
    assert first["name"].startswith("'=1+1") and first["problem"].startswith("'=")
    assert (float(first["hybrid_median"]), second["hybrid_median"]) == (1.5, "")
    assert r"| =1+1 \| \<b\>\$x\_1\$ \& \\input{y} 5% \[0m | NSGA-II |" in table_markdown(table)
    latex = table_latex(table)
    assert r"\textless{}b\textgreater{}\$x\_1\$ \& \textbackslash{}input\{y\} 5\%" in latex
    assert "\n{[}empty] &" in latex
    assert "\x1b" not in table_text(table)
    assert "<b>$x_1$" in "".join(ElementTree.fromstring(plot_study(table, cases, "svg")).itertext())
    assert plot_study(table, cases, "png").startswith(b"\x89PNG")
