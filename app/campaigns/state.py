"""All that the service keeps of a campaign, and how it is changed without losing another's change."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, TypeVar

from pydantic import Field
from sqlalchemy import Row

from app.config import Config
from app.errors import NotFound
from app.http.services import Services
from app.limits import check_limit
from app.store import campaigns
from mmdn.campaigns.ledger import CampaignRun, Ledger
from mmdn.campaigns.terms import Terms
from mmdn.core.record import Record
from mmdn.problems.formulas.spec import FormulaProblem
from mmdn.settings import Settings

AskStatus = Literal["queued", "running", "succeeded", "failed"]
Answer = TypeVar("Answer")


class StoredAsk(Record):
    """A request for `n` designs. It is `running` while it has a `job` whose suggestions are not yet runs."""

    number: int
    n: int
    key: str | None = None
    status: AskStatus = "queued"
    job: str | None = None
    is_from_list: bool = False
    runs: list[int] = Field([])
    message: str | None = None

    @property
    def is_open(self) -> bool:
        return self.status in ("queued", "running")


class State(Record):
    """It is stored as JSON. A field that is added needs a default, and any other change a migration."""

    name: str
    problem: dict[str, Any]
    settings: dict[str, Any]
    ledger: Ledger = Ledger()
    asks: list[StoredAsk] = Field([])

    def parse_terms(self) -> Terms:
        return Terms.check(FormulaProblem.model_validate(self.problem), Settings(**self.settings))

    def find_open_ask(self) -> StoredAsk | None:
        """The one whose turn it is."""
        return next((ask for ask in self.asks if ask.is_open), None)

    def with_runs(self, runs: list[CampaignRun]) -> "State":
        return self.model_copy(update={"ledger": self.ledger.including(runs)})

    def with_ask(self, ask: StoredAsk, **changes: Any) -> "State":
        asks = [ask.model_copy(update=changes) if each.number == ask.number else each for each in self.asks]
        return self.model_copy(update={"asks": asks})


@dataclass(frozen=True)
class Loaded:
    row: Row[Any]
    state: State


def no_such_campaign(campaign_id: str) -> NotFound:
    return NotFound(f"You have no campaign {campaign_id[:100]!r}. It may have been deleted, or be another owner's.")


def load(services: Services, owner: str, campaign_id: str) -> Loaded:
    with services.database.read() as connection:
        row = campaigns.find(connection, owner, campaign_id)
    if row is None:
        raise no_such_campaign(campaign_id)
    return Loaded(row, State.model_validate_json(row.body))


def to_columns(state: State) -> dict[str, Any]:
    tally = Counter(run.status for run in state.ledger.runs.values())
    return {"name": state.name, "tally": dict(tally), "body": state.model_dump_json()}


def check_size(config: Config, columns: dict[str, Any]) -> None:
    check_limit(config, "max_data_mb", len(columns["body"]) / 2**20, "MB in a campaign", None)


def change(services: Services, owner: str, campaign_id: str, revise: Callable[[State], tuple[State, Answer]]) -> Answer:
    """`revise` gives the new state and the reply. It is called again if another change came first."""
    while True:
        loaded = load(services, owner, campaign_id)
        state, answer = revise(loaded.state)
        if state == loaded.state:
            return answer
        columns = to_columns(state)
        if len(columns["body"]) > len(loaded.row.body):
            check_size(services.config, columns)
        with services.database.write() as connection:
            if campaigns.replace(connection, loaded.row, **columns):
                return answer
