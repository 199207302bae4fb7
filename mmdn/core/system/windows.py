"""Files and processes on Windows. `posix` says what each name is for.

A lock is a file opened so that nobody else may write it. A group is a job object, which ends with its leader.
"""

import ctypes
import errno
import msvcrt
import os
import re
import shlex
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from ctypes.wintypes import DWORD, HANDLE, LPCWSTR, LPVOID
from functools import cache
from pathlib import Path
from typing import IO, Any

assert sys.platform == "win32"

ENDING_SIGNALS = (signal.SIGTERM, signal.SIGBREAK)
# After Ctrl-C or a closed console, and at a shutdown. The Task Manager gives 1, like any program that fails.
KILLED_CODES = (0xC000013A, 0x40010004)
MOST_PROCESSES = 60
NEEDED_VARIABLES = ("PATH", "PROCESSOR_ARCHITECTURE", "PYTHONHOME", "SYSTEMROOT", "TEMP", "TMP", "USERPROFILE")
SPEAKS_UTF8 = False
NOT_EXECUTABLE = "is no program. Name its interpreter"

# A virus scanner or an indexer opens new files for a moment. It is waited for so many pauses.
_PAUSE_SECONDS = 0.05
_MOST_PAUSES = 20
_NO_FILE_NAME = re.compile(r'[<>:"/\\|?*]|[. ]$|^(con|prn|aux|nul|(com|lpt)[1-9¹²³]) *(\.|$)', re.IGNORECASE)

# Windows' own names.
_GENERIC_READ = 0x80000000
_GENERIC_WRITE = 0x40000000
_FILE_SHARE_READ = 1
_FILE_SHARE_DELETE = 4
_OPEN_EXISTING = 3
_OPEN_ALWAYS = 4
_INVALID_HANDLE_VALUE = HANDLE(-1).value
_ERROR_SHARING_VIOLATION = 32
_JOB_OBJECT_EXTENDED_LIMIT_INFORMATION = 9
_JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE = 0x2000

_kernel = ctypes.WinDLL("kernel32", use_last_error=True)
_kernel.CreateFileW.argtypes = [LPCWSTR, DWORD, DWORD, LPVOID, DWORD, DWORD, HANDLE]
_kernel.CreateFileW.restype = HANDLE
_kernel.CreateJobObjectW.restype = HANDLE
_kernel.GetCurrentProcess.restype = HANDLE
_kernel.AssignProcessToJobObject.argtypes = [HANDLE, HANDLE]
_kernel.SetInformationJobObject.argtypes = [HANDLE, ctypes.c_int, LPVOID, DWORD]


class _JobLimits(ctypes.Structure):
    """JOBOBJECT_EXTENDED_LIMIT_INFORMATION on a 64-bit system, of which only the flags are used."""

    _fields_ = (("times", ctypes.c_int64 * 2), ("flags", DWORD), ("others", ctypes.c_int64 * 15))


def open_locked(path: Path, *, create: bool = True, wait: bool = False) -> int | None:
    access = _GENERIC_READ | _GENERIC_WRITE
    sharing = _FILE_SHARE_READ | _FILE_SHARE_DELETE
    disposition = _OPEN_ALWAYS if create else _OPEN_EXISTING
    while True:
        handle = _kernel.CreateFileW(str(path), access, sharing, None, disposition, 0, None)
        if handle != _INVALID_HANDLE_VALUE:
            return msvcrt.open_osfhandle(handle, os.O_APPEND | os.O_NOINHERIT)
        code = ctypes.get_last_error()
        if code != _ERROR_SHARING_VIOLATION:
            raise OSError(None, ctypes.FormatError(code).rstrip("."), str(path), code)
        if not wait:
            return None
        time.sleep(_PAUSE_SECONDS)


def replace_file(source: Path, target: Path) -> None:
    for _ in range(_MOST_PAUSES):
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(_PAUSE_SECONDS)
    raise PermissionError(errno.EACCES, "The file is read-only, or open in a program such as Excel", str(target))


def link(path: Path, target: Path) -> None:
    """A symbolic link needs an administrator. These kinds do not, but reach fewer places: then it is a copy."""
    import _winapi
    import shutil

    try:
        if target.is_dir():
            _winapi.CreateJunction(str(target), str(path))
        else:
            path.hardlink_to(target)
    except OSError:
        if target.is_dir():
            shutil.copytree(target, path, copy_function=shutil.copyfile, dirs_exist_ok=True)
        else:
            shutil.copyfile(target, path)


def is_private(path: Path, status: os.stat_result) -> bool:
    """The status says nothing of who may write. Windows keeps other users out of the profile's folder."""
    return path.resolve().is_relative_to(Path.home().resolve())


def is_file_name(name: str) -> bool:
    return not _NO_FILE_NAME.search(name)


def split_command(command: str) -> list[str]:
    """Backslashes and apostrophes belong to paths, so only double quotes group words."""
    words = shlex.shlex(command, posix=True)
    words.whitespace_split = True
    words.commenters = words.escape = ""
    words.quotes = '"'
    return list(words)


def is_held_open(pipe: IO[bytes]) -> bool:
    """It may be. Asking would block for as long as another thread reads."""
    return True


def start_group(command: list[str], **options: Any) -> subprocess.Popen[bytes]:
    flags = subprocess.CREATE_NEW_PROCESS_GROUP
    if not _kernel.GetConsoleCP():  # With no console to share, each would open a window.
        flags |= subprocess.CREATE_NO_WINDOW
    return subprocess.Popen(command, creationflags=flags, **options)


def start_python(arguments: list[str], shared: socket.socket, **options: Any) -> subprocess.Popen[bytes]:
    """A socket is shared with a process by its id. So this passes over a virtual environment's launcher."""
    interpreter = getattr(sys, "_base_executable", sys.executable)
    if interpreter != sys.executable:
        options["env"] = {**options.get("env", os.environ), "__PYVENV_LAUNCHER__": sys.executable}
    process = start_group([interpreter, *arguments], stdin=subprocess.PIPE, **options)
    assert process.stdin
    with suppress(OSError):  # It has ended, which the caller will see.
        os.write(process.stdin.fileno(), shared.share(process.pid).hex().encode())
    return process


def receive_socket() -> socket.socket:
    return socket.fromshare(bytes.fromhex(os.read(0, 4096).decode()))


def lead_group() -> None:
    _limit_group(_JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE)


def start_member(command: list[str], lock: int, **options: Any) -> subprocess.Popen[bytes]:
    """It cannot outlive the leader, so it needs no copy of the lock."""
    return subprocess.Popen(command, **options)


def release_group() -> None:
    _limit_group(0)


def kill_group(leader: subprocess.Popen[bytes]) -> None:
    leader.kill()


def kill_own_group() -> None:
    os.kill(os.getpid(), signal.SIGTERM)


def shield_children() -> None:
    """Windows has no masks. The processes ignore Ctrl-C only once they have started."""


@cache
def _join_new_job() -> int:
    """Only this process has the handle, which Windows closes however the process ends."""
    job = _kernel.CreateJobObjectW(None, None)
    if not job or not _kernel.AssignProcessToJobObject(job, _kernel.GetCurrentProcess()):
        raise ctypes.WinError(ctypes.get_last_error())
    return job


def _limit_group(flags: int) -> None:
    limits = _JobLimits(flags=flags)
    kind = _JOB_OBJECT_EXTENDED_LIMIT_INFORMATION
    if not _kernel.SetInformationJobObject(_join_new_job(), kind, ctypes.byref(limits), ctypes.sizeof(limits)):
        raise ctypes.WinError(ctypes.get_last_error())
