"""The one form in which the solver gets a problem, however it was stated."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from mmdn.core.arrays import Array
from mmdn.evaluation.budget import Budget
from mmdn.evaluation.functions import Derivatives, Values
from mmdn.evaluation.log import Log
from mmdn.evaluation.pipeline import Pipeline
from mmdn.evaluation.plain import Faults
from mmdn.problems.description import Description
from mmdn.problems.formulas.sampled import SampledFormulas
from mmdn.problems.formulas.spec import FormulaProblem
from mmdn.problems.linear.form import Linearity
from mmdn.problems.python.kinks import Kinks
from mmdn.problems.python.tracing import Trace
from mmdn.problems.scatter.variables import ScatteredVariables
from mmdn.problems.variables import Variables


@dataclass(frozen=True)
class Structure:
    """What is proved of a model's functions, from their operations. Samples prove nothing.

    `degrees` (c,) has each function's degree as a polynomial, or inf if it is not known to be one.
    If it `has_kinks`, `lift_kinks` gives the program in which they are smooth, unless they are too many.
    The `trace` holds those operations, if JAX recorded them and can differentiate them.
    """

    degrees: Array
    has_kinks: bool = False
    lift_kinks: Callable[[], Kinks | None] = lambda: None
    trace: Trace | None = None

    @classmethod
    def unknown(cls, description: Description) -> "Structure":
        return cls(degrees=np.full(description.n_functions, np.inf))


@dataclass(frozen=True)
class Means:
    """What a run evaluates with.

    `batch_size` is the usual number of points in a batch. Plain functions run on the `executor`, if there is one.
    What the `log` holds is not evaluated again, and what is evaluated goes there.
    """

    batch_size: int
    budget: Budget = field(default_factory=Budget)
    executor: Executor | None = None
    log: Log | None = None


@dataclass(frozen=True)
class Connection:
    """A source's functions, for one run. Without `derivatives`, the run takes differences of the `values`.

    A source that calls its functions point by point also has a `pace`, which gives the seconds to expect for a point,
    and counts its `faults`. With workers it has a `pipeline`, whose results go to the log. `calls_a_jacobian`
    is what one of the `derivatives`' Jacobians takes from the budget, and `list_warnings` tells of their failures.
    """

    values: Values
    derivatives: Derivatives | None = None
    pace: Callable[[], float] | None = None
    faults: Faults | None = None
    pipeline: Pipeline | None = None
    calls_a_jacobian: int = 0
    list_warnings: Callable[[], list[str]] = list


class Source(Protocol):
    """Where a model's values come from. `sources/` has the kinds."""

    @property
    def costly(self) -> bool:
        """Whether a call takes far longer than compiled arithmetic, as plain Python or a simulation does."""

    def prove_structure(self, description: Description) -> Structure:
        """Evaluates nothing."""

    def connect(self, description: Description, means: Means) -> Connection:
        """Every call that the connection makes is charged to the budget of `means`."""


@dataclass(frozen=True)
class Model:
    """A problem's names, bounds and functions.

    `warnings` are about how it is written, and go into every result. A `noisy` model is known to give different values
    for one point. `formulas` are what the user typed, if it was stated that way. `linearity` is proved on
    loading, since the limits on a model's size depend on it. The functions are nominal, and `scatter` says how built
    parts differ from them.
    """

    description: Description
    source: Source
    warnings: tuple[str, ...] = ()
    noisy: bool = False
    formulas: FormulaProblem | None = None
    linearity: Linearity = field(default_factory=Linearity)
    scatter: SampledFormulas | ScatteredVariables | None = None

    def with_linearity(self, linearity: Linearity) -> "Model":
        if self.variables.permutations:  # No row of the matrix would keep their items apart.
            linearity = Linearity()
        description = self.description.model_copy(update={"nonzeros": linearity.nonzeros})
        return replace(self, description=description, linearity=linearity)

    @cached_property
    def variables(self) -> Variables:
        return Variables.of(self.description)

    @cached_property
    def structure(self) -> Structure:
        return self.source.prove_structure(self.description)
