"""Runs one simulation in the working directory, and records how it ended. It outlives the solver that started it.

    python keeper.py TIMEOUT PROGRAM [ARGUMENT ...]

Its standard input is a locked file, which tells others that the run is alive. A TIMEOUT of 0 is none. This is a script,
and imports next to nothing, so that it starts at once.
"""

import json
import os
import subprocess
import sys
from pathlib import Path
from threading import Thread
from typing import IO

if __name__ == "__main__":  # Python was started without its installed packages.
    sys.path.append(str(Path(__file__).parents[2]))

from mmdn.core.system import system

INPUT = "input.json"
OUTPUT = "stdout.txt"
ERRORS = "stderr.txt"
# It holds `code`, or else `timeout` in seconds, or a `fault` of the machine. A run without it has no result.
ENDING = "exit.json"
# A child that the program leaves behind may keep its output open. That is waited for this long.
_DRAIN_SECONDS = 2.0

Ending = dict[str, float | str]


def _copy_output(pipe: IO[bytes], faults: list[str]) -> None:
    """Many programs ignore a failed write, and then an interim line would pass for their answer. So we write."""
    try:
        with open(OUTPUT, "wb") as file:
            while chunk := os.read(pipe.fileno(), 2**16):
                file.write(chunk)
                file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        faults.append(f"Cannot write {os.path.abspath(OUTPUT)}: {error.strerror}.")
        pipe.close()


def _run_program(timeout: float, arguments: list[str]) -> Ending:
    lock = os.dup(0)
    try:
        system.lead_group()
        with open(INPUT, "rb") as stdin, open(ERRORS, "wb") as stderr:
            process = system.start_member(arguments, lock, stdin=stdin, stdout=subprocess.PIPE, stderr=stderr)
    except OSError as error:
        return {"fault": f"The program did not start: {error.strerror}: {error.filename or arguments[0]}."}
    faults: list[str] = []
    copier = Thread(target=_copy_output, args=(process.stdout, faults), daemon=True)
    copier.start()
    try:
        code = process.wait(timeout or None)
    except subprocess.TimeoutExpired:
        return {"fault": faults[0]} if faults else {"timeout": timeout}
    copier.join(_DRAIN_SECONDS if process.stdout and system.is_held_open(process.stdout) else None)
    return {"fault": faults[0]} if faults else {"code": code}


def _record(ending: Ending) -> None:
    with open(f"{ENDING}.new", "w") as file:
        json.dump(ending, file)
        file.flush()
        os.fsync(file.fileno())
    system.replace_file(Path(file.name), Path(ENDING))


def _keep_run(timeout: float, arguments: list[str]) -> None:
    ending = _run_program(timeout, arguments)
    try:
        _record(ending)
    except OSError as error:
        print(ending.get("fault") or f"Cannot write {os.path.abspath(ENDING)}: {error.strerror}.", flush=True)
    finally:
        if "code" in ending:
            system.release_group()
        else:
            system.kill_own_group()  # The program and its children are in it.


if __name__ == "__main__":
    _keep_run(float(sys.argv[1]), sys.argv[2:])
