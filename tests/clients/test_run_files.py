"""`mmdn run` on a Python file that needs other files, programs or processes. Each run is a process of its own."""

import json
import subprocess
import sys

import numpy as np
import pytest

USES_ITS_SIBLINGS = """
import app, helper
from worker import SLOPE
bounds = [(0, 1)]
def objectives(x):
    return float(x[0]), float(open("top.txt").read()) + app.LIFT + helper.LIFT - SLOPE * x[0]
"""
SIBLINGS = {"app.py": "LIFT = 10", "worker.py": "SLOPE = 2", "helper.py": "from app import LIFT", "top.txt": "7"}
STARTS_A_PROGRAM = """
import subprocess
bounds = [(0, 1)]
def objectives(x):
    answer = float(subprocess.check_output(["echo", str(x[0])]))
    return answer, 27 - 2 * answer
"""


@pytest.fixture
def run(tmp_path):
    """Writes files into a scratch directory, and runs `model/line.py` from there."""

    def run(files, *arguments):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_text(text)
        command = [sys.executable, "-P", "-m", "app.cli", "run", "model/line.py", "--mu=5", "--n1=3", "--n2=0"]
        ended = subprocess.run(
            [*command, "--json=out.json", *arguments], cwd=tmp_path, capture_output=True, text=True, timeout=120
        )
        if ended.returncode == 0:
            f = np.array(json.loads((tmp_path / "out.json").read_text())["f"])
            np.testing.assert_allclose(f[:, 1], 27 - 2 * f[:, 0])
        return ended

    return run


def model(text, **others):
    return {f"model/{name}": content for name, content in (SIBLINGS | {"line.py": text} | others).items()}


def test_a_file_finds_its_siblings_first_and_they_break_no_library(run):
    traps = {f"{name}.py": "raise SystemExit('imported')" for name in ("random", "matplotlib", "signal")}
    ended = run(model(USES_ITS_SIBLINGS, **traps) | {"top.txt": "99"}, "--plot=front.svg")
    assert ended.returncode == 0, ended.stderr
    assert "Derivatives" in ended.stdout and "numerical" in ended.stdout


def test_worker_processes_find_the_siblings_too(run):
    ended = run(model(USES_ITS_SIBLINGS), "--workers=2")
    assert ended.returncode == 0, ended.stderr


def test_a_path_from_the_current_directory_still_works(run):
    ended = run(model(USES_ITS_SIBLINGS.replace("top.txt", "model/top.txt")))
    assert ended.returncode == 0, ended.stderr


def test_data_from_another_folder_comes_before_a_sibling(run):
    ended = run(model(USES_ITS_SIBLINGS, **{"top.txt": "99"}) | {"new/top.txt": "7"}, "--data=new/top.txt")
    assert ended.returncode == 0, ended.stderr


def test_data_goes_to_a_service(run, service):
    without = run(model(USES_ITS_SIBLINGS), "--url", service.url)
    assert without.returncode == 2 and "--data" in without.stderr
    ended = run({}, "--url", service.url, "--data", *model(""))
    assert ended.returncode == 0, ended.stderr
    assert "Derivatives" in ended.stdout and "numerical" in ended.stdout


def test_a_program_runs_here_and_a_service_says_so(run, service):
    assert run(model(STARTS_A_PROGRAM)).returncode == 0
    refused = run({}, "--url", service.url)
    assert refused.returncode == 2 and "line.py:5: " in refused.stderr and "your own machine" in refused.stderr
