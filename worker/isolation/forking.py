"""How the worker gets job processes on Linux: as forks of a server that has imported the library."""

import fcntl
import os
import select
import signal
import socket
import subprocess
import sys
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from shutil import rmtree
from tempfile import mkdtemp

from worker.isolation.messages import NUMBER
from worker.isolation.process import JobProcess, build_environment

_PATIENCE = 10.0


class ForkServer:
    """Starts at once, and takes requests while it is still importing. It ends with this process, even on kill -9."""

    def __init__(self, memory_mb: int) -> None:
        self._root = mkdtemp(prefix="mmdn-jobs-")  # of the job processes' folders
        self._root_lock = os.open(self._root, os.O_RDONLY)
        fcntl.flock(self._root_lock, fcntl.LOCK_SH)  # which tells systemd's cleaner to keep out
        self._control, theirs = socket.socketpair()
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "worker.isolation.server", str(memory_mb), self._root],
                stdin=theirs.fileno(),
                stdout=subprocess.DEVNULL,
                env=build_environment(self._root),
                cwd="/",
                start_new_session=True,  # Ctrl-C is for the worker, which decides what becomes of its jobs
            )

    @property
    def alive(self) -> bool:
        return self._process.poll() is None and os.path.isdir(self._root)

    def launch(self, sandboxed: bool) -> JobProcess:
        """Does not wait for the process. If the server has died, the process is seen to have ended."""
        folder = Path(mkdtemp(dir=self._root))
        # As a descriptor: its name would stay in the server's memory, which every later process inherits.
        opened = os.open(folder, os.O_RDONLY)
        ours, theirs = zip(*(socket.socketpair() for _ in range(3)), strict=True)
        with suppress(ConnectionError):
            socket.send_fds(self._control, [bytes([sandboxed])], [*(end.fileno() for end in theirs), opened])
        os.close(opened)
        for end in theirs:
            end.close()
        channel, output, lifeline = ours
        return JobProcess(_Lifeline(self, lifeline, channel), folder, channel, output)

    def close(self) -> None:
        self._control.close()
        try:
            self._process.wait(timeout=2)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
        rmtree(self._root, ignore_errors=True)
        os.close(self._root_lock)


class _Lifeline:
    """The `Control` of a fork. The server sends it the signals that are written here, and kills it at the end."""

    def __init__(self, server: ForkServer, line: socket.socket, channel: socket.socket) -> None:
        self._server = server
        self._line = line
        self._channel = channel
        line.settimeout(_PATIENCE)

    @property
    def alive(self) -> bool:
        hangup = select.poll()
        hangup.register(self._channel, select.POLLHUP)
        return self._server.alive and not hangup.poll(0)

    @cached_property
    def pid(self) -> int | None:
        return self._hear()

    def freeze(self) -> None:
        self._signal(signal.SIGSTOP)

    def thaw(self) -> None:
        self._signal(signal.SIGCONT)

    def exit_code(self) -> int | None:
        with suppress(OSError):
            self._line.shutdown(socket.SHUT_WR)
        return None if self.pid is None else self._hear()

    def close(self) -> None:
        self._line.close()

    def _signal(self, number: int) -> None:
        with suppress(OSError):
            self._line.send(bytes([number]))

    def _hear(self) -> int | None:
        with suppress(OSError):
            if data := self._line.recv(NUMBER.size):
                return NUMBER.unpack(data)[0]
        return None
