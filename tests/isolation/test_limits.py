"""Whatever uploaded code does to its process, that task fails with the reason, and the next one runs."""

import pytest

from tests.support.isolation import NAMES_ITS_PROCESS, PROBLEM, process_of, run, upload

SEND = "import os, struct\ndef send(kind, body): os.write(3, struct.pack('!BQ', kind, len(body)) + body)\n"

READ_ONLY_PAGES = """
import ctypes, mmap, time
held = []
for _ in range(12):
    held.append(mmap.mmap(-1, 2**26, mmap.MAP_PRIVATE | mmap.MAP_POPULATE))
    address = ctypes.c_void_p(ctypes.addressof(ctypes.c_char.from_buffer(held[-1])))
    ctypes.CDLL(None).mprotect(address, 2**26, mmap.PROT_READ)
time.sleep(100)
"""

THREADS = """
import threading, time
threading.stack_size(2**16)
for _ in range(300):
    threading.Thread(target=time.sleep, args=[100]).start()
time.sleep(100)
"""

CASES = {
    "numpy allocation": ("import numpy\nnumpy.ones(2**28)", "memory_limit", "512 MB"),
    "jax allocation": ("import jax.numpy as jnp\njnp.ones(2**28).block_until_ready()", "memory_limit", "512 MB"),
    "read-only pages": (READ_ONLY_PAGES, "memory_limit", "512 MB"),
    "threads": (THREADS, "memory_limit", "threads"),
    "segfault": ("import ctypes\nctypes.string_at(0)", "crashed", "signal 11"),
    "abort": ("import os\nos.abort()", "crashed", "signal 6"),
    "exit": ("import os\nos._exit(0)", "crashed", "status 0"),
    "closed channel": ("import os, time\nos.close(3)\ntime.sleep(100)", "crashed", "closed its connection"),
    "printing": ("while True: print('x' * 10000)", "output_limit", "printed more"),
    "huge answer": (SEND + "os.write(3, struct.pack('!BQ', 5, 2**40))", "output_limit", "larger than 64 MB"),
    "answer of empty lists": (SEND + "send(4, b'[],' * 3_000_000)", "output_limit", "too many values"),
    "progress": (
        SEND + """while True: send(3, b'{"phase": "search", "iteration": 1, "fraction": 0}')""",
        "output_limit",
        "progress",
    ),
    "noise": ("import os\nos.write(3, b'not a message')", "crashed", "malformed"),
    "forged answer": (SEND + "send(5, b'{}')", "crashed", "schema"),
    "file": ("open('/no/such/data.csv')", "invalid_problem", "one of its data files"),
}


@pytest.mark.parametrize("name", CASES)
def test_the_task_fails_alone(runner, name):
    text, code, reason = CASES[name]
    neighbour = process_of(run(runner, upload(NAMES_ITS_PROCESS)))
    failure = run(runner, upload(text + "\n" + PROBLEM))
    assert (failure.code, reason in failure.message) == (code, True), failure
    assert process_of(run(runner, upload(NAMES_ITS_PROCESS))) == neighbour


def test_an_endless_loop_meets_the_time_limit(runner):
    failure = run(runner, upload("while True: pass"), seconds=0.3)
    assert failure.code == "time_limit" and "0.3 s" in failure.message


def test_a_process_that_stops_reading_cannot_block_the_worker(runner):
    answer = b'{"variables": ["a"], "bounds": [[0, 1]], "objectives": ["f", "g"], "maximize": [false, false]}'
    task = upload(f"{SEND}send(5, {answer!r})\nimport time\ntime.sleep(100)\n#{'x' * 2_000_000}")
    assert run(runner, task).variables == ["a"]
    assert run(runner, task, seconds=0.3).code == "time_limit"
