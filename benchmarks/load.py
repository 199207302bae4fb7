"""The service under load, on SQLite and on Postgres, with real processes on loopback.

    python -m benchmarks.load [kills] [waiting] [stored] [memory] [--only sqlite|postgres]

Postgres and Redis are the tests' (tests/support/servers.py). The exit code is 1 if a target is missed.
"""

import argparse
import random
import statistics
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, nullcontext
from pathlib import Path
from typing import Any

import httpx
import psutil
from sqlalchemy import func, insert, select

from app.config import Config
from app.store import counters, tables
from app.store.database import Database
from tests.support.deployment import SMALL_JOB, Deployment, Process, finished, solve, wait_until
from tests.support.servers import postgres_and_redis

SMALLEST_JOB = {"problem": "zdt1", "n_var": 4, "mu": 10, "n1": 5, "n2": 0}
JOBS, CLIENTS, KILLS, SEEDS = 1000, 50, 8, 10
WAITERS = 200
FEW, MANY = 100, 100_000
WARM_UP_JOBS, MEASURED_JOBS = 50, 500

# What a scenario measured, and whether its target holds.
Finding = tuple[str, bool]


@contextmanager
def deployed(backend: str, **settings: Any) -> Iterator[tuple[Deployment, Database]]:
    with (
        tempfile.TemporaryDirectory(prefix="mmdn-load-") as directory,
        postgres_and_redis() if backend == "postgres" else nullcontext({}) as servers,
        Deployment(Path(directory), concurrency=1, **servers, **settings) as deployment,
        closing(Database(Config(**{"database_url": None} | deployment.settings))) as database,
    ):
        deployment.run("migrate").check_returncode()
        yield deployment, database


def crowd(api: Process) -> httpx.Client:
    """A client that gives every thread a connection of its own."""
    limits = httpx.Limits(max_connections=None, max_keepalive_connections=0)
    return httpx.Client(base_url=api.url, timeout=90, limits=limits, trust_env=False)


def kills(backend: str) -> Finding:
    """Each client submits a job, waits for it, fetches its result and starts over, while workers get SIGKILL."""
    chance = random.Random(0)
    outcomes: list[tuple[str, int, str | None]] = []
    with deployed(backend, lease_seconds=5) as (deployment, database), crowd(deployment.start("api")) as api:
        workers = [deployment.start("worker") for _ in range(2)]

        def run_job(number: int) -> None:
            seed = number % SEEDS
            job = finished(api, api.post("/v1/jobs", json=SMALLEST_JOB | {"seed": seed}).raise_for_status().json())
            result = api.get(job["links"]["result"])
            outcomes.append((job["id"], seed, str(result.json()["x"]) if result.is_success else None))

        began = time.monotonic()
        with ThreadPoolExecutor(CLIENTS) as clients:
            runs = [clients.submit(run_job, number) for number in range(JOBS)]
            for moment in sorted(chance.sample(range(JOBS - CLIENTS), KILLS)):
                wait_until(lambda moment=moment: sum(run.done() for run in runs) >= moment, 600)
                victim = chance.choice(wait_until(lambda: [one for one in workers if one.records("started")]))
                victim.popen.kill()
                workers[workers.index(victim)] = deployment.start("worker")
        seconds = time.monotonic() - began
        for run in runs:
            run.result()
        with database.read() as connection:
            totals = counters.totals(connection)
            rows = [connection.scalar(select(func.count()).select_from(t)) for t in (tables.jobs, tables.job_results)]
        ends = [line for process in deployment.processes for line in process.records("ended")]
    successes = Counter(line["job"] for line in ends if line["outcome"] == "succeeded")
    lost = JOBS - len({job_id for job_id, _, front in outcomes if front})
    doubled = sum(count > 1 for count in successes.values())
    fronts = len({(seed, front) for _, seed, front in outcomes})
    return (
        f"{JOBS} jobs, {KILLS} workers killed, {totals.get('jobs.retried', 0):.0f} attempts repeated, {lost} lost, "
        f"{doubled} doubled, {fronts} distinct fronts from {SEEDS} seeds, {seconds:.0f} s",
        (lost, doubled, fronts) == (0, 0, SEEDS) and [*rows, totals["jobs.succeeded"]] == [JOBS] * 3,
    )


def milliseconds(*requests: tuple[httpx.Client, str]) -> list[float]:
    """The median time of each GET. They take turns, so that a busy moment falls on all alike."""

    def timed(client: httpx.Client, path: str) -> float:
        began = time.perf_counter()
        client.get(path).raise_for_status()
        return 1000 * (time.perf_counter() - began)

    rounds = [[timed(*request) for request in requests] for _ in range(200)]
    return [statistics.median(times) for times in zip(*rounds, strict=True)]


