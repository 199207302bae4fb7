"""What a result keeps of its problem, so that it can be explained and repeated without it."""

from typing import Any, Literal

from pydantic import Field

from mmdn.core.record import Record

Side = Literal["lower", "upper"]


class BoundMultipliers(Record):
    """What one bound holds back."""

    variable: int = Field(ge=0, description="Its variable's position in `x`.")
    side: Side
    values: list[float] = Field(description="Per row, as in `multipliers`. 0 where the row is not on the bound.")


class Posed(Record):
    """The problem as it ran."""

    builtin: str | None = Field(description="Its id, if it is a built-in problem.")
    bounds: list[tuple[float | None, float | None]] = Field(description="Null stands for a missing bound.")
    settings: dict[str, Any] = Field(description="The seed, and the settings that differ from their defaults.")
    inputs: list[str] = Field(description="What else the run was given, such as `start` or `observations`.")
    unused: list[int] | None = Field(
        description="The positions of the variables that no function reads. Null if its operations are hidden."
    )
    flat: list[int] = Field(
        description="Those in which no objective and no active constraint has any slope, at any row."
    )
    sway: list[float] | None = Field(
        None,
        description="For each variable, how far its typical slope would move an objective across its bounds, in shares "
        "of the front's range. Null where slopes are not known.",
    )
    shared: list[tuple[int, int]] = Field(
        [],
        description="Pairs of a row and a column of `multipliers` that is no price, since other limits or bounds hold "
        "back the same move.",
    )
    bound_multipliers: list[BoundMultipliers] = Field(
        description="For the few bounds, other than 0, that hold back most. Empty where slopes are not known."
    )
