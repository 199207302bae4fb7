"""Turns parsed formulas into JAX functions."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy import special

from mmdn.formulas.program import parse_problem
from mmdn.formulas.spec import FormulaProblem
from mmdn.formulas.tree import Node, apply
from mmdn.problems.problem import Function, Problem

# Compile time grows with the count of operations, so this many trees of one shape are computed as one vector.
_VECTOR_FROM = 8


def to_problem(spec: FormulaProblem) -> Problem:
    """The problem that `spec` states. Raises InputError as `spec.check()` does."""
    program = parse_problem(spec)
    described = program.description
    return Problem(
        _function(program.objectives, program.definitions),
        described.bounds,
        inequalities=_function(program.inequalities, program.definitions),
        equalities=_function(program.equalities, program.definitions),
        maximize=described.maximize,
        variable_names=described.variables,
        objective_names=described.objectives,
        inequality_names=described.inequalities,
        equality_names=described.equalities,
    )


def _function(trees: list[Node], definitions: dict[str, Node]) -> Function:
    used = _definitions_used(trees, definitions)

    def function(x: jax.Array) -> jax.Array:
        point = _Point(x)
        for field in used:
            point.definitions[field] = point.value([definitions[field]])
        return point.vector(trees) if trees else jnp.zeros(0)

    return function


def _definitions_used(trees: list[Node], definitions: dict[str, Node]) -> list[str]:
    used, pending = set(), list(trees)
    while pending:
        node = pending.pop()
        pending.extend(node.operands)
        if node.operation == "definition" and node.detail not in used:
            used.add(node.detail)
            pending.append(definitions[node.detail])
    return [field for field in definitions if field in used]


def _batches(trees: Sequence[Node]) -> list[list[int]]:
    """The trees' positions, in groups that are computed together."""
    by_shape = defaultdict(list)
    for position, tree in enumerate(trees):
        by_shape[tree.shape].append(position)
    vectors = [group for group in by_shape.values() if len(group) >= _VECTOR_FROM]
    scalars = [[position] for group in by_shape.values() if len(group) < _VECTOR_FROM for position in group]
    return sorted(vectors + scalars)


class _Point:
    """The values of trees at x. Each definition is computed once, however often it is used."""

    def __init__(self, x: jax.Array) -> None:
        self.x = x
        self.definitions: dict[str, Any] = {}

    def vector(self, trees: list[Node]) -> jax.Array:
        batches = _batches(trees)
        values = jnp.hstack([self.value([trees[position] for position in batch]) for batch in batches])
        return _pick(values, np.argsort(np.concatenate(batches)).tolist())

    def value(self, trees: Sequence[Node]) -> Any:
        """The scalar value of one tree, or the vector of several trees of one shape."""
        first, single = trees[0], len(trees) == 1
        details = [tree.detail for tree in trees]
        if first.operation == "number":
            return np.float64(first.detail) if single else np.array(details)
        if first.operation == "variable":
            return self.x[first.detail] if single else _pick(self.x, details)
        if first.operation == "definition":
            values = [self.definitions[field] for field in details]
            return values[0] if single else jnp.stack(values)
        operands = []
        if first.operation == "sum" and single:
            for batch in _batches(first.operands):
                terms = self.value([first.operands[position] for position in batch])
                operands.append(terms.sum() if len(batch) > 1 else terms)
        else:
            for column in zip(*(tree.operands for tree in trees), strict=True):
                operands.append(self.value(column))
        return apply(first, operands, jnp, special)


def _pick(vector: jax.Array, indices: list[int]) -> jax.Array:
    """`vector[indices]`, as a slice where possible: a gather's derivative is a scatter, which is slow."""
    run = range(indices[0], indices[0] + len(indices))
    return vector[run.start : run.stop] if indices == list(run) else vector[np.array(indices)]
