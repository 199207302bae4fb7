import pytest

from app.cli import main
from tests.support.deployment import SMALL_JOB, Deployment, finished


@pytest.fixture(scope="package")
def deployment(tmp_path_factory):
    with Deployment(tmp_path_factory.mktemp("clients"), concurrency=1) as deployment:
        yield deployment


@pytest.fixture(scope="package")
def service(deployment):
    return deployment.serve()


@pytest.fixture(scope="package")
def api(service):
    return service.client


@pytest.fixture(scope="package")
def small_job(api):
    job = finished(api, api.post("/v1/jobs", json=SMALL_JOB).json())
    assert job["status"] == "succeeded", job
    return job


@pytest.fixture
def command(capfd, tmp_path, monkeypatch):
    """Runs `mmdn run` in this process and in a scratch directory. Gives its exit code, output and errors."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("MMDN_API_KEY", raising=False)
    return lambda *arguments: (main(["run", *arguments]), *capfd.readouterr())


@pytest.fixture(params=["local", "remote"])
def place(request):
    return [] if request.param == "local" else ["--url", request.getfixturevalue("service").url]
