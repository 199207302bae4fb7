"""What a study runs: for each problem, MOEA and seed, the hybrid, and then the MOEA alone at the hybrid's cost."""

from collections.abc import Hashable, Sequence
from math import ceil
from typing import Annotated, Any, Literal, Self, TypeVar

import numpy as np
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from mmdn.core.arrays import Matrix
from mmdn.core.errors import InputError
from mmdn.core.record import Record
from mmdn.evaluation.counts import HESSIAN_WEIGHT, JACOBIAN_WEIGHT, Evaluations
from mmdn.problems.builtin.fronts import true_front
from mmdn.problems.description import Description
from mmdn.results.result import Result
from mmdn.settings import Moea, Settings, canonical_moea

Arm = Literal["hybrid", "alone"]
Metric = Literal["delta2", "hypervolume"]

Item = TypeVar("Item", bound=Hashable)


def distinct(items: Sequence[Item]) -> Sequence[Item]:
    seen = set()
    for item in items:
        if item in seen:
            raise ValueError(f"{item!r:.100} is listed twice")
        seen.add(item)
    return items


class Weights(BaseModel):
    """What a derivative costs, in evaluations of the functions. The defaults are the paper's."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, strict=True)

    jacobian: float = Field(JACOBIAN_WEIGHT, ge=0, le=1e6, description="A Jacobian, or a Hessian-vector product.")
    hessian: float = Field(HESSIAN_WEIGHT, ge=0, le=1e6)

    def cost(self, counts: Evaluations) -> float:
        return counts.f + self.jacobian * (counts.jacobian + counts.hessian_vector) + self.hessian * counts.hessian


class Design(BaseModel):
    """What is run on each problem of a study."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    moeas: Annotated[list[Annotated[Moea, BeforeValidator(canonical_moea)]], AfterValidator(distinct)] = Field(
        ["nsga2"], min_length=1, fail_fast=True, description="`NSGA-II`, `NSGA-III` and `MOEA/D` work too."
    )
    seeds: Annotated[list[Annotated[int, Field(ge=0, lt=2**53)]], AfterValidator(distinct)] = Field(
        list(range(1, 31)), min_length=1, fail_fast=True, description="Each gives one pair of runs."
    )
    weights: Weights = Weights()


def check_comparable(problem: Description) -> None:
    if problem.outputs:
        raise InputError("A study must evaluate its problem, but this one's outputs are measured.", field="problem")
    if problem.scatter:
        message = "A study compares searches at equal cost, which samples of scatter would blur. Leave the scatter out."
        raise InputError(message, field="problem")


def hybrid_settings(given: Settings, metric: Metric) -> dict[str, Any]:
    """Unless told otherwise, the hybrid is one round, as in the paper, and aims at what it is judged by."""
    aim = "hypervolume" if metric == "hypervolume" and given.variant != "published" else "even"
    return {"strategy": "hybrid", "n1": given.n1, "rounds": given.rounds or 1, "spread": given.spread or aim}


def alone_settings(hybrid: Evaluations, weights: Weights, mu: int, start_size: int = 0) -> dict[str, Any]:
    """The settings that turn a hybrid's run into the MOEA alone, at its cost rounded up to whole generations."""
    # A start of more than μ points is evaluated whole, as the first generation.
    generations = (weights.cost(hybrid) - max(start_size - mu, 0)) / mu
    # The hybrid's budgets would stop the search short of that cost, which includes derivatives.
    unhindered = {"rounds": 1, "spread": "even", "max_evaluations": None, "max_seconds": None}
    return {"n1": max(ceil(round(generations, 9)), 1), "n2": 0, **unhindered}


def metric_for(builtin: str | None, n_obj: int, *, given_front: bool = False) -> Metric:
    if n_obj == 1:
        raise InputError("A study compares fronts, but there is one objective. Run jobs instead.", field="problem")
    return "delta2" if given_front or (builtin and true_front(builtin, n_obj) is not None) else "hypervolume"


class Figures(Record):
    """What a study keeps of one run."""

    score: float | None = Field(
        description="Δ2, or the hypervolume at the problem's common reference point. Null for the Δ2 of an "
        "infeasible set, and for a hypervolume not yet computed."
    )
    feasible: bool
    generations: int
    evaluations: Evaluations
    seconds: float

    @classmethod
    def of(cls, result: Result, generations: int) -> Self:
        return cls(
            score=result.metrics.delta2 if result.feasible else None,
            feasible=result.feasible,
            generations=generations,
            evaluations=result.evaluations,
            seconds=result.seconds,
        )


class RunFailure(Record):
    arm: Arm = Field(description="Which run failed. After a failed hybrid the MOEA alone is not run.")
    code: str = Field(
        description="A job's error code; `cancelled` or `deleted` if that was done to the job; or `cut_short`."
    )
    message: str


class Pair(Record):
    """One seed's two runs."""

    moea: Moea
    seed: int
    hybrid: Figures | None = None
    alone: Figures | None = None
    error: RunFailure | None = None


class ScoredPair(Pair):
    """A pair with what its hypervolumes need: each feasible run's front, all objectives minimised."""

    fronts: dict[Arm, Matrix] = Field(default_factory=dict)
    reference: list[float] | None = None

    def with_run(self, arm: Arm, result: Result, generations: int, metric: Metric) -> Self:
        if arm == "alone" and result.stop_reason in ("finished", "max_seconds"):
            return self.with_failure(arm, "cut_short", "The MOEA alone was ended before it had the hybrid's cost.")
        needed = metric == "hypervolume" and result.feasible
        fronts = self.fronts | ({arm: np.where(result.maximize, -result.f, result.f)} if needed else {})
        return self.model_copy(update={arm: Figures.of(result, generations), "fronts": fronts})

    def with_failure(self, arm: Arm, code: str, message: str) -> Self:
        return self.model_copy(update={"error": RunFailure(arm=arm, code=code, message=message)})
