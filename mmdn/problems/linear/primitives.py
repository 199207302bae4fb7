"""Running single operations of a JAX program on arrays. NumPy runs the usual ones, since JAX would compile each."""

from collections.abc import Callable, Sequence
from typing import Any

import jax
import numpy as np
from jax.extend import source_info_util
from jax.extend.core import JaxprEqn

from mmdn.core.arrays import Index
from mmdn.problems.python.frames import is_users

# A few frames of ours may lie between JAX and the user's code.
_FRAMES = 4
_NONE = slice(0)
# Operations that only move entries, and which of their operands say where to.
MOVERS = {
    **dict.fromkeys(("reshape", "squeeze", "broadcast_in_dim", "transpose", "rev", "slice", "copy"), _NONE),
    **dict.fromkeys(("concatenate", "stack", "unstack", "split", "pad", "tile"), _NONE),
    **dict.fromkeys(("gather", "scatter"), slice(1, 2)),
    "dynamic_slice": slice(1, None),
    "dynamic_update_slice": slice(2, None),
    "select_n": slice(0, 1),
}
_UFUNCS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in ("add", "abs", "sqrt", "exp", "log", "sin", "cos", "square", "sign")},
    "sub": np.subtract,
    "mul": np.multiply,
    "neg": np.negative,
    "pow": np.power,
    "max": np.maximum,
    "min": np.minimum,
    "lt": np.less,
    "le": np.less_equal,
    "gt": np.greater,
    "ge": np.greater_equal,
    "eq": np.equal,
    "ne": np.not_equal,
}
ENTRY_BY_ENTRY = {
    *_UFUNCS,
    *("div", "rem", "integer_pow", "convert_element_type", "round", "floor", "ceil", "and", "or", "not", "select_n"),
    *("tan", "tanh", "asin", "acos", "atan", "atan2", "log1p", "expm1", "cbrt", "rsqrt", "logistic", "erf", "clamp"),
}
_IN_WORDS = {
    **dict.fromkeys(("mul", "dot_general", "reduce_prod"), "a product of variables"),
    **dict.fromkeys(("pow", "integer_pow", "square"), "a power"),
    **dict.fromkeys(("lt", "le", "gt", "ge", "eq", "ne", "select_n", "cond"), "a condition"),
    **dict.fromkeys(("gather", "dynamic_slice"), "an index that depends on the variables"),
    **dict.fromkeys(("scan", "while"), "a loop of jax.lax"),
    "div": "a division by a variable",
    "convert_element_type": "a change of precision or type",
}


def get_array(variable: Any) -> Any:
    """The shape and dtype of a program's variable."""
    return variable.aval


def find_line(step: JaxprEqn) -> str | None:
    """Where the user's own code asked for the step, if it did."""
    for frame in reversed(source_info_util.summarize(step.source_info, _FRAMES).splitlines()):
        filename, *numbers = frame.rpartition(" (")[0].rsplit(":", 2)  # file:line:column (function)
        if numbers and is_users(filename):
            return numbers[0]
    return None


def name_step(step: JaxprEqn, callers: Sequence[JaxprEqn]) -> str:
    """By the outermost call's line, since JAX keeps a function's program from its first use anywhere."""
    name = step.primitive.name
    what = _IN_WORDS.get(name, name.removeprefix("reduce_"))
    line = next(filter(None, map(find_line, (*callers, step))), None)
    return f"{what} on line {line}" if line else what


def run(step: JaxprEqn, operands: Sequence[Any]) -> list[Any]:
    """The step's results, as NumPy's arrays of their proper types."""
    typed = [_cast(operand, variable) for operand, variable in zip(operands, step.invars, strict=True)]
    return [_cast(result, variable) for result, variable in zip(_run(step, typed), step.outvars, strict=True)]


def run_for_each(step: JaxprEqn, *operands: Any) -> Any:
    """For a step that works entry by entry, on operands of any one shape."""
    return run(step, operands)[0]


def run_on_numbers(step: JaxprEqn, operands: Sequence[Any]) -> list[Index]:
    """For a step that moves entries, on their numbers from 1. An entry that comes from nowhere gets 0."""
    params = step.params | ({"fill_value": 0} if "fill_value" in step.params else {})
    return [np.asarray(result) for result in _run(step.replace(params=params), operands)]


def find_targets(step: JaxprEqn, indices: Any) -> Index:
    """For each update of a scatter-add, the flat position that it is added to, or -1."""
    base, _, updates = (np.zeros(get_array(operand).shape) for operand in step.invars)
    layout, mode = step.params["dimension_numbers"], step.params["mode"]
    pull_back = jax.vjp(lambda each: jax.lax.scatter_add(base, indices, each, layout, mode=mode), updates)[1]
    return np.asarray(pull_back(1.0 + np.arange(base.size).reshape(base.shape))[0]).astype(np.intp) - 1


def _cast(value: Any, variable: Any) -> Any:
    kind = get_array(variable).dtype
    return np.asarray(value).astype(kind, copy=False) if isinstance(kind, np.dtype) else value


def _run(step: JaxprEqn, operands: Sequence[Any]) -> list[Any]:
    result = _run_in_numpy(step, operands)
    if result is not None:
        return [result]
    results = step.primitive.bind(*operands, **step.primitive.get_bind_params(step.params))
    return results if step.primitive.multiple_results else [results]


def _run_in_numpy(step: JaxprEqn, operands: Sequence[Any]) -> Any:
    name, params = step.primitive.name, step.params
    if name in _UFUNCS:
        return _UFUNCS[name](*operands)
    first: Any = operands[0] if operands else None
    shape = get_array(step.outvars[0]).shape
    match name:
        case "convert_element_type" | "copy":
            return first
        case "integer_pow":
            return np.power(first, float(params["y"]))
        case "squeeze" | "reshape" if name == "squeeze" or params["dimensions"] is None:
            return np.reshape(first, shape)
        case "broadcast_in_dim":
            added = tuple(axis for axis in range(len(shape)) if axis not in params["broadcast_dimensions"])
            return np.broadcast_to(np.expand_dims(first, added), shape)
        case "transpose":
            return np.transpose(first, params["permutation"])
        case "slice":
            strides = params["strides"] or (1,) * len(shape)
            return np.asarray(first)[tuple(map(slice, params["start_indices"], params["limit_indices"], strides))]
        case "concatenate":
            return np.concatenate(operands, params["dimension"])
        case "select_n" if len(operands) == 3:
            return np.where(first, operands[2], operands[1])
    return None
