"""Asks take turns, so that each knows the designs of those before it. A job chooses each one's designs.

Every request that reads a campaign moves its asks on. So a worker needs to know nothing of campaigns, and an ask
outlives the process that took it.
"""

from time import monotonic
from typing import Any

from fastapi.concurrency import run_in_threadpool
from sqlalchemy import Connection, Row

from app.broker.client import RUN_JOBS
from app.campaigns.state import Loaded, State, StoredAsk, change, load, to_columns
from app.errors import KeyReused, NotFound, QueueFull
from app.http.bodies import validated
from app.http.services import Services
from app.http.waiting import LONGEST_WAIT
from app.jobs.schemas import JobRequest
from app.jobs.submission import check_queue, prepare
from app.store import campaigns, jobs
from app.store.leases import UNFINISHED
from mmdn.campaigns.asking import accept_suggestions, explain_shortfall, pose_question
from mmdn.core.errors import InputError
from mmdn.results.result import Result

# So many asks are remembered, of which so many may be open. Their runs stay for good.
_MOST_KEPT = 200
_MOST_OPEN = 50
# A job's name has room for this much of its campaign's.
_LONGEST_NAME = 170


def queue_ask(services: Services, owner: str, campaign_id: str, n: int, key: str | None) -> int:
    """Gives the ask's number, which is that of an earlier one with the same `key`."""

    def append(state: State) -> tuple[State, int]:
        if earlier := next((ask for ask in state.asks if key and ask.key == key), None):
            if earlier.n != n:
                raise KeyReused(f"This key asked for {earlier.n} designs. Use a new key.", field="Idempotency-Key")
            return state, earlier.number
        if sum(ask.is_open for ask in state.asks) >= _MOST_OPEN:
            raise QueueFull(f"The campaign has {_MOST_OPEN} asks that wait for their designs. Let those end first.")
        pose_question(state.ledger, state.parse_terms(), n)
        ask = StoredAsk(number=state.asks[-1].number + 1 if state.asks else 1, n=n, key=key)
        return state.model_copy(update={"asks": [*state.asks, ask][-_MOST_KEPT:]}), ask.number

    return change(services, owner, campaign_id, append)


def advance(services: Services, owner: str, campaign_id: str) -> Loaded:
    """The campaign, once its asks have got as far as they can without waiting."""
    while True:
        loaded = load(services, owner, campaign_id)
        ask = loaded.state.find_open_ask()
        if ask is None:
            return loaded
        if ask.job is None:
            _start(services, loaded, ask)
            continue
        with services.database.read() as connection:
            job = jobs.find(connection, owner, ask.job)
            if job and job.status in UNFINISHED:
                return loaded
            text = jobs.result_text(connection, ask.job)
        _store(services, loaded, _conclude(loaded.state, ask, job, text))


async def await_ask(
    services: Services, owner: str, campaign_id: str, number: int, seconds: float
) -> tuple[State, StoredAsk]:
    deadline = monotonic() + min(seconds, LONGEST_WAIT)
    while True:
        state = (await run_in_threadpool(advance, services, owner, campaign_id)).state
        ask = next((each for each in state.asks if each.number == number), None)
        if ask is None:
            raise NotFound(f"The campaign has no ask {number}. It remembers the last {_MOST_KEPT}.")
        current = state.find_open_ask()
        if not (ask.is_open and current and current.job) or monotonic() >= deadline or services.watcher.closing:
            return state, ask
        await services.watcher.wait(jobs.unfinished, current.job, deadline - monotonic())


def queue_prediction(services: Services, owner: str, campaign_id: str) -> Row[Any]:
    state = advance(services, owner, campaign_id).state
    job, _ = prepare_job(services, owner, state, 0)
    with services.database.write() as connection:
        row = _add_job(connection, services, owner, campaign_id, job)
    services.broker.nudge(RUN_JOBS)
    return row


def _start(services: Services, loaded: Loaded, ask: StoredAsk) -> None:
    """The job is stored together with the ask that names it, or not at all."""
    owner = loaded.row.owner
    try:
        job, is_from_list = prepare_job(services, owner, loaded.state, ask.n)
        with services.database.write() as connection:
            row = _add_job(connection, services, owner, loaded.row.id, job)
            state = loaded.state.with_ask(ask, status="running", job=row.id, is_from_list=is_from_list)
            if not campaigns.replace(connection, loaded.row, **to_columns(state)):
                jobs.remove(connection, owner, row.id)
    except (InputError, QueueFull) as error:
        message = error.detail if isinstance(error, QueueFull) else str(error)
        _store(services, loaded, loaded.state.with_ask(ask, status="failed", message=message))
    else:
        services.broker.nudge(RUN_JOBS)


def _conclude(state: State, ask: StoredAsk, job: Row[Any] | None, result_text: str | None) -> State:
    if result_text is None:
        message = job.error["message"] if job and job.error else "Its job was cancelled or deleted."
        return state.with_ask(ask, status="failed", message=message)
    result = Result.model_validate_json(result_text)
    runs = accept_suggestions(state.ledger, state.parse_terms(), result, ask.is_from_list)
    message = explain_shortfall(result) if len(runs) < ask.n else None
    return state.with_runs(runs).with_ask(ask, status="succeeded", runs=[run.run for run in runs], message=message)


def _store(services: Services, loaded: Loaded, state: State) -> None:
    """Nothing is stored if another change came first. The caller looks again either way."""
    columns = to_columns(state)
    with services.database.write() as connection:
        campaigns.replace(connection, loaded.row, **columns)


def prepare_job(services: Services, owner: str, state: State, n: int) -> tuple[jobs.NewJob, bool]:
    """Also says whether it chooses from a list."""
    terms = state.parse_terms()
    question = pose_question(state.ledger, terms, n)
    purpose = f"batch {state.ledger.next_batch}" if n else "prediction"
    fields = question.settings | {"problem": terms.spec, "name": f"{state.name[:_LONGEST_NAME]}, {purpose}"}
    with services.database.read() as connection:
        job = prepare(connection, services.config, owner, validated(JobRequest, fields), {}, runs=question.observations)
    return job, question.is_from_list


def _add_job(connection: Connection, services: Services, owner: str, campaign_id: str, job: jobs.NewJob) -> Row[Any]:
    jobs.open_lane(connection, owner)
    check_queue(connection, services.config, owner)
    return jobs.add(connection, owner, job, campaign_id=campaign_id)
