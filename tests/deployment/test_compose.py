"""The Compose file's commands, in its environment and the image's, as local processes: two APIs and two workers.

Only what a container would provide is replaced: the servers' addresses, the API's address, and the paths.
"""

import json
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest
import yaml

from tests.support.deployment import LONG_JOB, SMALL_JOB, Deployment, finished, is_gone, job_when, solve, wait_until
from tests.support.faults import final_front, in_mid_search, metric, undisturbed_front
from tests.support.private_servers import PrivatePostgres, PrivateRedis

ROOT = Path(__file__).parents[2]
DOCKERFILE = (ROOT / "Dockerfile").read_text().replace("\\\n", " ")

# What the operator puts in .env, besides the passwords.
DOT_ENV = {"MMDN_CONCURRENCY": "1", "MMDN_LEASE_SECONDS": "5"}


def composed(variables):
    """The services, after Compose's interpolation of ${NAME:-default} and ${NAME:?error}."""

    def value(match):
        name, kind, default = match.groups()
        return variables[name] if kind == "?" else variables.get(name, default)

    text = re.sub(r"\$\{(\w+):([-?])([^}]*)\}", value, (ROOT / "docker-compose.yml").read_text())
    return yaml.safe_load(text.replace("$$", "$"))["services"]


class Stack:
    def __init__(self, deployment, postgres, redis):
        self._deployment = deployment
        self._variables = DOT_ENV | {"POSTGRES_PASSWORD": postgres.password, "REDIS_PASSWORD": redis.password}
        self._addresses = {"@postgres:5432": postgres.port, "@redis:6379": redis.port}
        self.services = composed(self._variables)
        self.homes = []

    def container(self, name):
        """The environment and the working directory of a new container."""
        home = self._deployment.directory / f"container-{len(self.homes)}"
        home.mkdir()
        self.homes.append(home)
        image = dict(pair.split("=") for pair in re.findall(r"^ENV (.+)", DOCKERFILE, re.MULTILINE)[-1].split())
        environment = (
            image | self._variables | {key: str(text) for key, text in self.services[name]["environment"].items()}
        )
        for address, port in self._addresses.items():
            environment = {key: text.replace(address, f"@127.0.0.1:{port}") for key, text in environment.items()}
        paths = {"PATH": str(Path(sys.executable).parent), "MMDN_DATA_DIR": str(home / "data")}
        paths["MMDN_HEALTH_FILE"] = f"{home}.health"
        paths["MPLCONFIGDIR"] = str(self._deployment.directory / "matplotlib")
        machine = {key: text for key, text in os.environ.items() if key.startswith(("LD_LIBRARY_PATH", "OPENBLAS"))}
        return machine | environment | paths | {"MMDN_HOST": "127.0.0.1", "MMDN_PORT": "0"}, home

    def up(self, name):
        environment, home = self.container(name)
        process = self._deployment.launch(name, self.services[name]["command"], environment, cwd=home)
        process.health_file = Path(environment["MMDN_HEALTH_FILE"])
        return process

    def is_healthy(self, worker):
        kind, script = self.services["worker"]["healthcheck"]["test"]
        assert kind == "CMD-SHELL"
        environment = {"PATH": os.defpath, "MMDN_HEALTH_FILE": str(worker.health_file)}
        return subprocess.run(script, shell=True, env=environment, capture_output=True).returncode == 0

    def run(self, name, *command, **variables):
        environment, home = self.container(name)
        return subprocess.run(command, env=environment | variables, cwd=home, capture_output=True, text=True)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with (
        PrivatePostgres() as postgres,
        PrivateRedis() as redis,
        Deployment(tmp_path_factory.mktemp("up")) as deployment,
    ):
        stack = Stack(deployment, postgres, redis)
        assert stack.up("migrate").popen.wait() == 0
        workers, apis = [stack.up("worker") for _ in range(2)], [stack.up("api") for _ in range(2)]
        key = stack.run("api", "mmdn", "keys", "create", "team_a").stdout.strip()
        for api in apis:
            api.client.headers["Authorization"] = f"Bearer {key}"
        wait_until(lambda: metric(apis[0].client, "mmdn_workers") == 2)
        yield SimpleNamespace(stack=stack, workers=workers, apis=apis, secrets=[key, postgres.password, redis.password])


