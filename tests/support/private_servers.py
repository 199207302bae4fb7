"""Postgres and Redis servers of a test's own, on free loopback ports, for it to stop, hang or empty.

Both ask for a password. Without their programs the tests skip, or fail if CI=true.
"""

import os
import secrets
import shutil
import signal
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import psycopg
import redis

from tests.support.deployment import wait_until
from tests.support.servers import missing


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def program(name):
    # Debian keeps Postgres's server programs off the path.
    folders = [*map(str, sorted(Path("/usr/lib/postgresql").glob("*/bin"), reverse=True)), *os.get_exec_path()]
    return shutil.which(name, path=os.pathsep.join(folders)) or missing(f"{name} is not installed")


class _Server:
    """`with` starts it. A subclass gives `_command`, `answers`, and the signal that ends it at once."""

    def __init__(self, password=None):
        self.password = password or secrets.token_hex(12)
        self.port = free_port()
        self._user = {}

    def __enter__(self):
        # Not under pytest's folder, which another user cannot enter.
        self._folder = tempfile.TemporaryDirectory(prefix="mmdn-server-")
        self.directory = Path(self._folder.name)
        self._prepare()
        self.start()
        return self

    def __exit__(self, *_):
        self.crash()
        self._folder.cleanup()

    def _prepare(self):
        pass

    def start(self):
        log_path = self.directory / "server.log"
        with log_path.open("a") as log:
            self._popen = subprocess.Popen(self._command(), cwd=self.directory, stdout=log, stderr=log, **self._user)
        wait_until(lambda: self._popen.poll() is not None or self.answers())
        assert self._popen.poll() is None, log_path.read_text()

    def crash(self):
        self._popen.send_signal(self._fatal_signal)
        self._popen.wait()

    @contextmanager
    def down(self):
        self.crash()
        try:
            yield
        finally:
            self.start()


class PrivateRedis(_Server):
    _fatal_signal = signal.SIGKILL

    @property
    def url(self):
        return f"redis://:{self.password}@127.0.0.1:{self.port}/0"

    def _command(self):
        address = ["--bind", "127.0.0.1", "--port", str(self.port)]
        return [program("redis-server"), *address, "--save", "", "--requirepass", self.password]

    def answers(self):
        try:
            with socket.create_connection(("127.0.0.1", self.port)):
                return self.execute("PING")
        except (OSError, redis.RedisError):
            return False

    def execute(self, *command):
        with redis.Redis.from_url(self.url) as client:
            return client.execute_command(*command)

    @contextmanager
    def hung(self):
        """It accepts connections, and answers nothing."""
        self._popen.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self._popen.send_signal(signal.SIGCONT)


class PrivatePostgres(_Server):
    """The user and the database are both named mmdn."""

    _fatal_signal = signal.SIGQUIT  # No checkpoint, so the next start recovers as after a crash.

    @property
    def url(self):
        return f"postgresql://mmdn:{self.password}@127.0.0.1:{self.port}/mmdn"

    def _prepare(self):
        if os.geteuid() == 0:  # Postgres refuses to run as root.
            self._user = {"user": "nobody"}
            shutil.chown(self.directory, "nobody")
        (self.directory / "password").write_text(self.password)
        (self.directory / "password").chmod(0o644)
        options = ["--no-sync", "--no-locale", "--encoding=UTF8", "--username=mmdn", "--auth=scram-sha-256"]
        run = {"cwd": self.directory, "check": True, "capture_output": True, **self._user}
        subprocess.run([program("initdb"), *options, "--pwfile=password", "data"], **run)
        subprocess.run([*self._command("--single"), "postgres"], input=b"CREATE DATABASE mmdn", **run)

    def _command(self, *mode):
        # A crash of the server, unlike one of the machine, loses nothing without fsync.
        return [program("postgres"), *mode, "-D", "data", "-F", "-h", "127.0.0.1", "-p", str(self.port), "-k", ""]

    def answers(self):
        try:
            psycopg.connect(self.url, connect_timeout=10).close()
        except psycopg.OperationalError:
            return False
        return True
