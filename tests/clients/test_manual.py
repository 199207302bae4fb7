"""The manual builds with sound links, its tutorial's figures are true, and its table has the product's warnings."""

import ast
import re
import shlex
import subprocess
import sys
from inspect import signature
from pathlib import Path

import pandas as pd
import pytest
from matplotlib import pyplot

import mmdn
from app.cli import main
from mmdn.files.formula_file import read_formula_file
from tests.support.manual import ROOT, blocks, run_python


@pytest.fixture
def run_page(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pyplot.switch_backend("agg")
    yield run_python
    pyplot.close("all")


def test_the_site_builds_with_a_search_index_and_no_broken_link(tmp_path):
    subprocess.run([sys.executable, "-m", "mkdocs", "build", "--site-dir", tmp_path], cwd=ROOT, check=True)
    assert "hypervolume" in (tmp_path / "search/search_index.json").read_text(encoding="utf-8")


def test_the_tutorial_is_the_pages_example_and_its_figures_hold(run_page):
    (text,) = blocks("docs/tutorial.md", "yaml")
    assert read_formula_file(text.encode()) == read_formula_file(
        (ROOT / "app/page/static/examples/heatsink.json").read_bytes()
    )
    Path("heatsink.yaml").write_text(text, encoding="utf-8")
    names = run_page("docs/tutorial.md")
    result, design = names["result"], names["design"]
    assert result.settled and result.f[[0, -1]].round().tolist() == [[124, 85], [593, 52]]
    assert result.choose().f == pytest.approx([210, 61], rel=0.04)
    assert [design[name] for name in ("mass [g]", "height", "thickness", "gap")] == pytest.approx(
        [220, 28, 0.57, 2], rel=0.04
    )
    assert design.active == ["pressure <= 40", "height/thickness <= 50"]
    assert design.gains["pressure <= 40"][0] == pytest.approx(-3, abs=0.4)
    assert len(names["near"].f) == 100 and abs(names["near"].f[:, 1] - 59).max() <= 1
    assert names["hotter"].f[names["hotter"].f[:, 1] <= 60, 0].min() == pytest.approx(500, rel=0.03)


@pytest.mark.parametrize(
    "page", ["README.md", "docs/coming-from.md", "docs/linear.md", "docs/costly.md", "docs/report.md"]
)
def test_a_pages_python_gives_a_front(run_page, page):
    result = run_page(page)["result"]
    assert result.feasible and len(result.f) > 5


def test_a_run_that_its_budget_cut_short_settles_when_it_goes_on(run_page):
    names = run_page("docs/reading.md")
    assert not names["first"].settled and names["result"].settled and len(names["result"].f) == 30


def test_the_best_can_is_as_high_as_it_is_wide(run_page):
    best = run_page("docs/one-objective.md")["best"]
    assert best["h"] == pytest.approx(2 * best["r"], rel=1e-3) and best.active == ["pi*r^2*h >= 330"]


def test_the_problems_in_formulas_are_solved(command):
    can, beam = blocks("docs/problems.md", "yaml")
    Path("can.yaml").write_text(can, encoding="utf-8")
    Path("beam.yaml").write_text(beam, encoding="utf-8")
    code, _, errors = command(*shlex.split(blocks("docs/problems.md", "sh")[0])[2:], "--mu=10", "--n1=5", "--n2=0")
    assert code == 0 and Path("can.png").exists(), errors
    assert mmdn.solve("beam.yaml").complete


def test_the_problems_in_python_have_the_derivatives_that_they_should():
    derivatives = []
    for code in blocks("docs/problems.md", "python"):
        names = {}
        exec(code, names)
        keywords = {name: names[name] for name in signature(mmdn.Problem).parameters if name in names}
        derivatives.append(mmdn.Problem(**keywords).description.derivatives)
    assert derivatives == ["numerical", "numerical", "given", "exact"]


def test_the_studys_command_runs(tmp_path):
    arguments = shlex.split(blocks("docs/studies.md", "sh")[0])[1:]
    assert main([*arguments, "--seeds=1", "--n1=3", "--n2=0", "--processes=1", f"--out={tmp_path}"]) == 0
    assert len(pd.read_csv(tmp_path / "table.csv")) == 2


def test_the_commands_for_measured_data_run(command):
    Path("examples").symlink_to(ROOT / "examples")
    lines = [line for block in blocks("docs/costly.md", "sh") for line in block.splitlines()]
    for line in lines:
        _, _, *arguments = shlex.split(line.replace("evaluations 60", "evaluations 8"), comments=True)
        code, _, errors = command(*arguments, "--seed=1")
        assert code == 0, errors
    assert [len(Path(name).read_text().splitlines()) for name in ("runs.csv", "next.csv", "mmdn-runs/log.csv")] == [
        11,
        6,
        9,
    ]


def test_each_warning_in_the_manual_is_in_the_products_words():
    trees = [ast.parse(path.read_text(encoding="utf-8")) for path in (ROOT / "mmdn").rglob("*.py")]
    texts = "\n".join(str(node.value) for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Constant))
    table = (ROOT / "docs/reading.md").read_text(encoding="utf-8").split("## Warnings")[1].split("##")[0]
    quotes = [
        quote for cell in re.findall(r"^\| (.*?) \|", table, re.MULTILINE)[1:] for quote in re.split(", | … ", cell)
    ]
    assert len(quotes) > 20 and [quote for quote in quotes if quote not in texts] == []


def test_the_plan_is_the_example_and_its_rota_keeps_the_rules(run_page):
    Path("examples").symlink_to(ROOT / "examples")
    (text,) = blocks("docs/plans.md", "yaml")
    assert text in Path("examples/rota/rota.yaml").read_text(encoding="utf-8")
    design = run_page("docs/plans.md")["design"]
    staff, days, reluctance = (
        pd.read_csv(f"examples/rota/{name}.csv", index_col=0) for name in ("staff", "days", "reluctance")
    )
    works = design["works"]
    assert design.f == [works.sum(axis=1) @ staff["wage [€/day]"], (works * reluctance).sum().sum()]
    assert design["wages"] <= 2500 and (works.sum() >= days["needed"]).all()
    assert works[staff["has key"] == "yes"].any().all()
    assert pd.read_excel("rota.xlsx", "works", index_col=0).loc["Total", "Total"] == works.sum().sum()
