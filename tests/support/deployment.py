"""Real `mmdn` processes on free ports, with a database of their own.

with Deployment(tmp_path, concurrency=1) as deployment:  # Keywords are MMDN_* settings.
    api = deployment.serve().client
    job = finished(api, api.post("/v1/jobs", json=SMALL_JOB).json())
"""

import json
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cached_property

import httpx
import psutil

SMALL_JOB = {"problem": "zdt1", "n_var": 4, "mu": 20, "n1": 10, "n2": 2, "seed": 1}
LONG_JOB = SMALL_JOB | {"n1": 1_000_000}


def wait_until(condition, seconds=120):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"Still false after {seconds} s"
        time.sleep(0.05)
    return value


def job_when(api, job, condition):
    """The job, once `condition` holds for it."""
    return wait_until(lambda: condition(seen := api.get(job["links"]["self"]).json()) and seen)


def finished(api, job):
    return wait_until(
        lambda: (seen := api.get(job["links"]["self"], params={"wait": 30}).json())["finished_at"] and seen
    )


def solve(api, request):
    """A job that succeeded, and its result."""
    job = finished(api, api.post("/v1/jobs", json=request).json())
    assert (job["status"], job["progress"]["fraction"]) == ("succeeded", 1), job
    return job, api.get(job["links"]["result"]).json()


def searching(api, job, attempt=1):
    """The job, once this attempt or a later one is in its search."""
    return job_when(api, job, lambda seen: seen["attempts"] >= attempt and seen["progress"]["phase"] == "search")


def is_gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def cpu_seconds(process):
    return sum(process.cpu_times()[:2])


def kill(processes):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.kill()


class Process:
    def __init__(self, command, environment, log_path, **options):
        self.log_path = log_path
        with log_path.open("w") as log:
            self.popen = subprocess.Popen(
                command, env=environment, stdin=subprocess.DEVNULL, stdout=log, stderr=log, **options
            )

    def records(self, message):
        """The log's records with this message."""
        lines = self.log_path.read_text().split("\n")[:-1]
        records = [json.loads(line) for line in lines if line.startswith("{")]
        return [record for record in records if record["message"] == message]

    def wait_for(self, message):
        def logged():
            assert self.popen.poll() is None, self.log_path.read_text()
            return self.records(message)

        return wait_until(logged)[0]

    @cached_property
    def url(self):
        return self.wait_for("listening")["url"]

    @cached_property
    def client(self):
        return httpx.Client(base_url=self.url, timeout=90, trust_env=False)

    def descendants(self):
        return psutil.Process(self.popen.pid).children(recursive=True)

    def job_process(self):
        """The one that runs the only job: idle ones are stopped, and the spare has computed less."""
        ranks = {}
        for process in self.descendants():
            with suppress(psutil.Error):
                # A child of the fork server has its command line.
                if all("worker.isolation.server" in member.cmdline() for member in (process, process.parent())):
                    ranks[process] = process.status() != psutil.STATUS_STOPPED, cpu_seconds(process)
        return max(ranks, key=ranks.get)

    def stop(self):
        """Send SIGTERM, and return the exit code."""
        if "client" in vars(self):
            self.client.close()
        if self.popen.poll() is None:
            family = self.descendants()
            self.popen.terminate()
            try:
                self.popen.wait(30)
            except subprocess.TimeoutExpired:
                kill([self.popen, *family])
        return self.popen.wait()


class Deployment:
    """Every process that it starts is stopped at the end of `with`. Keywords override settings for one process."""

    def __init__(self, directory, **settings):
        self.directory = directory
        self.settings = {"data_dir": directory / "data", "port": 0, "concurrency": 2, "log_format": "json"} | settings
        self.processes = []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        with ThreadPoolExecutor() as threads:
            list(threads.map(Process.stop, self.processes))

    def environment(self, **settings):
        inherited = {name: value for name, value in os.environ.items() if not name.startswith("MMDN_")}
        return inherited | {f"MMDN_{name.upper()}": str(value) for name, value in (self.settings | settings).items()}

    def run(self, *arguments, **settings):
        """Run a command to its end."""
        environment = self.environment(**settings)
        return subprocess.run(_command(arguments), env=environment, capture_output=True, text=True, timeout=120)

    def start(self, *arguments, **settings):
        """Start a command without waiting for it."""
        return self.launch(arguments[0], _command(arguments), self.environment(**settings))

    def launch(self, name, command, environment, **options):
        """Start any program. `options` are Popen's."""
        log_path = self.directory / f"{len(self.processes)}-{name}.log"
        self.processes.append(Process(command, environment, log_path, **options))
        return self.processes[-1]

    def serve(self, **settings):
        """`mmdn serve`, once it is ready."""
        process = self.start("serve", **settings)
        process.wait_for("worker ready")
        wait_until(lambda: process.client.get("/readyz").is_success)
        return process


def _command(arguments):
    return [sys.executable, "-m", "app.cli", *arguments]
