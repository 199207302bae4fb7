"""The matrix of Python functions, from the operations that JAX recorded."""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any

import jax
import numpy as np
from jax.extend.core import ClosedJaxpr, JaxprEqn, Literal
from scipy import sparse

from mmdn.problems.description import Description
from mmdn.problems.linear import primitives
from mmdn.problems.linear.affine import LINEAR_SHARE, Affine, Algebra, FarFromLinear, add, join, merge_owners
from mmdn.problems.linear.form import Columns, Linearity, check_nonzeros
from mmdn.problems.python.degrees import CALLS, degrees_of

# Each value is an Affine, or else NumPy's array if it does not depend on the variables.
Value = Any


def prove_trace_linear(program: ClosedJaxpr, description: Description) -> Linearity:
    """`program` takes a point of the solver's box. Raises InputError if the matrix would be too large."""
    kinds = {kind.type for kind in description.kinds or ()}
    is_continuous = kinds <= {"continuous"}
    if "log" in kinds or (is_continuous and np.mean(degrees_of(program) <= 1) < LINEAR_SHARE):
        return Linearity()
    algebra = Algebra(Columns.of(description))
    walk = _Walk(algebra)
    try:
        with np.errstate(all="ignore"):
            (functions,) = walk.follow(program, [algebra.make_variables(algebra.columns.positions)])
    except FarFromLinear:
        return Linearity()
    return algebra.conclude(walk.lift(functions))


class _Walk:
    def __init__(self, algebra: Algebra) -> None:
        self._algebra = algebra

    def lift(self, value: Value) -> Affine:
        return value if isinstance(value, Affine) else self._algebra.make_constant(value)

    def follow(self, program: ClosedJaxpr, arguments: Sequence[Value], callers: Sequence[JaxprEqn] = ()) -> list[Value]:
        jaxpr = program.jaxpr
        values = dict(zip([*jaxpr.constvars, *jaxpr.invars], [*program.consts, *arguments], strict=True))

        def read(operand: Any) -> Value:
            return operand.val if isinstance(operand, Literal) else values[operand]

        for step in jaxpr.eqns:
            if step.effects:
                raise FarFromLinear
            operands = [read(operand) for operand in step.invars]
            if step.primitive.name in CALLS:
                results = self.follow(step.params[CALLS[step.primitive.name]], operands, (*callers, step))
            elif any(isinstance(operand, Affine) for operand in operands):
                results = self._compute(step, operands, partial(primitives.name_step, step, callers))
            else:
                results = primitives.run(step, operands)
            for name, result in zip(step.outvars, results, strict=True):
                is_constant = isinstance(result, Affine) and not result.slopes.nnz
                values[name] = result.constant.astype(primitives.get_array(name).dtype) if is_constant else result
        return [read(result) for result in jaxpr.outvars]

    def _compute(self, step: JaxprEqn, given: list[Value], term: Callable[[], str]) -> list[Affine]:
        name = step.primitive.name
        operands = [self.lift(operand) for operand in given]
        results = [primitives.get_array(result) for result in step.outvars]
        is_rounded = any(result.dtype.kind not in "ib" and result.dtype != np.float64 for result in results)
        if name in primitives.MOVERS and not is_rounded:
            positions = range(len(given))[primitives.MOVERS[name]]
            if not any(isinstance(given[at], Affine) for at in positions):
                return self._move(step, given, positions)
        value = None if is_rounded or len(results) != 1 else self._calculate(step, given, operands, term)
        return [value] if value else [self._algebra.blame(operands, result.shape, term) for result in results]

    def _calculate(
        self, step: JaxprEqn, given: list[Value], operands: list[Affine], term: Callable[[], str]
    ) -> Affine | None:
        algebra = self._algebra
        name = step.primitive.name
        result = primitives.get_array(step.outvars[0])
        first = operands[0]
        function = partial(primitives.run_for_each, step)
        # Narrow integers wrap round.
        is_wide = result.dtype in (np.float64, np.int64, np.int32)
        match name:
            case "add" | "add_any" if is_wide:
                return add(*operands)
            case "sub" if is_wide:
                return add(first, operands[1].scale(-1))
            case "neg" if is_wide:
                return first.scale(-1)
            case "mul" if is_wide:
                return algebra.multiply(first, operands[1], term)
            case "div" | "convert_element_type" if result.dtype == np.float64:
                return algebra.divide(first, operands[1], term) if name == "div" else first
            case "convert_element_type" | "round" | "floor" | "ceil" if is_wide:
                return algebra.round(first, function, term)
            case "select_n" if len(operands) == 3:
                return algebra.choose(first, operands[2], operands[1], lambda truth, a, b: np.where(truth, a, b), term)
            case "reduce_sum" if is_wide:
                return first.sum(step.params["axes"], result.shape)
            case "cumsum" if is_wide:
                return _accumulate(first, step.params["axis"], step.params["reverse"])
            case "dot_general" if is_wide and not (first.slopes.nnz and operands[1].slopes.nnz):
                return _contract(first, operands[1], step.params["dimension_numbers"], result.shape)
            case "scatter-add" if is_wide and not operands[1].slopes.nnz:
                return add(first, operands[2].add_into(primitives.find_targets(step, given[1]), result.shape))
            case "gather" | "dynamic_slice" if not first.slopes.nnz:
                return self._look_up(step, given[0], operands[1:], term)
        return algebra.apply(function, operands, term) if name in primitives.ENTRY_BY_ENTRY else None

    def _move(self, step: JaxprEqn, given: list[Value], positions: range) -> list[Affine]:
        """The step runs on the entries' numbers in place of their values, and so tells where each goes."""
        sources = [self._algebra.make_constant(np.nan)]
        arguments = list(given)
        count = 1
        for at in range(len(given)):
            if at not in positions:
                sources.append(self.lift(given[at]))
                arguments[at] = count + sources[-1].number_entries()
                count += sources[-1].constant.size
        entries = join(sources)
        return [entries.take(numbers) for numbers in primitives.run_on_numbers(step, arguments)]

    def _look_up(self, step: JaxprEqn, table: Any, indices: list[Affine], term: Callable[[], str]) -> Affine:
        """Reading a table of numbers at positions that depend on the variables."""
        shape = primitives.get_array(step.outvars[0]).shape
        if step.primitive.name == "gather":
            owners = reduce(merge_owners, np.moveaxis(self._algebra.find_owners(indices[0]), -1, 0))
            owners = np.expand_dims(owners, tuple(step.params["dimension_numbers"].offset_dims))
        else:
            owners = reduce(merge_owners, map(self._algebra.find_owners, indices))
        types = [primitives.get_array(operand).dtype for operand in step.invars[1:]]

        def read(*positions: Any) -> Any:
            whole = [np.nan_to_num(each).astype(kind) for each, kind in zip(positions, types, strict=True)]
            return jax.vmap(lambda *at: step.primitive.bind(table, *at, **step.params))(*whole)

        return self._algebra.tabulate(read, indices, np.broadcast_to(owners, shape), term)


