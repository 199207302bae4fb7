"""Real jobs through the service, which between them use every declared dependency.

`make test-lowest` runs this at the lowest declared versions. The suite leaves it out, having it all in other tests.
"""

import io
import tomllib
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from packaging.requirements import Requirement
from packaging.version import Version

import mmdn
from app.broker.client import RUN_JOBS
from mmdn.problems.formulas.spec import EXAMPLE
from tests.support.deployment import SMALL_JOB, Deployment, solve, wait_until
from tests.support.in_process import api_client
from tests.support.private_servers import PrivateTlsRedis
from tests.support.servers import postgres_database

PROJECT = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
CORNERS = """
import pandas as pd

corners = pd.read_excel("corners.xlsx").to_numpy()
bounds = [(-1, 2)] * 2

def objectives(x):
    return ((x - corners) ** 2).sum(axis=1)

def inequalities(x):
    return [x[0] - 0.5]
"""


@pytest.mark.parametrize("requirement", [Requirement(line) for line in PROJECT["dependencies"]], ids=str)
def test_the_lower_bound_is_what_runs(requirement):
    (bound,) = [Version(part.version) for part in requirement.specifier if part.operator == ">="]
    assert Version(version(requirement.name)) == bound


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    # Without a sweep only a message starts a job, and without MMDN_TRUST_PYTHON an upload runs only in the sandbox.
    with Deployment(tmp_path_factory.mktemp("lowest"), concurrency=1, sweep_seconds=3600) as deployment:
        yield deployment.serve().client


def test_an_upload_with_a_workbook_gets_its_front(api):
    workbook = io.BytesIO()
    pd.DataFrame({"a": [0, 1, 0], "b": [0, 0, 1]}).to_excel(workbook, index=False)
    files = {"file": ("corners.py", CORNERS), "data": ("corners.xlsx", workbook.getvalue())}
    upload = api.post("/v1/problems", files=files, headers={"Prefer": "wait=60"})
    assert upload.status_code == 201, upload.text
    job, result = solve(api, {"problem": upload.json()["id"], "mu": 20, "n1": 10, "n2": 3, "seed": 1})
    x = np.array(result["x"])
    # The triangle between the corners, cut off by the constraint.
    assert len(x) == 20 and x.min() > -1e-3 and x.sum(axis=1).max() < 1 + 1e-3 and x[:, 0].max() < 0.5 + 1e-3
    for view in "plot.png", "choice", "events":
        assert api.get(f"{job['links']['self']}/{view}").is_success, view


def test_the_published_variant_runs_on_pymoo(api):
    assert solve(api, SMALL_JOB | {"variant": "published"})[1]["metrics"]["delta2"] > 0


def test_the_library_solves_formulas_from_yaml(tmp_path):
    (tmp_path / "can.yaml").write_text(yaml.safe_dump(EXAMPLE))
    result = mmdn.solve(tmp_path / "can.yaml", mu=10, n1=5, n2=1, progress=True)
    assert result.feasible and len(result.to_frame()) == 10


@pytest.mark.parametrize("path", ["/", "/static/plotly.min.js", "/docs", "/openapi.json", "/metrics"])
def test_the_pages_are_served(api, path):
    assert api.get(path).is_success


def test_postgres_takes_a_job_and_redis_its_message(tmp_path):
    with postgres_database() as url, PrivateTlsRedis() as redis:
        settings = {"database_url": url, "broker_url": f"{redis.tls_url}?ssl_ca_certs={redis.ca}"}
        with api_client(tmp_path, **settings) as api:
            job = api.post("/v1/jobs", json=SMALL_JOB).json()
            assert api.get("/v1/jobs").json()["items"] == [job]
            assert RUN_JOBS.encode() in wait_until(lambda: redis.execute("LINDEX", "mmdn:mmdn", 0))
