"""What each strategy needs of memory, from a job's sizes alone. The service asks too, so this imports no JAX.

A strategy states its estimate as a function from `Sizes` to `Need`s, and gets a branch in `_list_needs`. The numbers of
copies are fitted to `python -m benchmarks.memory`.
"""

from dataclasses import dataclass
from typing import NamedTuple

from mmdn.core.errors import InputError
from mmdn.problems.description import Description
from mmdn.problems.large import suits_descents
from mmdn.settings import Settings

_MB = 2**20
_A_NUMBER = 8
# What tracing and compiling a small problem take.
_COMPILATION = 70 * _MB
# The kernel pairs the rows of a reference set with each other. So a job keeps only so many for each of its points, or
# the second number if that is more, which describe the set as finely as those points can follow it.
_REFERENCES_A_POINT = 4
_LEAST_REFERENCES = 2000


@dataclass(frozen=True)
class Sizes:
    """A problem, its filled-in settings, and the rows of the job's reference set and observations."""

    problem: Description
    settings: Settings
    n_references: int = 0
    n_observations: int = 0

    @property
    def mu(self) -> int:
        assert self.settings.mu is not None, "settings must be filled in"
        return self.settings.mu

    @property
    def n_references_kept(self) -> int:
        return min(self.n_references, max(_REFERENCES_A_POINT * self.mu, _LEAST_REFERENCES))

    @property
    def n_constraints(self) -> int:
        return self.problem.n_functions - self.problem.n_obj

    @property
    def is_solved_as_linear(self) -> bool:
        is_linear = self.problem.nonzeros is not None and self.settings.reliability is None
        return is_linear and self.settings.leaves_strategy_open and not self.n_references

    @property
    def is_solved_by_descents(self) -> bool:
        """Unless it has kinks or steps, which only its trace shows."""
        return suits_descents(self.problem) and self.settings.leaves_strategy_open and not self.n_references


class Need(NamedTuple):
    """So many `bytes` go to `purpose`, a phrase that names the sizes. `remedy` changes the job's `field`."""

    bytes: float
    purpose: str
    remedy: str
    field: str


def estimate_megabytes(sizes: Sizes) -> float:
    """The job's peak beyond the idle runtime."""
    return (_COMPILATION + sum(need.bytes for need in _list_needs(sizes))) / _MB


def check_memory(sizes: Sizes, most_megabytes: float, allowance: str) -> None:
    """Raise InputError, naming the largest need, if the job would not fit. `allowance` is a clause on the limit."""
    megabytes = estimate_megabytes(sizes)
    if megabytes <= most_megabytes:
        return
    largest = max(_list_needs(sizes))
    raise InputError(
        f"The job needs about {megabytes:,.0f} MB of memory, but {allowance}. "
        f"Of that, {largest.bytes / _MB:,.0f} MB are for {largest.purpose}. {largest.remedy}",
        field=largest.field,
    )


def _list_needs(sizes: Sizes) -> list[Need]:
    """The branches follow those of `choose_strategy`."""
    if sizes.is_solved_as_linear:
        return _estimate_linear(sizes)
    if sizes.is_solved_by_descents:
        return _estimate_sparse(sizes)
    return _estimate_hybrid(sizes)


def _estimate_linear(sizes: Sizes) -> list[Need]:
    """Two copies of the program in HiGHS, and the designs as arrays, as lists and as JSON."""
    n = sizes.problem.n_var
    nonzeros = sizes.problem.nonzeros or 0
    return [
        Need(
            400 * nonzeros + 1500 * (n + sizes.n_constraints),
            f"a matrix of {nonzeros:,} nonzero coefficients, in {_describe_problem(sizes)}",
            "Use smaller tables.",
            "problem",
        ),
        Need(
            80 * sizes.mu * (n + 2 * sizes.n_constraints),
            f"mu = {sizes.mu:,} designs of {_describe_problem(sizes)}",
            "Lower mu.",
            "mu",
        ),
    ]


def _estimate_sparse(sizes: Sizes) -> list[Need]:
    """The factors of a banded system; and the designs on the chart, as arrays, as lists and as JSON."""
    n = sizes.problem.n_var
    # A user's own Jacobians are kept as dense matrices.
    jacobians = 4 * _A_NUMBER * n * sizes.problem.n_functions * (sizes.problem.derivatives == "given")
    return [
        Need(
            1500 * (n + sizes.n_constraints) + jacobians,
            f"the derivatives of {_describe_problem(sizes)}",
            "Use fewer variables or constraints.",
            "problem",
        ),
        Need(
            80 * sizes.mu * (n + 2 * sizes.n_constraints),
            f"mu = {sizes.mu:,} designs of {_describe_problem(sizes)}",
            "Lower mu.",
            "mu",
        ),
    ]


def _estimate_hybrid(sizes: Sizes) -> list[Need]:
    mu = sizes.mu
    n = sizes.problem.n_var
    k = sizes.problem.n_obj
    c = sizes.problem.n_functions
    # Beyond 64 variables the solver keeps Hessian-vector products in place of a matrix for each point.
    derivatives = mu * n * (7 * c + (5 * n if n <= 64 else 32))
    archive = 4 * mu * (n + c)
    queue = min(8 * archive, 8_000_000)
    # The more objectives there are, the more pairs of points the kernel couples, until it couples all.
    pairs = mu * mu * k * min(max(k - 3, 0), 6)
    return [
        Need(
            _A_NUMBER * (derivatives + 2 * (archive + queue)),
            f"the values and derivatives of mu = {mu:,} points, each of {_describe_problem(sizes)}",
            "Lower mu, or use fewer variables or constraints.",
            "mu",
        ),
        Need(_A_NUMBER * pairs, f"all pairs of mu = {mu:,} points in {k} objectives", "Lower mu.", "mu"),
    ]


def _describe_problem(sizes: Sizes) -> str:
    variables = f"{sizes.problem.n_var:,} variables"
    return f"{variables} and {sizes.n_constraints:,} constraints" if sizes.n_constraints else variables
