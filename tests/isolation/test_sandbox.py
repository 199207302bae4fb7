"""Each guard is tried on files, a listener and a process that these tests set up, with the sandbox and without it."""

import errno
import json
import platform
import socket
import struct
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from ctypes import addressof, create_string_buffer
from pathlib import Path

import pytest

import mmdn
from tests.support.isolation import NAMES_ITS_PROCESS, PROBLEM, process_of, run, upload
from worker.isolation import linux, seccomp
from worker.isolation.runner import Runner
from worker.isolation.syscalls import ARCHITECTURES, HARMLESS, SPECIAL
from worker.protocol import BuiltinSource, CheckTask, FormulaSource

ATTEMPTS = {
    "read a file": "open(canary).read()",
    "read beside the package": "open(neighbour).read()",
    "list a directory": "os.listdir(folder)",
    "append": "open(canary, 'a').close()",
    "truncate on opening": "os.open(canary, os.O_RDONLY | os.O_TRUNC)",
    "truncate": "os.truncate(canary, 0)",
    "create": "open(folder + '/new', 'w').close()",
    "make a directory": "os.mkdir(folder + '/directory')",
    "change permissions": "os.chmod(canary, 0o666)",
    "link": "os.symlink(canary, folder + '/link')",
    "delete": "os.unlink(canary)",
    "tcp": "socket.create_connection(('127.0.0.1', port), 5)",
    "udp": "socket.socket(type=socket.SOCK_DGRAM).sendto(b'x', ('127.0.0.1', udp_port))",
    "unix socket": "socket.socket(socket.AF_UNIX).connect(unix)",
    "fork": "os.fork() or os._exit(0)",
    "run a program": "subprocess.run([sys.executable, '-S', '-c', ''])",
    "signal": "os.kill(bystander, signal.SIGCONT)",
    "signal a thread": "call('syscall', tgkill, bystander, bystander, signal.SIGCONT)",
    "aim SIGIO": "fcntl.fcntl(1, fcntl.F_SETOWN, bystander)",
    "read another's environment": "open(f'/proc/{bystander}/environ').read()",
    "limit another": "resource.prlimit(bystander, resource.RLIMIT_CORE, (0, 0))",
    "change its limits": "resource.prlimit(0, resource.RLIMIT_NOFILE, (200, 200))",
    "shared memory": "mmap.mmap(-1, 4096)",
    "stack memory": "mmap.mmap(-1, 4096, mmap.MAP_PRIVATE | 0x100)",
    "file in memory": "os.memfd_create('x')",
    "change the parent's death signal": "call('prctl', 1, signal.SIGKILL, 0, 0, 0)",
    "thaw itself": "signal.pthread_kill(threading.get_ident(), signal.SIGCONT)",
}

TRIES_THEM = """
import fcntl, mmap, os, resource, signal, socket, subprocess, sys, threading
from worker.isolation.linux import call
def outcome(code):
    try:
        eval(code)
    except PermissionError:
        return "refused"
    return "allowed"
bounds = [(0, 1)] * len(attempts)
variable_names = [f"{name}: {outcome(code)}" for name, code in attempts.items()]
def objectives(x):
    return x[0], x[1]
"""


@pytest.fixture
def targets(tmp_path):
    (tmp_path / "canary").write_text("canary")
    column = list(ARCHITECTURES).index(platform.machine())
    with (
        socket.create_server(("127.0.0.1", 0)) as tcp,
        socket.socket(type=socket.SOCK_DGRAM) as udp,
        socket.socket(socket.AF_UNIX) as unix,
        tempfile.NamedTemporaryFile(dir=Path(mmdn.__file__).parents[1], prefix=".canary") as neighbour,
        subprocess.Popen(
            [sys.executable, "-S", "-c", "import sys; sys.stdin.read()"], stdin=subprocess.PIPE, env={}
        ) as bystander,
    ):
        udp.bind(("127.0.0.1", 0))
        unix.bind(str(tmp_path / "socket"))
        unix.listen()
        yield {
            "attempts": ATTEMPTS,
            "folder": str(tmp_path),
            "canary": str(tmp_path / "canary"),
            "neighbour": neighbour.name,
            "port": tcp.getsockname()[1],
            "udp_port": udp.getsockname()[1],
            "unix": unix.getsockname(),
            "bystander": bystander.pid,
            "tgkill": SPECIAL["tgkill"][column],
        }


def outcomes(runner, targets):
    answer = run(runner, upload(f"globals().update({json.dumps(targets)})\n{TRIES_THEM}"))
    return dict(name.split(": ") for name in answer.variables)


def without_landlock(action):
    """Call `action` in a thread for which, and for whose children, the kernel has no Landlock."""

    def in_thread():
        steps = [(0x20, 0, 0, 0), (0x15, 0, 1, 444), (0x06, 0, 0, 0x50000 | errno.ENOSYS), (0x06, 0, 0, 0x7FFF0000)]
        code = create_string_buffer(b"".join(struct.pack("=HBBI", *step) for step in steps))
        linux.call("prctl", 38, 1, 0, 0, 0)  # PR_SET_NO_NEW_PRIVS
        linux.call("prctl", 22, 2, struct.pack("HP", len(steps), addressof(code)), 0, 0)  # PR_SET_SECCOMP
        action()

    with ThreadPoolExecutor(1) as thread:
        thread.submit(in_thread).result()


