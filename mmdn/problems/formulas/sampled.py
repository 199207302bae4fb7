"""The values of scattered trees at samples of u, and their statistics."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from mmdn.core.arrays import Array, Mask
from mmdn.problems.formulas.axes import Over, count_elements, list_elements, measure_dimensions, spread_over
from mmdn.problems.formulas.edges import list_edges, list_switches
from mmdn.problems.formulas.ledger import Quantity, Statistic
from mmdn.problems.formulas.scattered import ScatteredProgram, find_quantities, list_nodes, uses_statistics
from mmdn.problems.formulas.tree import Node, apply
from mmdn.problems.scatter import statistics
from mmdn.problems.scatter.backend import NUMPY, Backend
from mmdn.problems.scatter.distributions import realise

# Gives a quantity's part of an array that has a number for each of u's: (*dimensions, m, s), or what broadcasts to it.
Pick = Callable[[Quantity], Any]

# Each switch adds to a moment's points. With more than these, a plain rule is used.
_MOST_SWITCHES = 6
# A mean is split into those of its terms at most so many levels down, and into at most so many.
_MOST_DEPTH = 6
_MOST_TERMS = 8


class SampledFormulas:
    """Designs x (m, n) are in the user's values."""

    def __init__(self, program: ScatteredProgram, n_var: int) -> None:
        self.program = program
        self._n_var = n_var

    @cached_property
    def is_certain(self) -> Mask:
        """For each inequality and equality, whether nothing in it scatters."""
        trees = self.program.constraints
        flags = [not self._scatters(tree) for tree in trees]
        return np.repeat(np.array(flags, bool), [count_elements(tree.over) for tree in trees])

    @cached_property
    def _uncertain_trees(self) -> list[Node]:
        return [tree for tree in self.program.constraints if self._scatters(tree)]

    @cached_property
    def _needs_statistics(self) -> bool:
        return uses_statistics(self._uncertain_trees, self.program.definitions, self._n_var)

    @cached_property
    def n_entries(self) -> int:
        """How many numbers one sample of the constraints computes."""
        return sum(count_elements(node.over) for node in list_nodes(self._uncertain_trees, self.program.definitions))

    def list_edges(self) -> list[Node]:
        """Trees that scatter, and are above 0 only where a constraint is undefined."""
        edges = list_edges(self._uncertain_trees, self.program.definitions)
        return [edge for edge in edges if self._scatters(edge)]

    def sample_constraints(self, x: Array, u: Array, widths: Array | None, edges: Sequence[Node] = ()) -> Array:
        """The `edges`, then those that are not certain (m, s, c), at u (m, s, d), with each amount times `widths`."""
        return self.sample([*edges, *self._uncertain_trees], x, u, widths)

    def sample(self, trees: list[Node], x: Array, u: Array, widths: Array | None = None) -> Array:
        """As `sample_constraints`, for any parts of those."""
        if self._needs_statistics:
            x = self.append_statistics(x, NUMPY)
        firsts = {quantity: quantity.first for quantity in self.program.quantities}
        pick_widths = None if widths is None else _pick_from(widths, firsts, np)
        samples = _Samples(self.program, x, _pick_from(u, firsts, np), NUMPY, pick_widths)
        return samples.join(trees, u.shape[1])

    def compute_certain(self, columns: Array) -> Array:
        """The certain constraints (m, c) of designs that are followed by their statistics."""
        trees = [tree for tree in self.program.constraints if not self._scatters(tree)]
        return _Samples(self.program, columns, None, NUMPY).join(trees, 1)[:, 0]

    def append_statistics(self, x: Any, backend: Backend) -> Any:
        """The designs, with a further column for each element of each statistic."""
        xp = backend.numpy
        for statistic in self.program.statistics:
            value = self._compute_statistic(statistic, x, backend)
            value = xp.broadcast_to(value, (*measure_dimensions(statistic.over), len(x))).reshape(-1, len(x))
            x = xp.concatenate([x, value[order_elements(statistic.over)].T], axis=1)
        return x

    def tabulate(self, x: Array) -> Array:
        """As `append_statistics`, by NumPy, and for one design at a time, whose samples may fill much memory."""
        n_elements = sum(count_elements(statistic.over) for statistic in self.program.statistics)
        rows = [self.append_statistics(design[None], NUMPY) for design in x]
        return np.reshape(rows, (len(x), self._n_var + n_elements))

    def make_samplers(self, statistic: Statistic, x: Any, backend: Backend) -> tuple[list[statistics.Sampler], int]:
        """One for each operand, and the length of the u that they take. x holds the earlier statistics."""
        definitions = self.program.definitions
        quantities = find_quantities(statistic.operands, definitions)
        # If no row sees another row's scatter, then one number can stand for all the rows of a quantity.
        is_by_row = not find_quantities(self._list_mixed(statistic.operands), definitions)
        sizes = [1 if is_by_row else count_elements(quantity.over) for quantity in quantities]
        firsts = dict(zip(quantities, np.cumsum([0, *sizes]).tolist(), strict=False))
        dimensions = measure_dimensions(statistic.over)
        xp = backend.numpy

        def sample(tree: Node, u: Any) -> Any:
            shape = (*dimensions, len(x), u.shape[-2])
            if is_by_row:
                samples = _Samples(self.program, x, lambda quantity: u[..., firsts[quantity]], backend)
                return xp.broadcast_to(samples.compute([tree])[0], shape)
            if u.ndim <= 3:
                samples = _Samples(self.program, x, _pick_from(u if u.ndim == 3 else u[None], firsts, xp), backend)
                return xp.broadcast_to(samples.compute([tree])[0], shape)
            # Each row has points of its own. All rows are computed at all of those, and each keeps its own.
            rows = np.arange(count_elements(statistic.over))
            joined = xp.moveaxis(u.reshape(len(rows), *u.shape[-3:]), 0, 1).reshape(len(x), -1, u.shape[-1])
            return sample(tree, joined).reshape(len(rows), len(x), len(rows), -1)[rows, :, rows].reshape(shape)

        def bind(tree: Node) -> statistics.Sampler:
            return lambda u: sample(tree, u)

        return [bind(tree) for tree in statistic.operands], sum(sizes)

    def _compute_statistic(self, statistic: Statistic, x: Any, backend: Backend) -> Any:
        samplers, dimension = self.make_samplers(statistic, x, backend)
        if statistic.function == "chance":
            failure = statistics.compute_failure(samplers, max(dimension, 1), backend)
            return failure if statistic.is_negated else 1 - failure
        if statistic.function == "deviation":
            return self._compute_moment(statistics.compute_deviation, statistic, x, backend)
        if statistic.function == "expected" or not dimension:
            return self._compute_mean(statistic, x, backend, _MOST_DEPTH)
        return statistics.compute_percentile(samplers[0], statistic.share, dimension, backend)

    def _compute_mean(self, statistic: Statistic, x: Any, backend: Backend, depth: int) -> Any:
        """A sum with steps or kinks is taken term by term and row by row, so that each has lines across its own."""
        definitions = self.program.definitions
        (tree,) = statistic.operands
        while tree.operation == "definition":
            tree = definitions[tree.detail]
        is_rough = any(self._list_switches(node) for node in [tree, *self._list_mixed([tree])])
        if not (depth and is_rough and self._is_linear(tree)):
            return self._compute_moment(statistics.compute_mean, statistic, x, backend)
        parts = [replace(statistic, operands=[operand], over=operand.over) for operand in tree.operands]
        means = [self._compute_mean(part, x, backend, depth - 1) for part in parts]
        return apply(tree, means, backend.numpy, backend.special)

    def _compute_moment(self, compute: Callable[..., Any], statistic: Statistic, x: Any, backend: Backend) -> Any:
        switches = self._list_switches(statistic.operands[0])
        trees = [*statistic.operands, *(switches if len(switches) <= _MOST_SWITCHES else [])]
        (sample, *samplers), dimension = self.make_samplers(replace(statistic, operands=trees), x, backend)
        return compute(sample, samplers, dimension, backend)

    def _list_switches(self, tree: Node) -> list[Node]:
        return [switch for switch in list_switches(tree, self.program.definitions) if self._scatters(switch)]

    def _list_mixed(self, trees: list[Node]) -> list[Node]:
        """The parts whose rows are seen by other rows."""
        nodes = list_nodes(trees, self.program.definitions)
        return [node.operands[0] for node in nodes if node.operation in ("take", "reduce")]

    def _is_linear(self, node: Node) -> bool:
        """Whether its mean is the same operation on its operands' means."""
        if node.operation == "product":
            operators = zip("*" + "".join(node.detail), node.operands, strict=True)
            return [operator for operator, operand in operators if self._scatters(operand)] == ["*"]
        if node.operation == "reduce":
            return bool(node.detail[0] == "sum")
        return node.operation in ("sum", "negative", "take") and len(node.operands) <= _MOST_TERMS

    def _scatters(self, tree: Node) -> bool:
        return bool(find_quantities([tree], self.program.definitions))


