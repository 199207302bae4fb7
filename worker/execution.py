"""Takes one job or one check from the database, runs it in a job process, and stores the outcome."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from threading import Event

from sqlalchemy import Connection

from app.bell import endings
from app.config import Config
from app.limits import check_problem_size
from app.store import data, jobs, leases, problems, queue, study_progress
from app.store.database import Database
from app.store.leases import Claim
from mmdn.core.errors import InputError
from mmdn.problems.description import Description
from mmdn.results.result import Result
from worker.attempt import Attempt, log_fields
from worker.isolation.runner import Runner
from worker.protocol import CheckTask, Failure, Outcome, SolveTask, Task

_WORTH_ANOTHER_ATTEMPT = ("killed", "crashed")

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Executor:
    config: Config
    database: Database
    runner: Runner
    stopping: Event

    def run_next_job(self) -> bool:
        """False if no job is waiting."""
        with self.database.write() as connection:
            claim = queue.claim_job(connection, self.config.lease_seconds)
            if claim is None:
                return False
            text = jobs.task_text(connection, claim.id) or ""
        self._execute(claim, lambda: SolveTask.model_validate_json(text), self.config.max_job_seconds)
        study_progress.collect_after(self.database, claim.id)
        return True

    def check_next_problem(self) -> bool:
        """False if no problem is waiting."""
        with self.database.write() as connection:
            claimed = problems.claim_check(connection, self.config.lease_seconds)
        if claimed is None:
            return False
        claim, row = claimed
        self._execute(claim, lambda: CheckTask(owner=row.owner, problem=row.source), self.config.max_check_seconds)
        return True

    def _execute(self, claim: Claim, load: Callable[[], Task], seconds: float) -> None:
        fields = log_fields(claim)
        log.info("started", extra=fields)
        with Attempt(self.database, claim, self.config.lease_seconds, self.stopping) as attempt:
            try:
                outcome = self.runner.run(
                    load(),
                    seconds=seconds,
                    on_progress=attempt.report,
                    should_stop=attempt.should_stop,
                    should_finish=attempt.should_finish,
                    data_files=lambda data_id: attempt.read(lambda connection: data.files(connection, data_id)),
                )
                if isinstance(outcome, Description):
                    outcome = self._within_limits(outcome)
                stored = attempt.record(lambda connection: self._store(connection, claim, outcome))
            except Exception:
                log.exception("The worker failed", extra=fields)
                outcome = Failure(code="internal", message=f"The worker failed. Its log says why, under {claim.id}.")
                stored = attempt.record(lambda connection: self._store(connection, claim, outcome))
        endings(self.database).ring()
        word = outcome.code if isinstance(outcome, Failure) else "succeeded"
        log.info("ended", extra=fields | {"outcome": word if stored else "discarded"})

    def _within_limits(self, description: Description) -> Outcome:
        try:
            check_problem_size(self.config, description, "file")
        except InputError as error:
            return Failure(code="invalid_problem", message=error.message, field=error.field)
        return description

    def _store(self, connection: Connection, claim: Claim, outcome: Outcome) -> bool:
        if isinstance(outcome, Result):
            return queue.save_result(connection, claim, outcome)
        if isinstance(outcome, Description):
            return leases.finish(connection, claim, "ready", description=outcome.model_dump())
        # A service manager may signal the job process along with its worker.
        if outcome.code == "stopped" or (outcome.code == "killed" and self.stopping.is_set()):
            return leases.hand_back(connection, claim)
        if outcome.code in _WORTH_ANOTHER_ATTEMPT:
            return leases.retry(connection, claim, outcome.model_dump(), self.config.max_attempts)
        return leases.finish(connection, claim, "failed", error=outcome.model_dump())
