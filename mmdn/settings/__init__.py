"""The settings of one run. The library and the API share them, so nothing in this folder imports JAX.

`defaults` fills in what was left out, and `conflicts` refuses what cannot run on a problem.
"""

import math
import re
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, field_validator

from mmdn.core.errors import InputError, join_errors
from mmdn.core.spellings import canonical_kernel, lower_case
from mmdn.core.validation import list_mistakes
from mmdn.problems.description import Description
from mmdn.problems.lab import Lab

Moea = Literal["nsga2", "nsga3", "moead"]
KernelName = Literal["gaussian", "laplace", "matern52"]
Variant = Literal["adaptive", "published"]
Engine = Literal["batched", "pymoo"]
Spread = Literal["even", "hypervolume"]
_ANY_CASE = BeforeValidator(lower_case)

USUAL_MOEA: Moea = "nsga2"
GENERATIONS = 300
# The default's limit on rounds. A run settles, or reaches its limit on effort, well before.
ENOUGH_ROUNDS = 50
# Up to this many calls of a plain function, models choose the points unless told otherwise: the search catches up at
# about three times as many.
SMALL_BUDGET = 1000
# Below the first, the nominal design itself may fail. Past the second, no distribution's tail is known well enough.
LEAST_RELIABILITY = 0.5
MOST_RELIABILITY = 0.999999999


def read_chance(text: str) -> float:
    """From `0.999` or `99.9%`. Raises ValueError."""
    number = text.strip()
    return float(f"{number[:-1].strip()}e-2" if number.endswith("%") else number)


def usual_mu(n_obj: int) -> int:
    """Enough points to show a curve, or a surface."""
    return 100 if n_obj <= 2 else 300


def canonical_moea(name: Any) -> Any:
    """Turn spellings such as `NSGA-II` and `MOEA/D` into `nsga2` and `moead`."""
    if not isinstance(name, str):
        return name
    plain = re.sub(r"[-_/ ]", "", name.lower())
    return {"nsgaii": "nsga2", "nsgaiii": "nsga3"}.get(plain, plain)


# The warning by which a result tells that its region was given up.
MISSED_REGION = "No part of the front was found in the region, so this is the whole front. Widen the region."


