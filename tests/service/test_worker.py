"""What a worker makes of each outcome and of a failing database, with the job process played by a function."""

from contextlib import contextmanager
from threading import Event
from types import SimpleNamespace

import pytest
from sqlalchemy.exc import OperationalError

from app.store import jobs, problems, queue, tables
from mmdn.problems.builtin.catalog import describe
from mmdn.results.result import Progress
from tests.support.deployment import wait_until
from tests.support.in_process import two_spheres_result
from worker.execution import Executor
from worker.protocol import Failure
from worker.slots import Slots
from worker.sweep import Sweep


@pytest.fixture
def job(api):
    path = api.post("/v1/jobs", json={"problem": "two_spheres"}).headers["location"]
    return lambda: api.get(path).json()


def executor(api, run, database=None):
    return Executor(api.services.config, database or api.services.database, SimpleNamespace(run=run), Event())


class Flaky:
    """A database that refuses its next `refusals` uses."""

    def __init__(self, database):
        self.database, self.engine, self.refusals = database, database.engine, 0

    @contextmanager
    def write(self):
        if self.refusals > 0:
            self.refusals -= 1
            raise OperationalError("", None, ConnectionError("away"))
        with self.database.write() as connection:
            yield connection

    read = write


@pytest.mark.parametrize(("code", "attempts"), [("killed", 3), ("crashed", 3), ("time_limit", 1), ("memory_limit", 1)])
def test_only_a_lost_process_is_tried_again(api, job, code, attempts):
    worker = executor(api, lambda *_, **__: Failure(code=code, message="Why."))
    while worker.run_next_job():
        pass
    assert (job()["status"], job()["attempts"], job()["error"]["code"]) == ("failed", attempts, code)
    assert "Why." in api.get(job()["links"]["result"]).json()["detail"]


def test_a_bug_in_the_worker_fails_the_job(api, job):
    assert executor(api, lambda *_, **__: 1 / 0).run_next_job()
    assert job()["error"]["code"] == "internal"


def test_progress_is_relayed_and_a_cancel_is_noticed(api, job):
    def run(task, seconds, on_progress, should_stop, **_):
        on_progress(Progress(phase="newton", iteration=2, fraction=0.5))
        wait_until(lambda: job()["progress"]["phase"] == "newton")
        api.post(job()["links"]["cancel"])
        noticed.append(wait_until(should_stop))
        return two_spheres_result()

    noticed = []
    executor(api, run).run_next_job()
    assert (noticed, job()["status"]) == ([True], "cancelled")


def test_an_outage_in_mid_job_is_ridden_out(api, job):
    database = Flaky(api.services.database)

    def run(task, seconds, on_progress, should_stop, **_):
        database.refusals = 4
        wait_until(lambda: database.refusals <= 2)
        assert not should_stop()
        return two_spheres_result()

    executor(api, run, database).run_next_job()
    assert (job()["status"], job()["attempts"]) == ("succeeded", 1)


def test_the_sweep_recovers_jobs_and_checks_but_not_straight_after_an_outage(api, job):
    problem = api.post("/v1/problems", files={"file": b"pass"}, headers={"Prefer": "wait=0"}).json()
    config, database = api.services.config, Flaky(api.services.database)
    with database.write() as connection:
        assert queue.claim_job(connection, -1) and problems.claim_check(connection, -1)
    solver = executor(api, lambda *_, **__: two_spheres_result())
    checker = executor(api, lambda *_, **__: describe("bnh"))
    slots = {
        tables.jobs: Slots(1, solver.run_next_job, Event()),
        tables.problems: Slots(1, checker.check_next_problem, Event()),
    }

    interrupted, database.refusals = Sweep(config, database, slots), 1
    with pytest.raises(OperationalError):
        interrupted()
    interrupted()
    assert (job()["status"], job()["attempts"]) == ("running", 1)

    Sweep(config, database, slots)()
    wait_until(lambda: job()["status"] == "succeeded")
    assert api.get(problem["links"]["self"], params={"wait": 60}).json()["inequalities"] == ["g1", "g2"]
    with database.read() as connection:
        assert jobs.count_by_status(connection) == {"succeeded": 1}


def test_a_wake_during_the_last_look_is_not_lost():
    def look():
        looks.append(None if looks else slots.drain())
        return False

    looks = []
    slots = Slots(1, look, Event())
    assert slots.drain()
    assert looks == [False, None]


def test_the_sweep_removes_old_jobs_only_if_asked(api, job):
    api.post(job()["links"]["cancel"])
    with api.services.database.write() as connection:
        connection.execute(tables.jobs.update().values(finished_at=tables.jobs.c.finished_at - 2 * 86400))
    for days, status in (None, "cancelled"), (3, "cancelled"), (1, 404):
        Sweep(api.services.config.model_copy(update={"retention_days": days}), api.services.database, {})()
        assert job()["status"] == status


def test_only_a_running_job_is_asked_to_finish(api, job):
    def run(task, should_finish, **_):
        assert not should_finish()
        assert api.post(job()["links"]["finish"]).json()["status"] == "running"
        wait_until(should_finish)
        return two_spheres_result()

    assert api.post(job()["links"]["finish"]).status_code == 409
    executor(api, run).run_next_job()
    assert api.post(job()["links"]["finish"]).json() == job() and job()["status"] == "succeeded"
