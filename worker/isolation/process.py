"""The worker's handle on a job process, and what it needs of `forking` or `spawning`, which start them."""

import errno
import os
import socket
import sys
from collections.abc import Mapping
from pathlib import Path
from shutil import rmtree
from typing import Protocol

from mmdn.core.system import system
from worker.isolation.usage import MB, Usage, usage

# All that a job process learns of its surroundings, besides what it inherits.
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
_INHERITED = (*system.NEEDED_VARIABLES, "OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE")


def build_environment(scratch: str) -> dict[str, str]:
    """Matplotlib insists on a writable folder, and gets `scratch`."""
    inherited = {name: os.environ[name] for name in _INHERITED if name in os.environ}
    search_path = os.pathsep.join(os.path.abspath(entry) for entry in sys.path)
    return {**_ENVIRONMENT, **inherited, "PYTHONPATH": search_path, "MPLCONFIGDIR": scratch}


class Launcher(Protocol):
    @property
    def alive(self) -> bool: ...

    def launch(self, sandboxed: bool) -> "JobProcess":
        """Does not wait for the process."""

    def close(self) -> None:
        """End every process that it has launched."""


class Control(Protocol):
    """The means to watch and to end one process."""

    @property
    def alive(self) -> bool: ...

    @property
    def pid(self) -> int | None:
        """Known without a wait once the process is ready."""

    def freeze(self) -> None:
        """Keep it from running until `thaw`."""

    def thaw(self) -> None: ...

    def exit_code(self) -> int | None:
        """End it, and wait. Negative for a signal; None if the fork server died or could not fork."""

    def close(self) -> None:
        """End it."""


class JobProcess:
    """`channel` carries frames, and `output` whatever it prints. It works in `folder`."""

    def __init__(self, control: Control, folder: Path, channel: socket.socket, output: socket.socket) -> None:
        self.control = control
        self.channel = channel
        self.output = output
        self.ready = False
        self.has_data = False
        self.problems: set[str] = set()  # keys of those it has loaded
        self.tainted = False  # whether it was ever given uploaded code
        self._folder = folder
        self._pid: int | None = None
        self._baseline: Usage | None = None
        channel.setblocking(False)
        output.setblocking(False)

    @property
    def alive(self) -> bool:
        return self.control.alive and self._folder.is_dir()

    def mark_ready(self) -> None:
        self.ready = True
        self._pid = self.control.pid
        self._baseline = self.usage()

    def store(self, files: Mapping[str, bytes]) -> None:
        """Put the files into its folder, which no other job process can read."""
        for name, content in files.items():
            if os.sep in name:
                raise ValueError(f"{name!r} is a path.")
            if not system.is_file_name(name):  # The API may run on another system.
                raise OSError(errno.EINVAL, f"This system allows no file named {name!r}")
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

    def close(self) -> None:
        self.control.close()
        self.channel.close()
        self.output.close()
        rmtree(self._folder, ignore_errors=True)
