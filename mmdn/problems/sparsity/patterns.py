"""Following a traced program, to find on which variables each of its entries depends.

A sum over many variables would make every derivative dense once it is squared, or divides something. Such a sum is
cut: it gets a column of its own, and one more row that says what it sums. `cuts.py` makes the program to match.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np
from jax.extend.core import ClosedJaxpr, JaxprEqn, jaxprs_in_params
from scipy import sparse

from mmdn.core.errors import InputError
from mmdn.problems.linear import primitives
from mmdn.problems.linear.affine import Affine, add, join
from mmdn.problems.linear.operations import accumulate, contract, move_entries, number_as_matrices
from mmdn.problems.python.bindings import Bindings
from mmdn.problems.python.degrees import CALLS

# An entry that depends on more variables than this is wide.
_WIDE = 40
# The most wide entries that are cut: of one array, and in all. Each costs the linear systems a dense row.
_MOST_AT_ONCE = 30
_MOST_CUTS = 100
# A cut pays if more rows than this share its sum.
_FEW_ROWS = 10
# Patterns may have so many entries for each variable, or so many in all, which is a dense matrix of 500 rows.
_ENTRIES_A_VARIABLE = 150
_LEAST_ALLOWED = 260_000
# With this share of all its entries, a Hessian gains nothing from a sparse factorisation.
_DENSE = 0.2
# Finding a pattern may take this many times as many operations as it may have entries.
_WORK_AN_ENTRY = 30

# Entry by entry, with no second derivative.
_STRAIGHT = {"add", "add_any", "sub", "neg", "convert_element_type", "select_n", "max", "min", "abs", "clamp"}
_CURVED = {
    *primitives.ENTRY_BY_ENTRY,
    *("sinh", "cosh", "asinh", "acosh", "atanh", "exp2", "erfc", "erf_inv", "lgamma", "digamma"),
} - _STRAIGHT
_FLAT = {"stop_gradient", "floor", "ceil", "round", "sign"}

# An Affine whose slopes mark the columns that each entry depends on, or NumPy's array if the value is a constant.
Value = Any


class _Dense(Exception):
    """The derivatives are too dense to be worth a pattern, or an operation hides theirs."""


@dataclass(frozen=True)
class Patterns:
    """With K cut entries: the `jacobian` (c + K, n + K), and the `hessian` (n + K, n + K) of any sum of those rows.

    `cuts` are the steps whose results were cut, counted as `cuts.py` counts them.
    """

    jacobian: sparse.csr_array
    hessian: sparse.csr_array
    cuts: tuple[int, ...]

    @property
    def is_dense(self) -> bool:
        return bool(self.hessian.nnz > _DENSE * self.hessian.shape[0] ** 2)


def find_patterns(program: ClosedJaxpr) -> Patterns | None:
    """None if the derivatives are dense."""
    try:
        patterns, owners = _Walk(program, allowed_cuts=None).find()
        n_var = program.in_avals[0].shape[0]
        is_curved = np.diff(patterns.hessian.indptr)[n_var:] > 0
        is_shared = patterns.jacobian.sum(axis=0)[n_var:] > _FEW_ROWS
        needed = set(np.array(owners, int)[is_curved | is_shared].tolist())
        return patterns if needed == set(patterns.cuts) else _Walk(program, needed).find()[0]
    except (_Dense, InputError):  # The second is the limit on a linear model's nonzeros.
        return None


class _Walk:
    """It cuts the results of the steps `allowed_cuts`, or else every small array with a wide entry."""

    def __init__(self, program: ClosedJaxpr, allowed_cuts: Collection[int] | None) -> None:
        self._program = program
        self._allowed_cuts = allowed_cuts
        self._n_var: int = program.in_avals[0].shape[0]
        self._width = self._n_var + _MOST_CUTS
        self._most_entries = max(_ENTRIES_A_VARIABLE * self._n_var, _LEAST_ALLOWED)
        self._products: list[sparse.coo_array] = []
        self._n_products = 0
        self._sums: list[Affine] = []
        self._owners: list[int] = []
        self._n_steps = 0

    def find(self) -> tuple[Patterns, list[int]]:
        """The patterns, and for each cut entry its step."""
        (functions,) = self._follow(self._program, [self._make_columns(0, (self._n_var,))], may_cut=True)
        size = self._n_var + len(self._owners)
        jacobian = join([self._lift(functions), *self._sums]).slopes[:, :size]
        products = self._merge_products().tocsr()[:size, :size]
        hessian = products + products.T
        self._check(max(jacobian.nnz, hessian.nnz))
        return Patterns(_mark(jacobian), _mark(hessian), tuple(dict.fromkeys(self._owners))), self._owners

    def _follow(self, program: ClosedJaxpr, arguments: Sequence[Value], may_cut: bool) -> list[Value]:
        jaxpr = program.jaxpr
        bindings = Bindings(program, arguments)
        for step in jaxpr.eqns:
            name = step.primitive.name
            given = bindings.read(step.invars)
            if step.effects:
                raise _Dense
            if name in CALLS:  # A function with derivatives of its own must stay whole.
                results = self._follow(step.params[CALLS[name]], given, may_cut and name == "jit")
            elif any(isinstance(operand, Affine) for operand in given):
                results = [Affine(_mark(each.slopes), np.zeros(each.shape)) for each in self._compute(step, given)]
            else:
                results = primitives.run(step, given)
            if may_cut and name != "jit":
                self._n_steps += 1
                results = [self._cut(results[0])] if self._should_cut(results) else results
            bindings.write(step.outvars, results)
        return bindings.read(jaxpr.outvars)

    def _compute(self, step: JaxprEqn, given: list[Value]) -> list[Affine]:
        name = step.primitive.name
        operands = [self._lift(operand) for operand in given]
        results = [primitives.get_array(result) for result in step.outvars]
        shape = results[0].shape
        first = operands[0]
        if name in _FLAT or all(result.dtype.kind in "biu" for result in results):
            return [self._make_constant(result.shape) for result in results]
        if name in primitives.MOVERS and not any(isinstance(each, Affine) for each in given[primitives.MOVERS[name]]):
            if name in ("broadcast_in_dim", "tile"):
                self._check_repeats(operands, shape)
            return move_entries(step, given, operands, self._make_constant(()))
        if name in _STRAIGHT | _CURVED:
            self._check_repeats(operands, shape)
            return [self._combine_entries(name, [operand.broadcast(shape) for operand in operands])]
        match name:
            case "reduce_sum" | "reduce_max" | "reduce_min" | "reduce_prod":
                total = first.sum(step.params["axes"], shape)
                if name == "reduce_prod":
                    self._multiply(total, total)
                return [total]
            case "cumsum":
                self._check(first.slopes.nnz * shape[step.params["axis"]] / 2)
                return [accumulate(first, step.params["axis"], step.params["reverse"])]
            case "scatter-add" if not isinstance(given[1], Affine):
                return [add(first, operands[2].add_into(primitives.find_targets(step, given[1]), shape))]
            case "dot_general":
                return [self._contract(given, step.params["dimension_numbers"], shape)]
        return self._mix_all(step, operands)

    def _combine_entries(self, name: str, operands: list[Affine]) -> Affine:
        result = add(*operands)
        if name == "mul":
            self._multiply(*operands)
        elif name == "div":
            self._multiply(result, operands[1])
        elif name in _CURVED:
            self._multiply(result, result)
        return result

    def _contract(self, given: list[Value], dimensions: Any, shape: tuple[int, ...]) -> Affine:
        """A product of matrices. The zeros of a constant one count."""
        left, right = (
            each if isinstance(each, Affine) else Affine(self._lift(each).slopes, 1.0 * (np.asarray(each) != 0))
            for each in given
        )
        (left_summed, right_summed), (left_batch, right_batch) = dimensions
        lefts = number_as_matrices(left, left_batch, left_summed)
        rights = number_as_matrices(right, right_batch, right_summed)
        if not all(isinstance(each, Affine) for each in given):
            return contract(left, right, dimensions, shape)
        self._check((left.slopes.nnz * rights.shape[1] + right.slopes.nnz * lefts.shape[1]) / _WORK_AN_ENTRY)
        lefts, rights = np.broadcast_arrays(lefts[:, :, None], rights[:, None])
        factors = left.take(lefts), right.take(rights)
        self._multiply(*factors)
        return add(*factors).sum([3], shape)

    def _mix_all(self, step: JaxprEqn, operands: list[Affine]) -> list[Affine]:
        """For an operation that is not known: every result may depend on every operand."""
        everything = join(operands).sum([0], ())
        if everything.slopes.nnz > _WIDE or (everything.slopes.nnz and list(jaxprs_in_params(step.params))):
            raise _Dense
        self._multiply(everything, everything)
        return [everything.broadcast(primitives.get_array(result).shape) for result in step.outvars]

    def _multiply(self, one: Affine, other: Affine) -> None:
        """Note the second derivatives of their product, entry by entry."""
        work = np.diff(one.slopes.indptr).astype(float) @ np.diff(other.slopes.indptr)
        if not work:
            return
        self._check(work / _WORK_AN_ENTRY)
        self._products.append((one.slopes.T @ other.slopes).tocoo())
        self._n_products += self._products[-1].nnz
        if self._n_products > 2 * self._most_entries:
            self._products = [self._merge_products()]
            self._n_products = self._products[0].nnz
            self._check(self._n_products)

    def _merge_products(self) -> sparse.coo_array:
        places = np.hstack([np.zeros((2, 0), int), *(product.coords for product in self._products)])
        return sparse.csr_array((np.ones(places.shape[1]), tuple(places)), shape=(self._width, self._width)).tocoo()

    def _should_cut(self, results: list[Value]) -> bool:
        if self._allowed_cuts is not None:
            return self._n_steps in self._allowed_cuts
        if len(results) != 1 or not isinstance(results[0], Affine):
            return False
        has_room = results[0].constant.size <= min(_MOST_AT_ONCE, _MOST_CUTS - len(self._owners))
        return has_room and bool((np.diff(results[0].slopes.indptr) > _WIDE).any())

    def _cut(self, value: Affine) -> Affine:
        columns = self._make_columns(self._n_var + len(self._owners), value.shape)
        self._sums.append(add(value, columns))
        self._owners += [self._n_steps] * value.constant.size
        return columns

    def _check_repeats(self, operands: list[Affine], shape: tuple[int, ...]) -> None:
        self._check(sum(each.slopes.nnz * prod(shape) / max(each.constant.size, 1) for each in operands) / 4)

    def _check(self, n_entries: float) -> None:
        if n_entries > self._most_entries:
            raise _Dense

    def _lift(self, value: Value) -> Affine:
        return value if isinstance(value, Affine) else self._make_constant(np.shape(value))

    def _make_constant(self, shape: tuple[int, ...]) -> Affine:
        return Affine(sparse.csr_array((prod(shape), self._width)), np.zeros(shape))

    def _make_columns(self, first: int, shape: tuple[int, ...]) -> Affine:
        return Affine(sparse.eye_array(prod(shape), self._width, k=first, format="csr"), np.zeros(shape))


def _mark(matrix: sparse.csr_array) -> sparse.csr_array:
    """With 1 for each entry, so that no later sum cancels or overflows."""
    matrix = sparse.csr_array(matrix)
    matrix.sum_duplicates()
    return sparse.csr_array((np.ones(matrix.nnz), matrix.indices, matrix.indptr), shape=matrix.shape)
