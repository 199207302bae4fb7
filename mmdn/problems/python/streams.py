"""Standard streams that a user's file may rewrap, detach or close, without harm to ours."""

import codecs
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, TextIO


class _Relay(io.BufferedIOBase):
    """Passes what is written on to a text stream, which it never closes."""

    def __init__(self, target: TextIO) -> None:
        self._target = target
        self._decoder = codecs.getincrementaldecoder("utf-8")("replace")

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        encoding = getattr(self._target, "encoding", None) or "utf-8"
        text = self._decoder.decode(bytes(data)).replace(os.linesep, "\n")  # The target ends its lines itself.
        self._target.write(text.encode(encoding, "replace").decode(encoding))
        self._target.flush()
        return len(data)

    def fileno(self) -> int:
        """A copy, since whoever opens it anew closes it in the end."""
        return os.dup(self._target.fileno())

    def isatty(self) -> bool:
        return self._target.isatty()

    def close(self) -> None:
        """Another wrapper may still write to it."""


@contextmanager
def lend_streams() -> Iterator[None]:
    """Within the block, `sys.stdout` and `sys.stderr` are stand-ins."""
    own = {name: getattr(sys, name) for name in ("stdout", "stderr") if getattr(sys, name)}
    for name, stream in own.items():
        relay: Any = _Relay(stream)
        setattr(sys, name, io.TextIOWrapper(relay, "utf-8", "replace", newline="\n", write_through=True))
    try:
        yield
    finally:
        for name, stream in own.items():
            with suppress(AttributeError, ValueError, OSError):
                getattr(sys, name).flush()
            setattr(sys, name, stream)
