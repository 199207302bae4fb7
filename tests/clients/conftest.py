import pytest

from tests.support.deployment import SMALL_JOB, Deployment, finished


@pytest.fixture(scope="session")
def deployment(tmp_path_factory):
    with Deployment(tmp_path_factory.mktemp("clients"), concurrency=1) as deployment:
        yield deployment


@pytest.fixture(scope="session")
def service(deployment):
    return deployment.serve()


@pytest.fixture(scope="session")
def api(service):
    return service.client


@pytest.fixture(scope="session")
def small_job(api):
    job = finished(api, api.post("/v1/jobs", json=SMALL_JOB).json())
    assert job["status"] == "succeeded", job
    return job
