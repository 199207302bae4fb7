"""What can be said of a problem without running it."""

from typing import Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from mmdn.core.arrays import Array
from mmdn.problems.kinds import Kind
from mmdn.problems.shapes import Shapes
from mmdn.problems.tabulation import Tables


class Description(BaseModel):
    """The names, bounds and senses of a problem."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    variables: list[str]
    bounds: list[tuple[float | None, float | None]] = Field(description="Null stands for a missing bound.")
    kinds: list[Kind] | None = Field(None, description="Each variable's kind. Null if all are plainly continuous.")
    shapes: Shapes = None
    tables: Tables = None
    objectives: list[str]
    maximize: list[bool]
    inequalities: list[str] = []
    equalities: list[str] = []
    outputs: list[str] = Field([], description="The quantities that are measured outside.")
    scatter: list[str] = Field([], description="The quantities that scatter.")
    derivatives: Literal["exact", "given", "numerical"] = Field(
        "exact", description="`exact` if JAX can trace the functions, or `given` if they all have their own Jacobians."
    )
    hint: str | None = Field(None, description="Why the derivatives are numerical, and how to get exact ones.")
    nonzeros: int | None = Field(None, ge=0, description="The size of its matrix, if the model is proved linear.")

    @property
    def n_var(self) -> int:
        return len(self.variables)

    @property
    def n_obj(self) -> int:
        return len(self.objectives)

    @property
    def variable_kinds(self) -> list[Kind]:
        """One for each variable, even if `kinds` is None."""
        return self.kinds or [Kind()] * self.n_var

    @property
    def has_discrete(self) -> bool:
        return any(kind.discrete for kind in self.kinds or ())

    @property
    def has_permutations(self) -> bool:
        return any(kind.type == "permutation" for kind in self.kinds or ())

    @property
    def functions(self) -> list[str]:
        """The names of the objectives, inequalities and equalities."""
        return [*self.objectives, *self.inequalities, *self.equalities]

    @property
    def sizes(self) -> tuple[int, int, int]:
        """How many there are of each."""
        return len(self.objectives), len(self.inequalities), len(self.equalities)

    @property
    def n_functions(self) -> int:
        return sum(self.sizes)

    @property
    def signs(self) -> Array:
        """What turns the functions' values (c,) into ones to minimise, and leaves the constraints as they are."""
        return np.r_[self.objective_signs, np.ones(self.n_functions - self.n_obj)]

    @property
    def objective_signs(self) -> Array:
        return np.where(self.maximize, -1.0, 1.0)

    @property
    def evaluated(self) -> list[str]:
        """What one evaluation gives: the outputs, or without any the functions themselves."""
        return self.outputs or self.functions

    @property
    def constrained(self) -> bool:
        return bool(self.inequalities or self.equalities)
