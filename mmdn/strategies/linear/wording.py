"""What the linear strategy tells the user."""

import numpy as np

from mmdn.core.arrays import Index
from mmdn.problems.description import Description
from mmdn.strategies.linear.program import LinearProgram, find_ordinary
from mmdn.strategies.warnings import join_names

_MOST_NAMED = 12
# In HiGHS's units, columns with smaller costs than this cannot be told apart for sure.
_LEAST_COST = 1e-2
# HiGHS takes a value within 1e-6 of a whole number for whole. That blurs this share of its coefficient.
_BLUR = 1e-6

ONE_POINT = "The objectives do not conflict: one design is best in all of them."
NOTHING_YET = "The run ended before HiGHS had found a design. Give it more time, or a feasible design as the start."
UNSOLVED = (
    "Rounding errors kept HiGHS from solving some programs, so designs may be missing. Choose units that bring the "
    "coefficients nearer in size, and make each big M as small as it can be."
)


def describe_proof(program: LinearProgram, is_complete: bool, gap: float) -> str:
    if program.n_obj == 1:
        return "HiGHS proved that no design is better" + f" by more than {_word_share(gap)}" * (gap > 0)
    if is_complete:
        return "HiGHS proved that this is the whole front"
    if gap > 0:
        return f"HiGHS proved that no design is better than one of these by more than {_word_share(gap)}"
    rest = "more may lie between them" if program.has_whole else "the front runs on between them"
    return f"HiGHS proved that each of these designs is on the front, and {rest}"


def describe_rows_so_far(program: LinearProgram, gap: float) -> str:
    if gap == 0 and program.n_obj > 1:
        return "these designs are proved to be on the front, but others may be missing"
    answer = "front" if program.n_obj > 1 else "design"
    return f"this is the best {answer} so far" + f", within {_word_share(gap)} of a proven bound" * bool(
        np.isfinite(gap)
    )


def describe_blur(description: Description, program: LinearProgram) -> list[str]:
    """A warning for each objective in which real differences may drown in the tolerance on its largest coefficients."""
    warnings = []
    for objective, cost in enumerate(program.costs):
        name = description.objectives[objective]
        sizes = abs(cost[cost != 0])
        least = sizes.min(initial=np.inf) if program.is_counted[objective] else find_ordinary(cost)
        differences = np.diff(np.unique(sizes))
        if program.is_counted[objective] and len(differences) and np.median(differences) < _BLUR * sizes.max():
            warnings.append(
                f"Most coefficients of {name!r} differ by less than a millionth of the largest, so designs that differ "
                "only by those may count as one. Take out a part that they all share, or make a penalty a constraint."
            )
        elif least < _LEAST_COST:
            warnings.append(
                f"The coefficients of {name!r} are {sizes.max() / least:.0e} times apart, so designs that differ only "
                "in the smallest may count as one. If the largest are penalties, make them constraints or an objective "
                "of their own."
            )
    return warnings


def describe_conflict(description: Description, program: LinearProgram, rows: Index, needs_whole: bool) -> str:
    names = [*description.inequalities, *description.equalities]
    listed = "; ".join(names[row] for row in rows[:_MOST_NAMED])
    if len(rows) > _MOST_NAMED:
        listed += f"; and {len(rows) - _MOST_NAMED:,} more"
    owners = np.unique(program.form.columns.owners[program.rows[rows].indices])
    variables = join_names([description.variables[owner] for owner in owners])
    subject = "This constraint cannot hold" if len(rows) == 1 else "These constraints cannot hold together"
    return (
        f"No design is feasible. {subject}{' in whole numbers' * needs_whole}"
        f"{f', within the bounds of {variables}' * bool(variables)}: {listed}. Loosen a limit or a bound among them. "
        "Others may conflict too. The row shown misses the constraints least."
    )


def describe_unbounded(description: Description, program: LinearProgram, objective: int) -> str:
    cost = program.costs[objective]
    is_free = ((cost > 0) & np.isinf(program.lower)) | ((cost < 0) & np.isinf(program.upper))
    variables = join_names([description.variables[column] for column in np.flatnonzero(is_free)])
    direction = "rise" if description.maximize[objective] else "fall"
    return (
        f"The objective {description.objectives[objective]!r} is unbounded: it can {direction} without end. "
        f"Look for a missing bound or constraint on {variables}{', or give a region' * (program.n_obj > 1)}."
    )


def _word_share(share: float) -> str:
    return f"{100 * share:.2g}%" if share < 1 else f"{share:.0%}"