def _accumulate(value: Affine, axis: int, reverse: bool) -> Affine:
    numbers = np.moveaxis(value.number_entries(), axis, -1)
    length = numbers.shape[-1]
    check_nonzeros(numbers.size * (length + 1) // 2)
    sums, parts = np.triu_indices(length) if reverse else np.tril_indices(length)
    return value.take(numbers[..., parts]).add_into(numbers[..., sums], value.shape)


def _contract(left: Affine, right: Affine, dimensions: Any, shape: tuple[int, ...]) -> Affine:
    """A product of matrices, of which one is constant. Its axes are the batch's, the left one's and the right one's."""
    (left_summed, right_summed), (left_batch, right_batch) = dimensions
    lefts = _as_matrices(left, left_batch, left_summed)
    rights = _as_matrices(right, right_batch, right_summed)
    targets = np.arange(int(np.prod(shape))).reshape(len(lefts), lefts.shape[1], rights.shape[1])
    if left.slopes.nnz:
        varying, numbers, factors = left, lefts, right.constant.ravel()[rights]
        targets = targets.swapaxes(1, 2)
    else:
        varying, numbers, factors = right, rights, left.constant.ravel()[lefts]
    batch, row, summed = np.nonzero(factors)
    check_nonzeros(len(batch) * numbers.shape[1])
    entries = np.repeat(factors[batch, row, summed], numbers.shape[1])
    places = targets[batch, row].ravel(), numbers[batch, :, summed].ravel()
    return varying.transform(sparse.csr_array((entries, places), shape=(targets.size, numbers.size)), shape)


def _as_matrices(value: Affine, batch: Sequence[int], summed: Sequence[int]) -> Any:
    """The entries' numbers, by batch, by free position, and by summed position."""
    free = [axis for axis in range(len(value.shape)) if axis not in (*batch, *summed)]
    sizes = [int(np.prod([value.shape[axis] for axis in axes])) for axes in (batch, free, summed)]
    return value.number_entries().transpose(*batch, *free, *summed).reshape(sizes)
