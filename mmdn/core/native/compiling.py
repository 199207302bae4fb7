"""Compiles the C files of this folder into one shared library, for this machine or for another system.

The wheel's build hook runs this file before anything is installed, so it imports only the standard library.
As a script, it fails unless this machine's own compiler works.
"""

import os
import platform
import shlex
import shutil
import subprocess
import sys
import sysconfig
import zlib
from collections.abc import Iterable
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

FOLDER = Path(__file__).parent
# A C compiler that installs as a Python package. It serves machines that have none, and compiles for other systems.
SPARE_COMPILER = "ziglang==0.17.1"
_ZIG = [sys.executable, "-m", "ziglang", "cc", "-mcpu=baseline", "-s"]
# Fused multiply-adds would round differently from one processor to the next.
_FLAGS = ["-std=c11", "-O3", "-ffp-contract=off", "-fno-math-errno", "-fPIC", "-shared"]
_TRIAL_SOURCE = "#include <math.h>\ndouble trial(double x) { return pow(x, x); }\n"


class Target(NamedTuple):
    """A kind of machine, as Python there names its `system` and `machine`, and as Zig does in a `triple`."""

    system: str
    machine: str
    triple: str


# By the platform tag of their wheels. Zig links against the oldest system that the tag allows.
TARGETS = {
    "manylinux_2_17_x86_64": Target("linux", "x86_64", "x86_64-linux-gnu.2.17"),
    "manylinux_2_17_aarch64": Target("linux", "aarch64", "aarch64-linux-gnu.2.17"),
    "macosx_11_0_arm64": Target("darwin", "arm64", "aarch64-macos.11.0"),
    "win_amd64": Target("win32", "win-amd64", "x86_64-windows-gnu"),
}


def name_library(system: str, machine: str) -> str:
    """It is named after its sources, so that one built from others is never loaded."""
    sources = b"".join(path.read_bytes() for path in sorted(FOLDER.glob("*.[ch]")))
    suffix = "dll" if system == "win32" else "so"
    return f"kernels-{system}-{machine}-{zlib.crc32(sources):08x}.{suffix}"


def library() -> Path:
    """Where this machine's library belongs."""
    # Windows on Arm also runs a Python for x86-64, and `platform` names the processor there.
    machine = sysconfig.get_platform() if sys.platform == "win32" else platform.machine()
    return FOLDER / name_library(sys.platform, machine)


def find_own_compiler() -> list[str] | None:
    """The command in CC, or `cc`, if what it builds can be loaded. A Mac has a `cc` even without developer tools."""
    given = os.environ.get("CC") or "cc"
    command = [given] if shutil.which(given) else shlex.split(given)
    with TemporaryDirectory() as folder:
        source = Path(folder, "trial.c")
        source.write_text(_TRIAL_SOURCE, encoding="ascii")
        trial = source.with_suffix(library().suffix)
        try:
            _compile(command, [source], trial)
        except ImportError:
            return None
        # In another process, since Windows cannot delete a library that is loaded.
        loading = [sys.executable, "-I", "-S", "-c", "import ctypes, sys; ctypes.CDLL(sys.argv[1]).trial", str(trial)]
        return None if subprocess.run(loading, capture_output=True).returncode else command


def build() -> Path:
    """Compile this machine's library, and remove older ones."""
    path = library()
    command = find_own_compiler() or (_ZIG if find_spec("ziglang") else None)
    if command is None:
        raise ImportError(f"mmdn needs a working C compiler for its search. Run `pip install {SPARE_COMPILER}`.")
    # Processes that start together may all build it, and none may load half a file.
    draft = path.with_stem(f"draft-{os.getpid()}")
    _compile(command, FOLDER.glob("*.c"), draft)
    draft.replace(path)
    for leftover in {*FOLDER.glob(f"kernels-*{path.suffix}"), *FOLDER.glob(f"{draft.stem}.*")} - {path}:
        leftover.unlink(missing_ok=True)
    return path


def cross_build(target: Target, folder: Path) -> Path:
    path = folder / name_library(target.system, target.machine)
    _compile([*_ZIG, "-target", target.triple], FOLDER.glob("*.c"), path)
    return path


def _compile(command: list[str], sources: Iterable[Path], output: Path) -> None:
    try:
        ended = subprocess.run(
            [*command, *_FLAGS, *sorted(sources), "-o", output, "-lm"],
            env={"PATH": os.defpath, **os.environ},  # the fork server has no environment
            capture_output=True,
            text=True,
            errors="replace",
        )
    except OSError as error:
        raise ImportError(f"{shlex.join(command)} did not start: {error.strerror}.") from None
    if ended.returncode:
        raise ImportError(f"{shlex.join(command)} could not build mmdn's search in {FOLDER}:\n{ended.stderr}")


if __name__ == "__main__":
    sys.exit(find_own_compiler() is None)
