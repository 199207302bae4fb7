import fcntl
import json
import os
import pty
import signal
import socket
import struct
import subprocess
import sys
import termios
from argparse import ArgumentParser
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import psutil
import pytest

import mmdn
from app.cli import run
from app.cli.running import local
from app.cli.running.order import Solved
from app.cli.running.terminal import reporting, summary
from app.jobs.schemas import JobRequest
from mmdn.files.formula_file import find_field_line
from mmdn.problems.formulas.spec import EXAMPLE
from mmdn.results.result import Progress, Round
from tests.support.deployment import LONG_JOB, SMALL_JOB, is_gone, kill, wait_until
from tests.support.in_process import api_client, new_key
from tests.support.results import result_of

SPHERES = """\
bounds = [(-2, 2), (-2, 2)]
print("reading the file")
def objectives(x):
    return (x - 1) @ (x - 1), (x + 1) @ (x + 1)
"""
# Once the search is under way, a call does not return to Python, whatever signal comes.
GETS_STUCK = """\
import ctypes, itertools, signal
calls = itertools.count()
bounds = [(0, 1)]
def objectives(x):
    if next(calls) == 2000:
        print("stuck", flush=True)
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        ctypes.CDLL(None).sleep(1000)
    return float(x[0]), 1 - x[0]
"""
SLOW_IN_WORKERS = """\
import os, sys, time
home = os.getpid()
bounds = [(0, 1)]
def objectives(x):
    if os.getpid() != home:
        print("in a worker", file=sys.stderr, flush=True)
    time.sleep(0.01 if os.getpid() == home else {seconds})
    return float(x[0]), 1 - x[0]
"""


def flags(job):
    return [job["problem"], *(f"--{name.replace('_', '-')}={job[name]}" for name in job if name != "problem")]


@contextmanager
def in_terminal(*arguments):
    """`mmdn run` as a process, and a function that reads its terminal until some text appears."""
    ours, theirs = pty.openpty()
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
    os.set_blocking(ours, False)
    with open(ours, "rb", buffering=0) as screen, open(theirs, "wb") as terminal:
        process = subprocess.Popen(
            [sys.executable, "-m", "app.cli", "run", *arguments], stderr=terminal, process_group=0
        )
        shown = bytearray()
        try:
            yield process, lambda text: wait_until(lambda: shown.extend(screen.read() or b"") or text.encode() in shown)
        finally:
            process.kill()
            process.wait()
        assert b"Traceback" not in shown


def test_every_field_of_a_job_is_a_flag():
    parser = ArgumentParser()
    run.configure(parser)
    assert set(JobRequest.model_fields) <= set(vars(parser.parse_args(["zdt1"])))


def test_help_imports_nothing_slow():
    reply = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "app.cli", "run", "--help"], capture_output=True, text=True
    )
    imported = {line.rpartition("|")[2].strip() for line in reply.stderr.splitlines()}
    assert "--reference-set" in reply.stdout and "argparse" in imported
    assert not imported & {"numpy", "jax", "pydantic", "httpx", "tqdm", "matplotlib", "fastapi", "sqlalchemy"}


def test_a_run_gives_the_librarys_result_in_every_form(command, place):
    code, out, err = command(
        *flags(SMALL_JOB),
        *place,
        "--csv=front.csv",
        "--json=front.json",
        "--plot=front.SVG",
        "--insights=insights.json",
        "--report=report.html",
    )
    expected = mmdn.solve(**SMALL_JOB)
    assert code == 0 and "%|" not in err
    assert f"ZDT1: {len(expected.f)} points" in out and f"{expected.metrics.delta2:.3g}" in out
    np.testing.assert_allclose(json.loads(Path("front.json").read_text())["f"], expected.f, atol=1e-6)
    np.testing.assert_allclose(np.loadtxt("front.csv", delimiter=",", skiprows=1)[:, -2:], expected.f, atol=1e-6)
    assert "True front" in Path("front.SVG").read_text()
    assert json.loads(Path("insights.json").read_text())["variables"][0]["role"] == "trades"
    assert mmdn.Result.load("front.json").posed.settings == expected.posed.settings
    assert "<h1>ZDT1</h1>" in Path("report.html").read_text("utf-8")


