"""What can be said of a problem without running it."""

from pydantic import BaseModel, ConfigDict


class Description(BaseModel):
    """The names, bounds and senses of a problem."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    variables: list[str]
    bounds: list[tuple[float, float]]
    objectives: list[str]
    maximize: list[bool]
    inequalities: list[str] = []
    equalities: list[str] = []

    @property
    def n_var(self) -> int:
        return len(self.variables)

    @property
    def n_obj(self) -> int:
        return len(self.objectives)

    @property
    def constrained(self) -> bool:
        return bool(self.inequalities or self.equalities)
