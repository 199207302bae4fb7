"""When a model is too large for a search. The service asks too, so this imports no JAX."""

from mmdn.problems.description import Description

# From so many variables, descents find a smooth model's front many times sooner than a search does.
LARGE = 150
# Kinks and steps stop a descent, so a model with them keeps the search up to so many. So does a dense quadratic one.
TOO_LARGE_TO_SEARCH = 1000


def suits_descents(problem: Description) -> bool:
    """Whether it is large, with only continuous variables, and derivatives that cost no call for each of them."""
    n_free = sum(lower is None or lower != upper for lower, upper in problem.bounds)
    return n_free >= LARGE and not problem.has_discrete and problem.derivatives != "numerical" and not problem.outputs