def test_a_python_file_with_all_three_tables(command, place):
    Path("spheres.py").write_text(SPHERES, encoding="utf-16")
    Path("start.csv").write_text("X2;X1\n-0,5;-0,6\n0,1;0\n0,5;0,7\n")
    Path("front.csv").write_text("f1,f2\n0.5,4.5\n2,2\n4.5,0.5\n")
    tables = ["--start=start.csv", "--true-front=front.csv", "--reference-set=front.csv"]
    code, out, err = command("spheres.py", *place, *tables, "--n1=0", "--mu=3", "--json=-")
    metrics, before = json.loads(out)["metrics"], json.loads(out)["start"]["metrics"]
    assert code == 0 and "spheres: 3 points" in err
    assert metrics["delta2"] < before["delta2"]


def test_nothing_feasible_still_writes_and_warns(command, place):
    Path("can").write_text(json.dumps(EXAMPLE | {"constraints": ["r >= 11"]}))
    code, out, err = command("can", *place, "--mu=20", "--n1=5", "--n2=0", "--csv=cans.csv", "--quiet")
    assert (code, out) == (3, "") and err.startswith("Warning:") and "r >= 11" in err
    assert Path("cans.csv").read_text().startswith("r,h,metal,volume")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("zdt", "Did you mean 'zdt"),
        ("zdt1 --n-obj 3", "--n-obj: zdt1 always has"),
        ("zdt1 --n1 0", "--n1: With n1 = 0"),
        ("two_spheres --start start.csv", "start.csv:3: "),
        ("two_spheres --start far.csv", "far.csv: Row 1 of start has x2 = 7"),
        ("zdt1 --region f3<1", "--region: 'f3' is not an objective"),
        ("zdt1 --region 1<f1<0", "--region: region leaves 'f1' no room"),
        ("zdt1 --observations start.csv", "start.csv: The problem has nothing to measure"),
        ("zdt1 --parameters load=2", "--parameters: "),
        ("start.csv", "start.csv: The file is a table (CSV)."),
        ("typo.py", "typo.py:4: All 1,000 calls failed. NameError"),
        ("typo.json", "typo.json:25: Unknown name 'lidd'"),
        ("nowhere.json --mu 20", "nowhere.json:18: Among the objectives"),
    ],
)
def test_a_mistake_names_its_place(command, place, arguments, message):
    Path("start.csv").write_text("x1,x2\n0,0\n1,one\n")
    Path("far.csv").write_text("x1,x2\n0,7\n")
    Path("typo.py").write_text(SPHERES.replace("(x + 1) @", "(y + 1) @"))
    for name, formula in ("typo.json", "lidd * h"), ("nowhere.json", "sqrt(-h)"):
        Path(name).write_text(json.dumps(EXAMPLE, indent=1).replace("lid * h", formula))
    code, out, err = command(*arguments.split(), *place)
    assert (code, out) == (2, "") and message in err


