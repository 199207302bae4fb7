"""Turns parsed formulas into JAX functions, whose operations do not depend on the values of their numbers."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy import special

from mmdn.core.arrays import Index
from mmdn.problems.formulas.axes import count_elements
from mmdn.problems.formulas.powers import raise_to_power, with_plain_powers
from mmdn.problems.formulas.tree import REDUCTIONS, Lookup, Node, apply

# Compile time grows with the count of operations, so this many trees of one shape are computed as one vector.
_VECTOR_FROM = 8


def build_function(trees: list[Node], definitions: dict[str, Node]) -> Callable[[jax.Array], jax.Array]:
    """A function of one point, which gives the trees' values as a vector."""
    stages, trees = _stages(trees, definitions), [with_plain_powers(tree) for tree in trees]
    definitions = {field: with_plain_powers(definitions[field]) for stage in stages for field in stage}

    def function(x: jax.Array) -> jax.Array:
        point = _Point(x)
        for stage in stages:
            point.define({field: definitions[field] for field in stage})
        return point.vector(trees) if trees else jnp.zeros(0)

    return function


def _stages(trees: list[Node], definitions: dict[str, Node]) -> list[list[str]]:
    """The definitions that the trees need, in groups that use only earlier groups."""
    uses = {field: _uses([tree]) for field, tree in definitions.items()}
    needed = _uses(trees)
    for field in reversed(definitions):
        if field in needed:
            needed |= uses[field]
    depths: dict[str, int] = {}
    stages = defaultdict(list)
    for field in filter(needed.__contains__, definitions):
        depths[field] = 1 + max((depths[used] for used in uses[field]), default=0)
        stages[depths[field]].append(field)
    return list(stages.values())


def _uses(trees: list[Node]) -> set[str]:
    fields, pending = set(), list(trees)
    while pending:
        node = pending.pop()
        pending.extend(node.operands)
        if node.operation == "definition":
            fields.add(node.detail)
    return fields


def _batches(trees: Iterable[Node], operators: str = "") -> list[list[int]]:
    """The trees' positions, in groups that are computed together. One that uses tables is computed by itself."""
    alike = defaultdict(list)
    for position, tree in enumerate(trees):
        alike[position if tree.uses_tables else operators[position : position + 1] + tree.shape].append(position)
    vectors = [group for group in alike.values() if len(group) >= _VECTOR_FROM]
    scalars = [[position] for group in alike.values() if len(group) < _VECTOR_FROM for position in group]
    return sorted(vectors + scalars)


class _Point:
    """The values of trees at x. Each definition is computed once, however often it is used."""

    def __init__(self, x: jax.Array) -> None:
        self._x = x
        # A definition's scalar and None, or the vector that it was computed in and its place there.
        self._defined: dict[str, tuple[Any, Any]] = {}

    def define(self, trees: dict[str, Node]) -> None:
        fields = list(trees)
        for batch in _batches(trees.values()):
            value = self._value([trees[fields[position]] for position in batch])
            for place, position in enumerate(batch):
                self._defined[fields[position]] = (value, place if len(batch) > 1 else None)

    def vector(self, trees: list[Node]) -> jax.Array:
        batches = _batches(trees)
        parts = [self._value([trees[position] for position in batch]) for batch in batches]
        values = jnp.hstack([part.ravel() if np.ndim(part) > 1 else part for part in parts])
        order = np.concatenate(batches)
        owners = np.repeat(order, [count_elements(trees[position].over) for position in order])
        return _pick(values, np.argsort(owners, kind="stable"))

    def _value(self, trees: Sequence[Node]) -> Any:
        """The value of one tree, or the vector of several trees of one shape."""
        first, single = trees[0], len(trees) == 1
        details = [tree.detail for tree in trees]
        if first.operation == "number":
            return np.float64(first.detail) if single else np.array(details)
        if first.operation == "variable":
            return self._x[first.detail] if single else _pick(self._x, details)
        if first.operation == "array":
            return first.detail
        if first.operation == "variables":
            return _pick(self._x, first.detail)
        if first.operation == "take":
            return _pick(self._value(first.operands).ravel(), first.detail)
        if first.operation == "lookup" and first.over:
            return jnp.asarray(first.detail.table)[jnp.rint(_pick(self._x, first.detail.variable)).astype(int)]
        if first.operation == "definition":
            return self._recall(details)
        if first.operation == "lookup":
            return self._look_up(details)[0] if single else self._look_up(details)
        if single and first.operation in REDUCTIONS and len(first.operands) >= _VECTOR_FROM:
            return self._reduce(first)
        operands = list(map(self._value, zip(*(tree.operands for tree in trees), strict=True)))
        if first.operation == "power" and first.operands[1].operation == "number":
            return raise_to_power(*operands)
        if first.operation == "power" and first.operands[1].operation == "array":
            return raise_to_power(
                jnp.broadcast_to(operands[0], first.dimensions), np.broadcast_to(operands[1], first.dimensions)
            )
        return apply(first, operands, jnp, special)

    def _recall(self, fields: list[str]) -> Any:
        homes = [self._defined[field] for field in fields]
        vector, place = homes[0]
        if len(homes) > 1 and place is not None and all(value is vector for value, _ in homes):
            return _pick(vector, [place for _, place in homes])
        values = [value if place is None else value[place] for value, place in homes]
        return values[0] if len(values) == 1 else jnp.stack(values)

    def _look_up(self, lookups: list[Lookup]) -> jax.Array:
        """The chosen options' numbers, from one table of them all."""
        distinct = list(dict.fromkeys(lookups))
        starts = dict(zip(distinct, np.cumsum([0, *(len(each.table) for each in distinct[:-1])]), strict=True))
        table = jnp.asarray(np.concatenate([each.table for each in distinct]))
        positions = jnp.rint(_pick(self._x, [each.variable for each in lookups])).astype(int)
        return table[positions + np.array([starts[each] for each in lookups])]

    def _reduce(self, tree: Node) -> Any:
        """A long sum, product, minimum or maximum, its like operands taken together."""
        # Only a product has operators: factors and divisors go in separate batches.
        operators = "*" + (tree.detail or "*" * (len(tree.operands) - 1))
        batches = _batches(tree.operands, operators)
        values = []
        for batch in batches:
            value = self._value([tree.operands[position] for position in batch])
            values.append(getattr(jnp, REDUCTIONS[tree.operation])(value) if len(batch) > 1 else value)
        shorter = Node(tree.operation, detail="".join(operators[batch[0]] for batch in batches[1:]))
        return apply(shorter, values, jnp, special)


def _pick(vector: jax.Array, indices: Index | list[Any]) -> jax.Array:
    """`vector[indices]`, as a slice where possible: a gather's derivative is a scatter, which is slow."""
    indices = np.asarray(indices)
    first = int(indices.flat[0])
    # A variable's tables may stand in any order. That in which its elements count up has the longest steps first.
    seconds = [np.ravel(indices.take(min(1, size - 1), axis))[0] for axis, size in enumerate(indices.shape)]
    order = np.argsort(np.negative(seconds), kind="stable")
    turned = indices.transpose(order.tolist())
    if not np.array_equal(turned.ravel(), np.arange(first, first + indices.size)):
        return vector[indices]
    return vector[first : first + indices.size].reshape(turned.shape).transpose(np.argsort(order).tolist())
