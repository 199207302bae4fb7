"""What each strategy needs of memory, from a job's sizes alone. The service asks too, so this imports no JAX.

A strategy states its estimate as a function from `Sizes` to `Need`s, and gets a branch in `_list_needs`. The numbers of
copies are fitted to `python -m benchmarks.memory`.
"""

from dataclasses import dataclass
from typing import NamedTuple

from mmdn.core.effort import MOST_CAMPAIGN_ROWS
from mmdn.core.errors import InputError
from mmdn.method.mmd.kernels import Kernel
from mmdn.problems.description import Description
from mmdn.problems.large import suits_descents
from mmdn.problems.observation_checks import MOST_MEASUREMENTS
from mmdn.settings import Settings

_MB = 2**20
_A_NUMBER = 8
# What tracing and compiling a small problem take.
_COMPILATION = 70 * _MB
# The kernel pairs the rows of a reference set with each other. So a job keeps only so many for each of its points, or
# the second number if that is more, which describe the set as finely as those points can follow it.
_REFERENCES_A_POINT = 4
_LEAST_REFERENCES = 2000
# What the stages do, as far as it matters here: the fewest points of a survey's map, and the kernel's width in
# spacings with and without the survey.
_LEAST_MAP = 40
_USUAL_WIDTH = 0.6
_WIDTH_WITHOUT_SURVEY = 5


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
    if sizes.settings.models:
        return _estimate_models(sizes) + _estimate_hybrid(sizes)
    if sizes.settings.variant == "published" and sizes.settings.n2:
        return _estimate_published(sizes)
    return _estimate_hybrid(sizes)


def _estimate_linear(sizes: Sizes) -> list[Need]:
    """Two copies of the program in HiGHS, and the designs."""
    n = sizes.problem.n_var
    nonzeros = sizes.problem.nonzeros or 0
    return [
        Need(
            400 * nonzeros + 1500 * (n + sizes.n_constraints),
            f"a matrix of {nonzeros:,} nonzero coefficients, in {_describe_problem(sizes)}",
            "Use smaller tables.",
            "problem",
        ),
        _estimate_designs(sizes),
    ]


def _estimate_sparse(sizes: Sizes) -> list[Need]:
    """The factors of a banded system, and the designs."""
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
        _estimate_designs(sizes),
    ]


def _estimate_designs(sizes: Sizes) -> Need:
    """As arrays, as lists and as JSON."""
    entries = sizes.mu * (sizes.problem.n_var + 2 * sizes.n_constraints)
    return Need(80 * entries, f"mu = {sizes.mu:,} designs of {_describe_problem(sizes)}", "Lower mu.", "mu")


def _estimate_hybrid(sizes: Sizes) -> list[Need]:
    """The search, which is all if no Newton step follows; the derivatives; and the kernel's pairs."""
    problem = sizes.problem
    n = problem.n_var
    is_discrete = problem.kinds is not None and all(kind.discrete for kind in problem.kinds)
    if not sizes.settings.n2 or is_discrete:
        return [_estimate_search(sizes)]
    # Beyond 64 variables the solver keeps Hessian-vector products in place of a matrix for each point.
    entries = max(sizes.mu, _LEAST_MAP) * n * (7 * problem.n_functions + (5 * n if n <= 64 else 32))
    derivatives = Need(
        _A_NUMBER * entries,
        f"the derivatives at mu = {sizes.mu:,} points, each of {_describe_problem(sizes)}",
        "Lower mu, or use fewer variables or constraints.",
        "mu",
    )
    return [_estimate_search(sizes), derivatives, _estimate_pairs(sizes, _guess_share_in_reach(sizes))]


def _estimate_search(sizes: Sizes) -> Need:
    """The archive and its queue, twice while they are merged; and the table by which points are chosen for volume."""
    population = sizes.settings.count_population(sizes.problem.n_obj)
    archive = 4 * population * (sizes.problem.n_var + sizes.problem.n_functions)
    queue = min((8 if sizes.problem.n_obj <= 3 else 1) * archive, 8_000_000)
    volumes = 4 * min(100 * sizes.mu**2, 16_000_000) if sizes.settings.spread == "hypervolume" else 0
    return Need(
        2 * _A_NUMBER * (archive + queue) + volumes,
        f"a search with mu = {population:,} points, each of {_describe_problem(sizes)}",
        "Lower mu, or use fewer variables or constraints.",
        "mu",
    )


