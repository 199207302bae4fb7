"""Starting a campaign, and changing what it is about."""

from typing import Any

from app.campaigns.asks import prepare_job
from app.campaigns.schemas import CampaignChanges, CampaignRequest, ChosenSettings
from app.campaigns.state import State, change, check_size, to_columns
from app.http.services import Services
from app.jobs.lookup import job_result
from app.jobs.original import load_original
from app.jobs.submission import is_defaulted
from app.problems.resolution import resolve
from app.store import campaigns, jobs
from mmdn.campaigns.adoption import adopt_result
from mmdn.campaigns.ledger import Ledger
from mmdn.campaigns.stored import adapt_ledger
from mmdn.campaigns.terms import Terms
from mmdn.core.errors import InputError
from mmdn.problems.formulas.spec import FormulaProblem
from mmdn.problems.lab import Lab

_NEEDS_FORMULAS = 'A campaign\'s problem is formulas with "outputs", which you measure.'


def start_campaign(services: Services, owner: str, request: CampaignRequest) -> str:
    if request.job is not None and request.problem is None and request.settings is None:
        state = _adopt_job(services, owner, request.job)
    elif request.job is None and request.problem is not None:
        problem = _resolve_problem(services, owner, request.problem)
        state = State(name=problem["name"], problem=problem, settings=_list_chosen(request.settings))
        _check_terms(services, owner, state)
    else:
        raise InputError("Give a problem, with any settings, or else a job to carry on from.", field="problem")
    columns = to_columns(state.model_copy(update={"name": request.name or state.name}))
    check_size(services.config, columns)
    with services.database.write() as connection:
        return campaigns.add(connection, owner, **columns)


def change_terms(services: Services, owner: str, campaign_id: str, changes: CampaignChanges) -> None:
    """An ask that is under way starts again, since its designs would be for the earlier terms."""

    def revise(state: State) -> tuple[State, str | None]:
        problem = state.problem if changes.problem is None else _resolve_problem(services, owner, changes.problem)
        settings = state.settings if changes.settings is None else _list_chosen(changes.settings)
        after = state.model_copy(update={"name": changes.name or state.name, "problem": problem, "settings": settings})
        if (problem, settings) == (state.problem, state.settings) and not changes.earlier:
            return after, None
        terms = _check_terms(services, owner, after)
        ledger = adapt_ledger(state.ledger, state.parse_terms(), terms, changes.renames, changes.earlier or {})
        after = after.model_copy(update={"ledger": ledger})
        ask = after.find_open_ask()
        return (after.with_ask(ask, status="queued", job=None), ask.job) if ask else (after, None)

    if outdated_job := change(services, owner, campaign_id, revise):
        with services.database.write() as connection:
            jobs.remove(connection, owner, outdated_job)


def _resolve_problem(services: Services, owner: str, given: str | FormulaProblem) -> dict[str, Any]:
    with services.database.read() as connection:
        source = resolve(connection, services.config, owner, given).source
    if source["kind"] != "formulas":
        raise InputError(_NEEDS_FORMULAS, field="problem")
    return dict(source["spec"])


def _list_chosen(settings: ChosenSettings | None) -> dict[str, Any]:
    if settings is None:
        return {}
    return {name: value for name, value in settings.model_dump().items() if not is_defaulted(settings, name)}


def _check_terms(services: Services, owner: str, state: State) -> Terms:
    """What the service would refuse of the campaign's first job, it refuses now."""
    prepare_job(services, owner, state.model_copy(update={"ledger": Ledger()}), 0)
    return state.parse_terms()


def _adopt_job(services: Services, owner: str, job_id: str) -> State:
    with services.database.read() as connection:
        if jobs.find(connection, owner, job_id) is None:
            raise InputError(f"You have no job {job_id[:100]!r}.", field="job")
        original = load_original(connection, owner, job_id)
        result = job_result(connection, owner, job_id)
    if "observations" not in original.task:
        raise InputError(_NEEDS_FORMULAS, field="job")
    settings = original.chosen_settings()
    settings.pop("suggest", None)
    lab = Lab.model_validate(settings.get("lab") or {})
    if "lab" in settings:
        settings["lab"] = lab.model_dump(exclude={"candidates"})
    name = original.job.name or original.job.problem_name
    state = State(name=name, problem=original.task["problem"]["spec"], settings=settings)
    terms = _check_terms(services, owner, state)
    ledger = adopt_result(original.task["observations"], result, terms, lab.candidates)
    return state.model_copy(update={"ledger": ledger})
