"""The worker process of `mmdn serve`."""

import logging
import subprocess
import sys
from threading import Event, Thread
from time import monotonic
from typing import Self

from app.config import Config
from mmdn.core.system import system

_GRACE_SECONDS = 10
_SHORTEST_PAUSE, _LONGEST_PAUSE = 0.5, 30

log = logging.getLogger(__name__)


class SupervisedWorker:
    """Starts a worker, and another whenever it dies.

    The worker stops when its standard input closes. That happens however this process ends, kill -9 included.
    """

    def __init__(self, config: Config) -> None:
        # -P: no module in the working directory may shadow an installed one.
        self._command = [sys.executable, "-P", "-m", "mmdn", "worker", "--attached", f"--data-dir={config.data_dir}"]
        self._stopping = Event()
        self._thread = Thread(target=self._supervise, name="supervisor", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        self._thread.join()

    def _supervise(self) -> None:
        pause = _SHORTEST_PAUSE
        while not self._stopping.is_set():
            began = monotonic()
            code = self._run_once()
            if not self._stopping.is_set():
                pause = _SHORTEST_PAUSE if monotonic() - began > 10 else min(2 * pause, _LONGEST_PAUSE)
                log.error("The worker ended; starting another", extra={"exit_code": code, "pause": pause})
                self._stopping.wait(pause)

    def _run_once(self) -> int:
        # In a group of its own, Ctrl-C reaches it only through this process.
        with system.start_group(self._command, stdin=subprocess.PIPE) as worker:
            while worker.poll() is None and not self._stopping.wait(0.25):
                pass
            try:
                worker.communicate(timeout=_GRACE_SECONDS)
            except subprocess.TimeoutExpired:
                worker.kill()
        return worker.returncode
