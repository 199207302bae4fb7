"""The few system calls that Python does not wrap."""

import ctypes
import os
import signal

_PR_SET_PDEATHSIG = 1
_PR_SET_NO_NEW_PRIVS = 38
_CAPABILITY_VERSION_3 = 0x20080522
_CAP_DAC_OVERRIDE = 1

_libc = ctypes.CDLL(None, use_errno=True)


def call(function: str, *arguments: int | bytes | ctypes.Array | None) -> int:
    """Call the C library, and raise OSError if it fails. Integers go at full width, as the kernel reads them."""
    result = getattr(_libc, function)(*(ctypes.c_long(item) if isinstance(item, int) else item for item in arguments))
    if result == -1:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
    return result


def die_with_parent() -> None:
    """Have the kernel kill this process when the thread that forked it ends."""
    call("prctl", _PR_SET_PDEATHSIG, signal.SIGKILL, 0, 0, 0)


def drop_privileges() -> None:
    """Give up root's capabilities, and any way to gain some."""
    call("prctl", _PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0)
    header, sets = (ctypes.c_uint32 * 2)(_CAPABILITY_VERSION_3, 0), (ctypes.c_uint32 * 6)()
    call("capget", header, sets)
    # Root may need this one to read a Python that another user installed. Landlock still decides which files.
    kept = sets[0] & (1 << _CAP_DAC_OVERRIDE)
    call("capset", header, (ctypes.c_uint32 * 6)(kept, kept))
