"""A Pyomo model in our terms. What is read keeps no tie to it, and leaves it unchanged."""

from collections import defaultdict
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from mmdn.core.arrays import Array
from mmdn.core.errors import InputError, join_names
from mmdn.problems.description import Description
from mmdn.problems.linear.affine import Algebra, FarFromLinear, add
from mmdn.problems.linear.form import Columns, LinearForm, Linearity, check_nonzeros
from mmdn.problems.pyomo import components
from mmdn.problems.pyomo.expressions import Row, Stacker, read_row, reading
from mmdn.problems.pyomo.sums import Sums

_LONGEST_TERM = 60


@dataclass(frozen=True)
class Statement:
    """`functions` gives the objectives, inequalities and equalities as one vector, whose entries have `degrees`."""

    description: Description
    functions: Sums
    degrees: Array
    linearity: Linearity
    warnings: tuple[str, ...]

    def evaluate(self, x: Any) -> list[Any]:
        values = self.functions.evaluate(x)
        n_obj, n_ineq, _ = self.description.sizes
        return [values[:n_obj], values[n_obj : n_obj + n_ineq], values[n_obj + n_ineq :]]


def read_pyomo_model(model: Any) -> Statement:
    """Raises InputError."""
    components.check_components(model)
    objectives, warnings = components.choose_objectives(model)
    constraints = components.read_constraints(model)
    rows = [*map(_read_objective, objectives), *constraints.inequalities.values(), *constraints.equalities.values()]
    stacker = Stacker(components.list_declared(model))
    functions = stacker.stack(rows)

    is_kept = np.array([each.fixed and each.value is not None for each in stacker.variables], bool)
    used = functions.list_used_columns()
    if not len(used):
        message = "The Pyomo model's objectives and constraints have no free variable. Unfix some."
        raise InputError(message, field="problem")
    is_kept[used] = True
    if not is_kept.all():
        unused = join_names([stacker.variables[column].name for column in np.flatnonzero(~is_kept)])
        warnings.append(f"Variables that no objective or active constraint depends on are left out: {unused}.")
    functions = functions.keep_columns(np.flatnonzero(is_kept), len(is_kept))
    variables = [stacker.variables[column] for column in np.flatnonzero(is_kept)]

    description = _describe(variables, objectives, constraints)
    linearity = _prove_linear(functions, rows, Columns.of(description))
    return Statement(description, functions, np.array([row.degree for row in rows], float), linearity, tuple(warnings))


def _read_objective(objective: Any) -> Row:
    if objective.expr is None:
        raise InputError(f"The objective {objective.name} has no expression. Give it one.", field="problem")
    with reading(objective):
        return read_row(objective.expr, objective)


def _describe(variables: list[Any], objectives: list[Any], constraints: components.Constraints) -> Description:
    names = [variable.name for variable in variables]
    if len(set(names)) < len(names):
        message = "The Pyomo model uses another model's variables, under names that its own have. Add them to it."
        raise InputError(message, field="problem")
    declared = components.declare_variables(variables, names)
    kinds = [kind for kind, _ in declared]
    return Description(
        variables=names,
        bounds=[bounds for _, bounds in declared],
        kinds=kinds if any(kind.discrete for kind in kinds) else None,
        objectives=[objective.name for objective in objectives],
        maximize=[not objective.is_minimizing() for objective in objectives],
        inequalities=list(constraints.inequalities),
        equalities=list(constraints.equalities),
    )


def _prove_linear(functions: Sums, rows: list[Row], columns: Columns) -> Linearity:
    if not functions.groups:
        matrix = sparse.csr_array(functions.matrix @ columns.sum_by_owner(columns.values))
        check_nonzeros(matrix.nnz)
        matrix.sort_indices()
        return Linearity(LinearForm(columns, matrix, functions.constants))

    # All terms of one indexed component count as one obstacle, as a formula over a table does.
    by_component = defaultdict(list)
    for number, row in enumerate(rows):
        if row.terms:
            by_component[row.owner.parent_component().local_name].append(number)
    algebra = Algebra(columns)
    faults = algebra.make_constant(np.zeros(len(rows)))
    try:
        for numbers in by_component.values():
            name = partial(_name_terms, [rows[number] for number in numbers])
            fault = algebra.blame([algebra.make_constant(0)], (len(numbers),), name)
            faults = add(faults, fault.add_into(np.array(numbers), faults.shape))
    except FarFromLinear:
        return Linearity()
    return algebra.conclude(faults)


def _name_terms(rows: list[Row]) -> str:
    text = str(rows[0].terms[0].node)
    n_more = len({id(term.node) for row in rows for term in row.terms}) - 1
    more = f" (and {n_more:,} more there)" if n_more else ""
    return f"{text[:_LONGEST_TERM]}{'…' * (len(text) > _LONGEST_TERM)} in {rows[0].owner.name}{more}"