class Region(BaseModel):
    """Limits on the objectives, in the user's units and signs. Null leaves a side open."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    lower: list[float | None] | None = Field(None, description="The least value of each objective.")
    upper: list[float | None] | None = Field(None, description="The greatest value of each objective.")

    def limits(self, n_obj: int) -> tuple[list[float], list[float]]:
        """Lower and upper, with infinities for the open sides."""
        lower = [-math.inf if limit is None else limit for limit in self.lower or [None] * n_obj]
        return lower, [math.inf if limit is None else limit for limit in self.upper or [None] * n_obj]

    def check(self, problem: Description) -> None:
        for side, limits in ("lower", self.lower), ("upper", self.upper):
            if limits is not None and len(limits) != problem.n_obj:
                message = f"region's {side} has {len(limits)} values, but the problem has {problem.n_obj} objectives."
                raise InputError(f"{message} Give one for each, even if its side is open.", field="region")
        for name, lower, upper in zip(problem.objectives, *self.limits(problem.n_obj), strict=True):
            if lower >= upper:
                message = f"region leaves {name!r} no room: its lower limit {lower:g} is not below {upper:g}."
                raise InputError(message, field="region")


class Settings(BaseModel):
    """How to solve a problem. A setting left out takes the default that its description gives."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    # A factory keeps a default out of the OpenAPI document. Generated clients would send it, and so ask for a search.
    moea: Moea = Field(
        default_factory=lambda: USUAL_MOEA,
        description="The evolutionary search, `nsga2` if left out. `NSGA-II`, `NSGA-III` and `MOEA/D` work too.",
    )
    mu: int | None = Field(
        None,
        ge=1,
        description="How many points the result has at most. The default is 100 for two objectives and 300 for more; "
        "with `survey` false and `n1` 0, it is the number of rows in `start`. It is also the population's size, "
        "which with several rounds is at least 100 or 300. With one objective it is only that.",
    )
    n1: int = Field(
        default_factory=lambda: GENERATIONS,
        ge=0,
        description="N1, the generations of a search, the initial population being the first. 0 only refines "
        f"`start`. Giving it means one round, unless `rounds` is given too. Left out, it is {GENERATIONS}, and "
        "rounds go on until they add nothing.",
    )
    n2: int | None = Field(
        None,
        ge=0,
        description="N2, the most Newton iterations. The default is 30, or 15 without the survey, or 5 if "
        "`published`. 0 returns the search's own result.",
    )
    survey: bool = Field(
        True,
        description="False leaves the paper's three parts: one search, a reference set from its points, MMD-Newton.",
    )
    kernel: Annotated[Literal["auto", KernelName], BeforeValidator(canonical_kernel)] = Field(
        "auto", description="The kernel of the MMD. `RBF`, `Laplacian` and `Matérn 5/2` work too."
    )
    theta: float | None = Field(None, ge=1e-30, le=1e30, description="The kernel's parameter θ. Chosen if left out.")
    delta: float | None = Field(
        None, ge=0, le=1e30, description="Shift of the reference set. Chosen if left out; 0.08 if `published`."
    )
    variant: Annotated[Variant, _ANY_CASE] = Field("adaptive", description="`published` is the paper's Algorithm 1.")
    engine: Annotated[Engine | None, _ANY_CASE] = Field(
        None, description="What runs the search. The default is `batched`, or `pymoo` if `published`."
    )
    normalize: bool | None = Field(
        None,
        description="Whether points are spread, and distances measured, with each objective scaled to the front's "
        "range. The default is true, except for ZDT and DTLZ.",
    )
    seed: int | None = Field(
        None,
        ge=0,
        lt=2**53,
        description="Drawn, then reported, if left out. The same request, seed, versions and machine give the same "
        "result, unless time cuts the run short.",
    )
    rounds: int | None = Field(
        None,
        ge=1,
        description="Most rounds of search and refinement. The run ends sooner once further ones add nothing. The "
        f"default is {ENOUGH_ROUNDS}, or 1 if `n1` is given, `n2` is 0, `survey` is false or the variant is "
        "`published`.",
    )
    spread: Annotated[Spread | None, _ANY_CASE] = Field(
        None,
        description="What the layout aims at. `even` aims at Δ2, and is the default up to three objectives. "
        "`hypervolume` puts more points on the front's edges and knees.",
    )
    hypervolume_reference: list[float] | None = Field(
        None,
        min_length=2,
        description="The hypervolume's reference point, in your signs. Chosen if left out. Give the same one to jobs "
        "whose hypervolumes you compare.",
    )
    max_evaluations: int | None = Field(
        None,
        ge=1,
        lt=2**53,
        description="Most points at which the functions run. Reaching it gives the best front so far, and is no "
        "failure.",
    )
    max_seconds: float | None = Field(
        None,
        gt=0,
        description="After this long, counted from loading the problem, the best front so far is the result.",
    )
    region: Region | None = Field(None, description="The part of the front in which all mu points are to lie.")
    reliability: float | None = Field(
        None,
        description="For a problem with `scatter`: the least chance that all inequalities hold at once, from "
        f"{LEAST_RELIABILITY} to {MOST_RELIABILITY}.",
    )
    parameters: dict[str, float] | None = Field(None, description="New values for the problem's named numbers.")
    suggest: int = Field(0, ge=0, le=1000, description="For a problem with `outputs`: how many designs to try next.")
    lab: Lab | None = Field(None, description="Steps, known errors and other facts of the runs that models choose.")
    models: bool | None = Field(
        None,
        description="Whether Gaussian processes choose where the functions run. They always do for observations. By "
        "default they also do for a program, or plain Python without equalities, if `max_evaluations` is at most "
        f"{SMALL_BUDGET:,} and `n1` is not given. They lower the defaults of `n1` and `n2`.",
    )
    populations: int | None = Field(
        None,
        ge=1,
        le=20,
        description="For `published`: Newton starts from the medoids of so many late populations, five generations "
        "apart. 4 by default; 1 is the last population alone, as the paper's text has it.",
    )

    strategy: Annotated[Literal["auto", "hybrid"] | None, _ANY_CASE] = Field(
        None,
        description="`auto` lets a linear or a large smooth model be solved without a search. It is the default, "
        "unless `moea`, `n1`, `rounds` or `engine` is given.",
    )

    _spell_moea = field_validator("moea", mode="before")(canonical_moea)

    @field_validator("reliability")
    @classmethod
    def _require_a_chance(cls, chance: float | None) -> float | None:
        if chance is None or LEAST_RELIABILITY <= chance <= MOST_RELIABILITY:
            return chance
        hint = ""
        if 100 * LEAST_RELIABILITY <= chance < 100:
            hint = f" For {chance:.10g}%, give {chance / 100:.12g}."
        elif 0 < chance < LEAST_RELIABILITY:
            hint = f" If that is the chance of failing, give {1 - chance:.12g}."
        raise ValueError(f"Give a chance from {LEAST_RELIABILITY} to {MOST_RELIABILITY}, not {chance:.12g}.{hint}")

    @property
    def leaves_strategy_open(self) -> bool:
        """Whether these filled-in settings ask for nothing that only a search gives."""
        is_adaptive = self.variant == "adaptive" and self.survey and bool(self.n2)
        return self.strategy == "auto" and is_adaptive and not self.models

    def count_population(self, n_obj: int) -> int:
        """Rounds vouch for the front, so how few points are wanted must not weaken their searches."""
        assert self.mu is not None, "settings must be filled in"
        return max(self.mu, usual_mu(n_obj)) if (self.rounds or 1) > 1 else self.mu


def check_settings(given: dict[str, Any]) -> Settings:
    try:
        return Settings(**given)
    except ValidationError as error:
        if "verbose" in given:
            raise InputError("There is no setting 'verbose'. For a bar, give progress=True.", field="verbose") from None
        raise join_errors(list_mistakes(error, Settings)) from None
