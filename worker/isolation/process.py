"""The worker's handles on the fork server and on a job process."""

import os
import select
import signal
import socket
import subprocess
import sys
from contextlib import suppress

from worker.isolation.messages import NUMBER
from worker.isolation.usage import MB, Usage, usage

# All that the fork server learns of its surroundings, besides where Python and its libraries are.
_ENVIRONMENT = {
    # A job gets one core: threads would fight with other jobs, and must not exist before the fork.
    "OPENBLAS_NUM_THREADS": "1",
    "OMP_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",
    "PJRT_NPROC": "1",  # XLA's thread pools
    "JAX_PLATFORMS": "cpu",
    "JAX_ENABLE_COMPILATION_CACHE": "false",
    # NumPy's temporaries reuse the heap, where each would otherwise be mapped and faulted in anew.
    "MALLOC_MMAP_THRESHOLD_": str(32 * MB),
    "MALLOC_TRIM_THRESHOLD_": str(64 * MB),
    "PYTHONUNBUFFERED": "1",
    "PYTHONUTF8": "1",
}
_PATIENCE = 10.0


class ForkServer:
    """Starts at once, and takes requests while it is still importing. It ends with this process, even on kill -9."""

    def __init__(self, memory_mb: int) -> None:
        inherited = {name: os.environ[name] for name in ("LD_LIBRARY_PATH", "PYTHONHOME") if name in os.environ}
        search_path = os.pathsep.join(os.path.abspath(entry) for entry in sys.path)
        self._control, theirs = socket.socketpair()
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "worker.isolation.server", str(memory_mb)],
                stdin=theirs.fileno(),
                stdout=subprocess.DEVNULL,
                env={**_ENVIRONMENT, **inherited, "PYTHONPATH": search_path},
                cwd="/",
                start_new_session=True,  # Ctrl-C is for the worker, which decides what becomes of its jobs
            )

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def fork(self, sandboxed: bool) -> "JobProcess":
        """Does not wait. If the server has died, the process is seen to have ended."""
        ours, theirs = zip(*(socket.socketpair() for _ in range(3)), strict=True)
        with suppress(ConnectionError):
            socket.send_fds(self._control, [bytes([sandboxed])], [end.fileno() for end in theirs])
        for end in theirs:
            end.close()
        return JobProcess(self, *ours)

    def close(self) -> None:
        self._control.close()
        try:
            self._process.wait(timeout=2)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()


class JobProcess:
    """One fork of the server. `channel` carries frames, and `output` whatever it prints."""

    def __init__(self, server: ForkServer, channel: socket.socket, output: socket.socket, lifeline: socket.socket):
        self.channel, self.output = channel, output
        self.ready = False
        self.problems: set[str] = set()  # keys of those it has loaded
        self.tainted = False  # whether it was ever given uploaded code
        self._server, self._lifeline = server, lifeline
        self._pid: int | None = None
        self._baseline: Usage | None = None
        channel.setblocking(False)
        output.setblocking(False)
        lifeline.settimeout(_PATIENCE)

    @property
    def alive(self) -> bool:
        hangup = select.poll()
        hangup.register(self.channel, select.POLLHUP)
        return self._server.alive and not hangup.poll(0)

    def mark_ready(self) -> None:
        self.ready = True
        self._pid = self._hear()
        self._baseline = self.usage()

    def usage(self) -> Usage | None:
        return None if self._pid is None else usage(self._pid)

    def growth(self) -> Usage | None:
        """What it holds beyond what it held when ready, or None if the system does not tell."""
        now = self.usage()
        if now is None or self._baseline is None:
            return None
        return Usage(*(present - first for present, first in zip(now, self._baseline, strict=True)))

    def freeze(self) -> None:
        self._signal(signal.SIGSTOP)

    def thaw(self) -> None:
        self._signal(signal.SIGCONT)

    def exit_code(self) -> int | None:
        """End it, and wait. Negative for a signal; None if the fork server died or could not fork."""
        with suppress(OSError):
            self._lifeline.shutdown(socket.SHUT_WR)
        if not self.ready:
            self._hear()
        return self._hear()

    def close(self) -> None:
        """End it, without waiting."""
        for end in (self._lifeline, self.channel, self.output):
            end.close()

    def _signal(self, number: int) -> None:
        with suppress(OSError):
            self._lifeline.send(bytes([number]))

    def _hear(self) -> int | None:
        with suppress(OSError):
            if data := self._lifeline.recv(NUMBER.size):
                return NUMBER.unpack(data)[0]
        return None
