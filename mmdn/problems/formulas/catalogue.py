"""A problem without variables picks the best rows of its table. That is a problem with one choice: the row."""

from collections.abc import Sequence
from typing import NamedTuple

from mmdn.core.errors import InputError
from mmdn.problems.formulas.source import canonical
from mmdn.problems.formulas.spec import FormulaProblem, Variable
from mmdn.problems.formulas.usage import find_used_outputs
from mmdn.problems.observations import Origins, Row

_MOST_LISTED = 8


class Catalogue(NamedTuple):
    """Formulas without outputs, and a warning if some rows are not among their options."""

    spec: FormulaProblem
    warnings: list[str]


def state_catalogue(spec: FormulaProblem, rows: Sequence[Row], origins: Origins) -> Catalogue:
    """Each output that the goals and limits use becomes a property of the choice, and a definition of its own name."""
    used = find_used_outputs(spec)
    is_usable = [None not in row.values() and all(name in row for name in used) for row in rows]
    if not any(is_usable):
        needs = f"a table in which some row has all of {', '.join(used)}"
        message = f"The problem has no variables, so it picks the best rows of its observations. Give it {needs}."
        raise InputError(message, field="observations")
    positions = [position for position, usable in enumerate(is_usable) if usable]
    complete = [name for name in spec.outputs if all(name in rows[position] for position in positions)]
    options = {
        origins.name_row(position): {name: float(rows[position][name] or 0) for name in complete}
        for position in positions
    }
    taken = {canonical(name) for name in (*spec.outputs, *spec.definitions, *(goal.name for goal in spec.objectives))}
    choice = "row"
    while choice in taken:
        choice += "_"
    # An unused output with blanks is undefined for all rows. IFS says so where no case holds.
    undefined = f"IFS({choice}.{complete[0]} < {choice}.{complete[0]}, 0)" if complete else "0"
    outputs = {name: f"{choice}.{name}" if name in complete else undefined for name in spec.outputs}
    variables = [Variable(name=choice, options=options)]
    stated = spec.model_copy(update={"variables": variables, "outputs": [], "definitions": outputs | spec.definitions})
    lacking = [origins.name_row(position) for position, usable in enumerate(is_usable) if not usable]
    listing = ", ".join(lacking[:_MOST_LISTED]) + ", …" * (len(lacking) > _MOST_LISTED)
    warning = f"Not compared, having failed or lacking a value that the goals or limits use: {listing}."
    return Catalogue(stated, [warning] if lacking else [])
