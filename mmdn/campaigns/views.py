"""What can be read of a campaign, wherever it is kept."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any

from mmdn.campaigns.ledger import CampaignRun, Ledger
from mmdn.campaigns.progress import Standing, assess_standing
from mmdn.campaigns.terms import RUN, Terms
from mmdn.campaigns.writing import build_frame, write_table

if TYPE_CHECKING:
    from pandas import DataFrame


class CampaignViews(ABC):
    def list_runs(self) -> list[CampaignRun]:
        """All of them, each with its `design`, `outputs`, `status`, `notes` and `corrections`."""
        ledger, _ = self._read()
        return list(ledger.runs.values())

    def waiting(self) -> list[dict[str, Any]]:
        """The runs that have no result yet, as `ask` gave them."""
        ledger, terms = self._read()
        return [show_design(run, terms) for run in ledger.runs.values() if run.status == "waiting"]

    def to_frame(self) -> "DataFrame":
        """One row a run: its number, variables, outputs, status, batch, origin, corrections and notes."""
        return build_frame(*self._read())

    def to_csv(self, runs: list[int] | None = None) -> str:
        """The whole table, or only these runs. Filled in, it can be given to `tell_table`."""
        return write_table(*self._read(), only=runs)

    def standing(self) -> Standing:
        """The best runs, what each batch has added, and whether further ones still pay."""
        return assess_standing(*self._read())

    @abstractmethod
    def _read(self) -> tuple[Ledger, Terms]:
        """As they are now."""


def show_design(run: CampaignRun, terms: Terms) -> dict[str, Any]:
    design: dict[str, Any] = {RUN: run.run, **run.design}
    for name, kind in terms.kinds.items():
        if kind.discrete and isinstance(design[name], float) and design[name].is_integer():
            design[name] = int(design[name])
    return design
