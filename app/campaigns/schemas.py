"""A campaign as it is asked for, and as it is shown."""

from datetime import datetime
from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field
from sqlalchemy import Row

from app.campaigns.state import AskStatus, Loaded, State, StoredAsk
from app.http.openapi import BINARY
from app.http.paging import Next
from app.jobs.schemas import Cell, JobName, OptionalProblem
from mmdn.campaigns.arguments import MOST_ASKED
from mmdn.campaigns.ledger import CampaignRun
from mmdn.campaigns.progress import Standing, assess_standing
from mmdn.campaigns.telling import Telling
from mmdn.problems.description import Description
from mmdn.settings import Settings

EXAMPLE = {
    "problem": {
        "name": "Glaze",
        "variables": [{"name": "heat", "lower": 900, "upper": 1200}, {"name": "hours", "lower": 1, "upper": 8}],
        "outputs": ["gloss"],
        "objectives": [
            {"name": "shine", "formula": "gloss", "sense": "max"},
            {"name": "energy", "formula": "heat * hours"},
        ],
    },
    "settings": {"lab": {"steps": {"heat": 10}}},
}

_STRICT = ConfigDict(strict=True, extra="forbid")
_LINKS = {"self": "", "ask": "/ask", "tell": "/tell", "runs": "/runs", "csv": "/runs.csv", "predict": "/predict"}


class ChosenSettings(Settings):
    """Those of a job, for every job that the campaign makes. `suggest` and `lab.candidates` are not among them."""

    model_config = ConfigDict(strict=True)


class CampaignRequest(BaseModel):
    """Give `problem`, or else `job`."""

    model_config = _STRICT

    problem: OptionalProblem = Field(None, description="Formulas with `outputs`, or the id of an upload of them.")
    settings: ChosenSettings | None = None
    job: str | None = Field(None, description="A job on observations. Its rows and suggestions become the first runs.")
    name: JobName = None


class CampaignChanges(BaseModel):
    """What is left out or null stays. So do all runs: a variable or an output that is dropped becomes a note."""

    model_config = _STRICT

    name: JobName = None
    problem: OptionalProblem = None
    settings: ChosenSettings | None = Field(None, description="They replace all earlier ones.")
    renames: dict[str, str] | None = Field(
        None, description="The new name for an old one. Needed, even if empty, if the problem loses and gains names."
    )
    earlier: dict[str, Cell] | None = Field(None, description="For a new variable, its value in the runs so far.")


class AskRequest(BaseModel):
    model_config = _STRICT

    n: int = Field(1, ge=1, le=MOST_ASKED, description="How many designs.")


class TellRequest(Telling):
    """Rows go to the run with their `run` number, or else with their design. Any other is a new run."""

    model_config = ConfigDict(strict=True)

    runs: Annotated[list[dict[str, Cell]], Field(fail_fast=True)] | None = Field(
        None, description="Keyed by `run`, variables, outputs and the titles of notes. A null output has failed."
    )
    preview: bool = Field(False, description="Change nothing, and reply with what would change and with any doubts.")


class TellForm(BaseModel):
    """A table as a file."""

    file: str = Field(description="A CSV, or an Excel workbook (.xlsx).", json_schema_extra=BINARY)
    request: str = Field(default_factory=str, description="The other fields, as JSON.", examples=['{"confirm": true}'])


class NewRun(BaseModel):
    model_config = _STRICT

    values: dict[str, Cell] = Field(description="Every variable, and any outputs. A null output has failed.")


class RunChanges(BaseModel):
    """What is replaced is kept among the run's corrections."""

    model_config = _STRICT

    values: dict[str, Cell] | None = Field(
        None, description='Outputs, and variables that were set otherwise. An output of "" is taken back.'
    )
    failed: bool | None = Field(None, description="Outputs that are told later undo a failure too.")
    withdrawn: bool | None = Field(None, description="A withdrawn run stays in the table, but does not count.")


class Ask(BaseModel):
    """A request for designs. Its `runs` are there once it has succeeded."""

    number: int
    n: int
    status: AskStatus
    runs: list[CampaignRun]
    job: str | None = Field(description="It chooses the designs, and its result has the predicted front.")
    message: str | None = Field(description="Why it failed, or has fewer than `n` runs.")
    links: dict[str, str]

    @classmethod
    def of(cls, campaign_id: str, state: State, ask: StoredAsk) -> Self:
        runs = [state.ledger.runs[number] for number in ask.runs]
        links = {"self": f"/v1/campaigns/{campaign_id}/asks/{ask.number}"}
        return cls.model_validate(ask.model_dump() | {"runs": runs, "links": links})


class CampaignSummary(BaseModel):
    id: str
    name: str
    tally: dict[str, int] = Field(description="How many runs have each status.")
    created_at: datetime
    changed_at: datetime
    links: dict[str, str] = Field(description="Paths of this campaign's routes.")

    @classmethod
    def of(cls, row: Row[Any], **more: Any) -> Self:
        links = {name: f"/v1/campaigns/{row.id}{suffix}" for name, suffix in _LINKS.items()}
        return cls.model_validate({**row._mapping, "links": links, **more})


class Campaign(CampaignSummary):
    problem: dict[str, Any] = Field(description="Its own copy of the formulas.")
    description: Description
    settings: dict[str, Any] = Field(description="Those that were chosen.")
    units: dict[str, str] = Field(description="As tables have stated them, by variable or output.")
    runs: list[CampaignRun]
    standing: Standing
    last_ask: Ask | None

    @classmethod
    def show(cls, loaded: Loaded) -> Self:
        state = loaded.state
        terms = state.parse_terms()
        return cls.of(
            loaded.row,
            problem=state.problem,
            description=terms.description,
            settings=state.settings,
            units=state.ledger.units,
            runs=list(state.ledger.runs.values()),
            standing=assess_standing(state.ledger, terms),
            last_ask=Ask.of(loaded.row.id, state, state.asks[-1]) if state.asks else None,
        )


class CampaignPage(BaseModel):
    items: list[CampaignSummary]
    next: Next
