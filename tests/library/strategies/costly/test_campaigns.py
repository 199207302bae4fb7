"""Small budgets for functions and programs, and the log from which they resume."""

import csv
import json
import sys
from pathlib import Path

import moocore
import numpy as np
import psutil
import pytest
from pymoo.problems import get_problem

import mmdn

pytestmark = pytest.mark.slow

FIN = Path(__file__).parents[4] / "examples" / "fin"
QUICK = {"n1": 8, "n2": 1, "mu": 20, "models": True, "seed": 1}
LINE = {
    "variables": [{"name": "x", "lower": 0, "upper": 1}, {"name": "k", "options": ["a; touch pwned", "$(b)"]}],
    "outputs": ["y"],
    "objectives": [{"name": "first", "formula": "x"}, {"name": "second", "formula": "y"}],
}


class Counting:
    def __init__(self, fails_after=np.inf):
        self.calls, self._fails_after = [], fails_after

    def __call__(self, x):
        x = np.asarray(x)
        if len(self.calls) >= self._fails_after:
            raise KeyboardInterrupt
        self.calls.append(tuple(x))
        if x[1] > 0.9:
            raise ValueError("diverged")
        return x[0], (1 + 5 * np.sum((x[1:] - 0.4) ** 2)) * (1 - x[0]) ** 2

    def problem(self):
        problem = mmdn.Problem(self, [(0, 1)] * 3)
        self.calls.clear()
        return problem


