"""Jobs through real processes, in both set-ups. The sweep is off, so that only a Celery message can start a job."""

import sqlite3
from contextlib import closing

import numpy as np
import pytest

from mmdn.problems.formulas.spec import EXAMPLE
from tests.support.deployment import LONG_JOB, SMALL_JOB, Deployment, finished, searching, solve
from tests.support.servers import postgres_and_redis

PYTHON = "bounds = [(0, 1), (0, 1)]\ndef objectives(x):\n    return x[0], 1 - x[0] + x[1] ** 2\n"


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
    long_job = searching(api, api.post("/v1/jobs", json=LONG_JOB).json())
    formulas, python = upload(api, json=EXAMPLE), upload(api, files={"file": ("line.py", PYTHON)})
    assert [(reply.status_code, reply.json()["n_var"]) for reply in (formulas, python)] == [(201, 2)] * 2
    refused = upload(api, files={"file": ("typo.py", PYTHON.replace("x[1]", "y[1]"))})
    assert (refused.status_code, refused.json()["line"]) == (422, 3)
    assert "typo" not in api.get("/v1/problems").text

    waiting = api.post("/v1/jobs", json={"problem": python.json()["id"], "mu": 20, "n1": 5, "n2": 0}).json()
    api.delete(python.headers["location"])
    assert api.post(long_job["links"]["cancel"]).json()["status"] == "cancelled"
    assert finished(api, waiting)["status"] == "succeeded"


def test_a_job_runs_through_postgres_and_redis(tmp_path):
    with postgres_and_redis() as settings, Deployment(tmp_path, sweep_seconds=3600, **settings) as deployment:
        assert solve(deployment.serve().client, SMALL_JOB | {"n2": 0})[1]["metrics"]["delta2"] > 0
    assert not (tmp_path / "data").exists()
