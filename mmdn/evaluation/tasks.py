"""One piece of a batch of plain calls, as it runs here or on a worker. Workers need no JAX to import this."""

import errno
import os
import sys
from dataclasses import dataclass
from time import perf_counter

import numpy as np

from mmdn.core.arrays import Array
from mmdn.core.errors import InputError, MachineFault
from mmdn.evaluation.pickling import unpickle_functions
from mmdn.problems.python.calls import FUNCTIONS, Calls, Sizes
from mmdn.problems.python.mistakes import Failure, is_out_of_memory

# A worker keeps the functions of this many runs.
_KEPT = 4
_RECEIVED: dict[str, "Task"] = {}


@dataclass(frozen=True)
class Piece:
    """The values (m, c), and the failure of each row that has one. Those rows are NaN."""

    values: Array
    failures: dict[int, Failure]
    seconds: float


@dataclass(frozen=True)
class Task:
    """An error of one of the kinds in `failures` fails its point. Any other ends the run."""

    calls: Calls
    sizes: Sizes
    failures: tuple[type[BaseException], ...] = (Exception, SystemExit)

    def __call__(self, x: Array) -> Piece:
        began = perf_counter()
        values = np.full((len(x), sum(self.sizes)), np.nan)
        failures: dict[int, Failure] = {}
        with np.errstate(all="ignore"):
            for row, argument in enumerate([x] if self.calls.vectorized else x):
                rows = range(len(x)) if self.calls.vectorized else range(row, row + 1)
                try:
                    values[rows.start : rows.stop] = self._evaluate(argument)
                except self.failures as error:
                    if is_out_of_memory(error):
                        raise
                    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
                        place = error.filename or "a file"
                        raise MachineFault(f"The functions cannot write {place}: {error.strerror}.") from error
                    failures |= dict.fromkeys(rows, Failure.of(error))
        return Piece(values, failures, perf_counter() - began)

    def _evaluate(self, argument: Array) -> Array | float:
        answer = self.calls(argument)
        if answer.sizes == self.sizes:
            return answer.values
        if not np.isfinite(answer.values).all():  # one NaN or infinity for all
            return np.nan
        sizes = zip(FUNCTIONS, answer.sizes, self.sizes, strict=True)
        name, size, usual = next((name, size, usual) for name, size, usual in sizes if size != usual)
        raise InputError(f"{name}(x) returns {size} values here, but {usual} elsewhere.", field=name)


def run_remotely(key: str, pickled: bytes | None, x: Array) -> Piece | None:
    """Run the task of this `key`. None if it is new to this process, and must be sent along."""
    task = _RECEIVED.get(key)
    if task is None:
        if pickled is None:
            return None
        os.environ["JAX_ENABLE_X64"] = "1"
        if jax := sys.modules.get("jax"):
            jax.config.update("jax_enable_x64", True)
        task = unpickle_functions(pickled)
        _RECEIVED[key] = task
        for old in list(_RECEIVED)[:-_KEPT]:
            _RECEIVED.pop(old, None)
    return task(x)
