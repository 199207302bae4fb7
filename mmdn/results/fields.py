"""What a result holds. Arrays are NumPy's in Python, and lists of rows in JSON."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from mmdn.core.arrays import Matrix
from mmdn.core.record import Record
from mmdn.evaluation.counts import Evaluations
from mmdn.problems.kinds import Kind
from mmdn.problems.shapes import Shapes
from mmdn.problems.tabulation import Tables
from mmdn.results.posed import Posed
from mmdn.results.prediction import Prediction
from mmdn.results.risk import Risk
from mmdn.settings import KernelName

StopReason = Literal[
    "converged",
    "max_iterations",
    "stalled",
    "no_improvement",
    "not_refined",
    "single_point",
    "infeasible",
    "max_evaluations",
    "max_seconds",
    "finished",
    "too_few_rows",
]
CUT_SHORT = {
    "max_evaluations": "the evaluations ran out",
    "max_seconds": "the time ran out",
    "finished": "the run was ended early",
}
# The warning by which a result tells that its process is still busy.
ENDED_COMPILING = (
    "The run ended while the functions or their derivatives were still being compiled, so the front is rough. Long "
    "formulas and Python loops compile slowly. Allow more time, or write like terms once, over a table or an array."
)
# What a user gives to choose a design: one entry an objective, or entries by name.
Values = Sequence[float | None] | Mapping[str, float | None]


class Metrics(Record):
    """The quality of a set. With `normalize`, distances are taken with each objective scaled to the front's range."""

    delta2: float | None = Field(description="max(gd2, igd2). Null when no true front is known.")
    gd2: float | None = Field(description="Root mean square distance from the points to the true front.")
    igd2: float | None = Field(description="Root mean square distance from the true front to the points.")
    hypervolume: float | None = Field(description="In the objectives' units; estimated beyond five objectives.")
    hypervolume_reference: list[float] = Field(description="The hypervolume's reference point, in the user's signs.")
    mmd2: float | None = Field(description="MMD² to the last reference set. Null without refinement.")
    stationarity: float | None = Field(
        description="Median residual of the Pareto (KKT) conditions, scaled to box and front. Null without derivatives."
    )


class Start(Record):
    """The search's own result, before refinement."""

    x: Matrix
    f: Matrix
    metrics: Metrics


class Iteration(Record):
    """One Newton iteration."""

    iteration: int
    mmd2: float = Field(description="MMD² to this iteration's reference set, after the step.")
    residual: float = Field(description="Norm of the KKT residual, before the step.")
    step: float = Field(description="Mean step length, as a fraction of the full Newton step.")
    equivalent: float = Field(description="Equivalent evaluations so far.")
    delta2: float | None = Field(None, description="Δ2 after the step. Null when no true front is known.")


class Stage(Record):
    """The set as one stage left it."""

    name: str = Field(
        description="The hybrid's are `search`, `survey` (with the layout) and `newton` (with the guard)."
    )
    points: int = Field(description="How many the set had.")
    metrics: Metrics
    equivalent: float = Field(description="Equivalent evaluations so far.")


class Round(Record):
    """One round of search and refinement."""

    round: int
    kind: str = Field(description="How it searched, in a word or two. The kinds may change.")
    gain: float = Field(
        description="The share of the front's hypervolume that it added, or of the one objective, from 0 to 1."
    )
    equivalent: float = Field(description="Equivalent evaluations so far.")


class Improvement(Record):
    """A feasible design that was better than all before it."""

    evaluations: int = Field(description="Points at which the functions had run by then.")
    f: float = Field(description="Its objective, in the user's sign.")


class ChosenStrategy(Record):
    """How the front was found."""

    name: str = Field(
        description="`hybrid`, `linear`, `sparse`, `mmd-newton`, `search`, `published`, `enumeration`, `campaign`, "
        "`prediction` or `designs`. More may be added."
    )
    reason: str = Field(description="Why this one, in a sentence.")


class Sides(Record):
    """The two sides of a constraint as it is written, at each row."""

    left: list[float | None]
    right: list[float | None]


