"""What a run returns and reports. The views load on first use, so that a run need not wait for them."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal, Self

from pydantic import Field

from mmdn.core.arrays import Matrix
from mmdn.core.record import Record
from mmdn.results.fields import Iteration, Metrics, ResultFields, Round, Sides, Start, StopReason, Values

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

    from mmdn.results.design import Choice, Method
    from mmdn.results.insights.records import Insights

__all__ = ["Iteration", "Metrics", "Phase", "Progress", "Result", "Round", "Sides", "Start", "StopReason"]

Phase = Literal["search", "reference", "newton", "metrics"]


class Result(ResultFields):
    """A front. Rows are in the user's units and signs: finite, in bounds, distinct and mutually non-dominated.

    Only a job's own `designs` come back as they were given.
    """

    def to_frame(self, *, suggestions: bool = False) -> "DataFrame":
        """One row a design: its variables, objectives, constraints and definitions. A choice is its label.

        A name that is taken gets its role, as in `mass (objective)`. A prediction adds `std of NAME`.
        With `suggestions`, the designs to try next, and an empty column for each output.
        """
        from mmdn.results.export import result_frame, suggestions_frame

        return suggestions_frame(self) if suggestions else result_frame(self)

    def to_csv(self, path: str | os.PathLike[str] | None = None, *, suggestions: bool = False) -> str | None:
        """Write the table of `to_frame` so that it can be given as a `start`. Without a path, return the text."""
        from mmdn.results.export import result_csv, suggestions_csv
        from mmdn.results.storage import write

        text = suggestions_csv(self) if suggestions else result_csv(self)
        if path is None:
            return text
        write(path, text)
        return None

    def plot(
        self,
        x: str | None = None,
        y: str | None = None,
        *,
        color: str | None = None,
        log: bool | str | Sequence[str] = False,
        label: str | None = None,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """Draw the front with matplotlib, on `ax` or in a new figure of pyplot, and return the axes.

        `x`, `y` and `color` name columns of `to_frame`. Without `x` and `y` all objectives are shown: in a plane, in
        space, or as parallel coordinates. `log` names the columns with a logarithmic scale; True is every axis.
        Results that are drawn on one `ax` get different colours, and `label` or their name in the legend.
        """
        from mmdn.results.plot import plot_columns

        return plot_columns(self, x, y, color=color, log=log, label=label, ax=ax)

    def choose(
        self,
        method: "Method | None" = None,
        *,
        weights: Values | None = None,
        target: Values | None = None,
        index: int | None = None,
        lower: Values | None = None,
        upper: Values | None = None,
        rows: Any = None,
        normalize: bool = True,
    ) -> "Choice":
        """One design: the knee, or the best for `weights`, the nearest to `target`, or the row `index`.

        Only designs within `lower` and `upper`, and among `rows` (positions or a mask), take part. Give one number an
        objective, or a dictionary by name, in which limits may name any column of `to_frame`. With `normalize`,
        weights and distances apply to objectives scaled to the front's range.
        """
        from mmdn.results.choice import choose

        limits: dict[str, Any] = {"lower": lower, "upper": upper, "rows": rows}
        return choose(self, method, weights=weights, target=target, index=index, normalize=normalize, **limits)

    def insights(self) -> "Insights":
        """What the front teaches: each variable's role, where its nature changes, and what its limits cost."""
        from mmdn.results.insights.explain import explain

        return explain(self)

    def report(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        method: "Method | None" = None,
        weights: Values | None = None,
        target: Values | None = None,
        index: int | None = None,
        lower: Values | None = None,
        upper: Values | None = None,
        rows: Any = None,
        normalize: bool = True,
        shortlist: Any = None,
        notes: str | Sequence[str] = (),
    ) -> str | None:
        """Write one HTML file that stands alone and prints well. Without a path, return its text.

        It is about the design that `choose` gives for the same arguments. The rows of `shortlist` are marked, and
        compared with that. `notes` are your own remarks on the choice.
        """
        from mmdn.results.report.document import write_report
        from mmdn.results.storage import write

        wishes = {"method": method, "weights": weights, "target": target, "index": index, "normalize": normalize}
        limits = {"lower": lower, "upper": upper, "rows": rows}
        text = write_report(self, wishes | limits, shortlist=shortlist, notes=notes)
        if path is None:
            return text
        write(path, text)
        return None

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the whole result, as the JSON that a service gives."""
        from mmdn.results.storage import write

        write(path, f"{self.model_dump_json()}\n")

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read what `save`, `mmdn run --json` or a service wrote. Raises InputError for any other file."""
        from mmdn.results.storage import read

        return read(cls, path)

    def __eq__(self, other: object) -> bool:
        # pydantic's own comparison cannot take arrays.
        return isinstance(other, Result) and self.model_dump(mode="json") == other.model_dump(mode="json")

    def __repr__(self) -> str:
        from mmdn.results.printing import as_text
        from mmdn.results.summary import brief, headline

        return as_text(headline(self), brief(self))

    __str__ = __repr__

    def _repr_html_(self) -> str:
        from mmdn.results.printing import as_html
        from mmdn.results.summary import full, headline, some_designs

        return as_html(headline(self), [*full(self), some_designs(self)])


class Progress(Record):
    """Where a run stands."""

    phase: Phase = Field(description="`search`, `reference`, `newton` or `metrics`.")
    iteration: int = Field(description="The generation, or the Newton iteration.")
    fraction: float = Field(ge=0, le=1, description="Of the whole run, from 0 to 1.")
    round: int = Field(1, description="The round of search and refinement, counting from 1.")
    seconds_left: float | None = Field(None, ge=0, description="An estimate, given where the functions are slow.")
    f: Matrix | None = Field(None, description="At most 300 points of the present front, in the user's signs.")
