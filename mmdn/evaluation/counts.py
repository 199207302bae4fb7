"""What evaluations cost."""

from pydantic import Field

from mmdn.core.record import Record

# The time of a derivative over that of a value, as the paper measured it.
JACOBIAN_WEIGHT = 1.47
HESSIAN_WEIGHT = 1.89


class Evaluations(Record):
    """At how many points the functions and their exact derivatives ran, line searches and padding included."""

    f: int = Field(description="Points at which the functions ran. With numerical derivatives, this is the whole cost.")
    jacobian: int
    hessian: int
    hessian_vector: int = Field(description="Hessian-vector products, which replace Hessians with many variables.")
    equivalent: float = Field(description="f + 1.47 (jacobian + hessian_vector) + 1.89 hessian.")

    @classmethod
    def of(cls, f: int, jacobian: int = 0, hessian: int = 0, hessian_vector: int = 0) -> "Evaluations":
        cost = f + JACOBIAN_WEIGHT * (jacobian + hessian_vector) + HESSIAN_WEIGHT * hessian
        return cls(f=f, jacobian=jacobian, hessian=hessian, hessian_vector=hessian_vector, equivalent=cost)
