"""Prometheus metrics, all read from the database."""

from collections.abc import Iterator
from typing import get_args

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric, SummaryMetricFamily
from prometheus_client.registry import Collector

from app.jobs.schemas import JobStatus
from app.store import counters, jobs, workers
from app.store.database import Database
from app.store.leases import UNFINISHED


class StoreCollector(Collector):
    def __init__(self, database: Database) -> None:
        self._database = database

    def collect(self) -> Iterator[Metric]:
        with self._database.read() as connection:
            stored, totals = jobs.count_by_status(connection), counters.totals(connection)
            alive, slots = workers.alive(connection)
            longest_wait = jobs.longest_wait(connection)
        present = GaugeMetricFamily("mmdn_jobs", "Stored jobs.", labels=["status"])
        ended = CounterMetricFamily("mmdn_jobs_ended", "Jobs that ended, deleted ones included.", labels=["status"])
        for status in get_args(JobStatus):
            present.add_metric([status], stored.get(status, 0))
            if status not in UNFINISHED:
                ended.add_metric([status], totals.get(f"jobs.{status}", 0))
        yield present
        yield ended
        yield CounterMetricFamily("mmdn_job_retries", "Attempts lost and queued again.", totals.get("jobs.retried", 0))
        yield SummaryMetricFamily(
            "mmdn_solve_seconds",
            "Solver time of the jobs that succeeded.",
            count_value=int(totals.get("jobs.succeeded", 0)),
            sum_value=totals.get("jobs.seconds", 0),
        )
        yield GaugeMetricFamily("mmdn_oldest_queued_seconds", "Age of the oldest queued job.", longest_wait)
        yield GaugeMetricFamily("mmdn_workers", "Workers with a fresh heartbeat.", alive)
        yield GaugeMetricFamily("mmdn_worker_slots", "Jobs that those workers can run at once.", slots)
