"""A worker's proof of life, for a health check: a file whose time stands still once the worker is stuck."""

import logging
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from time import monotonic

from app import SetupError

log = logging.getLogger(__name__)


class Pulse:
    """A duty is stuck if one round of it lasts `patience` seconds. One that fails is not: no restart ends an outage."""

    def __init__(self, file: Path | None, patience: float) -> None:
        self._file, self._patience = file, patience
        self._began: dict[str, float] = {}
        self._stuck: list[str] = []
        if file is not None:
            try:
                file.touch()
                if file.stat().st_size or not file.is_file():
                    raise SetupError(f"MMDN_HEALTH_FILE: {file} holds something else. Name a new file.")
                file.unlink()  # It appears once the worker is ready.
            except OSError as error:
                raise SetupError(f"MMDN_HEALTH_FILE: Cannot write {file}: {error.strerror}.") from None

    def watched(self, name: str, duty: Callable[[], None]) -> Callable[[], None]:
        def run() -> None:
            self._began[name] = monotonic()
            try:
                duty()
            finally:
                del self._began[name]

        return run

    def show(self) -> None:
        stuck = sorted(name for name, began in self._began.copy().items() if monotonic() - began > self._patience)
        if stuck and not self._stuck:
            log.error("The worker is stuck", extra={"duties": ", ".join(stuck)})
        self._stuck = stuck
        if self._file is not None and not stuck:
            with suppress(OSError):  # The file then ages, which the check reports.
                self._file.touch()

    def end(self) -> None:
        if self._file is not None:
            with suppress(OSError):
                self._file.unlink()
