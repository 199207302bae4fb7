"""Running the pieces of a batch on other threads, processes or machines."""

import signal
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cached_property
from numbers import Integral
from queue import Empty, SimpleQueue
from typing import Any
from uuid import uuid4

from mmdn.core.arrays import Array
from mmdn.core.errors import InputError
from mmdn.core.system import system
from mmdn.evaluation.pickling import pickle_functions
from mmdn.evaluation.tasks import Piece, Task, run_remotely

# How often a wait for workers looks at the clock and at `finish`.
_POLL_SECONDS = 0.1
# An executor that does not say how many workers it has is kept busy with this many points.
_UNKNOWN_WORKERS = 4
# As in the solver's own process. More would fight over the cores, and could change the last bit of a value.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


@contextmanager
def open_executor(workers: Any, threads: bool = False) -> Iterator[Executor | None]:
    """The caller's own executor, or so many processes or `threads` for the length of the block."""
    if isinstance(workers, Executor):
        yield workers
    elif workers is not None and not _is_count(workers):
        advice = " Pass its get_executor()." if hasattr(workers, "get_executor") else ""
        message = f"workers must be a count of 1 or more, or a concurrent.futures.Executor, not {workers!r}.{advice}"
        raise InputError(message, field="workers")
    elif workers in (1, None):
        yield None
    elif threads:
        waiters = ThreadPoolExecutor(int(workers))
        try:
            yield waiters
        finally:
            waiters.shutdown(wait=False, cancel_futures=True)
    else:
        pool = _Processes(min(int(workers), system.MOST_PROCESSES))
        try:
            yield pool
        finally:
            pool.kill()


def count_workers(workers: int | Executor | None) -> int:
    if isinstance(workers, Executor):
        # The standard library's executors have no public way to tell.
        return int(getattr(workers, "_max_workers", _UNKNOWN_WORKERS))
    return workers or 1


def explain_death() -> InputError:
    message = "A worker died, as when a function crashes or runs out of memory. Try without workers."
    return InputError(message, field="workers")


def _is_count(workers: Any) -> bool:
    return isinstance(workers, Integral) and not isinstance(workers, bool) and int(workers) >= 1


class _Processes(Executor):
    """loky's processes, which unlike multiprocessing's neither fork JAX's threads nor run the caller's script again.

    loky cannot kill them cleanly while calls are queued or cancelled, so calls wait for their turn in threads.
    """

    def __init__(self, count: int) -> None:
        from joblib.externals.loky import ProcessPoolExecutor

        # Ctrl-C reaches the workers too, but what it means is for this process to decide.
        deaf = signal.SIGINT, signal.SIG_IGN
        self._processes = ProcessPoolExecutor(count, initializer=signal.signal, initargs=deaf, env=_ONE_THREAD)
        # One call running and one ready for each process. These threads start the processes.
        self._turns = ThreadPoolExecutor(2 * count, initializer=system.shield_children)

    def submit(self, function: Callable, /, *arguments: Any, **keywords: Any) -> Future[Any]:
        return self._turns.submit(lambda: self._processes.submit(function, *arguments, **keywords).result())

    def kill(self) -> None:
        self._turns.shutdown(wait=False, cancel_futures=True)
        self._processes.shutdown(kill_workers=True)


class Workers:
    """One task on an executor. Its functions may be large, so they are sent along only while some worker lacks them."""

    def __init__(self, executor: Executor, task: Task) -> None:
        self._executor = executor
        self._task = task
        self._key = uuid4().hex
        self._fresh = True

    def run(
        self, pieces: list[Array], interrupted: Callable[[], Any], arrived: Callable[[Array, Piece], None]
    ) -> list[Piece | None]:
        """Each piece's outcome, which `arrived` gets at once.

        Once `interrupted`, those that have not begun get none, except the first.
        """
        outcomes: list[Piece | None] = [None] * len(pieces)
        running: dict[Future[Any], int] = {}
        ended: SimpleQueue[Future[Any]] = SimpleQueue()

        def start(place: int, with_functions: bool) -> None:
            future = self.submit(pieces[place], with_functions)
            running[future] = place
            future.add_done_callback(ended.put)

        try:
            for place in range(len(pieces)):
                start(place, self._fresh)
            self._fresh = False
            cancelled = False
            while running:
                if not cancelled and interrupted():
                    cancelled = True
                    for future in [future for future, place in running.items() if place > 0]:
                        future.cancel()
                try:
                    future = ended.get(timeout=_POLL_SECONDS)
                except Empty:
                    continue
                place = running.pop(future)
                if place > 0 and future.cancelled():
                    continue
                outcome = future.result()
                outcomes[place] = outcome
                if outcome:
                    arrived(pieces[place], outcome)
                elif place == 0 or not cancelled:
                    # The worker did not have the functions yet.
                    start(place, with_functions=True)
        except BrokenExecutor as error:
            raise explain_death() from error
        finally:
            for future in running:
                future.cancel()
        return outcomes

    def submit(self, piece: Array, with_functions: bool) -> Future[Any]:
        if isinstance(self._executor, ThreadPoolExecutor):
            return self._executor.submit(self._task, piece)
        return self._executor.submit(run_remotely, self._key, self._pickled if with_functions else None, piece)

    @cached_property
    def _pickled(self) -> bytes:
        return pickle_functions(self._task)
