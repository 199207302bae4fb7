"""Running a simulator once for each design, in a folder of its own and never through a shell.

The program reads one JSON object of the variables from its standard input, and prints one of the outputs.
"""

import json
import math
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from mmdn.core.arrays import Array
from mmdn.core.errors import InputError, near_miss
from mmdn.problems.description import Description
from mmdn.problems.kinds import Kind
from mmdn.problems.observations import Observations, checked_observations

_INPUT = "input.json"
_OUTPUT = "stdout.txt"
_ERRORS = "stderr.txt"
# This file is in a run's folder until its outcome is in the log.
_PENDING = ".pending"
# The answer is looked for in this many last bytes of what a program printed.
_TAIL = 2**18
# A message quotes at most this much of what a program printed.
_QUOTED_LETTERS = 200

# The process ids of the runs that are under way, each with its Simulator.
_RUNNING: dict[int, "Simulator"] = {}


class Simulator:
    """Called with a design in the user's values, it gives the outputs, or raises an InputError that says why not."""

    def __init__(self, command: Any, description: Description, folder: Path, timeout: float | None) -> None:
        if timeout is not None and not (isinstance(timeout, int | float) and 0 < timeout < math.inf):
            raise InputError(f"timeout must be a number of seconds above 0, not {timeout!r}.", field="timeout")
        self._arguments = _parse_command(command)
        self._description = description
        self._folder = folder
        self._timeout = timeout
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"Cannot make the folder {folder}: {error.strerror}.", field="runs") from None
        last_number = max((int(run.name) for run in self._list_runs()), default=0)
        self._numbers = count(last_number + 1)
        self._unlogged: list[Path] = []

    def __call__(self, values: Array) -> list[Any]:
        run = self._folder / f"{next(self._numbers):05d}"
        run.mkdir()
        (run / _PENDING).touch()
        self._unlogged.append(run)
        kinds = self._description.kinds or [Kind()] * len(values)
        design = dict(zip(self._description.variables, map(_to_json, values.tolist(), kinds), strict=True))
        (run / _INPUT).write_text(json.dumps(design, ensure_ascii=False) + "\n", encoding="utf-8")
        try:
            exit_code = self._run_program(run)
            return [self._read_outputs(run, exit_code), (), ()]
        except InputError as error:
            (run / _PENDING).unlink()
            raise InputError(f"{error.message} See {run}.", field="command") from None

    def find_orphans(self) -> Observations:
        """The runs that printed their outputs, though the command that began them was killed before it logged them."""
        rows = []
        for run in self._list_runs():
            with suppress(OSError, ValueError, TypeError):
                if (run / _PENDING).exists():
                    outputs = dict(zip(self._description.outputs, self._read_outputs(run, 0), strict=True))
                    design = json.loads((run / _INPUT).read_bytes())
                    rows += checked_observations([design | outputs], self._description)
                    self._unlogged.append(run)
        return Observations.of(rows, self._description)

    def mark_logged(self) -> None:
        """Note that the log has every run so far."""
        while self._unlogged:
            (self._unlogged.pop() / _PENDING).unlink(missing_ok=True)

    def stop(self) -> None:
        """End the runs that are still under way."""
        for pid in [pid for pid, program in list(_RUNNING.items()) if program is self]:
            _kill(pid)

    def _list_runs(self) -> Iterator[Path]:
        return (run for run in sorted(self._folder.iterdir()) if re.fullmatch("[0-9]+", run.name))

    def _run_program(self, run: Path) -> int:
        with (run / _INPUT).open() as stdin, (run / _OUTPUT).open("w") as stdout, (run / _ERRORS).open("w") as stderr:
            try:
                # Its own session keeps Ctrl-C from it, and lets a time-out end its children too.
                process = subprocess.Popen(
                    self._arguments, stdin=stdin, stdout=stdout, stderr=stderr, cwd=run, start_new_session=True
                )
            except OSError as error:
                raise InputError(f"The program did not start: {error.strerror}.") from None
        _RUNNING[process.pid] = self
        try:
            return process.wait(self._timeout)
        except subprocess.TimeoutExpired:
            raise InputError(f"The program was stopped after {self._timeout:g} s.") from None
        finally:
            del _RUNNING[process.pid]
            if process.poll() is None:
                _kill(process.pid)
                process.wait()

    def _read_outputs(self, run: Path, exit_code: int) -> list[float]:
        if exit_code:
            how = f"ended with exit code {exit_code}" if exit_code > 0 else f"was ended by signal {-exit_code}"
            last_line = "".join(_read_tail(run / _ERRORS).strip().splitlines()[-1:])[:_QUOTED_LETTERS]
            after = f", after {last_line!r}" if last_line else ""
            raise InputError(f"The program {how}{after}.")
        answer = _find_last_object(_read_tail(run / _OUTPUT))
        if answer is None:
            example = json.dumps({self._description.outputs[0]: 1})
            raise InputError(f"The program printed no JSON object, such as {example}.")
        for name in self._description.outputs:
            if name not in answer:
                raise InputError(f"The program's answer has no {name!r}.{near_miss(name, answer)}")
            if not isinstance(answer[name], float | bool) or not np.isfinite(answer[name]):
                raise InputError(f"The program gave {name} = {json.dumps(answer[name])[:_QUOTED_LETTERS]}.")
        return [float(answer[name]) for name in self._description.outputs]


def stop_simulators() -> None:
    """End the simulators that this process is waiting for."""
    for pid in list(_RUNNING):
        _kill(pid)


def _kill(pid: int) -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(pid, signal.SIGKILL)


def _to_json(value: float, kind: Kind) -> float | int | str:
    if kind.labels:
        return kind.labels[int(value)]
    if kind.discrete and value.is_integer():
        return int(value)
    return value


def _read_tail(path: Path) -> str:
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - _TAIL, 0))
        return file.read().decode("utf-8-sig", "replace")


def _find_last_object(text: str) -> dict[str, Any] | None:
    """The last JSON object that begins a line. It may go on over several."""
    for start in reversed(list(re.finditer(r"^[ \t]*(?=\{)", text, re.MULTILINE))):
        with suppress(ValueError, RecursionError):
            return dict(json.JSONDecoder(parse_int=float).raw_decode(text, start.end())[0])
    return None


def _parse_command(command: Any) -> list[str]:
    """The words of the command. Those that name files here are made absolute, since it runs elsewhere."""
    words = [command] if isinstance(command, os.PathLike) else command
    if isinstance(command, str):
        try:
            words = [command] if os.path.isfile(command) else shlex.split(command)
        except ValueError as error:
            raise InputError(f"The command cannot be split into words: {error}.", field="command") from None
    if not (isinstance(words, Sequence) and words and all(isinstance(word, str | os.PathLike) for word in words)):
        raise InputError("command must name a program, as text or as a list of its words.", field="command")
    if stray := {"|", "||", "&&", ";", "<", ">", ">>", "2>&1"}.intersection(words):
        raise InputError(f"No shell runs the command, so {min(stray)} means nothing. Use a script.", field="command")
    first, *rest = (os.path.abspath(word) if os.path.isfile(word) else os.fspath(word) for word in words)
    if first.endswith(".py") and os.path.isfile(first):
        return [sys.executable, first, *rest]
    program = shutil.which(first)
    if program is None:
        fault = "is not executable. Use chmod +x, or name its interpreter" if os.path.isfile(first) else "was not found"
        raise InputError(f"The program {first!r} {fault}.", field="command")
    return [os.path.abspath(program), *rest]