def test_the_line_of_a_field():
    text = b'{"name": "a \\" [,",\n"definitions": {"b": 1,\n"c": "2"},\n"constraints": [\n"x",\n"y"]}'
    fields = ("name", "definitions.c", "constraints.1", "definitions.missing", "missing")
    assert [find_field_line(text, field) for field in fields] == [1, 3, 6, 2, None]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("beam.py", "Cannot read beam.py"),
        ("zdt1 --mu 0", "--mu: "),
        ("zdt1 --theta nan", "--theta: "),
        ("zdt1 --moea spea2", "--moea: "),
        ("zdt1 --key secret", "--url"),
        ("zdt1 --data can.json", "--data: Only a Python file"),
        ("zdt1 --workers 2 --url localhost", "--workers is for a local run"),
        ("zdt1 --log all.csv --url localhost", "--log is for a local run"),
        ("can.json --log can.json", "--log: can.json is already an input"),
        ("zdt1 --log all.csv --csv all.csv", "already the file for --log"),
        ("zdt1 --suggestions next.csv", "--suggest 5"),
        ("zdt1 --region f1", "--region: 'f1' is not a limit"),
        ("zdt1 --start can.json", "--start: can.json is not a result: it holds a problem"),
        ("zdt1 --url ftp://localhost", "--url: "),
        ("zdt1 --csv new.csv --json missing/front.json", "--json: Cannot write"),
        ("zdt1 --csv .", "Is a directory"),
        ("zdt1 --csv can.json --plot front.jpg", ".svg or .png"),
        ("zdt1 --csv front --json ./front", "already the file for --csv"),
        ("can.json --json ./can.json", "already an input"),
    ],
)
def test_bad_arguments_stop_the_command_before_it_runs_or_writes(command, monkeypatch, arguments, message):
    monkeypatch.delattr(local, "solve_here")
    Path("can.json").write_text(json.dumps(EXAMPLE))
    code, _, err = command(*arguments.split())
    assert code == 2 and message in err
    assert os.listdir() == ["can.json"] and json.loads(Path("can.json").read_text()) == EXAMPLE


def test_a_result_that_cannot_be_written_is_saved_elsewhere(command, monkeypatch, tmp_path):
    def solve_and_lose_the_folder(*_):
        Path("folder").rmdir()
        return Solved(result_of([[0, 1], [1, 0]]), None)

    Path("folder").mkdir()
    monkeypatch.setattr(local, "solve_here", solve_and_lose_the_folder)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    code, _, err = command("zdt1", "--csv=folder/front.csv", "--json=front.json")
    (saved,) = tmp_path.glob("mmdn-*.json")
    assert code == 1 and str(saved) in err
    assert json.loads(saved.read_text()) == json.loads(Path("front.json").read_text())


def test_a_job_continues_from_another(command, service, api, small_job):
    assert command(*flags(SMALL_JOB | {"start": small_job["id"], "n1": 0}), "--url", service.url)[0] == 0
    assert api.get("/v1/jobs").json()["items"][0]["request"]["start"] == small_job["id"]


def test_a_service_that_is_away_or_is_something_else(command, service):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        code, _, err = command("zdt1", "--url", f"127.0.0.1:{unused.getsockname()[1]}")
    assert code == 4 and "No answer from http://127.0.0.1" in err
    code, _, err = command("zdt1", "--url", f"{service.url}/docs")
    assert code == 4 and "does not answer as an mmdn service" in err


def test_the_key_comes_from_the_flag_or_else_the_environment(command, deployment, tmp_path, monkeypatch):
    with api_client(tmp_path) as api:
        key = new_key(api, "owner")["Authorization"].removeprefix("Bearer ")
    server = deployment.start("api", data_dir=tmp_path)
    refused, admitted = 4, 2  # Only a request that is let in gets as far as its unknown problem.
    assert command("unknown", "--url", server.url)[0] == refused
    assert command("unknown", "--url", server.url, "--key", key)[0] == admitted
    monkeypatch.setenv("MMDN_API_KEY", key)
    assert command("unknown", "--url", server.url)[0] == admitted
    assert command("unknown", "--url", server.url, "--key", "wrong")[0] == refused
    server.stop()


def test_an_interrupt_stops_code_that_never_returns(tmp_path):
    endless = "import jax\nprint('looping', flush=True)\nfloat(jax.lax.while_loop(lambda a: a > 0, jax.numpy.cos, 1.0))"
    (tmp_path / "endless.py").write_text(endless)
    with in_terminal(str(tmp_path / "endless.py")) as (process, shown):
        shown("looping")
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == -signal.SIGINT  # A shell reports this as 130.


