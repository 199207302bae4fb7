"""Redis and Postgres fail under a running API and worker, which reach Redis by TLS, amid other programs' variables."""

from contextlib import contextmanager
from types import SimpleNamespace

import pytest

from app.broker.client import RUN_JOBS, celery_app
from app.config import Config
from tests.support.deployment import SMALL_JOB, Deployment, finished, solve, wait_until
from tests.support.faults import QUICK_RECOVERY, final_front, in_mid_search, metric, undisturbed_front
from tests.support.private_servers import PrivatePostgres, PrivateTlsRedis, free_port

TINY_JOB = SMALL_JOB | {"n2": 0}
STRAY = {
    **dict.fromkeys(["CELERY_BROKER_URL", "CELERY_BROKER_READ_URL", "CELERY_BROKER_WRITE_URL"], "memory://"),
    **dict.fromkeys(["CELERY_RESULT_BACKEND", "CELERY_LOADER", "CELERY_CONFIG_MODULE", "WEB_CONCURRENCY"], "other"),
}


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    with PrivatePostgres() as postgres, PrivateTlsRedis() as redis:
        broker_url = f"{redis.tls_url}?ssl_ca_certs={redis.ca}"
        settings = {"database_url": postgres.url, "broker_url": broker_url, "concurrency": 1, "log_level": "debug"}
        with Deployment(tmp_path_factory.mktemp("outages"), **settings, **QUICK_RECOVERY) as deployment:
            with pytest.MonkeyPatch.context() as patch:
                for name, value in STRAY.items():
                    patch.setenv(name, value)
                process = deployment.serve()
            api = process.client
            yield SimpleNamespace(
                postgres=postgres, redis=redis, process=process, api=api, front=undisturbed_front(api)
            )


@pytest.fixture
def site(running):
    """Whole before the test and after it, with no password in the log or in any reply."""
    replies = []
    running.api.event_hooks["response"] = [lambda reply: replies.append(reply.read().decode())]
    yield running
    wait_until(lambda: running.api.get("/readyz").is_success)
    said = running.process.log_path.read_text() + "".join(replies)
    assert running.postgres.password not in said and running.redis.password not in said
    assert not running.process.records("The worker ended; starting another")


def starts(site, job):
    return sum(record.get("job") == job["id"] for record in site.process.records("started"))


def test_a_message_that_comes_many_times_runs_the_job_once(site):
    job = in_mid_search(site.api)
    with celery_app(Config(broker_url=site.redis.url)) as celery:
        for _ in range(5):
            celery.send_task(RUN_JOBS)
    wait_until(lambda: not site.redis.execute("LLEN", "mmdn:mmdn"))
    assert final_front(site.api, job) == (1, site.front)
    assert starts(site, job) == 1


def test_flushing_redis_loses_no_job(site):
    jobs = [in_mid_search(site.api), *(site.api.post("/v1/jobs", json=TINY_JOB).json() for _ in range(3))]
    site.redis.execute("FLUSHALL")
    jobs.append(site.api.post("/v1/jobs", json=TINY_JOB).json())
    assert [final_front(site.api, job)[0] for job in jobs] == [1] * 5


@pytest.mark.parametrize("fault", ["hung", "down"])
def test_without_redis_jobs_are_accepted_at_once_and_run(site, fault):
    with getattr(site.redis, fault)():
        replies = [site.api.post("/v1/jobs", json=TINY_JOB, timeout=3) for _ in range(3)]
        assert [reply.status_code for reply in replies] == [202] * 3
        assert "The broker does not answer." in site.api.get("/readyz").json()["detail"]
        assert [finished(site.api, reply.json())["status"] for reply in replies] == ["succeeded"] * 3
    # The worker listens again: Redis counts a client as blocked while it waits for a message.
    wait_until(lambda: site.redis.execute("INFO")["blocked_clients"])
    solve(site.api, TINY_JOB)
    assert [starts(site, reply.json()) for reply in replies] == [1] * 3


@contextmanager
def read_only(redis):
    redis.execute("REPLICAOF", "127.0.0.1", free_port())
    yield
    redis.execute("REPLICAOF", "NO", "ONE")


@contextmanager
def full(redis):
    redis.execute("CONFIG", "SET", "maxmemory", 1)
    redis.execute("CLIENT", "KILL", "TYPE", "normal")  # A worker writes when it connects.
    yield
    redis.execute("CONFIG", "SET", "maxmemory", 0)


@pytest.mark.parametrize("fault", [read_only, full])
def test_a_redis_that_answers_with_errors_stops_neither_the_worker_nor_its_job(site, fault):
    before = len(site.process.log_path.read_text())

    def complaints():
        return site.process.log_path.read_text()[before:].count("consumer: ")

    with fault(site.redis):
        assert "The broker refuses messages" in site.api.get("/readyz").json()["detail"]
        assert solve(site.api, TINY_JOB)[0]["attempts"] == 1
        wait_until(lambda: complaints() >= 2)
    wait_until(lambda: site.redis.execute("INFO")["blocked_clients"])
    site.redis.execute("CONFIG", "RESETSTAT")
    solve(site.api, TINY_JOB)
    wait_until(lambda: "cmdstat_lpush" in site.redis.execute("INFO", "commandstats"))
    assert "Frequent restarts" not in site.process.log_path.read_text()


def test_a_job_that_ends_while_postgres_is_down_is_stored_once(site):
    succeeded = metric(site.api, "mmdn_jobs_ended_total", status="succeeded")
    job = in_mid_search(site.api)
    with site.postgres.down():
        refused = site.api.post("/v1/jobs", json=TINY_JOB)
        assert (refused.status_code, refused.headers["retry-after"]) == (503, "2")
        assert site.api.get("/healthz").is_success
        assert "The database does not answer." in site.api.get("/readyz").json()["detail"]
        assert site.process.wait_for("Waiting for the database")["job"] == job["id"]
    assert final_front(site.api, job)[1] == site.front
    assert metric(site.api, "mmdn_jobs_ended_total", status="succeeded") == succeeded + 1


def test_a_wrong_password_gets_one_line_that_does_not_repeat_it(site, tmp_path):
    url = site.postgres.url.replace(site.postgres.password, "hunter2")
    ended = Deployment(tmp_path, database_url=url).run("api")
    assert (ended.returncode, len(ended.stderr.splitlines())) == (1, 1)
    assert "password authentication failed" in ended.stderr and "hunter2" not in ended.stderr
