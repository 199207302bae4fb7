"""Landlock: the kernel lets this process read the given paths, and do nothing else with the file system."""

import os
import struct
from collections.abc import Iterable

from worker.isolation.linux import call

# The same numbers on every architecture.
_CREATE_RULESET, _ADD_RULE, _RESTRICT_SELF = 444, 445, 446
_ASK_VERSION = _PATH_BENEATH = 1
_READ_FILE, _READ_DIRECTORY = 1 << 2, 1 << 3


def allow_only_reading(paths: Iterable[str]) -> None:
    """Binds the calling thread and those that it starts later. Paths that do not exist are left out."""
    ruleset = _deny_everything()
    try:
        for path in filter(os.path.exists, paths):
            rights = _READ_FILE | _READ_DIRECTORY if os.path.isdir(path) else _READ_FILE
            target = os.open(path, os.O_PATH)
            try:
                call("syscall", _ADD_RULE, ruleset, _PATH_BENEATH, struct.pack("=Qi", rights, target), 0)
            finally:
                os.close(target)
        call("syscall", _RESTRICT_SELF, ruleset, 0)
    finally:
        os.close(ruleset)


def _deny_everything() -> int:
    """A ruleset that handles every right this kernel knows: what it does not handle stays allowed."""
    version = call("syscall", _CREATE_RULESET, None, 0, _ASK_VERSION)
    file_rights = {1: 13, 2: 14, 3: 15, 4: 15}.get(version, 16)
    tcp = 0b11 if version >= 4 else 0  # bind and connect
    scopes = 0b11 if version >= 6 else 0  # abstract sockets and signals
    attributes = struct.pack("=QQQ", (1 << file_rights) - 1, tcp, scopes)
    return call("syscall", _CREATE_RULESET, attributes, len(attributes), 0)