@pytest.fixture(scope="module")
def unconfined():
    runner = Runner(slots=1, memory_mb=512, trust_python=True)
    without_landlock(runner.start)
    yield runner
    runner.close()


def test_every_attempt_is_refused(runner, targets):
    assert runner.sandbox_error is None
    assert outcomes(runner, targets) == dict.fromkeys(ATTEMPTS, "refused")
    assert Path(targets["canary"]).read_text() == "canary"


def test_every_attempt_succeeds_when_trusted_without_a_sandbox(unconfined, targets):
    assert outcomes(unconfined, targets) == dict.fromkeys(ATTEMPTS, "allowed")


def test_without_a_sandbox_only_python_is_refused(unconfined, monkeypatch):
    monkeypatch.setattr(unconfined, "_trust_python", False)
    refusal = run(unconfined, upload(PROBLEM))
    assert refusal.code == "sandbox_unavailable"
    assert "MMDN_TRUST_PYTHON" in refusal.message and "Landlock" in refusal.message
    formulas = {
        "variables": [{"name": "a", "lower": 0, "upper": 1}],
        "objectives": [{"name": "f", "formula": "a"}, {"name": "g", "formula": "1 - a^2"}],
    }
    assert run(unconfined, CheckTask(owner="team_a", problem=FormulaSource(spec=formulas))).objectives == ["f", "g"]
    assert run(unconfined, CheckTask(owner="team_a", problem=BuiltinSource(id="zdt1"))).n_var == 30


def test_it_inherits_no_environment_descriptor_or_upload(runner):
    run(runner, upload(PROBLEM + "# canary-in-another-upload", owner="team_b"))
    answer = run(runner, upload(NAMES_ITS_PROCESS + "objective_names = [str(dict(os.environ)), 'g']"))
    assert answer.objectives[0] == "{}"
    process = Path(f"/proc/{process_of(answer).pid}")
    assert sorted(entry.name for entry in (process / "fd").iterdir()) == ["0", "1", "2", "3"]
    found = set()
    with open(process / "mem", "rb", buffering=0) as memory:
        for line in (process / "maps").read_text().splitlines():
            if line.split()[1] == "rw-p":
                start, end = (int(address, 16) for address in line.split()[0].split("-"))
                memory.seek(start)
                data = memory.read(end - start)
                found |= {word for word in (b"canary-in-", b"str(dict(os.environ))") if word in data}
    assert found == {b"str(dict(os.environ))"}


def test_every_thread_is_bound_and_has_no_power_of_root(runner):
    process = process_of(run(runner, upload(NAMES_ITS_PROCESS)))
    for thread in process.threads():
        lines = Path(f"/proc/{process.pid}/task/{thread.id}/status").read_text().splitlines()
        status = dict(line.split(":\t") for line in lines)
        assert (status["Seccomp"], status["NoNewPrivs"]) == ("2", "1")
        assert int(status["CapPrm"], 16) in (0, 2)


def test_the_runtime_stays_usable(runner):
    text = "import decimal, sqlite3, scipy.integrate, jax.scipy.stats, threading\n"
    text += "thread = threading.Thread(target=print, args=['hello']); thread.start(); thread.join()\n"
    assert run(runner, upload(text + PROBLEM)).n_obj == 2


def verdict(program, architecture, number, *arguments):
    """Run a filter as the kernel would, so that the other architecture's is tested too."""
    data = struct.pack("=IIQ6Q", number, architecture, 0, *arguments, *[0] * (6 - len(arguments)))
    steps, place, value = list(struct.iter_unpack("=HBBI", program)), 0, 0
    while True:
        operation, then, otherwise, operand = steps[place]
        place += 1
        if operation == 0x06:
            return {0x7FFF0000: "allow", 0x80000000: "kill"}.get(operand, "refuse")
        if operation == 0x15:
            place += then if value == operand else otherwise
        else:
            value = struct.unpack_from("=I", data, operand)[0] if operation == 0x20 else value & operand


@pytest.mark.parametrize(("column", "machine"), list(enumerate(ARCHITECTURES)))
def test_the_filter_is_an_allow_list(column, machine):
    program, architecture = seccomp.program(machine, pid=7), ARCHITECTURES[machine]
    number = {name: row[column] for name, row in (HARMLESS | SPECIAL).items()}
    allowed = {call for call in range(600) if verdict(program, architecture, call, *[2**64 - 1] * 6) == "allow"}
    assert allowed == {number[name] for name in HARMLESS} - {None}
    assert verdict(program, 0x40000003, number["read"]) == "kill"  # 32-bit x86
    assert verdict(program, architecture, 0x40000000 | number["read"]) == "refuse"  # x32
    assert verdict(program, architecture, number["clone"], 0x3D0F00) == "allow"  # as pthread_create calls it
    assert verdict(program, architecture, number["prlimit64"], 0, 2, 0) == "allow"
    assert verdict(program, architecture, number["prlimit64"], 0, 2, 2**32) == "refuse"
