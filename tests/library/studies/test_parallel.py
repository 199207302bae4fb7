"""Runs in other processes."""

import subprocess
import sys

from mmdn.studies.parallel import in_parallel

INTERRUPTED_OFTEN = """
import signal, threading, time
from contextlib import closing
from mmdn.studies.parallel import in_parallel

for turn in range(4):
    try:
        with closing(in_parallel(time.sleep, [0.002] * 20_000, 1)) as answers:
            next(answers)
            threading.Timer(0.02 + 0.007 * turn, signal.raise_signal, [signal.SIGINT]).start()
            list(answers)
    except KeyboardInterrupt:
        print("ended")
"""


def test_each_task_is_answered_once():
    tasks = range(-20, 0)
    assert sorted(in_parallel(abs, tasks, 2)) == [(task, -task) for task in tasks]


def test_ctrl_c_ends_a_long_list_of_tasks():
    ended = subprocess.run([sys.executable, "-c", INTERRUPTED_OFTEN], capture_output=True, text=True, timeout=60)
    assert ended.stdout.split() == ["ended"] * 4, ended.stderr
