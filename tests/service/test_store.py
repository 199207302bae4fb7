"""Claims, leases, fencing and fairness, on SQLite and on Postgres."""

import json
from concurrent.futures import ThreadPoolExecutor

import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from sqlalchemy import func, select, text

from app import SetupError
from app.store import counters, jobs, leases, problems, queue, tables
from app.store.schema import migrate, require_current
from mmdn.results.result import Progress
from tests.support.in_process import two_spheres_result

LOST = {"code": "killed", "message": "Lost."}


def write(database, function, *arguments, **keywords):
    with database.write() as connection:
        return function(connection, *arguments, **keywords)


def add(database, owner="team_a", lane=jobs.SINGLE):
    with database.write() as connection:
        jobs.open_lane(connection, owner, lane)
        return jobs.add(connection, owner, jobs.NewJob("zdt1", {}, {}, "{}"), lane).id


def claim(database, seconds=60):
    return write(database, queue.claim_job, seconds)


def row(database, job_id):
    return write(database, jobs.find, "team_a", job_id)


def test_migrations_match_the_tables(database):
    with database.read() as connection:
        assert compare_metadata(MigrationContext.configure(connection), tables.metadata) == []


def test_a_database_from_a_newer_release_is_refused(database):
    with database.write() as connection:
        connection.execute(text("UPDATE alembic_version SET version_num = 'x' || version_num"))
    try:
        for step in (migrate, require_current):
            with pytest.raises(SetupError, match="newer release"):
                step(database)
    finally:
        with database.write() as connection:
            connection.execute(text("UPDATE alembic_version SET version_num = substr(version_num, 2)"))


def test_racing_workers_claim_each_job_once(database):
    added = [add(database, owner) for owner in ["team_a", "team_b"] * 20]
    with ThreadPoolExecutor(6) as pool:
        claimed = pool.map(lambda _: [held.id for held in iter(lambda: claim(database), None)], range(6))
    assert sorted(job for share in claimed for job in share) == sorted(added)


def test_a_worker_whose_lease_ran_out_cannot_write(database):
    job = add(database)
    old = claim(database, seconds=-1)
    assert write(database, leases.first_expired, tables.jobs) == old
    assert write(database, leases.retry, old, LOST, 3)
    new = claim(database)
    assert write(database, leases.first_expired, tables.jobs) is None

    write(database, queue.save_progress, old, Progress(phase="search", iteration=1, fraction=0.1, f=[[1, 2]]))
    assert not write(database, leases.renew, old, 60)
    assert not write(database, queue.save_result, old, two_spheres_result())
    assert (row(database, job).status, row(database, job).progress) == ("running", None)
    assert write(database, jobs.preview_text, job) is None

    assert write(database, queue.save_result, new, two_spheres_result())
    assert not write(database, queue.save_result, new, two_spheres_result())
    assert write(database, counters.totals) == {"jobs.retried": 1, "jobs.succeeded": 1, "jobs.seconds": 0.5}


def test_renewing_keeps_a_lease(database):
    add(database)
    assert write(database, leases.renew, claim(database, seconds=-1), 60)
    assert write(database, leases.first_expired, tables.jobs) is None


def test_attempts_are_bounded_but_a_shutdown_costs_none(database):
    job = add(database)
    for _ in range(5):
        assert write(database, leases.hand_back, claim(database))
    for _ in range(3):
        assert write(database, leases.retry, claim(database), LOST, 3)
    assert claim(database) is None
    assert row(database, job).status == "failed"
    assert "3 of 3" in row(database, job).error["message"]


def test_cancel_and_finish_race_to_one_end(database):
    with ThreadPoolExecutor(2) as pool:
        for _ in range(15):
            job = add(database)
            saved = pool.submit(write, database, queue.save_result, claim(database), two_spheres_result())
            pool.submit(write, database, jobs.cancel, "team_a", job).result()
            expected = ("succeeded", True) if saved.result() else ("cancelled", False)
            assert (row(database, job).status, write(database, jobs.result_text, job) is not None) == expected


def test_a_long_line_starves_no_other(database):
    bulk = [add(database, "team_a", "bulk") for _ in range(6)]
    write(database, leases.finish, claim(database), "failed")
    singles = {add(database, "team_a"), add(database, "team_b")}
    order = []
    while held := claim(database):
        order.append(held.id)
        write(database, leases.finish, held, "failed")
    assert set(order[:2]) == singles
    assert order[2:] == bulk[1:]


def test_a_free_slot_goes_to_the_owner_with_fewest_running(database):
    for _ in range(3):
        add(database, "team_a")
    claim(database)
    first, second = add(database, "team_b"), add(database, "team_b")
    held = claim(database)
    assert held.id == first
    write(database, leases.finish, held, "failed")
    assert claim(database).id == second


def test_progress_is_small_and_the_preview_is_beside_it(database):
    job = add(database)
    progress = Progress(phase="search", iteration=7, fraction=0.25, f=[[1e-300, 2e22]])
    write(database, queue.save_progress, claim(database), progress)
    assert row(database, job).progress == {
        "phase": "search",
        "iteration": 7,
        "fraction": 0.25,
        "round": 1,
        "seconds_left": None,
    }
    assert json.loads(write(database, jobs.preview_text, job)) == [[1e-300, 2e22]]


def test_retention_removes_only_ended_jobs_with_all_their_rows(database):
    ended, waiting = add(database), add(database)
    write(database, queue.save_result, claim(database), two_spheres_result())
    assert write(database, jobs.remove_older, 3600, limit=10) == 0
    assert write(database, jobs.remove_older, -3600, limit=10) == 1
    assert row(database, ended) is None
    with database.read() as connection:
        assert connection.scalars(select(tables.job_tasks.c.job_id)).all() == [waiting]
        assert connection.scalar(select(func.count()).select_from(tables.job_results)) == 0


def test_checks_prefer_an_owner_who_has_none_running(database):
    ids = [write(database, problems.add, owner, "p", {"kind": "python"}) for owner in ("team_a", "team_a", "team_b")]
    assert [write(database, problems.claim_check, 60)[0].id for _ in ids] == [ids[0], ids[2], ids[1]]
