"""What a lab can set and measure, beyond what a problem's formulas say. The API checks it too, so it needs no JAX."""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from mmdn.core.arrays import Array, Mask
from mmdn.core.errors import InputError, hint_near_miss
from mmdn.problems.description import Description
from mmdn.problems.kinds import Kind

# A bound counts as a multiple of a step if it misses one by this share of the step.
ON_A_STEP = 1e-9
# A range holds at most this many steps, so that their multiples are exact.
_MOST_STEPS = 1e12

Step = Annotated[float, Field(ge=0, le=1e100)]
Deviation = Annotated[float, Field(ge=1e-100, le=1e100)]


class Lab(BaseModel):
    """How runs are set up and measured, where models choose them."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    steps: dict[str, Step] = Field(
        default_factory=dict,
        description="For a variable, the step of which its suggestions are multiples. 0 leaves it unrounded. Without "
        "one, a table's suggestions have about three digits of the variable's range, or four from 50 runs on.",
    )
    noise: dict[str, Deviation] = Field(
        default_factory=dict, description="For an output, the known standard deviation of one measurement."
    )
    per_batch: list[str] = Field(
        default_factory=list, description="Variables that are the same for all designs of a batch."
    )
    only_if: dict[str, dict[str, list[str | float]]] = Field(
        default_factory=dict,
        description='Variables that apply only under some options, as in {"hours": {"finish": ["anneal"]}}. Elsewhere '
        "they stand at their lower bound.",
    )
    candidates: bool | list[int] = Field(
        False,
        description="Suggestions are chosen among the rows of the observations that have no outputs: all of them, or "
        "those with these numbers.",
    )

    def check(self, problem: Description) -> None:
        for name, step in self.steps.items():
            _check_step(name, step, problem)
        for name in self.noise:
            _find(name, problem.evaluated, "output", "noise")
        for name in self.per_batch:
            _find(name, problem.variables, "variable", "per_batch")
        Applicability.of(self, problem)


@dataclass(frozen=True)
class Applicability:
    """Each rule is a variable's column, that of the one which it depends on, and the values under which it applies."""

    rules: tuple[tuple[int, int, tuple[float, ...]], ...] = ()
    lower: tuple[float, ...] = ()

    @classmethod
    def of(cls, lab: Lab, problem: Description) -> "Applicability":
        rules = []
        for name, condition in lab.only_if.items():
            column = _find(name, problem.variables, "variable", "only_if")
            for other, options in condition.items():
                switch = _find(other, problem.variables, "variable", "only_if")
                if other in lab.only_if:
                    message = f"{name!r} depends on {other!r}, which does not always apply. Name that one's condition."
                    raise InputError(message, field="lab.only_if")
                rules.append((column, switch, _read_options(other, options, _get_kind(problem, switch))))
        return cls(tuple(rules), tuple(lower or 0.0 for lower, _ in problem.bounds))

    def find_idle(self, values: Array) -> Mask:
        """Which entries of these rows (m, n) of the user's values do not apply."""
        idle = np.zeros(values.shape, bool)
        for column, switch, options in self.rules:
            idle[:, column] |= ~np.isin(values[:, switch], options)
        return idle

    def rest_idle(self, values: Array) -> Array:
        """The rows, with what does not apply at its lower bound."""
        return np.where(self.find_idle(values), self.lower, values) if self.rules else values


def _get_kind(problem: Description, column: int) -> Kind:
    return problem.kinds[column] if problem.kinds else Kind()


def _find(name: str, names: list[str], role: str, field: str) -> int:
    if name not in names:
        raise InputError(f"The problem has no {role} {name[:60]!r}.{hint_near_miss(name, names)}", field=f"lab.{field}")
    return names.index(name)


def _check_step(name: str, step: float, problem: Description) -> None:
    column = _find(name, problem.variables, "variable", "steps")
    kind = _get_kind(problem, column)
    lower, upper = problem.bounds[column]
    fault = None
    if kind.values or kind.labels:
        fault = "has a list of its own, so it takes no step"
    elif kind.discrete and step % 1:
        fault = f"is a whole number, so its step cannot be {step:g}"
    elif not step or lower is None or upper is None:
        return
    elif max(abs(lower), abs(upper)) / step > _MOST_STEPS:
        fault = f"has too fine a step, {step:g}. Give 0 to leave it unrounded"
    elif math.ceil(lower / step - ON_A_STEP) > math.floor(upper / step + ON_A_STEP):
        fault = f"has no multiple of {step:g} between {lower:g} and {upper:g}. Give a finer step"
    if fault:
        raise InputError(f"{name!r} {fault}.", field="lab.steps")


def _read_options(name: str, options: list[str | float], kind: Kind) -> tuple[float, ...]:
    if not kind.discrete or not options:
        message = f"A condition lists options of a choice, or values of a whole number or a catalogue. {name!r} "
        raise InputError(message + ("is continuous." if options else "has none listed."), field="lab.only_if")
    values = []
    for option in options:
        if kind.labels and option in kind.labels:
            values.append(float(kind.labels.index(option)))
        elif not kind.labels and not isinstance(option, str) and option in (kind.values or [round(option)]):
            values.append(option)
        else:
            hint = hint_near_miss(str(option), kind.labels or ())
            raise InputError(f"{name!r} is never {str(option)[:60]!r}.{hint}", field="lab.only_if")
    return tuple(values)
