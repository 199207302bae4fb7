"""Results, corrections and runs of one's own."""

from app.campaigns.schemas import NewRun, RunChanges, TellRequest
from app.campaigns.state import State, change
from app.errors import NotFound
from app.http.services import Services
from mmdn.campaigns.changes import add_run, set_failed, set_withdrawn, tell_run
from mmdn.campaigns.ledger import CampaignRun
from mmdn.campaigns.telling import Told, tell_table
from mmdn.core.errors import InputError


def tell(services: Services, owner: str, campaign_id: str, request: TellRequest, file: bytes | None) -> Told:
    if (file is None) == (request.runs is None):
        raise InputError("Give either `runs`, or a table as the form's `file`.", field="runs")

    def take_in(state: State) -> tuple[State, Told]:
        ledger, told = tell_table(state.ledger, state.parse_terms(), request.runs if file is None else file, request)
        if request.preview:
            return state, told
        told.refuse_doubts()
        return state.model_copy(update={"ledger": ledger}), told

    return change(services, owner, campaign_id, take_in)


def add(services: Services, owner: str, campaign_id: str, request: NewRun) -> CampaignRun:
    def append(state: State) -> tuple[State, CampaignRun]:
        run = add_run(state.ledger, state.parse_terms(), request.values)
        return _store(state, run)

    return change(services, owner, campaign_id, append)


def revise(services: Services, owner: str, campaign_id: str, number: int, changes: RunChanges) -> CampaignRun:
    def apply(state: State) -> tuple[State, CampaignRun]:
        try:
            run = state.ledger.find(number)
        except InputError as error:
            raise NotFound(error.message, field="run") from None
        if changes.values is not None:
            run = tell_run(state.ledger, state.parse_terms(), number, changes.values)
        if changes.failed is not None:
            run = set_failed(run, changes.failed, state.ledger.next_batch)
        if changes.withdrawn is not None:
            run = set_withdrawn(run, changes.withdrawn)
        return _store(state, run)

    return change(services, owner, campaign_id, apply)


def _store(state: State, run: CampaignRun) -> tuple[State, CampaignRun]:
    """Also gives the run as it stands among the others."""
    state = state.with_runs([run])
    return state, state.ledger.runs[run.run]
