"""A run counts only with a recorded exit status, and a fault of the machine costs no design."""

import csv
import json
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest

import mmdn

pytestmark = pytest.mark.slow

QUICK = {"n1": 8, "n2": 1, "mu": 20, "models": True, "seed": 1}
LINE = {
    "variables": [{"name": "x", "lower": 0, "upper": 1}],
    "outputs": ["y"],
    "objectives": [{"name": "first", "formula": "x"}, {"name": "second", "formula": "y"}],
}
# Like an iterative solver, it prints its state before it has converged.
PROGRAM = """
import json, os, signal, sys, time
d, number = json.load(sys.stdin), int(os.path.basename(os.getcwd()))
print(json.dumps({'y': -1}), flush=True)
def hold():
    open('../holding', 'w').write(str(os.getpid()))
    for _ in range(1200): os.path.exists('../go') or time.sleep(0.05)
%s
print(json.dumps({'y': 1 - d['x']}))
"""


def set_up(folder, body, **more):
    (folder / "simulate.py").write_text(PROGRAM % body)
    command = [sys.executable, "-S", str(folder / "simulate.py")]
    return {"command": command, "runs": str(folder), "max_evaluations": 7, **QUICK, **more}


def logged(folder):
    with (folder / "log.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def begun(folder):
    return [json.loads(run.read_text())["x"] for run in sorted(folder.glob("0*/input.json"))]


def all_right(folder, count=7):
    rows = logged(folder)
    return len(rows) == count and all(row["status"] == "ok" and float(row["y"]) == 1 - float(row["x"]) for row in rows)


@contextmanager
def held_command(folder, settings):
    (folder / "line.json").write_text(json.dumps(LINE))
    flags = [f"--{name.replace('_', '-')}={settings[name]}" for name in ("runs", "max_evaluations", "seed", "n1", "mu")]
    words = ["run", folder / "line.json", "--command", folder / "simulate.py", "--models", "-q", *flags]
    with subprocess.Popen([sys.executable, "-m", "app.cli", *words]) as process:
        try:
            while not (folder / "holding").exists():
                assert process.poll() is None
                time.sleep(0.05)
            yield process
        finally:
            process.kill()


def test_after_sigterm_an_interim_output_is_no_result_and_its_design_runs_again(tmp_path):
    settings = set_up(tmp_path, "number == 4 and hold()")
    with held_command(tmp_path, settings) as first:
        first.send_signal(signal.SIGTERM)
        first.wait(30)
    mmdn.solve(LINE, **settings)
    assert all_right(tmp_path) and begun(tmp_path)[3] == begun(tmp_path)[4]


def test_after_kill_9_a_run_that_is_still_alive_is_waited_for(tmp_path):
    settings = set_up(tmp_path, "number == 4 and hold()\nnumber == 6 and open('../go', 'w')", workers=2)
    with held_command(tmp_path, settings), pytest.raises(mmdn.InputError, match="Another run is writing"):
        mmdn.solve(LINE, **settings)
    assert len(logged(tmp_path)) == 3
    assert mmdn.solve(LINE, **settings).evaluations.f == 7
    assert all_right(tmp_path) and len(set(begun(tmp_path))) == len(begun(tmp_path)) == 7
    assert not list(tmp_path.glob("*/.pending"))


def test_a_run_that_failed_after_kill_9_counts_as_failed_and_is_not_repeated(tmp_path):
    settings = set_up(tmp_path, "number == 4 and (hold(), sys.exit(3))")
    with held_command(tmp_path, settings):
        pass
    (tmp_path / "go").touch()
    while not (tmp_path / "00004" / "exit.json").exists():
        time.sleep(0.05)
    mmdn.solve(LINE, **settings)
    assert "exit code 3" in logged(tmp_path)[3]["status"] and len(begun(tmp_path)) == len(logged(tmp_path)) == 7


def test_a_slow_run_does_not_hold_back_the_other_worker(tmp_path):
    settings = set_up(tmp_path, "number == 1 and hold()\nnumber == 9 and open('../go', 'w')", max_evaluations=9)
    mmdn.solve(LINE, workers=2, **settings)
    order = [float(row["x"]) for row in logged(tmp_path)]
    assert all_right(tmp_path, 9) and order.index(begun(tmp_path)[0]) >= 7 and len(set(order)) == 9


def test_a_program_that_finds_the_disk_full_stops_the_run_and_costs_no_design(tmp_path):
    settings = set_up(tmp_path, "if number == 3: raise OSError(28, os.strerror(28))")
    with pytest.raises(OSError, match=r"disk full, as .*00003/stderr.txt says\. No design was counted as failed"):
        mmdn.solve(LINE, **settings)
    assert all_right(tmp_path, 2)
    mmdn.solve(LINE, **settings)
    assert all_right(tmp_path) and begun(tmp_path)[2] == begun(tmp_path)[3]


def test_an_answer_that_cannot_be_written_does_not_leave_the_interim_one_standing(tmp_path):
    """The program ignores the failed write, and exits with 0."""
    resource = pytest.importorskip("resource")
    limit = f"import resource; resource.prlimit(os.getppid(), {resource.RLIMIT_FSIZE}, (300, 300))"
    body = f"if number == 2:\n    {limit}; print(' ' * 400, json.dumps({{'y': 1 - d['x']}}), flush=True); os._exit(0)"
    settings = set_up(tmp_path, body)
    with pytest.raises(OSError, match=r"Cannot write .*00002/stdout.txt"):
        mmdn.solve(LINE, **settings)
    mmdn.solve(LINE, **settings)
    assert all_right(tmp_path)


def test_a_run_that_is_killed_from_outside_gets_one_more_try(tmp_path):
    mmdn.solve(LINE, **set_up(tmp_path, "number in (2, 5, 6) and os.kill(os.getpid(), signal.SIGKILL)"))
    statuses = [row["status"] for row in logged(tmp_path)]
    assert statuses.count("ok") == 6 and "signal 9" in statuses[3] and len(begun(tmp_path)) == 9


def test_a_function_that_finds_the_disk_full_costs_no_design(tmp_path):
    calls = []

    def simulate(x):
        calls.append(float(x[0]))
        if len(calls) == 3:
            raise OSError(28, "No space left on device", "mesh.bin")
        return calls[-1], 1 - calls[-1]

    problem = mmdn.Problem(simulate, [(0, 1)])
    calls.clear()
    with pytest.raises(OSError, match=r"cannot write mesh\.bin"):
        mmdn.solve(problem, log=tmp_path / "log.csv", max_evaluations=7, **QUICK)
    assert [row["status"] for row in logged(tmp_path)] == ["ok", "ok"]