def logged(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def program(folder, body):
    path = folder / "the simulator.py"
    path.write_text(f"import json, os, subprocess, sys, time\nd = json.load(sys.stdin)\n{body}\n")
    return [sys.executable, "-S", path]


def test_a_small_budget_is_spent_by_models_and_returns_only_what_was_evaluated():
    function = Counting()
    result = mmdn.solve(function.problem(), max_evaluations=24, seed=1)
    assert len(function.calls) == len(set(function.calls)) == result.evaluations.f == 24
    assert set(map(tuple, result.x)) <= set(function.calls) and result.prediction is None
    assert np.array_equal(result.f, [function(x) for x in result.x]) and result.stop_reason == "max_evaluations"
    without = mmdn.solve(function.problem(), max_evaluations=24, models=False, seed=1)
    ours, theirs = (moocore.hypervolume(each.f, ref=[1.1, 1.1]) for each in (result, without))
    # Eight seeds reach 92 to 95% of the whole front's.
    assert ours > 0.9 * (1.21 - 1 / 3) and ours > theirs


def test_runs_on_the_bounds_do_not_hide_a_front_inside_the_box():
    """DTLZ2 is the same at both bounds of its last variables, and its objectives have a floor at 0. Five seeds
    reach 60 to 80% of the front's hypervolume."""
    sphere = get_problem("dtlz2", n_var=7)
    result = mmdn.solve(sphere, max_evaluations=100, **QUICK | {"mu": 80})
    assert moocore.hypervolume(result.f, ref=[1.1] * 3) > 0.55 * (1.1**3 - np.pi / 6)


@pytest.mark.parametrize(("settings", "budget"), [(QUICK, 14), ({"mu": 10, "seed": 1}, 1100)])
def test_an_interrupted_run_resumes_from_its_log_and_repeats_nothing(tmp_path, settings, budget):
    log, first, second = tmp_path / "log.csv", Counting(fails_after=9), Counting()
    settings = settings | {"log": log, "max_evaluations": budget}
    with pytest.raises(KeyboardInterrupt):
        mmdn.solve(first.problem(), **settings)
    assert [tuple(float(row[f"x{i}"]) for i in (1, 2, 3)) for row in logged(log)] == first.calls
    log.write_bytes(log.read_bytes() + b"0.5,0.5,0.5,0.1")  # as after a power cut
    result = mmdn.solve(second.problem(), **settings)
    assert not set(first.calls) & set(second.calls) and "went on from 9" in " ".join(result.warnings)
    assert len(logged(log)) == 9 + len(second.calls) == result.evaluations.f <= budget
    assert {row["status"][:6] for row in logged(log) if float(row["x2"]) > 0.9} <= {"failed"}


def test_a_traced_problem_is_logged_in_the_users_values_and_signs(tmp_path):
    problem = mmdn.Problem(lambda x: (x[0], x[0] ** 2), [(0.1, 10)], maximize=[False, True], log_scale=True)
    result = mmdn.solve(problem, mu=10, n1=3, log=tmp_path / "log.csv", seed=1)
    table = np.array([[row["x1"], row["f1"], row["f2"]] for row in logged(tmp_path / "log.csv")], float)
    assert table[:, 2] == pytest.approx(table[:, 0] ** 2) and set(result.f[:, 1]) <= set(table[:, 2])


def test_a_logged_option_that_the_problem_has_lost_is_named(tmp_path):
    def problem(*metals):
        variables = [{"name": "a", "values": [1, 2]}, {"name": "metal", "options": list(metals)}]
        return {"variables": variables, "objectives": [{"name": "f", "formula": "a"}, {"name": "g", "formula": "-a"}]}

    mmdn.solve(problem("tin", "gold", "lead"), log=tmp_path / "log.csv")
    before = (tmp_path / "log.csv").read_bytes()
    with pytest.raises(mmdn.InputError, match="'gold' is not among the options, which are 'tin', 'lead'"):
        mmdn.solve(problem("tin", "lead"), log=tmp_path / "log.csv")
    assert (tmp_path / "log.csv").read_bytes() == before


def test_another_file_is_not_taken_for_the_log(tmp_path):
    (other := tmp_path / "results.csv").write_text("my,data\n1,2")
    with pytest.raises(mmdn.InputError, match="not a log of this problem"):
        mmdn.solve("zdt1", log=other)
    assert other.read_text() == "my,data\n1,2"


def test_the_example_is_driven_with_workers_and_its_log_is_a_table_of_observations(tmp_path):
    settings = {"command": FIN / "simulate.py", "runs": tmp_path, "workers": 4, "max_evaluations": 16, **QUICK}
    result = mmdn.solve(FIN / "fin.toml", **settings)
    rows = logged(tmp_path / "log.csv")
    assert len(rows) == len(list(tmp_path.glob("0*/input.json"))) == result.evaluations.f == 16
    assert result.feasible and max(result.outputs["tip"]) <= 65 and result.outputs["heat"] == result.f[:, 1].tolist()
    assert all(float(row["top"]) <= float(row["base"]) for row in rows)
    assert np.array_equal(mmdn.solve(FIN / "fin.toml", **settings).f, result.f) and logged(tmp_path / "log.csv") == rows
    predicted = mmdn.solve(FIN / "fin.toml", observations=tmp_path / "log.csv", **QUICK).prediction
    assert len(predicted.observed.best) == len(result.x)


def test_values_stay_text_and_a_time_out_ends_the_programs_children(tmp_path):
    body = (
        "if d['x'] > 0.75:\n"
        "    open('pid', 'w').write(str(subprocess.Popen(['sleep', '60']).pid)); time.sleep(60)\n"
        "print('{ starting'); print(json.dumps({'y': 1 - d['x'], 'k': d['k']}, indent=1)); print('done')"
    )
    settings = {"runs": tmp_path / "runs", "timeout": 3, "workers": 6, "max_evaluations": 6}
    result = mmdn.solve(LINE, command=program(tmp_path, body), **settings, **QUICK)
    assert result.f.sum(axis=1) == pytest.approx(1) and "stopped after 3 s" in " ".join(result.warnings)
    assert {json.loads(run.read_text())["k"] for run in tmp_path.glob("runs/*/input.json")} == {
        "a; touch pwned",
        "$(b)",
    }
    children = [int(file.read_text()) for file in tmp_path.glob("runs/*/pid")]
    assert children and not list(tmp_path.rglob("pwned"))
    assert all(not psutil.pid_exists(pid) or psutil.Process(pid).status() == "zombie" for pid in children)


def test_a_broken_program_spares_the_budget_and_its_failures_are_not_held_against_the_designs(tmp_path):
    settings = {"runs": tmp_path, "max_evaluations": 1000, "workers": 3, **QUICK}
    with pytest.raises(mmdn.InputError, match=r"answer has no 'y'\. Did you mean 'Y'"):
        mmdn.solve(LINE, command=program(tmp_path, "print(json.dumps({'Y': 1}))"), **settings)
    assert len(logged(tmp_path / "log.failed.csv")) < 30
    mended = program(tmp_path, "print(json.dumps({'y': 1 - d['x']}))")
    for _ in range(2):
        assert len(mmdn.solve(LINE, command=mended, **settings | {"max_evaluations": 6}).x) == 6
    assert len(logged(tmp_path / "log.csv")) == 6


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"command": "no-such-simulator"}, "was not found"),
        ({"command": "true > out.txt"}, "No shell"),
        ({"command": "true", "timeout": 0}, "above 0"),
        ({"command": "true", "suggest": 5}, "measure yourself"),
        ({"command": "true", "problem": "zdt1"}, "has none"),
        ({"timeout": 5}, "runs of a command"),
    ],
)
def test_mistakes_are_named_before_any_run(given, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(mmdn.InputError, match=words):
        mmdn.solve(**{"problem": LINE} | given)
    assert not list(tmp_path.iterdir())
