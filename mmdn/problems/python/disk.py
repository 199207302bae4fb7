"""Compiled programs on disk, so that a new process need not compile them again. A fault here is only ever a miss."""

import hashlib
import os
import pickle
import platform
import re
from contextlib import suppress
from functools import cache
from pathlib import Path
from secrets import token_hex
from typing import Any

import jax
import jaxlib
from jax.experimental import serialize_executable

from mmdn.core.system import system

MOST_BYTES = 100 * 2**20

# A job process turns this off. It has no environment in which to say so.
enabled = True

_SUFFIX = ".mmdn-program"
_CHECKSUM_BYTES = hashlib.sha256().digest_size
# The modules that decide what a program of a given skeleton and name computes.
_SOURCES = (
    "problems/python/skeleton",
    "problems/python/compiler",
    "problems/python/derivatives",
    "problems/python/exactness",
    "evaluation/compiled",
)


def folder() -> Path | None:
    """Where the programs are, or None if they are not kept. They get run, so only this user may be able to write it."""
    given = os.environ.get("MMDN_CACHE_DIR")
    if given == "off" or not enabled:
        return None
    try:
        path = Path(given or Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache", "mmdn")).expanduser()
        if not path.is_absolute():  # It would move with the working directory, into folders that came from anywhere.
            return None
        path.mkdir(mode=0o700, parents=True, exist_ok=True)
        return path if system.is_private(path, path.stat()) else None
    except (OSError, RuntimeError):
        return None


def read(key: str) -> Any:
    """The program, or None."""
    with suppress(Exception):
        if path := _path(key):
            with path.open("rb") as file:
                checksum, body = file.read(_CHECKSUM_BYTES), file.read()
                if not system.is_private(path, os.fstat(file.fileno())) or hashlib.sha256(body).digest() != checksum:
                    return None
            with suppress(OSError):
                os.utime(path)
            code, inputs, outputs = pickle.loads(body)
            return serialize_executable.deserialize_and_load(code, inputs, outputs, execution_devices=jax.devices()[:1])
    return None


def write(key: str, compiled: Any) -> None:
    with suppress(Exception):
        if path := _path(key):
            body = pickle.dumps(serialize_executable.serialize(compiled))
            draft = path.with_stem(token_hex())  # so that no reader sees half a file
            with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
                file.write(hashlib.sha256(body).digest() + body)
            draft.replace(path)
            _trim(path.parent)


def _trim(home: Path) -> None:
    """Remove the programs that were used longest ago."""
    files = [(entry.stat(), entry.path) for entry in os.scandir(home) if entry.name.endswith(_SUFFIX)]
    held = 0
    for status, path in sorted(files, key=lambda file: -file[0].st_mtime):
        held += status.st_size
        if held > MOST_BYTES:
            os.unlink(path)


def _path(key: str) -> Path | None:
    if not (home := folder()):
        return None
    settings = sorted(jax.config.values.items()), os.environ.get("XLA_FLAGS")
    return home / (hashlib.sha256(f"{_installation()} {settings} {key}".encode()).hexdigest() + _SUFFIX)


@cache
def _installation() -> str:
    """All else that machine code depends on. One home folder may serve a cluster's different processors."""
    try:
        with open("/proc/cpuinfo") as file:
            lines = re.findall(r"^(?:model name|flags|Features|CPU part)\s*:.*", file.read(8192), re.MULTILINE)
    except OSError:
        lines = []
    sources = b"".join((Path(__file__).parents[2] / f"{name}.py").read_bytes() for name in _SOURCES)
    versions = platform.python_version(), jax.__version__, jaxlib.__version__, hashlib.sha256(sources).hexdigest()
    return repr((versions, platform.machine(), sorted(set(lines)) or platform.node(), jax.default_backend()))