def worker_of(site, job):
    (worker,) = [worker for worker in site.workers if job["id"] in [line["job"] for line in worker.records("started")]]
    return worker


def test_the_health_check_passes_only_while_an_api_answers(site):
    command = json.loads(re.search(r"^HEALTHCHECK .*CMD (.+)", DOCKERFILE, re.MULTILINE)[1])
    assert site.stack.run("api", *command, MMDN_PORT=str(site.apis[0].client.base_url.port)).returncode == 0
    assert site.stack.run("api", *command, MMDN_PORT="0").returncode == 1


def test_either_api_serves_what_the_other_took_and_both_workers_work(site):
    first, second = (api.client for api in site.apis)
    assert first.get("/readyz").is_success and second.get("/readyz").is_success
    assert first.get("/v1/jobs", headers={"Authorization": ""}).status_code == 401

    long_job = in_mid_search(first, LONG_JOB)
    once = {"json": SMALL_JOB, "headers": {"Idempotency-Key": "k"}}
    job = first.post("/v1/jobs", **once).json()
    assert second.post("/v1/jobs", **once).json()["id"] == job["id"]
    assert finished(second, job)["status"] == "succeeded"
    assert first.get(job["links"]["result"]).json() == second.get(job["links"]["result"]).json()
    assert worker_of(site, job) is not worker_of(site, long_job)

    second.post(long_job["links"]["cancel"])
    assert worker_of(site, long_job).wait_for("ended")["outcome"] == "discarded"


def test_a_worker_that_freezes_loses_its_job_and_cannot_write_afterwards(site):
    api = site.apis[0].client
    expected = undisturbed_front(api)
    succeeded = metric(api, "mmdn_jobs_ended_total", status="succeeded")
    job = in_mid_search(api)
    frozen = worker_of(site, job)
    wait_until(lambda: site.stack.is_healthy(frozen))
    frozen.popen.send_signal(signal.SIGSTOP)
    try:
        touched = wait_until(lambda: psutil.Process(frozen.popen.pid).status() == psutil.STATUS_STOPPED and time.time())
        assert final_front(api, job) == (2, expected)
        assert frozen.health_file.stat().st_mtime <= touched
        os.utime(frozen.health_file, (touched - 15, touched - 15))  # In place of a longer wait.
        assert not site.stack.is_healthy(frozen)
        before = api.get(job["links"]["result"]).text
    finally:
        frozen.popen.send_signal(signal.SIGCONT)
    late = wait_until(lambda: [line for line in frozen.records("ended") if line["job"] == job["id"]])
    assert late[0]["outcome"] == "discarded"
    wait_until(lambda: site.stack.is_healthy(frozen))
    assert api.get(job["links"]["result"]).text == before
    assert metric(api, "mmdn_jobs_ended_total", status="succeeded") == succeeded + 1


def test_scaling_down_moves_a_job_to_the_worker_that_stays(site):
    api = site.apis[1].client
    retries = metric(api, "mmdn_job_retries_total")
    job = in_mid_search(api, LONG_JOB)
    leaving = worker_of(site, job)
    family = leaving.descendants()
    assert leaving.stop() == 0 and not site.stack.is_healthy(leaving)
    wait_until(lambda: all(map(is_gone, family)))
    job_when(api, job, lambda seen: (seen["status"], seen["attempts"]) == ("running", 2))
    assert metric(api, "mmdn_job_retries_total") == retries
    api.post(job["links"]["cancel"])
    solve(api, SMALL_JOB | {"n2": 0})


def test_no_process_writes_a_file_or_logs_a_secret(site):
    assert [path for home in site.stack.homes for path in home.iterdir()] == []
    for process in site.workers + site.apis:
        text = process.log_path.read_text()
        assert all(json.loads(line)["level"] for line in text.split("\n")[:-1])
        assert not [secret for secret in site.secrets if secret in text]
