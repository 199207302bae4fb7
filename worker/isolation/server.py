"""The fork server: a process that has imported the library, and has neither computed nor seen a task or a setting.

Run as `python -m worker.isolation.server MEMORY_MB ROOT`, with a socket to the worker as its standard input. A request
is one byte, which is 1 for a sandbox, and four descriptors: the new process's channel, its output, a lifeline, and its
folder. The folders lie in ROOT, which this removes as it ends, since the worker may have been killed.
Each byte that arrives on a lifeline is a signal for that process, and the lifeline's end kills it. Only this parent
signals and reaps, so a signal never reaches another process that was given the same id.
"""

import gc
import io
import mimetypes
import os
import select
import signal
import socket
import sys
import traceback
from contextlib import suppress
from functools import partial
from importlib import import_module
from shutil import rmtree
from typing import NoReturn

from worker.isolation import linux
from worker.isolation.messages import NUMBER
from worker.isolation.sandbox import confine

# Loaded on first use elsewhere, which every job process would then pay for.
_PRELOADED = (
    "jax.scipy.linalg",
    "jax.scipy.special",
    "joblib",  # which reads its setting from the environment, and a job process has none
    "mmdn.method.search.pymoo_engine",
    "mmdn.strategies.costly.campaign",
    "mmdn.strategies.costly.prediction",
    "mmdn.strategies.linear.strategy",
    "mmdn.strategies.published.refine",
    "scipy.interpolate",
    "scipy.optimize",
)
_CHANNEL = 3


def serve(control: socket.socket, memory_mb: int) -> None:
    """Answer requests until the worker's end of `control` closes, however the worker ended."""
    children: dict[int, int] = {}  # process ids by lifeline
    events = select.poll()
    events.register(control, select.POLLIN)
    try:
        while True:
            for source, _ in events.poll():
                if source == control.fileno():
                    request, descriptors, _, _ = socket.recv_fds(control, 1, 4)
                    if not request:
                        return
                    channel, output, lifeline, folder = descriptors
                    if pid := _fork(channel, output, folder, bool(request[0]), memory_mb):
                        children[lifeline] = pid
                        events.register(lifeline, select.POLLIN)
                        _tell(lifeline, pid)
                    else:
                        os.close(lifeline)
                elif not _pass_signals(source, children[source]):
                    events.unregister(source)
                    _end(source, children.pop(source))
    finally:
        for lifeline, pid in children.items():
            _end(lifeline, pid)


def _fork(channel: int, output: int, folder: int, sandboxed: bool, memory_mb: int) -> int | None:
    parent = os.getpid()
    try:
        pid = os.fork()
    except OSError as error:  # out of processes or memory, which is no reason to end the jobs that are running
        print(f"A job process could not be started: {error}", file=sys.stderr)
        pid = None
    if pid == 0:
        _become_job(parent, channel, output, folder, sandboxed, memory_mb)
    os.close(channel)
    os.close(output)
    os.close(folder)
    return pid


def _become_job(parent: int, channel: int, output: int, folder: int, sandboxed: bool, memory_mb: int) -> NoReturn:
    try:
        from worker.isolation import job  # `main` has loaded it

        linux.die_with_parent()
        if os.getppid() == parent:
            os.fchdir(folder)
            os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
            os.dup2(output, 1)
            os.dup2(output, 2)
            os.dup2(channel, _CHANNEL)
            os.closerange(_CHANNEL + 1, os.sysconf("SC_OPEN_MAX"))
            prepare = partial(confine, sandboxed=sandboxed, memory_mb=memory_mb)
            job.serve(io.FileIO(_CHANNEL, "r+", closefd=False), prepare=prepare, sandboxed=sandboxed)
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(1)


def _pass_signals(lifeline: int, pid: int) -> bool:
    """False once the worker has let go of the lifeline."""
    try:
        signals = os.read(lifeline, 64)
    except ConnectionError:
        return False
    for number in signals:
        with suppress(ProcessLookupError):
            os.kill(pid, number)
    return bool(signals)


def _end(lifeline: int, pid: int) -> None:
    with suppress(ProcessLookupError):
        os.kill(pid, signal.SIGKILL)
    _tell(lifeline, os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]))
    os.close(lifeline)


def _tell(lifeline: int, number: int) -> None:
    with suppress(ConnectionError):
        os.write(lifeline, NUMBER.pack(number))


def main() -> None:
    gc.disable()  # its walks over the modules, which live for good, would take a fifth of the start
    for name in ("worker.isolation.job", *_PRELOADED):
        import_module(name)
    # Matplotlib insists on a writable directory, but looks for one only once.
    matplotlib = import_module("matplotlib")
    matplotlib.get_configdir(), matplotlib.get_cachedir()
    mimetypes.init()  # which reads files in /etc, when pandas first opens a workbook
    sys.dont_write_bytecode = True  # A job process may not.
    gc.freeze()  # otherwise the first collection in each fork copies every page of these modules
    gc.enable()
    serve(socket.socket(fileno=0), int(sys.argv[1]))
    rmtree(sys.argv[2], ignore_errors=True)
    os._exit(0)  # tearing the imports down would take most of a second


if __name__ == "__main__":
    main()
