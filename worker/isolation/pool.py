"""Warm job processes, and which of them may take which task."""

import hashlib
import re
import sys
import threading

from worker.isolation.process import JobProcess, Launcher
from worker.isolation.spawning import Spawner
from worker.isolation.usage import MB
from worker.protocol import FormulaSource, PythonSource, Task

# Only there are job processes forks, and only a fork can enter the sandbox.
FORKS = sys.platform == "linux"

# Beyond one for each slot. Each holds the compiled code of one uploaded file.
EXTRA_IDLE = 4

# A process is retired once it has grown by this much, or by half of the memory limit.
MOST_GROWTH_MB = 512

# Where the system does not report memory, the number of problems loaded stands in for it.
MOST_PROBLEMS = 50

_NUMBER = re.compile(r"(?<![\w.])-?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")


class Pool:
    """Thread-safe. Built-in problems and formulas share processes; uploaded code gets its own, for its owner alone."""

    def __init__(self, *, slots: int, memory_mb: int) -> None:
        self.forks = self.sandboxed = FORKS
        self._memory_mb = memory_mb
        self._most_idle = slots + EXTRA_IDLE
        self._most_growth = min(MOST_GROWTH_MB, memory_mb // 2) * MB
        self._lock = threading.Lock()
        self._launcher: Launcher | None = None
        self._spare: JobProcess | None = None
        self._idle: list[JobProcess] = []  # frozen, the most recently used first
        self.closed = False

    def launch(self) -> JobProcess:
        """A new process, which `keep_spare` or `close` must follow."""
        with self._lock:
            return self._launch()

    def keep_spare(self, process: JobProcess) -> None:
        with self._lock:
            self._spare = process

    def take(self, task: Task) -> JobProcess | None:
        """The best process for `task`, which is the caller's until `give_back`. None once the pool is closed."""
        key, tainting = _key(task), isinstance(task.problem, PythonSource)
        with self._lock:
            if self.closed:
                return None
            for dead in [process for process in self._idle if not process.alive]:
                self._idle.remove(dead)
                dead.close()
            fitting = [process for process in self._idle if key in process.problems]
            if not fitting and not tainting:
                fitting = [process for process in self._idle if not process.tainted]
            if fitting:
                process = fitting[0]
                self._idle.remove(process)
                process.control.thaw()
            else:
                process = self._take_spare()
        process.problems.add(key)
        process.tainted |= tainting
        return process

    def give_back(self, process: JobProcess) -> None:
        """Keep a process that answered in good order, frozen so that no code runs between tasks."""
        process.control.freeze()
        growth = process.growth()
        worn = growth.held > self._most_growth if growth else len(process.problems) >= MOST_PROBLEMS
        with self._lock:
            if worn or self.closed:
                process.close()
                return
            self._idle.insert(0, process)
            if len(self._idle) > self._most_idle:
                self._idle.pop().close()

    def close(self) -> None:
        """End every process, busy ones too."""
        with self._lock:
            self.closed = True
            for handle in (*self._idle, self._spare, self._launcher):
                if handle:
                    handle.close()
            self._idle, self._spare, self._launcher = [], None, None

    def _take_spare(self) -> JobProcess:
        if self._spare and not self._spare.alive:
            self._spare.close()
            self._spare = None
        process = self._spare or self._launch()
        self._spare = self._launch()
        return process

    def _launch(self) -> JobProcess:
        if self._launcher and not self._launcher.alive:
            self._launcher.close()
            self._launcher = None
        self._launcher = self._launcher or self._start_launcher()
        return self._launcher.launch(self.sandboxed)

    def _start_launcher(self) -> Launcher:
        if not self.forks:
            return Spawner()
        from worker.isolation.forking import ForkServer  # Windows lacks its imports.

        return ForkServer(self._memory_mb)


def _key(task: Task) -> str:
    """Formulas that differ only in numbers share compiled code, so they share a key. For them it is only a hint."""
    source = task.problem
    owner, text = task.owner if isinstance(source, PythonSource) else None, source.model_dump_json()
    if isinstance(source, FormulaSource):
        text = _NUMBER.sub("0", source.model_dump_json(exclude={"spec": {"name"}}))
    return hashlib.sha256(f"{owner!r} {text}".encode()).hexdigest()
