"""The life of a job process: confine itself, then answer one task after another."""

import select
import traceback
from collections.abc import Callable
from contextlib import ExitStack
from functools import lru_cache
from io import RawIOBase
from pathlib import Path
from threading import Event, Lock
from time import perf_counter
from typing import NoReturn

import jax
import jax.numpy as jnp
import numpy as np
from pydantic import TypeAdapter

from mmdn.core.errors import InputError
from mmdn.evaluation.budget import Limit
from mmdn.evaluation.model import Model
from mmdn.files.observations import Runs
from mmdn.loading.files import load_python
from mmdn.loading.formulas import load_formulas
from mmdn.problems.builtin.catalog import describe
from mmdn.problems.description import Description
from mmdn.problems.formulas.spec import FormulaProblem
from mmdn.problems.python import disk
from mmdn.problems.python.compiler import compile_seconds
from mmdn.problems.python.data import modules_from
from mmdn.problems.python.mistakes import is_out_of_memory
from mmdn.results.result import Progress, Result
from mmdn.results.timing import preceded_by
from mmdn.solving import machine, solve
from worker.isolation import programs
from worker.isolation.messages import HEADER, Kind, SandboxUnavailable, frame
from worker.protocol import BuiltinSource, CheckTask, Failure, FormulaSource, Outcome, PythonSource, Task

_TASK: TypeAdapter[Task] = TypeAdapter(Task)
_UPLOAD: TypeAdapter[FormulaSource | PythonSource] = TypeAdapter(FormulaSource | PythonSource)
_KINDS = {Progress: Kind.PROGRESS, Result: Kind.RESULT, Description: Kind.DESCRIPTION, Failure: Kind.FAILURE}
# An upload's modules stay importable for as long as its process lives, since a function may import them at any call.
_FOR_LIFE = ExitStack()
# Problems that a process keeps loaded. The pool also retires a process whose memory has grown.
_MOST_LOADED = 32
# Loading counts towards `max_seconds`, which must stay above 0.
_LEAST_SECONDS = 1e-3


class _Finish(Event):
    """Set once the worker has sent more, which during a task can only be a call to end it. No thread has to listen.

    `limit` is the reason that the result will give.
    """

    def __init__(self, channel: RawIOBase) -> None:
        super().__init__()
        self._channel = channel
        self.limit: Limit = "finished"

    def is_set(self) -> bool:
        if not super().is_set() and select.select([self._channel], [], [], 0)[0]:
            if _read(self._channel, HEADER.size) == frame(Kind.OUT_OF_TIME):
                self.limit = "max_seconds"
            self.set()
        return super().is_set()


def serve(channel: RawIOBase, *, prepare: Callable[[Callable[[], None]], None], sandboxed: bool) -> None:
    """Until the channel closes. `prepare` is given a function that starts JAX, to call when its confinement allows."""
    disk.enabled = False  # Code that one job left there would run in another's process.
    machine.is_checked = False  # The API has judged the estimate, and the worker enforces the limit.
    writing = Lock()

    def send(message: Progress | Outcome) -> None:
        with writing:
            _write(channel, frame(_KINDS[type(message)], message.model_dump_json()))

    def refuse(error: InputError) -> NoReturn:
        """End the task in a way that the user's code cannot catch. The worker then ends the process."""
        send(_failure(error))
        while True:
            Event().wait()

    try:
        prepare(_warm_up)
    except SandboxUnavailable as error:
        send(Failure(code="sandbox_unavailable", message=str(error)))
        return
    _write(channel, frame(Kind.READY))
    settled_in = False
    while header := _read(channel, HEADER.size):
        kind, size = HEADER.unpack(header)
        if kind != Kind.TASK:
            continue  # It was meant for the task before.
        try:
            task = _TASK.validate_json(_read(channel, size))
            if isinstance(task.problem, PythonSource) and not settled_in:
                settled_in = True
                _settle_in(task.problem, refuse if sandboxed else None)
            send(_perform(task, send, _Finish(channel)))
        except Exception as error:
            send(_failure(error))


def _read(channel: RawIOBase, size: int) -> bytearray:
    """Reads nothing ahead, which `_Finish` would then miss."""
    data = bytearray()
    while len(data) < size and (more := channel.read(size - len(data))):
        data += more
    return data


def _write(channel: RawIOBase, data: bytes) -> None:
    unsent = memoryview(data)
    while unsent:
        unsent = unsent[channel.write(unsent) :]


def _settle_in(source: PythonSource, refuse: Callable[[InputError], None] | None) -> None:
    """Prepare for the one upload that this process will serve. Its data files are in the working directory."""
    _FOR_LIFE.enter_context(modules_from(Path.cwd(), source.filename))
    if refuse:
        programs.watch([source.text.encode(), *(path.read_bytes() for path in Path.cwd().glob("*.py"))], refuse)


def _warm_up() -> None:
    """Start JAX's backend and compiler."""
    jax.jit(lambda x: jnp.sum(jnp.sin(x)))(np.ones(2)).block_until_ready()


def _perform(task: Task, report: Callable[[Progress], None], finish: Event) -> Outcome:
    source, began, compiled = task.problem, perf_counter(), compile_seconds()
    problem: str | Model
    settings = {} if isinstance(task, CheckTask) else task.settings.model_dump()
    if isinstance(source, BuiltinSource):
        problem, n_var, n_obj = source.id, source.n_var, source.n_obj
    else:
        parameters = tuple(sorted((settings.pop("parameters", None) or {}).items()))
        problem, n_var, n_obj = _load(source.model_dump_json(), parameters), None, None
    if isinstance(task, CheckTask):
        return describe(problem, n_var, n_obj) if isinstance(problem, str) else problem.description
    compiled = compile_seconds() - compiled
    loading = perf_counter() - began - compiled
    if settings["max_seconds"]:
        settings["max_seconds"] = max(settings["max_seconds"] - loading - compiled, _LEAST_SECONDS)
    result = solve(
        problem,
        n_var=n_var,
        n_obj=n_obj,
        start=task.start,
        true_front=task.true_front,
        reference_set=task.reference_set,
        designs=task.designs,
        observations=Runs(task.observations or [], task.origins) if task.origins else task.observations,
        progress=report,
        finish=finish,
        **settings,
    )
    if result.posed:  # The settings as they were asked for, before loading took its part of them.
        asked = task.settings.model_dump(include={"parameters", "max_seconds"}, exclude_none=True)
        posed = result.posed.model_copy(update={"settings": result.posed.settings | asked})
        result = result.model_copy(update={"posed": posed})
    return preceded_by(result, loading=loading, compilation=compiled)


@lru_cache(maxsize=_MOST_LOADED)
def _load(source_json: str, parameters: tuple[tuple[str, float], ...]) -> Model:
    source = _UPLOAD.validate_json(source_json)
    if isinstance(source, PythonSource):
        return load_python(source.text, source.filename, dict(parameters))
    return load_formulas(FormulaProblem.model_validate(source.spec), dict(parameters))


def _failure(error: Exception) -> Failure:
    if is_out_of_memory(error):
        return Failure(code="memory_limit", message="")  # the worker words this one
    if isinstance(error, InputError):
        message = error.message.encode(errors="replace").decode()
        return Failure(code="invalid_problem", message=message, field=error.field, line=error.line, column=error.column)
    traceback.print_exception(error)
    return Failure(code="internal", message=f"The job failed unexpectedly: {error!r}")