def order_elements(over: Over) -> Any:
    """The positions in a raveled value of its elements, in the order in which they are named."""
    positions = np.arange(count_elements(over))
    return list_elements(positions.reshape(measure_dimensions(over)), over) if over else positions


def _pick_from(numbers: Any, firsts: dict[Quantity, int], xp: Any) -> Pick:
    """`numbers` is (m, s, d), and `firsts` says where each quantity's begin."""

    def pick(quantity: Quantity) -> Any:
        first = firsts[quantity]
        if not quantity.over:
            return numbers[..., first]
        positions = spread_over(first + np.arange(count_elements(quantity.over)), quantity.over)
        return xp.moveaxis(numbers, 2, 0)[positions]

    return pick


class _Samples:
    """The values (*dimensions, m, s) of trees. Each definition and each quantity is computed once."""

    def __init__(
        self, program: ScatteredProgram, x: Any, u: Pick | None, backend: Backend, widths: Pick | None = None
    ) -> None:
        """Without `u`, the trees are nominal ones."""
        self._program = program
        self._x = x
        self._columns = x.T[..., None]
        self._u = u
        self._widths = widths
        self._backend = backend
        self._definitions = program.definitions if u else program.nominal_definitions
        self._known: dict[Any, Any] = {}

    def compute(self, trees: list[Node]) -> list[Any]:
        # In their order of use, since a long chain of definitions would be too deep for recursion.
        used = {node.detail for node in list_nodes(trees, self._definitions) if node.operation == "definition"}
        for field, definition in self._definitions.items():
            if field in used and field not in self._known:
                self._known[field] = self._compute(definition)
        return [self._compute(tree) for tree in trees]

    def join(self, trees: list[Node], n_samples: int) -> Array:
        """All elements of the trees, side by side: (m, s, c)."""
        shape = (len(self._x), n_samples)
        values = [np.zeros((0, *shape))]
        for tree, value in zip(trees, self.compute(trees), strict=True):
            values.append(np.broadcast_to(value, (*tree.dimensions, *shape)).reshape(-1, *shape))
        return np.moveaxis(np.concatenate(values), 0, 2)

    def _compute(self, node: Node) -> Any:
        xp = self._backend.numpy
        match node.operation:
            case "number":
                return np.float64(node.detail)
            case "array":
                return xp.asarray(node.detail[..., None, None])
            case "variable" | "variables":
                return self._columns[node.detail]
            case "lookup":
                return xp.asarray(node.detail.table)[xp.rint(self._columns[node.detail.variable]).astype(int)]
            case "definition":
                return self._known[node.detail]
            case "scattered":
                if node.detail not in self._known:
                    self._known[node.detail] = self._realise(node.detail, self._compute(node.operands[0]))
                return self._known[node.detail]
        return apply(node, [self._compute(operand) for operand in node.operands], xp, self._backend.special)

    def _realise(self, quantity: Quantity, mean: Any) -> Any:
        assert self._u is not None
        tree = self._program.amounts[quantity.name]
        amount = tree.detail
        if tree.operation != "number":
            (amount,) = _Samples(self._program, self._x, None, self._backend).compute([tree])
        if self._widths:
            amount = amount * self._widths(quantity)
        return realise(quantity.scatter, mean, amount, self._u(quantity), self._backend)