def test_a_first_interrupt_gives_the_best_front_so_far(place, tmp_path):
    with in_terminal(*flags(LONG_JOB), *place, f"--json={tmp_path / 'front.json'}") as (process, shown):
        shown("search ")
        shown("%|")
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 0
    result = json.loads((tmp_path / "front.json").read_text())
    assert result["stop_reason"] == "finished" and len(result["f"]) > 1


def test_a_second_interrupt_ends_a_run_whose_call_never_returns(place, tmp_path):
    (tmp_path / "stuck.py").write_text(GETS_STUCK)
    with in_terminal(str(tmp_path / "stuck.py"), "--n1=100000", "--mu=10", *place) as (process, shown):
        shown("search " if place else "stuck")
        process.send_signal(signal.SIGINT)
        shown("Ctrl-C again")
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130


@pytest.mark.parametrize("interrupts", [1, 2])
def test_interrupts_that_reach_the_workers_too_leave_none_behind(tmp_path, interrupts):
    (tmp_path / "slow.py").write_text(SLOW_IN_WORKERS.format(seconds=0.01 if interrupts == 1 else 1000))
    with in_terminal(str(tmp_path / "slow.py"), "--n1=100000", "--mu=20", "--workers=2") as (process, shown):
        shown("search " if interrupts == 1 else "in a worker")
        shown("in a worker")
        family = psutil.Process(process.pid).children(recursive=True)
        try:
            for _ in range(interrupts):
                os.killpg(process.pid, signal.SIGINT)  # As a terminal does.
                shown("Ctrl-C again")
            assert process.wait(30) == (0 if interrupts == 1 else 130)
            wait_until(lambda: all(map(is_gone, family)), 20)
        finally:
            kill(family)


def test_sigterm_cancels_the_remote_job(service, api):
    with in_terminal(*flags(LONG_JOB), "--url", service.url) as (process, shown):
        shown("search ")
        shown("%|")
        job = api.get("/v1/jobs").json()["items"][0]
        process.send_signal(signal.SIGTERM)
        assert process.wait(60) == 130
    assert api.get(job["links"]["self"]).json()["status"] == "cancelled"


def test_the_summary_tells_the_rounds_and_whether_the_front_is_settled():
    rounds = [
        Round(round=1, kind="fresh", gain=0.75, equivalent=9),
        Round(round=2, kind="warm", gain=0.25, equivalent=20),
    ]
    settled = summary("A", Solved(result_of([[0, 1]], rounds=rounds, settled=True), None))
    assert "fresh 75%, warm 25%" in settled and "Settled            yes" in settled
    assert "no: the time ran out" in summary("A", Solved(result_of([[0, 1]], stop_reason="max_seconds"), None))


def test_only_given_settings_are_sent(command, service, api):
    arguments = ["--mu=10", "--max-seconds=600.5", "--spread=hypervolume", "--hypervolume-reference=-1,9.5"]
    assert command("two_spheres", *arguments, "--url", service.url)[0] == 0
    request = api.get("/v1/jobs").json()["items"][0]["request"]
    assert request["rounds"] > 1
    assert (request["max_seconds"], request["spread"], request["hypervolume_reference"]) == (
        600.5,
        "hypervolume",
        [-1, 9.5],
    )


def test_a_slow_runs_length_is_told_once_even_without_a_terminal(capsys):
    with reporting(quiet=False) as report:
        for seconds in None, 0.2, 600, 500:
            report(Progress(phase="search", iteration=1, fraction=0, seconds_left=seconds))
    (line,) = capsys.readouterr().err.splitlines()
    assert "about 10 min left" in line


@pytest.mark.parametrize("line", ["from app import LIFT", "import app.models", "import worker; worker.SLOPE"])
def test_a_module_that_the_command_hides_is_named_with_the_remedy(command, line):
    Path("p.py").write_text(line)
    code, _, err = command("p.py")
    assert code == 2 and "only if it lies beside the problem's file" in err
