"""Compiles the C files of this folder into one shared library.

The wheel's build hook runs this file before anything is installed, so it imports only the standard library.
"""

import os
import platform
import shlex
import shutil
import subprocess
import sys
import zlib
from importlib.util import find_spec
from pathlib import Path

FOLDER = Path(__file__).parent
# A C compiler that installs as a Python package, for machines that have none.
SPARE_COMPILER = "ziglang==0.17.1"
# Fused multiply-adds would round differently from one processor to the next.
_FLAGS = ["-std=c11", "-O3", "-ffp-contract=off", "-fno-math-errno", "-fPIC", "-shared"]


def library() -> Path:
    """Where the library belongs. It is named after its sources, so that one built from others is never loaded."""
    sources = b"".join(path.read_bytes() for path in sorted(FOLDER.glob("*.[ch]")))
    return FOLDER / f"kernels-{sys.platform}-{platform.machine()}-{zlib.crc32(sources):08x}.so"


def compiler() -> list[str] | None:
    """The command that runs one, if there is any."""
    command = shlex.split(os.environ.get("CC") or "cc")
    if shutil.which(command[0]):
        return command
    return [sys.executable, "-m", "ziglang", "cc", "-mcpu=baseline", "-s"] if find_spec("ziglang") else None


def build() -> Path:
    """Compile the library, and remove older ones."""
    target, command = library(), compiler()
    if command is None:
        raise ImportError(f"mmdn needs a C compiler to build its search. Run `pip install {SPARE_COMPILER}` for one.")
    # Processes that start together may all build it, and none may load half a file.
    draft = target.with_name(f"draft-{os.getpid()}.so")
    ended = subprocess.run(
        [*command, *_FLAGS, *sorted(FOLDER.glob("*.c")), "-o", draft, "-lm"],
        env={"PATH": os.defpath, **os.environ},  # the fork server has no environment
        capture_output=True,
        text=True,
    )
    if ended.returncode:
        raise ImportError(f"{shlex.join(command)} could not build mmdn's search in {FOLDER}:\n{ended.stderr}")
    draft.replace(target)
    for older in set(FOLDER.glob("kernels-*.so")) - {target}:
        older.unlink(missing_ok=True)
    return target
