import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from threading import Event, Lock

import numpy as np
import psutil
import pytest
from distributed import Client, LocalCluster

from mmdn import InputError, Problem, solve
from mmdn.evaluation.budget import Budget, Exhausted
from mmdn.evaluation.workers import open_executor
from mmdn.loading.files import load_python
from tests.support.evaluators import make_evaluator
from tests.support.results import list_doubts

pytestmark = pytest.mark.slow

QUICK = {"mu": 10, "n1": 4, "n2": 3, "seed": 1}
BOX = [(0, 1)] * 2
FILE = """\
import functools
import math
import jax.numpy as jnp

class Plant:
    gain = 3.0

bounds = [(0, 1)] * 2

@functools.cache
def loss(a):
    return loss(-a) if a < 0 else Plant.gain * math.sqrt(0.8 - a)

def objectives(x):
    return x[0], loss(x[0]) + jnp.sin(x[1] + 0.1)
"""


def closure():
    centre = np.array([0.2, 0.6])
    return Problem(lambda x: (np.hypot(*(x - centre)) ** 2, np.sum(np.cosh(x - 0.9))), BOX)


@pytest.fixture(scope="module")
def cluster():
    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0", scheduler_port=0
        ) as local,
        Client(local) as client,
    ):
        yield client.get_executor()


@pytest.fixture(params=["count", "threads", "cluster"])
def workers(request):
    with ThreadPoolExecutor(2) as threads:
        yield {"count": 2, "threads": threads}.get(request.param) or request.getfixturevalue("cluster")


@pytest.mark.parametrize("make", [closure, lambda: load_python(FILE, "plant.py")], ids=["closure", "file"])
def test_workers_give_the_same_result(make, workers):
    problem = make()
    alone, shared = solve(problem, **QUICK), solve(problem, workers=workers, **QUICK)
    np.testing.assert_array_equal(np.c_[alone.x, alone.f], np.c_[shared.x, shared.f])
    assert (alone.evaluations, alone.warnings) == (shared.evaluations, shared.warnings)


def test_the_calls_run_in_other_processes(cluster):
    problem = Problem(lambda x: (float(x[0]), os.getpid() - x[0] / 2), BOX)
    for workers in (2, cluster):
        assert os.getpid() not in np.ceil(solve(problem, workers=workers, **QUICK | {"n2": 0}).f[:, 1])


def test_an_interrupted_batch_counts_exactly_the_calls_that_began():
    finish, calls = Event(), []

    def objectives(x):
        calls.append(float(x[0]))
        finish.set()
        Event().wait(0.01)
        return x

    problem = Problem(objectives, BOX)
    calls.clear()
    with ThreadPoolExecutor(2) as threads:
        evaluator = make_evaluator(problem, 1, Budget(finish=finish), threads)
        with pytest.raises(Exhausted):
            evaluator.values(np.random.default_rng(0).random((2000, 2)))
    assert 1 <= evaluator.meter.evaluations.f == len(calls) < 2000


def test_functions_that_cannot_be_sent_are_named():
    lock = Lock()
    with pytest.raises(InputError, match="ThreadPoolExecutor"):
        solve(Problem(lambda x: np.sin(x) + lock.locked(), BOX), workers=2, **QUICK)


def test_ctrl_c_does_not_kill_a_worker():
    home = os.getpid()

    def objectives(x):
        if os.getpid() != home:
            signal.raise_signal(signal.SIGINT)
        return np.sin(x[0]), -x[0]

    assert list_doubts(solve(Problem(objectives, BOX), workers=2, **QUICK | {"n2": 0})) == []


@pytest.mark.filterwarnings("error::pytest.PytestUnhandledThreadExceptionWarning")
def test_processes_end_with_a_run_that_leaves_calls_waiting():
    with open_executor(2) as pool:
        process = pool.submit(os.getpid).result()
        waiting = [pool.submit(time.sleep, 600) for _ in range(20)]
        assert waiting[-1].cancel()
        time.sleep(0.2)  # until some have reached a process
    assert not psutil.pid_exists(process)


def test_a_worker_that_dies_ends_the_run():
    home = os.getpid()
    with pytest.raises(InputError, match="worker died"):
        solve(Problem(lambda x: np.sin(x) if os.getpid() == home else os._exit(1), BOX), workers=2, **QUICK)


@pytest.mark.parametrize("workers", [0, -1, 1.5, True, "all"])
def test_a_bad_count_is_refused(workers):
    with pytest.raises(InputError, match="workers must be"):
        solve("zdt1", workers=workers)
