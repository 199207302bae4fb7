"""How the worker gets job processes on Windows and macOS: each is a new Python, and has no sandbox.

Windows cannot fork, and the libraries of macOS may crash in a fork.
"""

import os
import socket
import subprocess
from contextlib import suppress
from pathlib import Path
from shutil import rmtree
from tempfile import mkdtemp
from threading import Thread
from weakref import WeakSet

from mmdn.core.system import system
from worker.isolation.process import JobProcess, build_environment

# A process whose channel has closed is about to end. It gets this long to do so with an exit code of its own.
_ENDING_SECONDS = 2.0


class Spawner:
    def __init__(self) -> None:
        self._root = Path(mkdtemp(prefix="mmdn-jobs-"))  # of the job processes' folders
        self._children: WeakSet[_Child] = WeakSet()

    @property
    def alive(self) -> bool:
        return True

    def launch(self, sandboxed: bool) -> JobProcess:
        assert not sandboxed
        self._root.mkdir(mode=0o700, exist_ok=True)  # The system may have cleaned it away.
        folder = Path(mkdtemp(dir=self._root))
        channel, theirs = socket.socketpair()
        with theirs:
            if channel.family in (socket.AF_INET, socket.AF_INET6):  # On Windows. Small frames must not be held back.
                for end in channel, theirs:
                    end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            process = system.start_python(
                ["-P", "-m", "worker.isolation.spawned", str(self._root)],
                theirs,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                env=build_environment(str(self._root)),
                cwd=folder,
            )
        output, relayed = socket.socketpair()
        child = _Child(process, relayed)
        self._children.add(child)
        return JobProcess(child, folder, channel, output)

    def close(self) -> None:
        for child in list(self._children):
            child.close()
        rmtree(self._root, ignore_errors=True)


class _Child:
    """The `Control` of a spawned process. It relays what that prints, since Windows can wait only for sockets."""

    def __init__(self, process: subprocess.Popen[bytes], relayed: socket.socket) -> None:
        self._process = process
        self._relay = Thread(target=self._relay_output, args=(relayed,), name="job output", daemon=True)
        self._relay.start()

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    @property
    def pid(self) -> int:
        return self._process.pid

    def freeze(self) -> None:
        """Only code that the operator trusts runs here."""

    def thaw(self) -> None:
        pass

    def exit_code(self) -> int:
        self._relay.join(_ENDING_SECONDS)  # which also lets its last words arrive
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_ENDING_SECONDS)
        self.close()
        return self._process.returncode

    def close(self) -> None:
        """This waits, since Windows cannot delete the folder of a process that is running."""
        if self.alive:
            system.kill_group(self._process)
        self._process.wait()
        assert self._process.stdin
        self._process.stdin.close()

    def _relay_output(self, relayed: socket.socket) -> None:
        assert self._process.stdout
        with relayed, self._process.stdout as printed, suppress(OSError):
            while chunk := os.read(printed.fileno(), 2**16):
                relayed.sendall(chunk)
