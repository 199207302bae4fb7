"""Runs tasks in job processes. The process that uses it imports no JAX and runs no uploaded code."""

from collections.abc import Callable, Mapping
from time import perf_counter

from mmdn.results.fields import ENDED_COMPILING
from mmdn.results.result import Progress, Result
from mmdn.results.timing import preceded_by
from worker.isolation.pool import Pool
from worker.isolation.process import JobProcess
from worker.isolation.supervision import Interrupted, Supervision
from worker.protocol import Failure, Outcome, PythonSource, Task

# Gives the files of a data set by their names, or nothing if it cannot.
DataFiles = Callable[[str], Mapping[str, bytes] | None]


class Runner:
    """Each task gets a process of its own while it runs, with `memory_mb` beyond what the idle runtime holds.

    `slots` is how many tasks the caller means to run at once, and sizes the pool of warm processes; `run` never waits
    for a slot. After `start`, `sandbox_error` is None, or says why this system has no sandbox. Uploaded Python is then
    refused, unless `trust_python`. Where there is a sandbox, it is always used.
    """

    def __init__(self, *, slots: int, memory_mb: int, trust_python: bool) -> None:
        self.sandbox_error: str | None = None
        self._memory_mb, self._trust_python = memory_mb, trust_python
        self._pool = Pool(slots=slots, memory_mb=memory_mb)

    def start(self) -> None:
        """Start a first process and probe the sandbox. Takes seconds. Raises RuntimeError if no job could run."""
        if not self._pool.forks:
            self.sandbox_error = "it needs Linux"
        try:
            failure = self._start_spare()
        except OSError as error:
            raise RuntimeError(f"Job processes cannot start: {error}. Is TMPDIR writable?") from None
        # A process killed from outside says nothing about the sandbox, and must not be the reason to go without.
        if failure and failure.code != "killed" and self._pool.sandboxed:
            self.sandbox_error = failure.message.rstrip(".")
            self._pool.sandboxed = False
            failure = self._start_spare()
        if failure:
            self.close()
            raise RuntimeError(f"Job processes cannot start. {failure.message}")

    def close(self) -> None:
        """End every process. Tasks that are running, or that come later, fail as `killed`."""
        self._pool.close()

    def run(
        self,
        task: Task,
        *,
        seconds: float,
        on_progress: Callable[[Progress], None],
        should_stop: Callable[[], bool],
        should_finish: Callable[[], bool] = lambda: False,
        data_files: DataFiles = lambda _: None,
    ) -> Outcome:
        """Block until `task` ends. Thread-safe. Callbacks run in the calling thread, each `should` every 0.1 s."""
        if isinstance(task.problem, PythonSource) and self.sandbox_error and not self._trust_python:
            return Failure(
                code="sandbox_unavailable",
                message=f"Python files are refused, because this worker has no sandbox: {self.sandbox_error}. Give "
                "the problem as formulas. An operator who trusts every user can set MMDN_TRUST_PYTHON=true.",
            )
        began = perf_counter()
        if (process := self._pool.take(task)) is None:
            return Failure(code="killed", message="The worker is shutting down.")
        reusable = False
        try:
            supervision = Supervision(process, memory_mb=self._memory_mb, should_stop=should_stop)
            supervision.wait_until_ready()
            _deliver_data(process, task, data_files)
            waited = perf_counter() - began
            outcome = supervision.perform(task, seconds, on_progress, should_finish)
            # A file that was refused will not come again, and its process would only push out a useful one.
            reusable = not (process.tainted and isinstance(outcome, Failure))
            # A compilation that goes on would take its time from the next job.
            reusable &= not (isinstance(outcome, Result) and ENDED_COMPILING in outcome.warnings)
        except Interrupted as interruption:
            return interruption.failure
        finally:
            if reusable:
                self._pool.give_back(process)
            else:
                process.close()
        if isinstance(outcome, Result):
            return preceded_by(outcome, process_start=waited)
        return outcome

    def _start_spare(self) -> Failure | None:
        process = self._pool.launch()
        try:
            Supervision(process, memory_mb=self._memory_mb, should_stop=lambda: False).wait_until_ready()
        except Interrupted as interruption:
            process.close()
            return interruption.failure
        self._pool.keep_spare(process)
        return None


def _deliver_data(process: JobProcess, task: Task, data_files: DataFiles) -> None:
    """A process serves one upload for life, so it needs the files once."""
    if process.has_data or not isinstance(task.problem, PythonSource) or not task.problem.data_id:
        return
    if not (files := data_files(task.problem.data_id)):
        raise Interrupted("stopped", "The job was deleted with its data, or the worker is stopping.")
    try:
        process.store(files)
    except OSError as error:
        message = f"The worker cannot write the data files to its temporary directory: {error.strerror}."
        raise Interrupted("internal", message) from error
