"""The worker's handles on the fork server and on a job process."""

import fcntl
import os
import select
import signal
import socket
import subprocess
import sys
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from shutil import rmtree
from tempfile import mkdtemp

from worker.isolation.messages import ACKNOWLEDGE, NUMBER, SANDBOXED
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
    "JOBLIB_MULTIPROCESSING": "0",  # n_jobs then means one, where it would try to start processes
    "MPLBACKEND": "agg",
    "PYTHONUNBUFFERED": "1",
    "PYTHONUTF8": "1",
}
# Where Python and its libraries are, and which of OpenBLAS's kernels this machine is told to use. With other kernels, a
# job would round otherwise than the library, and one seed would give two results.
_INHERITED = ("LD_LIBRARY_PATH", "PYTHONHOME", "OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE")
_PATIENCE = 10.0
# macOS can lose a descriptor that is closed while it is on its way, so there the receiver acknowledges it first, as in
# multiprocessing. That may have to wait for the server's imports.
_AWAITS_RECEIPT, _RECEIPT_SECONDS = sys.platform == "darwin", 180.0


class ForkServer:
    """Starts at once, and takes requests while it is still importing. It ends with this process, even on kill -9."""

    def __init__(self, memory_mb: int) -> None:
        inherited = {name: os.environ[name] for name in _INHERITED if name in os.environ}
        search_path = os.pathsep.join(os.path.abspath(entry) for entry in sys.path)
        self._root = mkdtemp(prefix="mmdn-jobs-")  # of the job processes' folders
        self._root_lock = os.open(self._root, os.O_RDONLY)
        fcntl.flock(self._root_lock, fcntl.LOCK_SH)  # which tells systemd's cleaner to keep out
        self._control, theirs = socket.socketpair()
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "worker.isolation.server", str(memory_mb), self._root],
                stdin=theirs.fileno(),
                stdout=subprocess.DEVNULL,
                env={**_ENVIRONMENT, **inherited, "PYTHONPATH": search_path, "MPLCONFIGDIR": self._root},
                cwd="/",
                start_new_session=True,  # Ctrl-C is for the worker, which decides what becomes of its jobs
            )

    @property
    def alive(self) -> bool:
        return self._process.poll() is None and os.path.isdir(self._root)

    def fork(self, sandboxed: bool) -> "JobProcess":
        """Does not wait for the process. If the server has died, the process is seen to have ended."""
        folder = Path(mkdtemp(dir=self._root))
        # As a descriptor: its name would stay in the server's memory, which every later process inherits.
        opened = os.open(folder, os.O_RDONLY)
        ours, theirs = zip(*(socket.socketpair() for _ in range(3)), strict=True)
        request = SANDBOXED * sandboxed | ACKNOWLEDGE * _AWAITS_RECEIPT
        with suppress(ConnectionError):
            socket.send_fds(self._control, [bytes([request])], [*(end.fileno() for end in theirs), opened])
            if _AWAITS_RECEIPT and select.select([self._control], [], [], _RECEIPT_SECONDS)[0]:
                self._control.recv(1)
        os.close(opened)
        for end in theirs:
            end.close()
        return JobProcess(self, folder, *ours)

    def close(self) -> None:
        self._control.close()
        try:
            self._process.wait(timeout=2)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
        rmtree(self._root, ignore_errors=True)
        os.close(self._root_lock)


class JobProcess:
    """One fork of the server. `channel` carries frames, and `output` whatever it prints. It works in `folder`."""

    def __init__(
        self, server: ForkServer, folder: Path, channel: socket.socket, output: socket.socket, lifeline: socket.socket
    ) -> None:
        self._folder, self.has_data = folder, False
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
        return self._server.alive and self._folder.is_dir() and not hangup.poll(0)

    def mark_ready(self) -> None:
        self.ready = True
        self._pid = self._hear()
        self._baseline = self.usage()

    def store(self, files: Mapping[str, bytes]) -> None:
        """Put the files into its folder, which no other job process can read."""
        for name, content in files.items():
            if os.sep in name:
                raise ValueError(f"{name!r} is a path.")
            with open(self._folder / name, "xb") as file:
                file.write(content)
        self.has_data = True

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
        rmtree(self._folder, ignore_errors=True)

    def _signal(self, number: int) -> None:
        with suppress(OSError):
            self._lifeline.send(bytes([number]))

    def _hear(self) -> int | None:
        with suppress(OSError):
            if data := self._lifeline.recv(NUMBER.size):
                return NUMBER.unpack(data)[0]
        return None
