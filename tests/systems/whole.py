"""What depends on the operating system, tried through real processes. It runs on Linux, macOS and Windows.

Pytest collects this file only when it is named, as `make test-wine` and the workflow for GitHub do.
"""

import csv
import json
import os
import re
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import psutil
import pytest

import mmdn
from tests.support.deployment import (
    LONG_JOB,
    SMALL_JOB,
    Process,
    finished,
    is_gone,
    kill,
    searching,
    solve,
    wait_until,
)

ROOT = Path(__file__).parents[2]
MMDN = [sys.executable, "-m", "mmdn"]
# A console without a window, or a process group, of its own: Ctrl-C for the command must not reach the tests.
APART = {"creationflags": subprocess.CREATE_NO_WINDOW} if sys.platform == "win32" else {"process_group": 0}
NARROW = os.environ | {"PYTHONIOENCODING": "cp1252"}
ONLY_WINDOWS = pytest.mark.skipif(sys.platform != "win32", reason="Other systems have no such thing.")
QUICK = ["--mu=8", "--n1=3", "--n2=0", "--seed=1"]

SPHERES = "bounds = [(-2, 2)]\ndef objectives(x):\n    return (x[0] - 1) ** 2, (x[0] + 1) ** 2\n"
OUTSIDE = {
    "variables": [{"name": "Δx", "lower": 0, "upper": 1}],
    "outputs": ["Wärme", "cost"],
    "objectives": [{"name": "heat", "formula": "Wärme"}, {"name": "price", "formula": "cost"}],
}
SIMULATOR = """
import json, os, subprocess, sys, time
x = json.load(sys.stdin)["Δx"]
if os.path.basename(os.getcwd()) == "00002":
    child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"])
    with open("pids.new", "w") as file:
        print(os.getpid(), child.pid, file=file)
    os.rename("pids.new", "pids")
    while not os.path.exists("go on"):
        time.sleep(0.1)
    child.kill()
print(json.dumps({"Wärme": x, "cost": 1 - x}, ensure_ascii=False))
"""
PRESS_CTRL_C = """
import ctypes, sys
kernel = ctypes.windll.kernel32
kernel.FreeConsole()
assert kernel.AttachConsole(int(sys.argv[1]))
kernel.SetConsoleCtrlHandler(None, True)
assert kernel.GenerateConsoleCtrlEvent(0, 0)
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    path = tmp_path / "Zoë's wing 100%"
    path.mkdir()
    monkeypatch.chdir(path)
    return path


def press_ctrl_c(process):
    if sys.platform == "win32":
        subprocess.run([sys.executable, "-c", PRESS_CTRL_C, str(process.pid)], check=True, capture_output=True)
    else:
        os.killpg(process.pid, signal.SIGINT)


def run(*command, environment=None, code=0):
    # Not into a pipe: after a plot, Wine's desktop would hold that open.
    with open("printed.txt", "wb") as file:
        ended = subprocess.run(command, env=environment, input=b"", stdout=file, stderr=file, timeout=600)
    printed = Path("printed.txt").read_text(encoding="cp1252", errors="replace")
    assert ended.returncode == code, printed
    return printed


@contextmanager
def running(*arguments):
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen([*MMDN, *arguments], **pipes, **APART) as process:
        try:
            yield process
        finally:
            process.kill()


def read_log():
    with open("log.csv", encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def simulating(folder):
    """The arguments of a run whose second simulation hangs, with a child, until its folder has the file `go on`."""
    Path("wing.json").write_text(json.dumps(OUTSIDE))
    Path("my sim.py").write_text(SIMULATOR, encoding="utf-8")
    command = f'"{sys.executable}" "{folder / "my sim.py"}"'
    return [
        "run",
        "wing.json",
        "--command",
        command,
        "--runs=runs",
        "--log=log.csv",
        "--no-models",
        *QUICK[:1],
        "--max-evaluations=8",
    ]


def await_hanging_run(process):
    pids = Path("runs/00002/pids")
    wait_until(lambda: pids.exists() or process.poll() is not None)
    assert pids.exists(), process.stdout.read()
    return [psutil.Process(int(pid)) for pid in pids.read_text().split()]


def test_the_readme_example_and_a_result_print_in_a_narrow_encoding():
    example = re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text(encoding="utf-8"), re.DOTALL)[1]
    Path("beam.py").write_text(
        example + "print(mmdn.solve(beam | {'objectives': [beam['objectives'][0] | {'name': 'Δm'}]}))", encoding="utf-8"
    )
    printed = run(sys.executable, "beam.py", environment=NARROW)
    assert "sag [mm]" in printed and "Deltam" in printed


@pytest.mark.parametrize("command", ["run", "study", "campaign"])
def test_help_prints_in_a_narrow_encoding(command):
    assert "usage" in run(*MMDN, command, "--help", environment=NARROW)


def test_a_file_runs_on_workers_with_data_from_another_folder_and_writes_its_outputs():
    for name in "model/parts", "data":
        Path(name).mkdir(parents=True)
    Path("model/parts/gain.txt").write_text("2")
    Path("data/shift.txt").write_text("3")
    top = "gain = float(open('parts/gain.txt').read())\nshift = float(open('shift.txt').read())\nbounds = [(0, 1)]\n"
    Path("model/line.py").write_text(top + "def objectives(x):\n    return float(x[0]), shift - gain * float(x[0])\n")
    outputs = ["--json=out.json", "--csv=out.csv", "--plot=out.png"]
    run(
        *MMDN, "run", str(Path("model/line.py")), "--data", str(Path("data/shift.txt")), "--workers=2", *QUICK, *outputs
    )
    assert all(g == pytest.approx(3 - 2 * f) for f, g in json.loads(Path("out.json").read_bytes())["f"])
    assert b"\r\r" not in Path("out.csv").read_bytes() and Path("out.png").read_bytes().startswith(b"\x89PNG\r\n")
    assert Path("model/parts/gain.txt").exists()


def test_a_time_out_ends_a_simulator_with_its_child(simulating):
    with running(*simulating, "--timeout=15") as process:
        family = await_hanging_run(process)
        printed = process.communicate(timeout=600)[0]
    assert process.returncode == 0, printed
    assert all(map(is_gone, family))
    statuses = [row["status"] for row in read_log()]
    assert "stopped after 15 s" in statuses.pop(1) and set(statuses) == {"ok"}


def test_a_log_is_locked_and_a_simulation_outlives_its_killed_command(simulating):
    with running(*simulating) as process:
        family = await_hanging_run(process)
        assert len(read_log()) == 1
        assert "Another run is writing" in run(*MMDN, *simulating, code=2)
    assert not any(map(is_gone, family))
    with running(*simulating) as process:
        Path("runs/00002/go on").touch()
        printed = process.communicate(timeout=600)[0]
    assert process.returncode == 0, printed
    designs = [json.loads(path.read_bytes())["Δx"] for path in Path("runs").glob("*/input.json")]
    assert sorted(designs) == pytest.approx(sorted(float(row["Δx"]) for row in read_log()))
    assert len(set(designs)) == len(designs)


def test_a_log_of_failures_alone_is_renamed_while_it_is_open():
    Path("broken.py").write_text("raise SystemExit(3)")
    with pytest.raises(mmdn.InputError, match="exit code 3"):
        mmdn.solve(OUTSIDE, command="broken.py", log="log.csv", runs="runs", max_evaluations=20)
    assert Path("log.failed.csv").exists() and not Path("log.csv").exists()


@contextmanager
def open_as_excel_does(name):
    import _winapi

    access = _winapi.GENERIC_READ | _winapi.GENERIC_WRITE
    others_may_only_read = 1
    handle = _winapi.CreateFile(name, access, others_may_only_read, 0, _winapi.OPEN_EXISTING, 0, 0)
    try:
        yield
    finally:
        _winapi.CloseHandle(handle)


@ONLY_WINDOWS
def test_an_output_that_is_open_in_excel_is_refused_before_the_run():
    Path("front.csv").write_text("kept")
    with open_as_excel_does("front.csv"):
        assert "Excel" in run(*MMDN, "run", "zdt1", "--csv=front.csv", *QUICK, code=2)
    assert Path("front.csv").read_text() == "kept"


@ONLY_WINDOWS
def test_a_log_or_a_campaign_that_is_open_in_excel_is_left_as_it_is():
    campaign = mmdn.Campaign(OUTSIDE, "lab.csv")
    campaign.ask(2)
    before = Path("lab.csv").read_bytes()
    with open_as_excel_does("lab.csv"):
        with pytest.raises(OSError, match=r"Nothing was recorded.*Excel"):
            campaign.tell(1, {"Wärme": 1, "cost": 2})
        with pytest.raises(mmdn.InputError, match="has locked it"):
            mmdn.solve("zdt1", log="lab.csv")
    assert Path("lab.csv").read_bytes() == before
    campaign.tell(1, {"Wärme": 1, "cost": 2})


@ONLY_WINDOWS
def test_a_batch_file_is_a_simulator(folder):
    Path("my sim.bat").write_text('@echo {"W\\u00e4rme": 1, "cost": %1}\n')
    command = f'"{folder / "my sim.bat"}" 2'
    result = mmdn.solve(OUTSIDE, command=command, log="log.csv", runs="runs", max_evaluations=4)
    assert result.f.tolist() == [[1, 2]]


def test_a_first_ctrl_c_spares_a_simulator_and_a_second_ends_it(simulating):
    with running(*simulating) as process:
        family = await_hanging_run(process)
        press_ctrl_c(process)
        assert any(b"Ctrl-C" in line for line in process.stdout)
        assert not any(map(is_gone, family))
        press_ctrl_c(process)
        assert process.wait(60) == 130
    wait_until(lambda: all(map(is_gone, family)), 30)


def test_a_study_runs_in_processes():
    assert "zdt1" in run(*MMDN, "study", "zdt1", "--seeds=2", "--mu=8", "--n1=3", "--n2=1").lower()


@contextmanager
def serving(**settings):
    environment = os.environ | {"MMDN_CONCURRENCY": "1", "MMDN_LOG_FORMAT": "json"} | settings
    service = Process([*MMDN, "serve", "--port=0"], environment, Path("serve.log"), **APART)
    try:
        service.wait_for("worker ready")
        yield service
    finally:
        if service.popen.poll() is None:
            kill([service.popen, *service.descendants()])


def upload(api, **files):
    parts = {"file": ("spheres.py", SPHERES), **files}
    return api.post("/v1/problems", files=parts, headers={"Prefer": "wait=60"})


def test_the_service_runs_and_cancels_jobs_serves_its_page_and_ends_on_ctrl_c():
    with serving() as service:
        api = service.client
        assert len(solve(api, SMALL_JOB)[1]["f"]) == SMALL_JOB["mu"]
        assert not service.records("The broker takes no messages; workers find jobs by sweeping")
        assert api.get("/readyz").is_success
        assert "already in use" in run(*MMDN, "serve", f"--port={api.base_url.port}", code=1)
        assert ("sandbox-unavailable" in upload(api).text) == (sys.platform != "linux")

        job = searching(api, api.post("/v1/jobs", json=LONG_JOB).json())
        busy = service.descendants()
        api.post(job["links"]["cancel"])
        assert finished(api, job)["status"] == "cancelled"
        wait_until(lambda: any(map(is_gone, busy)))

        job = searching(api, api.post("/v1/jobs", json=LONG_JOB).json())
        api.post(job["links"]["finish"])
        assert finished(api, job)["status"] == "succeeded"
        spring = json.loads((ROOT / "examples/spring.json").read_bytes())
        assert len(mmdn.Client(service.url).solve(spring, mu=10, n1=10).f) > 1

        assets = re.findall(r'(?:src|href)="([^"]+\.(?:js|css)[^"]*)"', api.get("/").text)
        assert assets and all(api.get(asset).is_success for asset in assets)

        family = service.descendants()
        press_ctrl_c(service.popen)
        assert service.popen.wait(60) == 0
        assert service.records("worker stopped")
        wait_until(lambda: all(map(is_gone, family)), 30)


def test_trusted_python_runs_with_its_data_and_a_killed_worker_leaves_no_job_process():
    with serving(MMDN_TRUST_PYTHON="true") as service:
        api = service.client
        text = SPHERES + "variable_names = [open('name.txt').read()]"
        problem = upload(api, file=("spheres.py", text), data=("name.txt", "width")).json()
        assert solve(api, {"problem": problem["id"], "mu": 10, "n1": 5})[1]["variables"] == ["width"]

        searching(api, api.post("/v1/jobs", json=LONG_JOB).json())
        family = service.descendants()
        kill([service.popen, *(process for process in family if "--attached" in process.cmdline())])
        wait_until(lambda: all(map(is_gone, family)), 60)
