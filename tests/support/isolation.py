"""Tasks for a Runner, and ways to look at its processes."""

import time
from contextlib import suppress

import psutil

from worker.protocol import CheckTask, PythonSource

PROBLEM = "bounds = [(0, 1), (0, 1)]\ndef objectives(x):\n    return x[0], 1 - x[0] + x[1]\n"

# Names the variables after the process, so that an answer tells where it came from.
NAMES_ITS_PROCESS = PROBLEM + "import os\nvariable_names = [str(os.getpid()), 'b']\n"


def upload(text, owner="team_a"):
    return CheckTask(owner=owner, problem=PythonSource(text=text, filename="problem.py"))


def run(runner, task, seconds=120, on_progress=lambda progress: None, should_stop=lambda: False, **options):
    return runner.run(task, seconds=seconds, on_progress=on_progress, should_stop=should_stop, **options)


def process_of(answer):
    return psutil.Process(int(answer.variables[0]))


def has_ended(process):
    with suppress(psutil.NoSuchProcess):
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    return True


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "The condition never held."
        time.sleep(0.02)
