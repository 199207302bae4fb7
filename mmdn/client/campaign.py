"""A campaign that a service keeps."""

import json
import secrets
import warnings
from collections.abc import Callable, Mapping
from contextlib import closing
from typing import Any

from mmdn.campaigns.arguments import (
    as_mapping,
    check_answers,
    check_campaign_settings,
    check_count,
    check_number,
    open_table,
)
from mmdn.campaigns.ledger import CampaignRun, Ledger
from mmdn.campaigns.telling import Told
from mmdn.campaigns.terms import Terms
from mmdn.campaigns.views import CampaignViews, show_design
from mmdn.client.connection import Connection, Json, LostReply, ServiceError
from mmdn.client.job import await_result
from mmdn.client.submission import Upload, list_observations, state_problem
from mmdn.core.errors import InputError
from mmdn.problems.formulas.spec import FormulaProblem
from mmdn.results.result import Result
from mmdn.settings import check_settings

# The service holds a reply this long for what is not ready.
_WAIT_SECONDS = 30


class ServiceCampaign(CampaignViews):
    """It has the methods of `mmdn.Campaign`, and `change`. With its `id`, anyone who has the key can open it."""

    def __init__(self, connect: Callable[[], Connection], campaign_id: str) -> None:
        self._connect = connect
        self.id = campaign_id

    def __repr__(self) -> str:
        return f"<Campaign {self.id}>"

    def ask(self, n: int = 1) -> list[dict[str, Any]]:
        """The next n designs, each with its `run` number. If the wait is interrupted, `waiting` has them later."""
        headers = {"Idempotency-Key": secrets.token_hex(16)}
        ask = self._send("POST", "/ask", json={"n": check_count(n)}, headers=headers)
        with closing(self._connect()) as service:
            while ask["status"] in ("queued", "running"):
                ask = service.get(ask["links"]["self"], wait=_WAIT_SECONDS)
        if ask["status"] == "failed":
            raise ServiceError(ask["message"], unavailable=False)
        if ask["message"]:
            warnings.warn(ask["message"], stacklevel=2)
        _, terms = self._read()
        return [show_design(CampaignRun.model_validate(run), terms) for run in ask["runs"]]

    def tell(self, run: int, outputs: Mapping[str, Any] | None) -> None:
        """Record some or all of a run's outputs, or with None that it failed."""
        changes = {"failed": True} if outputs is None else {"values": _list_values(outputs)}
        self._send("PATCH", f"/runs/{check_number(run)}", json=changes)

    def add(self, values: Mapping[str, Any]) -> int:
        """Add a run of your own. Returns its number."""
        with closing(self._connect()) as service:
            try:
                return int(service.ask("POST", f"{self._path}/runs", json={"values": _list_values(values)})["run"])
            except LostReply as error:
                raise ServiceError(f"{error} The run may have been added: look before you add it again.") from None

    def withdraw(self, run: int, withdrawn: bool = True) -> None:
        """The run stays in the table, but no longer counts. False brings it back."""
        self._send("PATCH", f"/runs/{check_number(run)}", json={"withdrawn": bool(withdrawn)})

    def tell_table(self, table: Any, **answers: Any) -> Told:
        """Take in a CSV file, a workbook, a DataFrame or a list of dictionaries, and say what that changed."""
        request = check_answers(answers).model_dump()
        given = open_table(table)
        if isinstance(given, bytes):
            form = {"request": (None, json.dumps(request)), "file": ("table", given)}
            return Told.model_validate(self._send("POST", "/tell", files=form))
        return Told.model_validate(self._send("POST", "/tell", json=request | {"runs": list_observations(given)}))

    def result(self) -> Result:
        """The front that the runs so far predict. Its observed rows have the runs' numbers."""
        job = self._send("POST", "/predict")
        with closing(self._connect()) as service:
            return await_result(service, job)

    def change(
        self,
        problem: Any = None,
        *,
        name: str | None = None,
        renames: Mapping[str, str] | None = None,
        earlier: Mapping[str, Any] | None = None,
        **settings: Any,
    ) -> None:
        """Give it another problem, name or settings. All runs stay, and so do the settings that are left out.

        `renames` has the new name for an old one, and `earlier` a new variable's value in the runs so far.
        """
        held = self._send("GET", "")["settings"]
        changes = {
            "problem": None if problem is None else state_formulas(problem),
            "name": name,
            "settings": state_settings(held | settings) if settings else None,
            "renames": None if renames is None else dict(renames),
            "earlier": _list_values(earlier) if earlier else None,
        }
        self._send("PATCH", "", json=changes)

    @property
    def _path(self) -> str:
        return f"/v1/campaigns/{self.id}"

    def _read(self) -> tuple[Ledger, Terms]:
        campaign = self._send("GET", "")
        terms = Terms.check(FormulaProblem.model_validate(campaign["problem"]), check_settings(campaign["settings"]))
        return Ledger(units=campaign["units"]).including(map(CampaignRun.model_validate, campaign["runs"])), terms

    def _send(self, method: str, suffix: str, **options: Any) -> Json:
        """For a request that does no harm if it arrives twice."""
        with closing(self._connect()) as service:
            try:
                return service.ask(method, self._path + suffix, **options)
            except LostReply:
                return service.insist(method, self._path + suffix, **options)


def state_formulas(problem: Any) -> str | Json:
    stated = state_problem(problem, [])
    if isinstance(stated, Upload):
        raise InputError('A campaign\'s problem is formulas with "outputs", and not Python.', field="problem")
    return stated


def state_settings(settings: dict[str, Any]) -> Json:
    return check_campaign_settings(settings).model_dump(mode="json", exclude_unset=True)


def _list_values(values: Any) -> Json:
    values = as_mapping(values)
    if not isinstance(values, Mapping):
        raise InputError("Give the values by name, in a dictionary.", field="outputs")
    return list_observations([values])[0]
