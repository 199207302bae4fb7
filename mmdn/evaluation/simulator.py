"""Running a simulator once for each design, in a folder of its own and never through a shell.

The program reads one JSON object of the variables from its standard input, and prints one of the outputs.
"""

import math
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path
from threading import Event, Lock
from typing import Any, NamedTuple

import numpy as np

from mmdn.core.arrays import Array
from mmdn.core.errors import InputError, MachineFault
from mmdn.core.system import system
from mmdn.evaluation import keeper
from mmdn.evaluation.run_folder import RunFolder
from mmdn.problems.description import Description
from mmdn.problems.kinds import Kind
from mmdn.problems.observation_checks import check_observations
from mmdn.problems.observations import Observations

# How often a run that an earlier command began is looked at.
_POLL_SECONDS = 0.1
# A logarithmic variable loses its last digits on the way to the solver's box and back. So many tell designs apart.
_DIGITS = 12

# The keepers of the runs that are under way, each with its Simulator.
_RUNNING: dict[subprocess.Popen[bytes], "Simulator"] = {}
_STARTING = Lock()


class Orphans(NamedTuple):
    """What an earlier command began and did not log: runs that have `ended`, with the `causes` of their failures.

    The `unfinished` designs (m, n) have no result yet. Those that are still running come first.
    """

    ended: Observations
    causes: dict[int, str]
    unfinished: Array


class Simulator:
    """Called with a design in the user's values, it gives the outputs.

    It raises InputError if the design fails, and MachineFault if the run fails through no fault of the design.
    """

    def __init__(self, command: Any, description: Description, folder: Path, timeout: float | None, log: Path) -> None:
        if timeout is not None and not (isinstance(timeout, int | float) and 0 < timeout < math.inf):
            raise InputError(f"timeout must be a number of seconds above 0, not {timeout!r}.", field="timeout")
        self._arguments = _parse_command(command)
        self._description = description
        self._folder = folder
        self._timeout = timeout
        self._log_name = _name_log(log, folder)
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"Cannot make the folder {folder}: {error.strerror}.", field="runs") from None
        last_number = max((int(run.path.name) for run in self._list_runs()), default=0)
        self._numbers = count(last_number + 1)
        self._unlogged: dict[str, list[RunFolder]] = {}
        self._stopped = Event()
        self._fault: MachineFault | None = None

    def __call__(self, values: Array) -> list[Any]:
        try:
            run = self._await_earlier_run(values) or self._run_program(values)
            # A second kill is likely the design's doing, as when it needs too much memory.
            if run.was_killed():
                run = self._run_program(values)
            return [run.read_outputs(self._description.outputs), (), ()]
        except OSError as error:
            place = error.filename or self._folder
            fault = error if isinstance(error, MachineFault) else MachineFault(f"Cannot use {place}: {error.strerror}.")
            self._fault = self._fault or fault
            raise self._fault from None

    def find_orphans(self) -> Orphans:
        for run in self._list_runs():
            try:
                if not run.is_pending_for(self._log_name):
                    continue
                rows = check_observations([run.read_design()], self._description)
            except (OSError, ValueError, TypeError):  # It is another problem's, or was never begun.
                continue
            values = Observations.of(rows, self._description).x[0]
            self._unlogged.setdefault(_make_key(values), []).append(run)
        designs = check_observations([runs[-1].read_design() for runs in self._unlogged.values()], self._description)
        table = Observations.of(designs, self._description)
        last_runs = [runs[-1] for runs in self._unlogged.values()]
        is_alive = np.array([run.is_alive() for run in last_runs], bool)
        has_ended = np.zeros(len(table), bool)
        causes: dict[int, str] = {}
        for row, run in enumerate(last_runs):
            if is_alive[row] or run.was_killed():
                continue
            try:
                table.y[row] = run.read_outputs(self._description.outputs)
            except InputError as error:
                causes[int(has_ended.sum())] = error.message
            except OSError:
                continue
            has_ended[row] = True
        unfinished = np.vstack([table.x[is_alive], table.x[~is_alive & ~has_ended]])
        return Orphans(Observations.ended(table.x[has_ended], table.y[has_ended]), causes, unfinished)

    def mark_logged(self, designs: Array) -> None:
        for values in designs:
            for run in self._unlogged.pop(_make_key(values), ()):
                run.close()

    def stop(self) -> None:
        """End the runs that this has begun, and begin no more."""
        with _STARTING:
            self._stopped.set()
            for process, simulator in _RUNNING.copy().items():
                if simulator is self:
                    system.kill_group(process)

    def _list_runs(self) -> list[RunFolder]:
        return [RunFolder(path) for path in sorted(self._folder.iterdir()) if re.fullmatch("[0-9]+", path.name)]

    def _await_earlier_run(self, values: Array) -> RunFolder | None:
        """The run of this design that was still alive when its command was killed, if it reaches an exit status."""
        runs = self._unlogged.get(_make_key(values))
        if not runs:
            return None
        while runs[-1].is_alive():
            if self._stopped.wait(_POLL_SECONDS):
                raise MachineFault(f"The run in {runs[-1].path} has not ended.")
        return None if "fault" in (runs[-1].read_ending() or ["fault"]) else runs[-1]

    def _make_folder(self, values: Array) -> RunFolder:
        while True:
            run = RunFolder(self._folder / f"{next(self._numbers):05d}")
            with suppress(FileExistsError):  # Another command may use the same folder.
                run.path.mkdir()
                break
        kinds = self._description.variable_kinds
        design = dict(zip(self._description.variables, map(_to_json, values.tolist(), kinds), strict=True))
        try:
            run.prepare(design, self._log_name)
        except OSError as error:
            raise MachineFault(f"Cannot write {run.path / keeper.INPUT}: {error.strerror}.") from None
        self._unlogged.setdefault(_make_key(values), []).append(run)
        return run

    def _run_program(self, values: Array) -> RunFolder:
        with _STARTING:
            if self._fault or self._stopped.is_set():
                raise MachineFault(f"The runs in {self._folder} were stopped.")
            run = self._make_folder(values)
            process = self._start_keeper(run)
            _RUNNING[process] = self
        try:
            complaint = _await_keeper(process)
        finally:
            del _RUNNING[process]
            if run.read_ending() is None:
                system.kill_group(process)
                process.wait()
        if complaint:
            raise MachineFault(complaint)
        return run

    def _start_keeper(self, run: RunFolder) -> subprocess.Popen[bytes]:
        lock = run.lock()
        assert lock is not None, "the folder is new"
        words = [sys.executable, "-I", "-S", "-X", "utf8", keeper.__file__, str(self._timeout or 0), *self._arguments]
        try:
            # Its own group keeps Ctrl-C from it, and lets a time-out end the program's children too.
            return system.start_group(words, stdin=lock, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, cwd=run.path)
        except OSError as error:
            raise MachineFault(f"The run in {run.path} did not start: {error.strerror}.") from None
        finally:
            os.close(lock)


