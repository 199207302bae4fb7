"""Job processes as Windows and macOS start them. Linux can take that way too."""

import pytest

from tests.support.isolation import NAMES_ITS_PROCESS, has_ended, process_of, run, upload, wait_until
from worker.isolation import pool
from worker.isolation.runner import Runner
from worker.protocol import BuiltinSource, CheckTask


@pytest.fixture(scope="module")
def spawning():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pool, "FORKS", False)
        runner = Runner(slots=1, memory_mb=512, trust_python=True)
    runner.start()
    yield runner
    runner.close()


def test_python_is_refused_unless_it_is_trusted(spawning, monkeypatch):
    monkeypatch.setattr(spawning, "_trust_python", False)
    refusal = run(spawning, upload(NAMES_ITS_PROCESS))
    assert refusal.code == "sandbox_unavailable" and "it needs Linux" in refusal.message


def test_a_process_that_exits_gives_its_status_and_the_next_task_runs(spawning):
    assert "status 7" in run(spawning, upload("import os; print('x' * 10**6); os._exit(7)")).message
    assert run(spawning, CheckTask(owner="a", problem=BuiltinSource(id="zdt1"))).n_var == 30


def test_closing_ends_the_processes_and_removes_their_folders(spawning):
    process = process_of(run(spawning, upload(NAMES_ITS_PROCESS)))
    root = spawning._pool._launcher._root
    spawning.close()
    wait_until(lambda: has_ended(process))
    assert not root.exists()
