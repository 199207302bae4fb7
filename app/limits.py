"""The limits on the size of a problem and of a run. Each refusal names the setting that lifts it."""

from app.config import Config
from mmdn.core.effort import RESTART_GENERATIONS
from mmdn.core.errors import InputError
from mmdn.problems.description import Description
from mmdn.settings import Settings

# What tracing and compiling a small problem take.
_COMPILATION_MB = 70


def check_limit(config: Config, setting: str, value: float | None, what: str, field: str | None) -> None:
    limit = getattr(config, setting)
    if value is not None and value > limit:
        raise InputError(f"This service allows at most {limit:,} {what} (MMDN_{setting.upper()}).", field=field)


def check_problem_size(config: Config, problem: Description, field: str | None) -> None:
    if problem.nonzeros is None:
        check_limit(config, "max_variables", problem.n_var, "variables in a model that is not linear", field)
    check_limit(config, "max_nonzeros", problem.nonzeros, "nonzero coefficients in a linear model", field)
    check_limit(config, "max_objectives", problem.n_obj, "objectives", field)


def most_rounds(config: Config, settings: Settings) -> int:
    """How many rounds stay within the limit on generations."""
    return 1 + max(config.max_generations - settings.n1, 0) // max(settings.n1, *RESTART_GENERATIONS)


def check_run_size(config: Config, problem: Description, settings: Settings) -> None:
    """`settings` must have its defaults filled in."""
    assert settings.mu is not None
    check_limit(config, "max_mu", settings.mu, "points in a population", "mu")
    check_limit(config, "max_generations", settings.n1, "generations", "n1")
    if (settings.rounds or 1) > (most := most_rounds(config, settings)):
        raise InputError(
            f"This service allows at most {config.max_generations:,} generations in all rounds together "
            f"(MMDN_MAX_GENERATIONS). Lower rounds to {most:,}, or lower n1.",
            field="rounds",
        )
    check_limit(config, "max_iterations", settings.n2, "Newton iterations", "n2")
    if problem.nonzeros is not None and settings.leaves_strategy_open:
        needed = estimate_linear_megabytes(problem, settings.mu)
    else:
        check_limit(config, "max_variables", problem.n_var, "variables in a search", "strategy")
        needed = estimated_megabytes(problem, settings.mu)
    if needed > config.max_memory_mb:
        raise InputError(
            f"With mu = {settings.mu}, {problem.n_var} variables and {len(problem.inequalities + problem.equalities)} "
            f"constraints the job needs about {needed:,.0f} MB, but this service allows {config.max_memory_mb:,} MB "
            "(MMDN_MAX_MEMORY_MB). Lower mu, or use fewer variables.",
            field="mu",
        )


def estimate_linear_megabytes(problem: Description, mu: int) -> float:
    """Two copies of the program in HiGHS, and the designs as arrays, as lists and as JSON."""
    n_constraints = problem.n_functions - problem.n_obj
    programs = 400 * (problem.nonzeros or 0) + 1500 * (problem.n_var + n_constraints)
    return _COMPILATION_MB + (programs + 80 * mu * (problem.n_var + 2 * n_constraints)) / 2**20


def estimated_megabytes(problem: Description, mu: int) -> float:
    """A job's peak beyond the idle runtime. The numbers of copies are fitted to `python -m benchmarks.memory`."""
    n, k = problem.n_var, problem.n_obj
    functions = k + len(problem.inequalities) + len(problem.equalities)
    # Beyond 64 variables the solver keeps Hessian-vector products in place of a matrix for each point.
    derivatives = mu * n * (7 * functions + (5 * n if n <= 64 else 32))
    archive = 4 * mu * (n + functions)
    queue = min(8 * archive, 8_000_000)
    # The more objectives there are, the more pairs of points the kernel couples, until it couples all.
    kernel = mu * mu * k * min(max(k - 3, 0), 6)
    return _COMPILATION_MB + 8 * (derivatives + 2 * (archive + queue) + kernel) / 2**20