class ResultFields(Record):
    """What the views of a result read. `Result` adds them as its methods."""

    x: Matrix = Field(description="The variables, one row a design. A choice is its option's position.")
    f: Matrix = Field(description="The objectives, one row a design.")
    g: Matrix | None = Field(description="The inequalities' values, feasible when ≤ 0. Null if there are none.")
    h: Matrix | None = Field(description="The equalities' values. Null if there are none.")
    feasible: bool = Field(
        description="Whether every row meets every constraint to its tolerance. If not, the rows are the least "
        "violating points."
    )
    tolerances: list[float] | None = Field(
        None, description="For each inequality, then each equality: within how much it counts as met. If null, 1e-6."
    )
    variables: list[str] = Field(description="The names of the columns of `x`.")
    kinds: list[Kind] | None = Field(None, description="Each variable's kind. Null if all are plainly continuous.")
    shapes: Shapes = None
    tables: Tables = None
    formulas: dict[str, Any] | None = Field(
        None,
        description="For formulas: the problem as it ran, with any outputs as further variables. A chosen design's "
        "definitions and constraints' sides over tables are computed from it, and are not in `definitions` "
        "and `sides`.",
    )
    posed: Posed | None = Field(None, description="For the insights and the report. Null in an earlier release's.")
    objectives: list[str] = Field(description="The names of the columns of `f`.")
    inequalities: list[str] = Field(description="The names of the columns of `g`.")
    equalities: list[str] = Field(description="The names of the columns of `h`.")
    maximize: list[bool] = Field(description="For each objective, whether it is maximised.")
    normals: Matrix | None = Field(
        description="Per row, the front's normal w from the KKT conditions: along the front, Σ wᵢ dfᵢ = 0, in the "
        "user's units and signs. A row of zeros where it is unknown; null where no derivative was taken."
    )
    multipliers: Matrix | None = Field(
        None,
        description="Per row, λ ≥ 0 for each inequality, then λ for each equality, on the scale of `normals`: allowing "
        "g ≤ ε or h = ε moves the front so that Σ wᵢ dfᵢ = −λ ε. 0 where a constraint is not active.",
    )
    definitions: dict[str, list[float | None]] | None = Field(
        None, description="For formulas: each definition's value at each row. Null where it is not a finite number."
    )
    outputs: dict[str, list[float]] | None = Field(
        None, description="Each output's value at each row: predicted, or as a command gave it."
    )
    sides: dict[str, Sides] | None = Field(None, description="For formulas: both sides of each constraint, by name.")
    reliability: list[float] | None = Field(
        None, description="With `scatter`: per row, the chance that all inequalities hold, from independent samples."
    )
    risk: Risk | None = Field(None, description="With `reliability`: which limits fail, and which scatter matters.")
    behind: list[float] | None = Field(
        None,
        description="For `designs` with a `true_front`: per row, by what share of the front's range all objectives "
        "could be better at once. Below 0 if no design of that front is as good in all of them.",
    )
    prediction: Prediction | None = Field(
        None, description="Not null if the rows are predicted by models of the `observations`, and were not measured."
    )
    suggestions: Matrix | None = Field(None, description="With `suggest`: rows of variables to evaluate next.")
    name: str | None = Field(None, description="What the run was called. On a service the job has the name.")
    metrics: Metrics
    start: Start
    evaluations: Evaluations
    strategy: ChosenStrategy | None = Field(None, description="Null in a result of an earlier release.")
    stages: list[Stage] = Field([], description="Each stage that ran, in order. The last one gave this result.")
    history: list[Iteration] = Field(description="Each Newton iteration.")
    rounds: list[Round] = Field([], description="What each round added.")
    improvements: list[Improvement] = Field(
        [], description="With one objective: how the best value came down. Empty for a linear model or a prediction."
    )
    settled: bool = Field(
        False,
        description="True if independent further effort found nothing better, or there is a proof. Otherwise false, "
        "as after a single round, when the run was cut short, or if the designs are not exact. `verdict` says why.",
    )
    complete: bool = Field(
        False, description="True if these are all of the front: every design was tried, or a solver proved it."
    )
    gap: float | None = Field(
        None,
        ge=0,
        description="The proven bound on how much better any row could be, as a share. Null without a proof.",
    )
    verdict: str | None = Field(
        None, description="Why the front is settled or not, in a clause. Null in a result of an earlier release."
    )
    stop_reason: StopReason = Field(
        description="Why the refinement ended. A run that was cut short has `max_evaluations`, `max_seconds` or "
        "`finished`."
    )
    kernel: KernelName | None = Field(
        description="Like `theta`, `delta` and `seed`: what was given, or else what was chosen."
    )
    theta: float | None
    delta: float | None
    seed: int
    seconds: float = Field(description="How long the run took.")
    phases: dict[str, float] = Field(description="Seconds by phase. The phases' names may change.")
    versions: dict[str, str] = Field(description="Of mmdn and the packages that it computed with.")
    warnings: list[str]

    @property
    def holds_given_designs(self) -> bool:
        """Whether its rows are the job's `designs`, and no front."""
        return self.strategy is not None and self.strategy.name == "designs"

    @property
    def is_predicted(self) -> bool:
        """Whether the rows come from models. If a table has every design, they are its own."""
        return self.prediction is not None and not self.complete

    @model_validator(mode="after")
    def _widen_empty_tables(self) -> Self:
        """JSON cannot say how many columns a table without rows has."""
        n, k, p, q = map(len, (self.variables, self.objectives, self.inequalities, self.equalities))
        _widen(self, x=n, f=k, g=p, h=q, normals=k, multipliers=p + q, suggestions=n)
        _widen(self.start, x=n, f=k)
        if prediction := self.prediction:
            _widen(prediction, values=len(prediction.outputs), values_std=len(prediction.outputs), f_std=k)
            _widen(prediction.observed, x=n)
        return self

    @model_validator(mode="after")
    def _check_posed(self) -> Self:
        if posed := self.posed:
            n_var = len(self.variables)
            fits = (each.variable < n_var and len(each.values) == len(self.f) for each in posed.bound_multipliers)
            if len(posed.bounds) != n_var or len(posed.sway or posed.bounds) != n_var or not all(fits):
                raise ValueError("posed does not fit the variables and the rows")
        return self


def _widen(record: Record, **widths: int) -> None:
    for name, width in widths.items():
        if (table := getattr(record, name)) is not None and not len(table):
            vars(record)[name] = table.reshape(0, width)
