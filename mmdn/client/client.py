"""`solve`, on a service."""

import os
import re
from collections.abc import Iterable, Mapping
from contextlib import ExitStack, closing
from threading import Event
from typing import TYPE_CHECKING, Any

from mmdn.client.connection import Connection, checked_address, checked_key, without_password
from mmdn.client.job import Report, run_job
from mmdn.client.submission import submission_of
from mmdn.core.errors import InputError
from mmdn.files.reading import check_reading
from mmdn.results.bar import progress_bar
from mmdn.results.result import Result

if TYPE_CHECKING:
    from mmdn.client.campaign import ServiceCampaign

PathLike = str | os.PathLike[str]


class Client:
    """A service at `url`. Without a `key`, that in the environment variable MMDN_API_KEY is used, if there is one.

    `last_job` is the id of the job that gave the latest result.
    """

    def __init__(self, url: str, key: str | None = None) -> None:
        self._key = checked_key(key)
        self._address = checked_address(url)
        self.last_job: str | None = None

    def __repr__(self) -> str:
        return f"Client({without_password(self._address)!r})"

    def solve(
        self,
        problem: Any,
        *,
        data: PathLike | Iterable[PathLike] = (),
        n_var: int | None = None,
        n_obj: int | None = None,
        start: Any = None,
        true_front: Any = None,
        reference_set: Any = None,
        designs: Any = None,
        observations: Any = None,
        reading: Mapping[str, Any] | None = None,
        name: str | None = None,
        progress: bool | Report | None = None,
        finish: Event | None = None,
        **settings: Any,
    ) -> Result:
        """Run a job, and wait for its result. The arguments are those of `mmdn.solve`.

        `problem` is an id, a file's path or a dictionary of formulas. `data` holds the paths of what a Python file
        opens or imports, and of tables that do not lie beside their formulas. `start` may also be a job's id. An upload
        is removed once the job has its own copy.

        `progress` also sees the phases `checking`, `queued` and `starting`, and gets no `f`. `workers`, `log`,
        `command`, `timeout` and `runs` are refused.

        A first Ctrl-C ends the job with its best front so far, and a second cancels it. Raises InputError for input
        that cannot be used, and ServiceError if there is no result for any other reason.
        """
        sets = {"start": start, "true_front": true_front, "reference_set": reference_set, "observations": observations}
        sets["designs"] = designs
        submission = submission_of(problem, data, sets, {"n_var": n_var, "n_obj": n_obj, "name": name}, settings)
        if reading is not None:
            submission.fields["reading"] = check_reading(reading).model_dump()
        if not (progress is None or isinstance(progress, bool) or callable(progress)):
            raise InputError("progress is True for a bar, or a function that takes a Progress.", field="progress")
        with ExitStack() as stack:
            report = stack.enter_context(progress_bar()) if progress is True else progress or (lambda _: None)
            service = stack.enter_context(closing(Connection(self._address, self._key)))
            finished = run_job(service, submission, report, finish)
        self.last_job = finished.job["id"]
        return finished.result

    def start_campaign(self, problem: Any, *, name: str | None = None, **settings: Any) -> "ServiceCampaign":
        """A new campaign, like `mmdn.Campaign` but kept by the service. Its `id` opens it again."""
        from mmdn.client.campaign import state_formulas, state_settings

        request = {"problem": state_formulas(problem), "name": name, "settings": state_settings(settings)}
        with closing(Connection(self._address, self._key)) as service:
            return self.open_campaign(service.ask("POST", "/v1/campaigns", json=request)["id"])

    def open_campaign(self, campaign_id: str) -> "ServiceCampaign":
        """The campaign with this id. It has the methods of `mmdn.Campaign`, and `change`."""
        from mmdn.client.campaign import ServiceCampaign

        if not (isinstance(campaign_id, str) and re.fullmatch(r"camp_\w+", campaign_id, re.ASCII)):
            raise InputError(f"A campaign's id begins with camp_, and {campaign_id!r:.60} does not.", field="campaign")
        return ServiceCampaign(lambda: Connection(self._address, self._key), campaign_id)
