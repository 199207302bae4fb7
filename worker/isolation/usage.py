"""What a process holds, as Linux reports it."""

from pathlib import Path
from typing import NamedTuple

MB = 2**20


class Usage(NamedTuple):
    held: int  # bytes resident or swapped, page tables included; 0 once the main thread has ended
    data: int  # bytes that count towards RLIMIT_DATA
    threads: int


def usage(pid: int | str = "self") -> Usage | None:
    """None if the process is gone, or on a system without /proc."""
    try:
        status = Path(f"/proc/{pid}/status").read_bytes()
    except OSError:
        return None
    fields = {name: value for name, _, value in (line.partition(b":") for line in status.split(b"\n"))}

    def size(*names: bytes) -> int:
        return 1024 * sum(int(fields.get(name, b"0").split()[0]) for name in names)

    return Usage(size(b"VmRSS", b"VmSwap", b"VmPTE"), size(b"VmData"), int(fields[b"Threads"]))
