"""Postgres, Redis and nginx servers of a test's own, on free loopback ports, for it to stop, hang or empty.

The first two ask for a password. Without their programs the tests skip, or fail if CI=true.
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
    # Debian keeps Postgres's server programs off the path, and nginx off that of most users.
    folders = [*map(str, sorted(Path("/usr/lib/postgresql").glob("*/bin"), reverse=True)), *os.get_exec_path()]
    folders.append("/usr/sbin")
    return shutil.which(name, path=os.pathsep.join(folders)) or missing(f"{name} is not installed")


def certificate(directory, name="IP:127.0.0.1"):
    """Write a throw-away ca.pem, and the server.pem and server.key that it signs for `name`. Returns the first."""
    new = [program("openssl"), "req", "-x509", "-nodes", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1"]
    authority = "-subj /CN=authority -keyout ca.key -out ca.pem -addext keyUsage=keyCertSign"
    server = (
        f"-subj /CN=server -keyout server.key -out server.pem -CA ca.pem -CAkey ca.key -addext subjectAltName={name}"
    )
    for options in authority, f"{server} -addext basicConstraints=CA:FALSE":
        subprocess.run([*new, *options.split()], cwd=directory, check=True, capture_output=True)
    return directory / "ca.pem"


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


class PrivateTlsRedis(PrivateRedis):
    """Also speaks TLS, at `tls_url`, with a certificate for `name` that the file `ca` vouches for."""

    def __init__(self, name="IP:127.0.0.1"):
        super().__init__()
        self._name, self._tls_port = name, free_port()
        self.tls_url = f"rediss://:{self.password}@127.0.0.1:{self._tls_port}/0"

    def _prepare(self):
        self.ca = certificate(self.directory, self._name)

    def _command(self):
        files = ["--tls-cert-file", "server.pem", "--tls-key-file", "server.key"]
        return [*super()._command(), "--tls-port", str(self._tls_port), "--tls-auth-clients", "no", *files]


class PrivateNginx(_Server):
    """Serves these `location` blocks over TLS, at `url`, with a certificate that the file `ca` vouches for."""

    _fatal_signal = signal.SIGKILL

    def __init__(self, locations):
        super().__init__()
        self._locations = locations
        self.url = f"https://127.0.0.1:{self.port}"

    def _prepare(self):
        self.ca = certificate(self.directory)
        self.directory.chmod(0o755)
        folders = "".join(f"{kind}_temp_path {kind};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
        tls = f"listen 127.0.0.1:{self.port} ssl; ssl_certificate server.pem; ssl_certificate_key server.key;"
        (self.directory / "nginx.conf").write_text(
            "daemon off; master_process off; pid nginx.pid; error_log stderr; events {}\n"
            f"http {{ access_log off; {folders} server {{ {tls}\n{self._locations}\n}} }}"
        )

    def _command(self):
        return [program("nginx"), "-p", self.directory, "-c", "nginx.conf"]

    def answers(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0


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