def stop_simulators() -> None:
    """End the simulators that this process has begun."""
    for simulator in set(_RUNNING.copy().values()):
        simulator.stop()


def _make_key(values: Array) -> str:
    return " ".join(f"{value + 0.0:.{_DIGITS}g}" for value in values.tolist())


def _await_keeper(process: subprocess.Popen[bytes]) -> str:
    """What it printed. The wait is in short turns, since on Windows Ctrl-C does not end one."""
    while True:
        with suppress(subprocess.TimeoutExpired):
            return process.communicate(timeout=_POLL_SECONDS)[0].decode(errors="replace").strip()


def _name_log(log: Path, folder: Path) -> str:
    """From the folder of runs if possible, so that the two can be moved together."""
    try:
        return os.path.relpath(log, folder)
    except ValueError:  # They are on different drives.
        return os.path.abspath(log)


def _to_json(value: float, kind: Kind) -> float | int | str:
    if kind.labels:
        return kind.labels[int(value)]
    if kind.discrete and value.is_integer():
        return int(value)
    return value


def _parse_command(command: Any) -> list[str]:
    """The words of the command. Those that name files here are made absolute, since it runs elsewhere."""
    words = [command] if isinstance(command, os.PathLike) else command
    if isinstance(command, str):
        try:
            words = [command] if os.path.isfile(command) else system.split_command(command)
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
        fault = system.NOT_EXECUTABLE if os.path.isfile(first) else "was not found"
        raise InputError(f"The program {first!r} {fault}.", field="command")
    return [os.path.abspath(program), *rest]
