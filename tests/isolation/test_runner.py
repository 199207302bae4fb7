import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import psutil
import pytest

from mmdn.results.result import Result
from mmdn.settings import Settings
from tests.support.isolation import NAMES_ITS_PROCESS, PROBLEM, has_ended, process_of, run, upload, wait_until
from worker.isolation import pool
from worker.protocol import BuiltinSource, CheckTask, FormulaSource, PythonSource, SolveTask

SMALL = Settings(mu=20, n1=5, n2=1, seed=1)
ZDT1 = SolveTask(owner="team_a", problem=BuiltinSource(id="zdt1", n_var=3), settings=SMALL)
ENDLESS = ZDT1.model_copy(update={"settings": Settings(mu=20, n1=10**8)})


def test_a_builtin_is_solved_and_compiles_only_once(runner):
    reports = []
    first = run(runner, ZDT1, on_progress=reports.append)
    second = run(runner, ZDT1.model_copy(update={"owner": "team_b"}))
    assert first.x.shape[1] == 3 and first.metrics.delta2 > 0
    np.testing.assert_array_equal(first.f[:, 0], first.x[:, 0])
    np.testing.assert_array_equal(first.f, second.f)
    assert reports[0].phase == "search"
    assert second.phases["compilation"] == 0 < second.phases["process_start"]


def test_the_other_variant_and_engine_run_in_the_sandbox(runner):
    task = ZDT1.model_copy(update={"settings": SMALL.model_copy(update={"variant": "published"})})
    assert isinstance(outcome := run(runner, task), Result), outcome


def test_an_input_error_keeps_its_place(runner):
    failure = run(runner, upload("bounds = [(0, 1)]\nx = 1 +* 2"))
    assert (failure.code, failure.line, failure.column) == ("invalid_problem", 2, 8)
    failure = run(runner, CheckTask(owner="team_a", problem=BuiltinSource(id="zdt11")))
    assert (failure.code, failure.field) == ("invalid_problem", "problem")


def test_a_process_serves_one_upload_of_one_owner(runner):
    check = upload(NAMES_ITS_PROCESS)
    checker = process_of(run(runner, check))
    result = run(runner, SolveTask(owner="team_a", problem=check.problem, settings=SMALL, start=[[0.0, 0.0]]))
    assert process_of(result) == checker
    assert [0, 0] in result.start.x.tolist()
    assert process_of(run(runner, upload(NAMES_ITS_PROCESS, owner="team_b"))) != checker
    assert process_of(run(runner, upload(NAMES_ITS_PROCESS + "\n"))) != checker


def test_a_builtin_never_runs_where_an_upload_did(runner):
    run(runner, upload(NAMES_ITS_PROCESS + "import worker.isolation.job as job\njob.describe = None"))
    assert run(runner, CheckTask(owner="team_a", problem=BuiltinSource(id="dtlz7"))).n_obj == 3


def test_an_idle_process_is_frozen_and_replaced_if_it_dies(runner):
    task = upload(NAMES_ITS_PROCESS + "import _thread, time\n_thread.start_new_thread(time.sleep, (100,))")
    process = process_of(run(runner, task))
    wait_until(lambda: process.status() == psutil.STATUS_STOPPED)
    process.kill()
    wait_until(lambda: has_ended(process) and process.num_threads() == 1)
    assert process_of(run(runner, task)) != process


def test_the_pool_is_bounded(runner):
    processes = [process_of(run(runner, upload(NAMES_ITS_PROCESS, owner=str(n)))) for n in range(pool.EXTRA_IDLE + 2)]
    wait_until(lambda: not processes[0].is_running())
    assert not any(map(has_ended, processes[1:]))


def test_a_process_that_has_grown_is_retired(runner):
    answer = run(runner, upload(NAMES_ITS_PROCESS + "import numpy\nballast = numpy.ones(35 * 2**20)"))
    wait_until(lambda: not psutil.pid_exists(int(answer.variables[0])))


def test_a_running_job_can_be_stopped_while_another_runs(runner):
    reports, others = [], []
    with ThreadPoolExecutor(1) as thread:
        endless = thread.submit(run, runner, ENDLESS, on_progress=reports.append, should_stop=lambda: bool(others))
        try:
            wait_until(lambda: reports)
            other = run(runner, CheckTask(owner="team_b", problem=BuiltinSource(id="zdt2")))
        finally:
            others.append(True)
    assert (other.n_var, endless.result().code) == (30, "stopped")


