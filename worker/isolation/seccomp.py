"""seccomp: an allow-list of system calls. Any other fails with EPERM, which Python raises as PermissionError."""

import ctypes
import errno
import mmap
import os
import platform
import signal
import struct
from typing import NamedTuple

from worker.isolation.linux import call
from worker.isolation.syscalls import ARCHITECTURES, HARMLESS, SPECIAL

# Classic BPF, run over struct seccomp_data.
_LOAD, _AND, _JUMP_IF_EQUAL, _RETURN = 0x20, 0x54, 0x15, 0x06
_NUMBER_AT, _ARCHITECTURE_AT, _ARGUMENTS_AT = 0, 4, 16
_ALLOW, _FAIL_WITH, _KILL = 0x7FFF0000, 0x00050000, 0x80000000
_SET_FILTER = _ALL_THREADS = 1

_MAP_GROWSDOWN = 0x100
_CLONE_THREAD = 0x10000
_CLONE_NAMESPACES = 0x7E020000


class Test(NamedTuple):
    """Holds if the masked 32 bits of an argument, its low half unless `high`, are one of `values`."""

    argument: int
    values: tuple[int, ...]
    mask: int = 0xFFFFFFFF
    high: bool = False


def _conditions(pid: int) -> dict[str, list[Test]]:
    # Landlock before Linux 6.2 does not see O_TRUNC.
    writing = os.O_WRONLY | os.O_RDWR | os.O_CREAT | os.O_TRUNC
    return {
        "open": [Test(1, (0,), writing)],
        "openat": [Test(2, (0,), writing)],
        # RLIMIT_DATA counts neither shared mappings nor stacks.
        "mmap": [Test(3, (0,), mmap.MAP_SHARED | _MAP_GROWSDOWN)],
        # MADV_NORMAL to MADV_DONTNEED, MADV_FREE, and huge pages on and off.
        "madvise": [Test(2, (0, 1, 2, 3, 4, 8, 14, 15))],
        "clone": [Test(0, (_CLONE_THREAD,), _CLONE_THREAD | _CLONE_NAMESPACES)],
        # Duplicating and flags. Not F_SETOWN, which aims signals at other processes, nor locks and leases.
        "fcntl": [Test(1, (0, 1, 2, 3, 4, 1030))],
        # TCGETS, FIONCLEX and FIOCLEX.
        "ioctl": [Test(1, (0x5401, 0x5450, 0x5451))],
        # A thread's name. Not PR_SET_PDEATHSIG, by which the process could outlive the worker.
        "prctl": [Test(0, (15, 16))],
        # Reading its own limits: the pointer to new ones must be null.
        "prlimit64": [Test(0, (0,)), Test(2, (0,)), Test(2, (0,), high=True)],
        # abort(). With SIGCONT a process could undo its own freezing.
        "tgkill": [Test(0, (pid,)), Test(2, (signal.SIGABRT,))],
    }


def allow_only_computing() -> None:
    """Binds every thread of this process, for good."""
    machine = platform.machine()
    code = ctypes.create_string_buffer(program(machine, os.getpid()))
    header = struct.pack("HP", len(code) // 8, ctypes.addressof(code))
    if call("syscall", _numbers(machine)["seccomp"], _SET_FILTER, _ALL_THREADS, header):
        raise OSError(errno.ESRCH, "a thread could not be bound")


def program(machine: str, pid: int) -> bytes:
    """The filter for the process `pid` on the architecture `machine`."""
    refuse, allow = _step(_RETURN, _FAIL_WITH | errno.EPERM), _step(_RETURN, _ALLOW)
    bodies = {name: [allow] for name in HARMLESS}
    for name, tests in _conditions(pid).items():
        bodies[name] = [step for test in tests for step in (*_skip_next_if(test), refuse)] + [allow]
    # A filter cannot read clone3's flags, which lie in memory. On ENOSYS the C library falls back to clone.
    bodies["clone3"] = [_step(_RETURN, _FAIL_WITH | errno.ENOSYS)]

    steps = [
        _step(_LOAD, _ARCHITECTURE_AT),
        _step(_JUMP_IF_EQUAL, ARCHITECTURES[machine], then=1),
        _step(_RETURN, _KILL),
        _step(_LOAD, _NUMBER_AT),
    ]
    for name, number in _numbers(machine).items():
        if body := bodies.get(name):
            steps += [_step(_JUMP_IF_EQUAL, number, otherwise=len(body)), *body]
    return b"".join([*steps, refuse])


def _numbers(machine: str) -> dict[str, int]:
    column = list(ARCHITECTURES).index(machine)
    return {name: number for name, row in (SPECIAL | HARMLESS).items() if (number := row[column]) is not None}


def _skip_next_if(test: Test) -> list[bytes]:
    jumps = [_step(_JUMP_IF_EQUAL, value, then=len(test.values) - place) for place, value in enumerate(test.values)]
    return [_step(_LOAD, _ARGUMENTS_AT + 8 * test.argument + 4 * test.high), _step(_AND, test.mask), *jumps]


def _step(operation: int, operand: int, *, then: int = 0, otherwise: int = 0) -> bytes:
    return struct.pack("=HBBI", operation, then, otherwise, operand)
