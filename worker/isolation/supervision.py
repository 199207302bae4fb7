"""Watching a job process through one task: stop, time, memory and output limits, and why it ended."""

import logging
import re
import selectors
import signal
import socket
from collections.abc import Callable
from contextlib import suppress
from time import monotonic

from pydantic import ValidationError

from mmdn.core.system import system
from mmdn.results.result import Progress, Result
from worker.isolation.answers import read_outcome, read_progress
from worker.isolation.messages import HEADER, Kind, frame
from worker.isolation.process import JobProcess
from worker.isolation.usage import MB
from worker.protocol import Failure, Outcome, SolveTask, Task

log = logging.getLogger(__name__)

POLL_SECONDS = 0.1
START_SECONDS = 180.0
MOST_PRINTED_MB = 16
MOST_THREADS = 256
MOST_REPORTS_A_SECOND = 100
# A job is asked to finish this share of its time limit before the end, for the call under way and the final layout.
# A short limit leaves it these seconds even so, but no more than half.
_RESERVED_SHARE, _RESERVED_SECONDS = 0.05, 10.0

# Neither holds a descriptor that would have to be closed. Windows has only the second.
_Selector = getattr(selectors, "PollSelector", selectors.SelectSelector)

# Native code that cannot allocate aborts, and its last words are the only sign of why.
_OUT_OF_MEMORY = re.compile(rb"bad_alloc|out of memory|allocate memory|memory allocation|MemoryError", re.IGNORECASE)

# What parsed JSON can take at worst: for a character of a string, and for a number or an empty list or object.
_BYTES_A_CHARACTER = 8
_BYTES_A_VALUE = 100


class Interrupted(Exception):
    """The task is over, and its process cannot be used again."""

    def __init__(self, code: str, message: str) -> None:
        self.failure = Failure.model_validate({"code": code, "message": message})


