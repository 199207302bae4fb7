"""Signals in mid-job, to each process of `mmdn serve`, in both set-ups."""

from contextlib import nullcontext

import psutil
import pytest

from tests.support.deployment import LONG_JOB, Deployment, finished, is_gone, kill, searching, wait_until
from tests.support.faults import QUICK_RECOVERY, final_front, in_mid_search, metric, undisturbed_front
from tests.support.servers import postgres_and_redis


class Service:
    def __init__(self, deployment):
        self.deployment = deployment
        self.start()
        self.expected = undisturbed_front(self.api)

    def start(self):
        self.process = self.deployment.serve()
        self.api = self.process.client


SET_UPS = [
    pytest.param(lambda: nullcontext({}), id="embedded"),
    pytest.param(postgres_and_redis, id="postgres", marks=pytest.mark.thorough),
]


@pytest.fixture(scope="module", params=SET_UPS)
def service(request, tmp_path_factory):
    directory = tmp_path_factory.mktemp("kills")
    with request.param() as settings, Deployment(directory, concurrency=1, **QUICK_RECOVERY, **settings) as deployment:
        yield Service(deployment)


def all_gone(processes):
    return wait_until(lambda: all(map(is_gone, processes)))


def test_a_job_whose_process_is_killed_gives_the_same_result(service):
    job = in_mid_search(service.api)
    service.process.job_process().kill()
    assert final_front(service.api, job) == (2, service.expected)


def test_a_job_whose_process_is_killed_every_time_fails(service):
    job = service.api.post("/v1/jobs", json=LONG_JOB).json()
    for attempt in 1, 2, 3:
        searching(service.api, job, attempt)
        service.process.job_process().kill()
    job = finished(service.api, job)
    assert (job["status"], job["attempts"], job["error"]["code"]) == ("failed", 3, "killed")
    assert service.api.get(job["links"]["result"]).status_code == 409


def test_a_killed_worker_leaves_no_orphan_and_is_replaced(service):
    job = in_mid_search(service.api)
    family = service.process.descendants()
    kill(psutil.Process(service.process.popen.pid).children())
    assert all_gone(family)
    assert final_front(service.api, job) == (2, service.expected)
    assert job["id"] in [record["job"] for record in service.process.records("lease expired")]


def test_running_and_queued_jobs_outlive_the_whole_service(service):
    succeeded = metric(service.api, "mmdn_jobs_ended_total", status="succeeded")
    running = in_mid_search(service.api)
    queued = service.api.post("/v1/jobs", json=LONG_JOB | {"n1": 2, "n2": 0}).json()
    kill([service.process.popen, *service.process.descendants()])
    service.start()
    assert final_front(service.api, running) == (2, service.expected)
    assert final_front(service.api, queued)[0] == 1
    assert metric(service.api, "mmdn_jobs_ended_total", status="succeeded") == succeeded + 2


def test_sigterm_hands_the_job_back_and_so_does_killing_the_api_alone(service):
    job = in_mid_search(service.api, LONG_JOB)
    retries, family = metric(service.api, "mmdn_job_retries_total"), service.process.descendants()
    assert service.process.stop() == 0
    assert all_gone(family)

    service.start()
    searching(service.api, job, attempt=2)
    assert metric(service.api, "mmdn_job_retries_total") == retries

    family = service.process.descendants()
    service.process.popen.kill()
    assert all_gone(family)
    assert [record["outcome"] for record in service.process.records("ended")] == ["stopped"]