def waiting(backend: str) -> Finding:
    """Two APIs share a database with no worker. One holds the waiting clients, each on a job of its own."""
    with deployed(backend) as (deployment, _):
        idle, busy = deployment.start("api"), deployment.start("api")
        links = [idle.client.post("/v1/jobs", json=SMALLEST_JOB).json()["links"] for _ in range(WAITERS)]
        with crowd(busy) as api, ThreadPoolExecutor(WAITERS) as clients:
            waits = [clients.submit(api.get, link["self"], params={"wait": 60}) for link in links]
            server = psutil.Process(busy.popen.pid)
            port = api.base_url.port
            wait_until(lambda: sum(bool(c.raddr) and c.laddr.port == port for c in server.net_connections()) >= WAITERS)
            without, beside = milliseconds((idle.client, links[0]["self"]), (busy.client, links[0]["self"]))
            held = sum(not wait.done() for wait in waits)
            for link in links:
                idle.client.post(link["cancel"])
            released = sum(wait.result().json()["status"] == "cancelled" for wait in waits)
    return (
        f"a poll takes {without:.1f} ms alone and {beside:.1f} ms beside {held} waiting clients "
        f"({beside / without:.2f}x); {released} were told of their job's end",
        held == released == WAITERS and beside <= 2 * without,
    )


def fill(api: httpx.Client, database: Database, count: int) -> dict[str, str]:
    """Store `count` ended jobs of one owner, and return the paths to time. Only the oldest match the rare filters."""
    job_id = api.post("/v1/jobs", json=SMALLEST_JOB).json()["id"]
    api.post(f"/v1/jobs/{job_id}/cancel")
    with database.write() as connection:
        model = dict(connection.execute(select(tables.jobs)).one()._mapping)
        del model["seq"]
        rare, usual = model | {"problem": "zdt2"}, model | {"status": "succeeded"}
        rows = [(rare if number < 50 else usual) | {"id": tables.new_id("job")} for number in range(count - 1)]
        connection.execute(insert(tables.jobs), rows)
        if not database.embedded:
            connection.exec_driver_sql("ANALYZE")  # as autovacuum soon would
    return {
        "poll": f"/v1/jobs/{job_id}",
        "list": "/v1/jobs",
        "last page": "/v1/jobs?cursor=51",
        "by status": "/v1/jobs?status=cancelled",
        "by problem": "/v1/jobs?problem=zdt2",
    }


def stored(backend: str) -> Finding:
    with deployed(backend) as (small, small_database), deployed(backend) as (large, large_database):
        few, many = small.start("api").client, large.start("api").client
        few_paths, many_paths = fill(few, small_database, FEW), fill(many, large_database, MANY)
        times = {name: milliseconds((few, few_paths[name]), (many, many_paths[name])) for name in few_paths}
    report = ", ".join(f"{name} {a:.1f} -> {b:.1f} ms ({b / a:.2f}x)" for name, (a, b) in times.items())
    return f"{FEW} -> {MANY:,} jobs: {report}", all(b <= 2 * a for a, b in times.values())


def memory(backend: str) -> Finding:
    """Resident memory after a warm-up, and after 500 more jobs. These jobs refine too, so they use the whole solver."""
    with deployed(backend) as (deployment, _):
        worker, api = deployment.start("worker"), deployment.start("api").client

        def megabytes_after(jobs: int) -> tuple[float, float]:
            for seed in range(jobs):
                solve(api, SMALL_JOB | {"mu": 10, "n2": 1, "seed": seed})
            # Between jobs, the process that ran them is stopped.
            (warm,) = wait_until(lambda: [one for one in worker.descendants() if one.status() == psutil.STATUS_STOPPED])
            return psutil.Process(worker.popen.pid).memory_info().rss / 2**20, warm.memory_info().rss / 2**20

        before, after = megabytes_after(WARM_UP_JOBS), megabytes_after(MEASURED_JOBS)
    return (
        f"over {MEASURED_JOBS} jobs the worker went from {before[0]:.0f} to {after[0]:.0f} MB, "
        f"and its job process from {before[1]:.0f} to {after[1]:.0f} MB",
        all(late <= 1.05 * early for early, late in zip(before, after, strict=True)),
    )


SCENARIOS: dict[str, Callable[[str], Finding]] = {run.__name__: run for run in (kills, waiting, stored, memory)}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("scenarios", nargs="*", help="default: all")
    parser.add_argument("--only", choices=["sqlite", "postgres"])
    arguments = parser.parse_args()
    if unknown := set(arguments.scenarios) - set(SCENARIOS):
        parser.error(f"no such scenario: {', '.join(unknown)}")
    missed = False
    for name in arguments.scenarios or SCENARIOS:
        for backend in [arguments.only] if arguments.only else ["sqlite", "postgres"]:
            report, holds = SCENARIOS[name](backend)
            print(f"{'ok' if holds else 'MISSED':6} {name:7} {backend:8} {report}", flush=True)
            missed |= not holds
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
