"""Compiling a traced program, once for each skeleton: in memory, and on disk for the next process."""

import hashlib
import threading
from collections.abc import Callable, Hashable, Sequence
from concurrent.futures import Future
from functools import lru_cache, partial
from time import perf_counter
from typing import Any

import jax
import numpy as np

from mmdn.problems.python import disk
from mmdn.problems.python.derivatives import Function, first_working
from mmdn.problems.python.exactness import round_plainly
from mmdn.problems.python.skeleton import Numbers, Skeleton
from mmdn.problems.python.waiting import start_compiling, wait_for_code

Ways = Callable[[Function], list[Function]]

# Skeletons whose code outlives their problems, and the programs kept of each. A program takes about a megabyte.
_MOST_SKELETONS, _MOST_PROGRAMS = 32, 16

# Each shortens the compilation of these small programs by about a third: XLA's older code generator, and a single
# module for LLVM. An option that this version of XLA does not know is dropped on first use.
_options: dict[str, Any] = {"xla_cpu_use_fusion_emitters": False, "xla_cpu_parallel_codegen_split_count": 1}

_clock = threading.local()
_changing = threading.Lock()


def compile_seconds() -> float:
    """How long this thread has spent on compiling, and on fetching what was compiled."""
    return getattr(_clock, "seconds", 0.0)


class Compiler:
    """The compiled forms of one program. They are shared with every program of the same skeleton.

    With `rounds_plainly`, whatever feeds a step is computed to the last digit as it is written.
    """

    def __init__(self, skeleton: Skeleton, rounds_plainly: bool) -> None:
        self.skeleton = skeleton
        self._rounds_plainly = rounds_plainly
        self._programs = _shared(skeleton.key) if skeleton.key else {}
        self._under_way: dict[Hashable, Future[Any]] = {}

    def program(
        self,
        name: Hashable,
        ways: Ways,
        shapes: Sequence[tuple[int, ...]],
        should_stop: Callable[[], object] | None = None,
    ) -> Callable[..., jax.Array]:
        """The first of `ways` that JAX supports, as a function of arrays of `shapes`.

        `name` must tell these ways from any others, in its `repr` too. Raises StillCompiling if it takes long, and
        `should_stop` says so.
        """
        key = (name, self._rounds_plainly, *shapes)
        if (compiled := self._programs.get(key)) is None:
            began = perf_counter()
            fetch = partial(self._fetch_and_keep, key, ways, shapes)
            try:
                compiled = self._wait_for(key, fetch, should_stop) if should_stop else fetch()
            finally:
                _clock.seconds = compile_seconds() + perf_counter() - began
        numbers = self.skeleton.numbers
        return lambda *arrays: compiled(numbers, *arrays)

    def _wait_for(self, key: Hashable, fetch: Callable[[], Any], should_stop: Callable[[], object]) -> Any:
        """A compilation that an earlier caller gave up on is not begun again."""
        future = self._under_way.get(key)
        if future is None:
            future = self._under_way[key] = start_compiling(fetch)
            future.add_done_callback(lambda _: self._under_way.pop(key, None))
        return wait_for_code(future, should_stop)

    def _fetch_and_keep(self, key: Hashable, ways: Ways, shapes: Sequence[tuple[int, ...]]) -> Any:
        compiled = self._fetched(repr(key), ways, shapes)
        with _changing:
            self._programs[key] = compiled
            if len(self._programs) > _MOST_PROGRAMS:
                del self._programs[next(iter(self._programs))]
        return compiled

    def _fetched(self, name: str, ways: Ways, shapes: Sequence[tuple[int, ...]]) -> Any:
        key = self.skeleton.key and f"{self.skeleton.key} {name}"
        if key and (stored := disk.read(key)):
            return stored
        lowered = self._lowered(ways, shapes)
        # A call to LAPACK or back to Python needs what lowering sets up, so its code cannot serve another process.
        if not disk.folder() or "custom_call" in (text := lowered.as_text()):
            return _compiled(lowered)
        if not key:
            key = hashlib.sha256(text.encode()).hexdigest()
            if stored := disk.read(key):
                return stored
        disk.write(key, compiled := _compiled(lowered))
        return compiled

    def _lowered(self, ways: Ways, shapes: Sequence[tuple[int, ...]]) -> Any:
        def attempt(place: int) -> Any:
            def program(numbers: Numbers, *arrays: jax.Array) -> jax.Array:
                return ways(self.skeleton.function(numbers))[place](*arrays)

            arrays = (jax.ShapeDtypeStruct(shape, np.float64) for shape in shapes)
            rounded = round_plainly(program) if self._rounds_plainly else program
            return jax.jit(rounded).lower(self.skeleton.numbers, *arrays)

        return first_working(range(len(ways(lambda x: x))), attempt)


@lru_cache(maxsize=_MOST_SKELETONS)
def _shared(key: str) -> dict[Hashable, Any]:
    return {}


def _compiled(lowered: Any) -> Any:
    while True:
        options = dict(_options)
        try:
            return lowered.compile(compiler_options=options)
        except Exception as error:  # Its class differs between versions.
            if not (unknown := [name for name in options if name in str(error)]):
                raise
            _options.pop(unknown[0], None)
