"""The confinement of a job process. docs/sandbox.md states what it promises."""

import os
import platform
import resource
import site
import socket
import sys
import sysconfig
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from worker.isolation import landlock, linux, seccomp
from worker.isolation.messages import SandboxUnavailable
from worker.isolation.syscalls import ARCHITECTURES
from worker.isolation.usage import MB, usage

# What JAX, NumPy, pandas and scikit-learn read besides Python's own files.
_SYSTEM_PATHS = (
    "/lib",
    "/lib64",
    "/usr/lib",
    "/usr/lib64",
    "/usr/share/zoneinfo",
    "/etc/ld.so.cache",
    "/dev/null",
    "/dev/urandom",
    "/proc/cpuinfo",
    "/proc/self/maps",
    "/sys/devices/system/cpu",
    "/sys/fs/cgroup/cpu.max",
    "/sys/fs/cgroup/cpu/cpu.cfs_period_us",
    "/sys/fs/cgroup/cpu/cpu.cfs_quota_us",
)


def confine(warm_up: Callable[[], None], *, sandboxed: bool, memory_mb: int) -> None:
    """Limit this freshly forked process for good. Beyond the runtime, it can read only its working directory.

    `warm_up` starts JAX's threads. That has to follow Landlock, which does not bind earlier threads, and to precede
    the memory limit, so that a job's allowance does not depend on how many threads a machine gets.
    """
    with suppress(OSError):
        Path("/proc/self/oom_score_adj").write_text("1000")  # short of memory, the kernel ends a job, not the service
    if sandboxed:
        _restrict_files()
    warm_up()
    os.environ.clear()
    _limit_resources(memory_mb)
    if sandboxed:
        with _needing("seccomp"):
            seccomp.allow_only_computing()
        _verify()
        warm_up()  # shows, before any job depends on it, that JAX compiles and runs under the filter


def runtime_paths() -> set[str]:
    """Python, its packages and the system's libraries.

    Not sys.path: in a checkout it holds the project's root, and with that the data directory and `.env`.
    """
    paths = {*_SYSTEM_PATHS, sysconfig.get_path("stdlib"), *site.getsitepackages()}
    if site.ENABLE_USER_SITE:
        paths.add(site.getusersitepackages())
    paths.update(map(str, Path(sys.base_prefix, "lib").glob("*.so*")))
    for name, module in list(sys.modules.items()):
        if "." not in name and getattr(module, "__file__", None):
            paths.update(getattr(module, "__path__", ()))
    return paths


def _restrict_files() -> None:
    if platform.machine() not in ARCHITECTURES or sys.maxsize < 2**32:
        raise SandboxUnavailable(f"it needs 64-bit Linux on x86_64 or aarch64, not {sys.platform} {platform.machine()}")
    if (used := usage()) is None or used.threads != 1:
        raise SandboxUnavailable("/proc does not show the process to have a single thread")
    with _needing("Landlock (Linux 5.13 or later, with Landlock enabled)"):
        linux.drop_privileges()
        landlock.allow_only_reading({*runtime_paths(), "/proc/self/status", os.curdir})


def _limit_resources(memory_mb: int) -> None:
    limits = {resource.RLIMIT_CORE: 0, resource.RLIMIT_NOFILE: 256}
    if used := usage():
        # Not RLIMIT_AS: JAX and malloc reserve gigabytes of addresses that they never use.
        limits[resource.RLIMIT_DATA] = used.data + memory_mb * MB
    for name, value in limits.items():
        ceiling = resource.getrlimit(name)[1]
        limit = value if ceiling == resource.RLIM_INFINITY else min(value, ceiling)
        resource.setrlimit(name, (limit, limit))


def _verify() -> None:
    """A kernel that emulates Linux may accept the rules without enforcing them."""
    attempts: dict[str, Callable[[], object]] = {"Landlock": lambda: os.listdir("/"), "seccomp": socket.socket}
    for guard, attempt in attempts.items():
        with suppress(PermissionError):
            attempt()
            raise SandboxUnavailable(f"{guard} is accepted but not enforced")


@contextmanager
def _needing(feature: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise SandboxUnavailable(f"it needs {feature}, but the kernel answered: {error.strerror}") from error