def _guess_share_in_reach(sizes: Sizes) -> float:
    """The share of all pairs of points that the kernel couples, on a front whose objectives each span 1."""
    settings = sizes.settings
    # However many objectives there are, points have about as many neighbours as on a front of four dimensions.
    dimensions = min(sizes.problem.n_obj - 1, 4)
    if not dimensions:
        return 0.0
    name = "gaussian" if settings.kernel == "auto" else settings.kernel
    if settings.theta is not None:
        kernel = Kernel(name, settings.theta)
    else:
        spacings = _WIDTH_WITHOUT_SURVEY if not settings.survey else 1 if sizes.n_references else _USUAL_WIDTH
        kernel = Kernel.of_width(name, max(spacings * sizes.mu ** (-1 / dimensions), 2 * (settings.delta or 0)))
    return min(kernel.reach(1e-10), 1) ** dimensions


def _estimate_pairs(sizes: Sizes, share: float) -> Need:
    """Of each point with the others and with the reference set."""
    k = sizes.problem.n_obj
    n_pairs = share * sizes.mu * (sizes.mu + (sizes.n_references_kept or sizes.mu))
    return Need(
        _A_NUMBER * (3 * k + 6) * n_pairs,
        f"the pairs that the kernel couples among mu = {sizes.mu:,} points in {k} objectives",
        "Lower mu, or raise theta." if sizes.settings.theta else "Lower mu.",
        "mu",
    )


def _estimate_published(sizes: Sizes) -> list[Need]:
    """Dense matrices over all points' variables, objectives and active constraints. Its widest kernel couples all."""
    problem = sizes.problem
    n = problem.n_var
    n_active = min(sizes.n_constraints, n) / 2
    systems = sizes.mu**2 * (n**2 + 2 * problem.n_obj**2 + 2 * n_active * (n + n_active))
    matrices = Need(
        _A_NUMBER * (systems + 3 * sizes.mu * problem.n_functions * n**2),
        f"the published variant's matrices, over mu = {sizes.mu:,} points of {_describe_problem(sizes)}",
        "Lower mu, or use the adaptive variant.",
        "mu",
    )
    share = _guess_share_in_reach(sizes) if sizes.settings.theta else 1
    return [_estimate_search(sizes), matrices, _estimate_pairs(sizes, share)]


def _estimate_models(sizes: Sizes) -> list[Need]:
    """Each output's factor and its rows' outer products; and forecasts and Hessians, which grow with the outputs."""
    n = sizes.problem.n_var
    n_outputs = len(sizes.problem.evaluated)
    is_campaign = sizes.settings.max_evaluations is not None
    n_rows = sizes.n_observations
    if is_campaign:
        n_rows = min(n_rows + (sizes.settings.max_evaluations or 0), MOST_CAMPAIGN_ROWS)
    n_cells = min(n_outputs * n_rows, max(MOST_MEASUREMENTS, n_outputs * MOST_CAMPAIGN_ROWS * is_campaign))
    # Choosing suggestions takes a second copy of each factor.
    copies = 2 if is_campaign or sizes.settings.suggest else 1
    fits = n_cells * (copies * n_rows + n**2) + 5 * n_rows**2
    forecasts = 6 * min(2000 * n_outputs * (n + n_outputs), 2_000_000)
    hessians = sizes.mu * (2 * (n + n_outputs) ** 2 + n_outputs * n**2 + 5 * n_rows)
    models = f"models of {n_outputs:,} outputs"
    field = "max_evaluations" if is_campaign else "observations"
    return [
        Need(_A_NUMBER * (fits + forecasts), f"{models} over {n_rows:,} rows", "Use fewer rows or outputs.", field),
        Need(_A_NUMBER * hessians, f"the derivatives of {models} at mu = {sizes.mu:,} points", "Lower mu.", "mu"),
    ]


def _describe_problem(sizes: Sizes) -> str:
    variables = f"{sizes.problem.n_var:,} variables"
    return f"{variables} and {sizes.n_constraints:,} constraints" if sizes.n_constraints else variables
