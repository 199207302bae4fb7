"""What a table has never tried: an option that no row has, or a variable that is the same in all.

Surrogates know nothing of its effect, yet take it to be like the others'. If it costs more by the known formulas, they
would never promise a gain there, and the front would lack that branch.
"""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from mmdn.core.arrays import Array
from mmdn.core.errors import join_names
from mmdn.core.sampling import cube
from mmdn.evaluation.surrogates.surrogate import Surrogate
from mmdn.problems.observations import Observations
from mmdn.problems.variables import Variables
from mmdn.strategies.costly.feasibility import TableValues, repair

# Each gap is tried on this many designs of the front.
_DESIGNS = 24
# No more gaps are looked at, since each costs a repair of its designs.
_MOST_GAPS = 30
# A continuous variable shows its effect once it moves by this share of its range.
_MOVED = 0.1
# Each option gets a run once the table has this many rows for each, so that a long list cannot take all the runs.
_ROWS_AN_OPTION = 3


class Gap(NamedTuple):
    """An `option` that the variable has never had, or None if it has had only one value."""

    variable: int
    option: int | None


def propose_first_tries(surrogate: Surrogate, assessment: TableValues, tried: Array, front: Array) -> Array:
    """Designs near the `front`, each of which closes a gap of the `tried` ones. All are points of the box."""
    affordable = _ROWS_AN_OPTION * (surrogate.variables.span + 1) <= len(tried)
    gaps = (gap for gap in _find_gaps(surrogate.variables, tried) if gap.option is None or affordable[gap.variable])
    designs = [_close_gap(surrogate, assessment, tried, front, gap) for gap in islice(gaps, _MOST_GAPS)]
    return np.vstack([front[:0], *designs])


def warn_of_gaps(surrogate: Surrogate, assessment: TableValues, table: Observations, front: Array) -> list[str]:
    """A warning about the gaps of the runs that have ended, but for those that the known constraints rule out."""
    variables = surrogate.variables
    ended = table.x[~table.waiting]  # As given, since rows beyond a bound are all alike in the box.
    tried = variables.encoded(ended)
    gaps = list(_find_gaps(variables, ended))
    closable = [gap for gap in gaps[:_MOST_GAPS] if len(_close_gap(surrogate, assessment, tried, front, gap))]
    if not closable:
        return []
    listing = join_names([_describe_gap(surrogate, gap) for gap in closable])
    if len(gaps) > _MOST_GAPS:
        listing += ", at least"
    return [f"No run has tried {listing}. Models only guess there, so the front may be wrong or lack a part."]


def _describe_gap(surrogate: Surrogate, gap: Gap) -> str:
    name = surrogate.problem.variables[gap.variable]
    if gap.option is None:
        return f"another {name!r}"
    labels = surrogate.variables.kinds[gap.variable].labels or []
    return f"{name} = {labels[gap.option]!r}"


def _find_gaps(variables: Variables, tried: Array) -> Iterator[Gap]:
    for index in np.flatnonzero(variables.span).tolist():
        seen = set(tried[:, index].tolist())
        if labels := variables.kinds[index].labels:
            yield from (Gap(index, option) for option in range(len(labels)) if option not in seen)
        elif len(seen) == 1:
            yield Gap(index, None)


def _close_gap(surrogate: Surrogate, assessment: TableValues, tried: Array, front: Array, gap: Gap) -> Array:
    """Those designs of the front, changed to close the gap, that still do so once they meet the known constraints."""
    variables = surrogate.variables
    column = gap.variable
    x = front[np.linspace(0, len(front) - 1, _DESIGNS).astype(int)]
    x[:, column] = variables.at(cube(*x.shape))[:, column] if gap.option is None else gap.option
    x = repair(surrogate, x, np.zeros(len(x)))
    moved = abs(x[:, column] - tried[0, column]) > _MOVED * variables.width[column]
    return x[moved & assessment.meets_known_constraints(surrogate, surrogate.forecast(x).values)]
