"""The matrix of Python functions, from the operations that JAX recorded."""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any

import jax
import numpy as np
from jax.extend.core import ClosedJaxpr, JaxprEqn

from mmdn.problems.description import Description
from mmdn.problems.linear import primitives
from mmdn.problems.linear.affine import LINEAR_SHARE, Affine, Algebra, FarFromLinear, add, merge_owners
from mmdn.problems.linear.form import Columns, Linearity
from mmdn.problems.linear.operations import accumulate, contract, move_entries
from mmdn.problems.python.bindings import Bindings
from mmdn.problems.python.degrees import CALLS, find_degrees

# Each value is an Affine, or else NumPy's array if it does not depend on the variables.
Value = Any


def prove_trace_linear(program: ClosedJaxpr, description: Description) -> Linearity:
    """`program` takes a point of the solver's box. Raises InputError if the matrix would be too large."""
    kinds = {kind.type for kind in description.kinds or ()}
    is_continuous = kinds <= {"continuous"}
    if "log" in kinds or (is_continuous and np.mean(find_degrees(program) <= 1) < LINEAR_SHARE):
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
        bindings = Bindings(program, arguments)
        for step in jaxpr.eqns:
            if step.effects:
                raise FarFromLinear
            operands = bindings.read(step.invars)
            if step.primitive.name in CALLS:
                results = self.follow(step.params[CALLS[step.primitive.name]], operands, (*callers, step))
            elif any(isinstance(operand, Affine) for operand in operands):
                results = self._compute(step, operands, partial(primitives.name_step, step, callers))
            else:
                results = primitives.run(step, operands)
            for name, result in zip(step.outvars, results, strict=True):
                is_constant = isinstance(result, Affine) and not result.slopes.nnz
                value = result.constant.astype(primitives.get_array(name).dtype) if is_constant else result
                bindings.write([name], [value])
        return bindings.read(jaxpr.outvars)

    def _compute(self, step: JaxprEqn, given: list[Value], term: Callable[[], str]) -> list[Affine]:
        name = step.primitive.name
        operands = [self.lift(operand) for operand in given]
        results = [primitives.get_array(result) for result in step.outvars]
        is_rounded = any(result.dtype.kind not in "ib" and result.dtype != np.float64 for result in results)
        if name in primitives.MOVERS and not is_rounded:
            positions = range(len(given))[primitives.MOVERS[name]]
            if not any(isinstance(given[at], Affine) for at in positions):
                return move_entries(step, given, operands, self._algebra.make_constant(np.nan))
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
                return accumulate(first, step.params["axis"], step.params["reverse"])
            case "dot_general" if is_wide and not (first.slopes.nnz and operands[1].slopes.nnz):
                return contract(first, operands[1], step.params["dimension_numbers"], result.shape)
            case "scatter-add" if is_wide and not operands[1].slopes.nnz:
                return add(first, operands[2].add_into(primitives.find_targets(step, given[1]), result.shape))
            case "gather" | "dynamic_slice" if not first.slopes.nnz:
                return self._look_up(step, given[0], operands[1:], term)
        return algebra.apply(function, operands, term) if name in primitives.ENTRY_BY_ENTRY else None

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
