"""Cancel, the limits and a full disk, against `mmdn serve` with SQLite and the embedded broker."""

import socket
import sqlite3
from contextlib import closing, contextmanager, suppress

import psutil
import pytest

from app.broker.client import RUN_JOBS, celery_app
from app.config import Config
from tests.support.deployment import LONG_JOB, SMALL_JOB, Deployment, cpu_seconds, finished, is_gone, solve, wait_until
from tests.support.faults import QUICK_RECOVERY, in_mid_search, metric

TINY_JOB = SMALL_JOB | {"n1": 2, "n2": 0}


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    limits = {"concurrency": 1, "max_body_mb": 4, "max_memory_mb": 600, "max_queued": 5}
    with Deployment(tmp_path_factory.mktemp("limits"), **limits, **QUICK_RECOVERY) as deployment:
        yield deployment.serve()


@contextmanager
def opened(service, name):
    with closing(
        sqlite3.connect(service.log_path.parent / "data" / name, isolation_level=None, timeout=60)
    ) as database:
        yield database


def test_cancel_ends_the_process_before_it_has_computed_for_two_more_seconds(service):
    job = in_mid_search(service.client, LONG_JOB)
    busy = service.job_process()
    # Its own CPU time is wall time on an idle machine, and is not stretched by a busy one.
    at_cancel = last_seen = cpu_seconds(busy)
    assert service.client.post(job["links"]["cancel"]).json()["status"] == "cancelled"

    def gone():
        nonlocal last_seen
        with suppress(psutil.NoSuchProcess):
            last_seen = cpu_seconds(busy)
        return is_gone(busy)

    wait_until(gone)
    assert last_seen - at_cancel < 2
    assert service.client.get(job["links"]["result"]).status_code == 409


def test_a_cancel_that_races_with_the_finish_is_final_or_has_no_effect(service):
    api = service.client
    solve(api, TINY_JOB)
    replies = []
    for seconds in 0, 0.01, 0.02, 0.03, 0.05, 0.08, 60:
        job = api.post("/v1/jobs", json=TINY_JOB, headers={"Prefer": f"wait={seconds}"}).json()
        replies.append(api.post(job["links"]["cancel"]).json())
    solve(api, TINY_JOB)  # There is one slot, so the worker is done with the others.
    for reply in replies:
        assert api.get(reply["links"]["self"]).json() == reply
        assert (reply["status"], api.get(reply["links"]["result"]).status_code) in {
            ("cancelled", 409),
            ("succeeded", 200),
        }


def test_a_full_queue_is_refused_and_repeated_messages_run_nothing_twice(service):
    api = service.client
    blocker = in_mid_search(api, LONG_JOB)
    *accepted, refused = (api.post("/v1/jobs", json=TINY_JOB) for _ in range(6))
    assert (refused.status_code, refused.headers["retry-after"]) == (429, "5")
    with celery_app(Config(data_dir=service.log_path.parent / "data", broker_url=None)) as celery:
        for _ in range(10):
            celery.send_task(RUN_JOBS)
    api.post(blocker["links"]["cancel"])
    ended = [finished(api, reply.json()) for reply in accepted]
    assert [(job["status"], job["attempts"]) for job in ended] == [("succeeded", 1)] * 5


def test_a_job_whose_message_is_lost_runs_all_the_same(service):
    with opened(service, "broker.db") as broker:
        broker.execute("CREATE TRIGGER lose BEFORE INSERT ON kombu_message BEGIN SELECT RAISE(IGNORE); END")
        try:
            assert solve(service.client, TINY_JOB)[0]["attempts"] == 1
        finally:
            broker.execute("DROP TRIGGER lose")


def test_a_body_is_refused_while_it_is_still_arriving(service):
    address = service.client.base_url
    with socket.create_connection((address.host, address.port), timeout=60) as connection:
        connection.sendall(b"POST /v1/jobs HTTP/1.1\r\nHost: localhost\r\nTransfer-Encoding: chunked\r\n\r\n")
        connection.sendall(b"100000\r\n%s\r\n" % (b" " * 2**20) * 5)  # The chunk that ends a body is never sent.
        assert connection.recv(100).startswith(b"HTTP/1.1 413")


@pytest.mark.parametrize(
    ("statement", "words"),
    [("import os; os._exit(3)", "attempt 3 of 3"), ("table = bytearray(2**30)", "600 MB")],
    ids=["exit", "memory"],
)
def test_an_upload_that_ends_its_process_fails_alone(service, statement, words):
    text = f"{statement}\nbounds = [(0, 1)]\ndef objectives(x):\n    return x[0], -x[0]\n"
    refused = service.client.post("/v1/problems", files={"file": ("bad.py", text)}, headers={"Prefer": "wait=60"})
    assert refused.status_code == 422 and words in refused.json()["detail"]
    solve(service.client, TINY_JOB)


@contextmanager
def disk_full(service):
    """The API and the worker can write nothing beyond a file's first 200 kB, where their log still ends."""
    api = psutil.Process(service.popen.pid)
    limits = {process: process.rlimit(psutil.RLIMIT_FSIZE) for process in (api, *api.children())}
    with opened(service, "mmdn.db") as database, opened(service, "mmdn.db") as writer:
        # An open reader keeps the write-ahead log from starting again at its beginning.
        database.executescript("BEGIN; SELECT count(*) FROM jobs")
        writer.executescript("CREATE TABLE filler AS SELECT zeroblob(300000); DROP TABLE filler")
        for process, (_, hard) in limits.items():
            process.rlimit(psutil.RLIMIT_FSIZE, (200_000, hard))
        try:
            yield
        finally:
            for process, limit in limits.items():
                process.rlimit(psutil.RLIMIT_FSIZE, limit)


def test_a_full_disk_refuses_new_jobs_and_keeps_the_running_one(service):
    api = service.client
    kept, result = solve(api, TINY_JOB)
    succeeded = metric(api, "mmdn_jobs_ended_total", status="succeeded")
    running = in_mid_search(api)
    with disk_full(service):
        refused = api.post("/v1/jobs", json=TINY_JOB)
        assert refused.status_code == 503 and "cannot be written" in refused.json()["detail"]
        assert service.wait_for("Waiting for the database")["job"] == running["id"]
        assert api.get(kept["links"]["result"]).json() == result
    assert finished(api, running)["status"] == "succeeded"
    assert metric(api, "mmdn_jobs_ended_total", status="succeeded") == succeeded + 1
    assert "traceback" not in service.log_path.read_text().lower()
    with opened(service, "mmdn.db") as database:
        assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]


def test_a_workers_limits_bind_built_in_problems_too(tmp_path):
    with Deployment(tmp_path, concurrency=1) as deployment:
        assert deployment.run("migrate").returncode == 0
        # The API's limit is higher, so its estimate lets the large job through.
        worker = deployment.start("worker", max_job_seconds=10, max_memory_mb=300)
        api = deployment.start("api", max_memory_mb=10**6).client
        requests = LONG_JOB, LONG_JOB | {"mu": 10_000, "n_var": 5000}
        long, large = (finished(api, api.post("/v1/jobs", json=request).json()) for request in requests)
        result = api.get(long["links"]["result"]).json()
        assert result["stop_reason"] == "max_seconds" and "time limit of 10 s" in result["warnings"][-1]
        assert " ".join(result["warnings"]).count("best front so far") == 1
        assert (large["error"]["code"], large["attempts"]) == ("memory_limit", 1)
        assert worker.popen.poll() is None