class Supervision:
    """Every method raises Interrupted when a limit is passed or the process ends."""

    def __init__(self, process: JobProcess, *, memory_mb: int, should_stop: Callable[[], bool]) -> None:
        self._process, self._memory_mb, self._should_stop = process, memory_mb, should_stop
        # The worker should not need more to parse an answer than the job was allowed.
        self._most_answer = memory_mb * MB // (_BYTES_A_CHARACTER if process.tainted else 4)
        self._events = _Selector()
        self._events.register(process.channel, selectors.EVENT_READ)
        self._events.register(process.output, selectors.EVENT_READ)
        self._unsent, self._received = memoryview(b""), bytearray()
        self._printed, self._last_words = 0, b""
        self._began, self._seconds = monotonic(), START_SECONDS
        self._next_check = self._began + POLL_SECONDS
        self._should_finish: Callable[[], bool] | None = None  # None unless there is a job that can still be asked
        self._short_of_time = False

    def wait_until_ready(self) -> None:
        """No task has reached the process yet, so what it says here can be believed."""
        if not self._process.ready:
            kind, body = self._next_frame()
            if kind != Kind.READY:
                failure = Failure.model_validate_json(body)
                raise Interrupted(failure.code, failure.message)
            self._process.mark_ready()

    def perform(
        self, task: Task, seconds: float, on_progress: Callable[[Progress], None], should_finish: Callable[[], bool]
    ) -> Outcome:
        self._should_finish = should_finish if isinstance(task, SolveTask) else None
        self._began, self._seconds = monotonic(), seconds
        self._unsent = memoryview(frame(Kind.TASK, task.model_dump_json()))
        self._send()
        reports = 0
        while True:
            kind, body = self._next_frame()
            try:
                message = read_progress(body) if kind == Kind.PROGRESS else read_outcome(kind, body, task)
            except ValueError as error:
                fault = "it does not fit the schema" if isinstance(error, ValidationError) else error
                raise Interrupted("crashed", f"The job's process sent a malformed answer: {fault}.") from error
            if not isinstance(message, Progress):
                return self._accept(message)
            reports += 1
            if reports > MOST_REPORTS_A_SECOND * (1 + monotonic() - self._began):
                raise Interrupted("output_limit", "The job's process sent a flood of progress reports.")
            on_progress(message)

    def _accept(self, outcome: Outcome) -> Outcome:
        if isinstance(outcome, Failure) and outcome.code == "memory_limit":
            raise self._out_of_memory()
        if isinstance(outcome, Failure) and outcome.code == "internal":
            self._read_output()
            log.error("A job failed unexpectedly. Its last output: %r", self._last_words)
            raise Interrupted(outcome.code, outcome.message)
        if isinstance(outcome, Result) and outcome.stop_reason == "max_seconds" and self._short_of_time:
            warning = f"This service has a time limit of {self._seconds:g} s. Start another job from this one to go on."
            return outcome.model_copy(update={"warnings": [*outcome.warnings, warning]})
        return outcome

    def _next_frame(self) -> tuple[int, bytes]:
        while True:
            if monotonic() >= self._next_check:
                self._check_limits()
                self._finish_if_due()
                self._next_check = monotonic() + POLL_SECONDS
            if len(self._received) >= HEADER.size:
                kind, size = HEADER.unpack_from(self._received)
                if not Kind.READY <= kind <= Kind.FAILURE:
                    raise Interrupted("crashed", "The job's process sent a malformed answer: it is not a message.")
                if size > (most := MB if kind == Kind.PROGRESS else self._most_answer):
                    raise Interrupted("output_limit", f"The job's answer is larger than {most / MB:g} MB. Lower mu.")
                if len(self._received) >= (end := HEADER.size + size):
                    body = bytes(self._received[HEADER.size : end])
                    del self._received[:end]
                    if self._process.tainted and _BYTES_A_VALUE * sum(map(body.count, b",[{")) > self._memory_mb * MB:
                        raise Interrupted("output_limit", "The job's answer holds too many values. Lower mu.")
                    return kind, body
            self._exchange()

    def _exchange(self) -> None:
        """Move whatever bytes can be moved before the next check is due."""
        for source, events in self._events.select(max(0.0, self._next_check - monotonic())):
            if source.fileobj is self._process.output:
                if not self._read_output():
                    self._events.unregister(source.fileobj)
            elif events == selectors.EVENT_WRITE:
                self._send()
            elif (data := _receive(self._process.channel)) is None:
                raise self._ended()
            else:
                self._received += data

    def _send(self) -> None:
        with suppress(BlockingIOError, ConnectionError):
            self._unsent = self._unsent[self._process.channel.send(self._unsent) :]
        writing = selectors.EVENT_WRITE if self._unsent else 0
        self._events.modify(self._process.channel, selectors.EVENT_READ | writing)

    def _read_output(self) -> bool:
        """False once the output is closed."""
        if (data := _receive(self._process.output)) is None:
            return False
        self._printed += len(data)
        self._last_words = (self._last_words + data)[-4000:]
        if self._printed > MOST_PRINTED_MB * MB:
            raise Interrupted("output_limit", f"The job printed more than {MOST_PRINTED_MB} MB. Remove the printing.")
        return True

    def _finish_if_due(self) -> None:
        if self._should_finish is None or self._unsent:
            return
        reserve = max(_RESERVED_SHARE * self._seconds, min(_RESERVED_SECONDS, self._seconds / 2))
        self._short_of_time = monotonic() - self._began > self._seconds - reserve
        if self._short_of_time or self._should_finish():
            kind = Kind.OUT_OF_TIME if self._short_of_time else Kind.FINISH
            self._should_finish, self._unsent = None, memoryview(frame(kind))
            self._send()

    def _check_limits(self) -> None:
        if self._should_stop():
            raise Interrupted("stopped", "The job was stopped.")
        if monotonic() - self._began > self._seconds:
            if not self._process.ready:
                raise Interrupted("killed", f"The job's process did not start within {self._seconds:g} s.")
            advice = "Look for an endless loop or a very slow call, or lower mu."
            raise Interrupted("time_limit", f"The job ran past its time limit of {self._seconds:g} s. {advice}")
        # RLIMIT_DATA refuses an allocation at once, but does not count pages that were made read-only since.
        if growth := self._process.growth():
            if growth.held > self._memory_mb * MB:
                raise self._out_of_memory()
            if growth.threads > MOST_THREADS:
                raise Interrupted("memory_limit", f"The job started more than {MOST_THREADS} threads.")
        # With its main thread ended, other threads could hold memory that is not reported.
        if (used := self._process.usage()) and not used.held:
            raise self._ended()

    def _out_of_memory(self) -> Interrupted:
        advice = "Use smaller arrays, or lower mu."
        return Interrupted("memory_limit", f"The job needed more than its {self._memory_mb} MB of memory. {advice}")

    def _ended(self) -> Interrupted:
        # A process that is ending gives up its memory before its descriptors.
        if (used := self._process.usage()) and used.held:
            return Interrupted("crashed", "The job's process closed its connection to the worker.")
        code = self._process.control.exit_code()
        self._read_output()
        if code is None:
            return Interrupted("killed", "The worker's fork server failed or was killed. See the worker's log.")
        if code in system.KILLED_CODES:
            return Interrupted("killed", "The job's process was killed from outside, perhaps for lack of memory.")
        if _OUT_OF_MEMORY.search(self._last_words):
            return self._out_of_memory()
        log.warning("A job's process ended with code %d. Its last output: %r", code, self._last_words)
        if code < 0:
            return Interrupted("crashed", f"The job's process crashed: {signal.strsignal(-code)} (signal {-code}).")
        return Interrupted("crashed", f"The job's process exited with status {code} before it had an answer.")


def _receive(source: socket.socket) -> bytes | None:
    """What has arrived, perhaps nothing. None once the other end is closed."""
    try:
        return source.recv(MB // 4) or None
    except BlockingIOError:
        return b""
    except ConnectionError:
        return None
