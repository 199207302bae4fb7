"""How one quantity scatters, as formulas and Python both state it."""

import math
import re
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    SerializerFunctionWrapHandler,
    model_serializer,
    model_validator,
)

from mmdn.core.spellings import lower_case
from mmdn.problems.description import Description

Distribution = Literal["normal", "lognormal", "uniform", "triangular", "weibull", "gumbel"]
# These have no values below 0.
POSITIVE = ("lognormal", "weibull")
# The deviation of these may be at most so many times the mean, which is where the fit of Weibull's shape ends.
MOST_VARIATION = 2.5

# How many deviations a tolerance spans: the half-width of a distribution that has one, and else three.
_DEVIATIONS_A_TOLERANCE = {"uniform": math.sqrt(3), "triangular": math.sqrt(6)}
_USUAL_DEVIATIONS = 3.0
_LONGEST_FORMULA = 1000
_AMOUNT = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(%?)")
_EXAMPLE = '{"sd": 0.03}, {"tolerance": "2%"} or {"distribution": "lognormal", "sd": "20%"}'


def _read_amount(value: Any) -> float | str | None:
    """A number, or text that is a percentage or a formula."""
    if value is None:
        return None
    if isinstance(value, str):
        value = re.sub(r"^(±|\+/?-)\s*", "", value.strip())
        match = _AMOUNT.fullmatch(value)
        if not match and 0 < len(value) <= _LONGEST_FORMULA:
            return value
        size = float(match[1]) if match else math.nan
        is_share = bool(match and match[2])
    else:
        is_number = hasattr(value, "__float__") and not isinstance(value, bool) and not getattr(value, "ndim", 0)
        size = float(value) if is_number and abs(value) < 1e300 else math.nan
        is_share = False
    if not math.isfinite(size):
        raise ValueError('Give a finite number, or a share of the nominal value such as "5%"')
    if size < 0:
        raise ValueError(f"A deviation or a tolerance cannot be negative. It reaches to both sides: give {-size:g}")
    return value if is_share else size


Amount = Annotated[float | str | None, PlainValidator(_read_amount, json_schema_input_type=float | str | None)]


class Scatter(BaseModel):
    """How a quantity scatters about its nominal value, which is its mean. Give `sd` or `tolerance`."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    distribution: Annotated[Distribution, BeforeValidator(lower_case)] = Field(
        "normal", description="`gumbel` is that of maxima."
    )
    sd: Amount = Field(None, description='The standard deviation: a number, a share such as "5%", or a formula.')
    tolerance: Amount = Field(
        None, description="± so much: three deviations, or the half-width of a uniform or triangular distribution."
    )

    @model_validator(mode="before")
    @classmethod
    def _say_which_amount(cls, given: Any) -> Any:
        if not isinstance(given, dict | Scatter):
            raise ValueError(f"Say whether this is a deviation or a tolerance, as in {_EXAMPLE}")
        return given

    @model_validator(mode="after")
    def _require_one_amount(self) -> Self:
        if (self.sd is None) == (self.tolerance is None):
            raise ValueError(f"Give either sd or tolerance, as in {_EXAMPLE}")
        return self

    @model_serializer(mode="wrap")
    def _only_what_is_stated(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        return {name: value for name, value in dump(self).items() if value not in (None, "normal")}

    @property
    def key(self) -> str:
        """The field that holds the amount."""
        return "tolerance" if self.sd is None else "sd"

    @property
    def amount(self) -> float | str:
        return getattr(self, self.key)

    @property
    def share(self) -> float | None:
        """The amount over the nominal value, if it is given in per cent."""
        match = _AMOUNT.fullmatch(self.amount) if isinstance(self.amount, str) else None
        return float(match[1]) / 100 if match else None

    @property
    def deviations(self) -> float:
        """How many standard deviations the amount is."""
        return 1.0 if self.tolerance is None else _DEVIATIONS_A_TOLERANCE.get(self.distribution, _USUAL_DEVIATIONS)

    def find_fault(self, name: str, lowest: float, highest: float) -> str | None:
        """Why this cannot be the scatter of a quantity whose nominal values lie in that range."""
        if self.share and lowest == highest == 0:
            return f"{name!r} is 0, so {self.amount} of it is no scatter. Give the {self.key} as a number."
        if self.distribution not in POSITIVE:
            return None
        if lowest < 0 or (lowest == 0 and self.share is None):
            return (
                f"A {self.distribution} quantity is above 0, but the nominal value of {name!r} can be {lowest:g}. "
                "Keep that above 0, or choose another distribution."
            )
        share = self.amount / lowest if isinstance(self.amount, float) else self.share or 0
        if share / self.deviations > MOST_VARIATION:
            return (
                f"The deviation of {name!r} comes to {share / self.deviations:.3g} times its nominal value, and a "
                f"{self.distribution} one may be {MOST_VARIATION} times. Narrow it, or raise the nominal value."
            )
        return None


def find_variable_fault(scatter: Scatter, description: Description, index: int) -> str | None:
    """Why that variable cannot scatter so."""
    name = description.variables[index]
    if description.kinds and description.kinds[index].type in ("choice", "binary", "permutation"):
        return f"{name!r} is a choice or a place in an ordering, which cannot scatter. Let another number scatter."
    lower, upper = description.bounds[index]
    return scatter.find_fault(name, -math.inf if lower is None else lower, math.inf if upper is None else upper)
