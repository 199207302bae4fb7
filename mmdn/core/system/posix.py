"""Files and processes on Linux and macOS."""

import fcntl
import os
import select
import shlex
import signal
import socket
import stat
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

assert sys.platform != "win32"

# Besides Ctrl-C, what asks a process to end.
ENDING_SIGNALS = (signal.SIGTERM, signal.SIGHUP)
# No program ends itself with these exit codes. A person, a scheduler or the kernel ended it.
KILLED_CODES = (-signal.SIGKILL, -signal.SIGTERM, -signal.SIGHUP, -signal.SIGINT)
# How many processes one pool can wait for.
MOST_PROCESSES = sys.maxsize
# The environment variables without which Python or its libraries may not start.
NEEDED_VARIABLES = ("LD_LIBRARY_PATH", "PYTHONHOME")
# Whether programs can be expected to read and write UTF-8 without being told to.
SPEAKS_UTF8 = True
NOT_EXECUTABLE = "is not executable. Use chmod +x, or name its interpreter"


def open_locked(path: Path, *, create: bool = True, wait: bool = False) -> int | None:
    """A descriptor for reading and appending, or None if another holds the file. Others can still read or rename it.

    The lock lasts until every copy of the descriptor is closed, also those that other processes have inherited.
    """
    descriptor = os.open(path, os.O_RDWR | os.O_APPEND | (os.O_CREAT if create else 0), 0o666)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
    except BlockingIOError:
        os.close(descriptor)
        return None
    except BaseException:
        os.close(descriptor)
        raise
    return descriptor


def replace_file(source: Path, target: Path) -> None:
    source.replace(target)


def link(path: Path, target: Path) -> None:
    """Let a file or folder be read at a second path."""
    path.symlink_to(target)


def is_private(path: Path, status: os.stat_result) -> bool:
    """Whether only this user can write it."""
    return status.st_uid == os.getuid() and not status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)


def is_file_name(name: str) -> bool:
    """Whether this can name an ordinary file within a folder."""
    return "/" not in name


def split_command(command: str) -> list[str]:
    """Raises ValueError if a quotation is left open."""
    return shlex.split(command)


def is_held_open(pipe: IO[bytes]) -> bool:
    """Whether some process may still write to it."""
    watcher = select.poll()
    try:
        watcher.register(pipe, select.POLLHUP)
    except ValueError:  # It was closed at this end.
        return False
    return not watcher.poll(0)


def start_group(command: list[str], **options: Any) -> subprocess.Popen[bytes]:
    """Start a process that Ctrl-C does not reach. If it calls `lead_group`, its descendants can be ended with it.

    The `options` are those of Popen.
    """
    return subprocess.Popen(command, start_new_session=True, **options)


def start_python(arguments: list[str], shared: socket.socket, **options: Any) -> subprocess.Popen[bytes]:
    """`start_group` for this Python. Its standard input is a pipe, from which it must first `receive_socket`."""
    process = start_group([sys.executable, *arguments], stdin=subprocess.PIPE, pass_fds=[shared.fileno()], **options)
    assert process.stdin
    with suppress(BrokenPipeError):  # It has ended, which the caller will see.
        os.write(process.stdin.fileno(), str(shared.fileno()).encode())
    return process


def receive_socket() -> socket.socket:
    return socket.socket(fileno=int(os.read(0, 64)))


def lead_group() -> None:
    """For a process from `start_group`, before it starts others. Here its session has seen to that."""


def start_member(command: list[str], lock: int, **options: Any) -> subprocess.Popen[bytes]:
    """Start a process of this one's group, such that `lock` is held for as long as either lives."""
    return subprocess.Popen(command, pass_fds=[lock], **options)


def release_group() -> None:
    """Let the group's other processes outlive this one, as here they do anyway."""


def kill_group(leader: subprocess.Popen[bytes]) -> None:
    with suppress(ProcessLookupError, PermissionError):  # macOS gives the second if all of them have ended.
        os.killpg(leader.pid, signal.SIGKILL)


def kill_own_group() -> None:
    """This does not return."""
    os.killpg(os.getpid(), signal.SIGKILL)


def shield_children() -> None:
    """Keep Ctrl-C from the processes of a pool that this thread starts, even while they still import."""
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # Starting it later would lift the mask.
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
