"""The limits on the size of a problem and of a run. Each refusal names the setting that lifts it."""

from app.config import Config
from mmdn.core.effort import RESTART_GENERATIONS
from mmdn.core.errors import InputError
from mmdn.problems.description import Description
from mmdn.settings import Settings
from mmdn.strategies.memory import Sizes, check_memory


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


def check_run_size(config: Config, sizes: Sizes) -> None:
    settings = sizes.settings
    check_limit(config, "max_mu", settings.mu, "points in a population", "mu")
    check_limit(config, "max_generations", settings.n1, "generations", "n1")
    if (settings.rounds or 1) > (most := most_rounds(config, settings)):
        raise InputError(
            f"This service allows at most {config.max_generations:,} generations in all rounds together "
            f"(MMDN_MAX_GENERATIONS). Lower rounds to {most:,}, or lower n1.",
            field="rounds",
        )
    check_limit(config, "max_iterations", settings.n2, "Newton iterations", "n2")
    if not sizes.is_solved_as_linear:
        check_limit(config, "max_variables", sizes.problem.n_var, "variables without the linear strategy", "strategy")
    check_memory(sizes, config.max_memory_mb, f"this service allows {config.max_memory_mb:,} MB (MMDN_MAX_MEMORY_MB)")
