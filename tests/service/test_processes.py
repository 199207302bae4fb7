"""Jobs through real processes, in both set-ups.

Where a test has no use for the sweep it is switched off, so that only a Celery message can start a job.
"""

import sqlite3
from contextlib import closing

import numpy as np
import psutil
import pytest

from mmdn.formulas.spec import EXAMPLE
from tests.support.deployment import LONG_JOB, SMALL_JOB, Deployment, finished, is_gone, job_when, wait_until
from tests.support.servers import postgres_and_redis

PYTHON = "bounds = [(0, 1), (0, 1)]\ndef objectives(x):\n    return x[0], 1 - x[0] + x[1] ** 2\n"


def solve(api, request):
    job = api.post("/v1/jobs", json=request, headers={"Prefer": "wait=30"}).json()
    job = finished(api, job)
    assert (job["status"], job["progress"]["fraction"]) == ("succeeded", 1), job
    return job, api.get(job["links"]["result"]).json()


def searching(api):
    return job_when(api, api.post("/v1/jobs", json=LONG_JOB).json(), lambda job: job["progress"]["phase"] == "search")


def upload(api, **body):
    return api.post("/v1/problems", headers={"Prefer": "wait=60"}, **body)


@pytest.fixture(scope="module")
def embedded(tmp_path_factory):
    with Deployment(tmp_path_factory.mktemp("embedded"), concurrency=1, sweep_seconds=3600) as deployment:
        yield deployment.serve()


def test_a_job_runs_through_the_embedded_broker(embedded):
    job, result = solve(embedded.client, SMALL_JOB)
    x, f = np.array(result["x"]), np.array(result["f"])
    g = 1 + 3 * x[:, 1:].sum(axis=1)
    assert f == pytest.approx(np.c_[x[:, 0], g - np.sqrt(g * x[:, 0])])
    assert result["metrics"]["delta2"] > 0
    assert solve(embedded.client, SMALL_JOB)[1]["x"] == result["x"]
    assert solve(embedded.client, SMALL_JOB | {"start": job["id"], "n1": 0})[1]["feasible"]
    assert job["id"] in [record.get("job") for record in embedded.records("started")]
    with closing(sqlite3.connect(embedded.log_path.parent / "data" / "broker.db")) as broker:
        assert broker.execute("SELECT count(*) FROM kombu_message WHERE NOT visible").fetchone()[0] <= 1


def test_uploads_pass_a_long_job_and_cancel_frees_its_slot(embedded):
    api = embedded.client
    long_job = searching(api)
    formulas, python = upload(api, json=EXAMPLE), upload(api, files={"file": ("line.py", PYTHON)})
    assert [(reply.status_code, reply.json()["n_var"]) for reply in (formulas, python)] == [(201, 2)] * 2
    refused = upload(api, files={"file": ("typo.py", PYTHON.replace("x[1]", "y[1]"))})
    assert (refused.status_code, refused.json()["line"]) == (422, 3)
    assert "typo" not in api.get("/v1/problems").text

    waiting = api.post("/v1/jobs", json={"problem": python.json()["id"], "mu": 20, "n1": 5, "n2": 0}).json()
    api.delete(python.headers["location"])
    assert api.post(long_job["links"]["cancel"]).json()["status"] == "cancelled"
    assert finished(api, waiting)["status"] == "succeeded"


def test_postgres_and_redis_run_a_job_and_sigterm_hands_one_back(tmp_path):
    with postgres_and_redis() as settings, Deployment(tmp_path, sweep_seconds=3600, **settings) as deployment:
        assert deployment.run("migrate").returncode == 0
        worker, api = deployment.start("worker"), deployment.start("api").client
        wait_until(lambda: api.get("/readyz").is_success)
        assert solve(api, SMALL_JOB | {"n2": 0})[1]["metrics"]["delta2"] > 0

        job = searching(api)
        assert worker.stop() == 0
        assert api.get(job["links"]["self"]).json()["status"] == "queued"
        assert api.get("/readyz").json()["detail"] == "No worker is running."
    assert not (tmp_path / "data").exists()


def test_serve_replaces_a_killed_worker_and_leaves_no_orphan(tmp_path):
    with Deployment(tmp_path, lease_seconds=4, max_attempts=100) as deployment:
        service = deployment.serve()
        job = searching(service.client)
        family = service.descendants()
        (worker,) = psutil.Process(service.popen.pid).children()
        worker.kill()
        job_when(service.client, job, lambda seen: seen["attempts"] > 1 and seen["progress"]["phase"] == "search")

        family += service.descendants()
        service.popen.kill()
        wait_until(lambda: all(map(is_gone, family)))
