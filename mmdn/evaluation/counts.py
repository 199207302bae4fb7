"""What evaluations cost."""

from pydantic import Field

from mmdn.core.record import Record

# The time of a derivative over that of a value, as the paper measured it.
JACOBIAN_WEIGHT = 1.47
HESSIAN_WEIGHT = 1.89


class Evaluations(Record):
    """How many points were evaluated, line searches included."""

    f: int
    jacobian: int
    hessian: int
    hessian_vector: int = Field(description="Hessian-vector products, which replace Hessians with many variables.")
    equivalent: float = Field(description="f + 1.47 (jacobian + hessian_vector) + 1.89 hessian.")