def test_an_error_in_a_callback_ends_the_process(runner):
    task = upload(NAMES_ITS_PROCESS, owner="cy")
    process = process_of(run(runner, task))
    with pytest.raises(ZeroDivisionError):
        run(runner, SolveTask(owner="cy", problem=task.problem, settings=SMALL), on_progress=lambda _: 1 / 0)
    wait_until(lambda: has_ended(process))


@pytest.mark.parametrize("victim", ["job process", "fork server"])
def test_a_kill_from_outside_is_told_apart_and_overcome(runner, victim):
    check = upload(NAMES_ITS_PROCESS)
    process = process_of(run(runner, check))
    alive = [process if victim == "job process" else process.parent()]
    endless = ENDLESS.model_copy(update={"problem": check.problem})
    assert run(runner, endless, on_progress=lambda _: alive and alive.pop().kill()).code == "killed"
    wait_until(lambda: has_ended(process))
    assert process_of(run(runner, check)) != process


WORKER = """
import sys, threading
from tests.support.isolation import PROBLEM, run, upload
from worker.isolation.runner import Runner
runner = Runner(slots=1, memory_mb=512, trust_python=False)
starter = threading.Thread(target=runner.start)  # its end must not take the fork server along
starter.start()
starter.join()
assert run(runner, upload(PROBLEM)).n_obj == 2 and "jax" not in sys.modules
run(runner, upload("import time; time.sleep(100)"), should_stop=lambda: print("busy", flush=True))
"""


def test_kill_9_of_the_worker_leaves_no_process(request):
    command = [sys.executable, "-c", WORKER]
    with subprocess.Popen(command, stdout=subprocess.PIPE, cwd=request.config.rootpath) as worker:
        try:
            assert worker.stdout.readline() == b"busy\n"
            wait_until(lambda: len(psutil.Process(worker.pid).children(recursive=True)) == 4)
            family = psutil.Process(worker.pid).children(recursive=True)  # the server; frozen, busy and spare
            folders = Path(family[0].cmdline()[-1])
            assert len(list(folders.iterdir())) >= 3
        finally:
            worker.kill()
    wait_until(lambda: all(map(has_ended, family)))
    assert not folders.exists()


def test_a_finish_ends_that_job_with_a_front_and_leaves_the_next_alone(runner):
    reports = []
    finished = run(runner, ENDLESS, on_progress=reports.append, should_finish=lambda: bool(reports))
    assert finished.stop_reason == "finished" and not finished.settled and len(finished.f) > 1
    assert run(runner, ZDT1).stop_reason != "finished"


def formulas(limit):
    objectives = [{"name": "f", "formula": "a"}, {"name": "g", "formula": "1 - gain * a"}]
    spec = {"variables": [{"name": "a", "lower": 0, "upper": 1}], "objectives": objectives, "definitions": {"gain": 1}}
    return FormulaSource(spec=spec | {"constraints": [f"a <= {limit}"]})


@pytest.mark.parametrize("kind", ["formulas", "python"])
def test_changed_numbers_reach_the_process_that_compiled_the_problem(runner, kind):
    def solved(limit, gain):
        text = "gain = 1\n" + PROBLEM.replace("1 - x[0] + x[1]", "1 - gain * x[0]")
        source = formulas(limit) if kind == "formulas" else PythonSource(text=text, filename="problem.py")
        settings = SMALL.model_copy(update={"parameters": {"gain": gain}})
        return run(runner, SolveTask(owner="team_a", problem=source, settings=settings))

    first, second = solved(0.9, 2), solved(0.5, 3.5)
    np.testing.assert_allclose(second.f[:, 1], 1 - 3.5 * second.x[:, 0], atol=1e-12)
    assert second.phases["compilation"] == 0 < first.phases["compilation"]
    assert second.phases["loading"] > 0
    assert all(sum(result.phases.values()) == pytest.approx(result.seconds) for result in (first, second))


def test_formulas_are_sent_by_their_structure():
    first, second, other = (pool._key(CheckTask(owner="a", problem=formulas(limit))) for limit in (1, -2.5e-9, "a^2"))
    assert first == second != other


def test_a_job_process_keeps_no_code_on_disk(runner):
    text = (
        PROBLEM + "from mmdn.problems.python import disk\nvariable_names = [f'{disk.enabled} {disk.folder()}', 'b']\n"
    )
    assert run(runner, upload(text)).variables[0] == "False None"
