"""The life of a job process: confine itself, then answer one task after another."""

import os
import traceback
from collections.abc import Callable
from functools import cache
from typing import BinaryIO

import jax
import jax.numpy as jnp
import numpy as np
from pydantic import TypeAdapter

from mmdn.core.errors import InputError
from mmdn.loading import load_formulas, load_python
from mmdn.problems.builtin.catalog import describe
from mmdn.problems.description import Description
from mmdn.problems.formulas.spec import FormulaProblem
from mmdn.problems.problem import Problem
from mmdn.problems.python.mistakes import is_out_of_memory
from mmdn.results.result import Progress, Result
from mmdn.solving import solve
from worker.isolation.messages import HEADER, Kind, frame
from worker.isolation.sandbox import SandboxUnavailable, confine
from worker.protocol import BuiltinSource, CheckTask, Failure, FormulaSource, Outcome, PythonSource, Task

_TASK: TypeAdapter[Task] = TypeAdapter(Task)
_UPLOAD: TypeAdapter[FormulaSource | PythonSource] = TypeAdapter(FormulaSource | PythonSource)
_KINDS = {Progress: Kind.PROGRESS, Result: Kind.RESULT, Description: Kind.DESCRIPTION, Failure: Kind.FAILURE}


def serve(channel: int, *, sandboxed: bool, memory_mb: int) -> None:
    with open(channel, "rb", closefd=False) as incoming, open(channel, "wb", closefd=False) as outgoing:

        def send(message: Progress | Outcome) -> None:
            _write(outgoing, frame(_KINDS[type(message)], message.model_dump_json()))

        try:
            confine(sandboxed=sandboxed, memory_mb=memory_mb, warm_up=_warm_up)
        except SandboxUnavailable as error:
            send(Failure(code="sandbox_unavailable", message=str(error)))
            return
        _write(outgoing, frame(Kind.READY))
        while header := incoming.read(HEADER.size):
            try:
                send(_perform(_TASK.validate_json(incoming.read(HEADER.unpack(header)[1])), send))
            except Exception as error:
                send(_failure(error))
    os._exit(0)


def _write(stream: BinaryIO, data: bytes) -> None:
    stream.write(data)
    stream.flush()


def _warm_up() -> None:
    """Start JAX's backend and compiler."""
    jax.jit(lambda x: jnp.sum(jnp.sin(x)))(np.ones(2)).block_until_ready()


def _perform(task: Task, report: Callable[[Progress], None]) -> Outcome:
    source = task.problem
    problem: str | Problem
    if isinstance(source, BuiltinSource):
        problem, n_var, n_obj = source.id, source.n_var, source.n_obj
    else:
        problem, n_var, n_obj = _load(source.model_dump_json()), None, None
    if isinstance(task, CheckTask):
        return describe(problem, n_var, n_obj) if isinstance(problem, str) else problem.description
    return solve(
        problem,
        n_var=n_var,
        n_obj=n_obj,
        start=task.start,
        true_front=task.true_front,
        reference_set=task.reference_set,
        progress=report,
        **task.settings.model_dump(),
    )


@cache  # A Problem keeps its compiled code. The pool retires a process whose memory has grown.
def _load(source_json: str) -> Problem:
    source = _UPLOAD.validate_json(source_json)
    if isinstance(source, PythonSource):
        return load_python(source.text, source.filename)
    return load_formulas(FormulaProblem.model_validate(source.spec))


def _failure(error: Exception) -> Failure:
    if is_out_of_memory(error):
        return Failure(code="memory_limit", message="")  # the worker words this one
    if isinstance(error, InputError):
        message = error.message.encode(errors="replace").decode()
        return Failure(code="invalid_problem", message=message, field=error.field, line=error.line, column=error.column)
    traceback.print_exception(error)
    return Failure(code="internal", message=f"The job failed unexpectedly: {error!r}")
