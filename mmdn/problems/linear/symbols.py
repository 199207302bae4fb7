"""Stand-ins for numbers and arrays that allow linear arithmetic, and nothing else.

Code that gets to its end on them has computed the same linear function that it computes of any numbers, since it had
no way to learn a value. Any other use ends the `SymbolicCall`.
"""

import operator
import sys
from collections.abc import Callable, Iterable, Iterator
from numbers import Real
from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from scipy import sparse

# Work is counted in coefficients copied, of which this many take a few seconds.
_MOST_WORK = 400_000_000
# In those: making a symbol, and computing one of its coefficients.
_WORK_A_SYMBOL = 300
_WORK_A_COEFFICIENT = 20

# Operations on whole arrays that only move entries, or add and multiply them, which symbols then guard.
_UFUNCS = {np.add, np.subtract, np.multiply, np.true_divide, np.negative, np.positive, np.power}
_FUNCTIONS = {
    getattr(np, name)
    for names in (
        ("concatenate", "stack", "hstack", "vstack", "column_stack", "append", "insert", "delete", "block"),
        ("reshape", "ravel", "transpose", "swapaxes", "moveaxis", "squeeze", "expand_dims", "broadcast_to"),
        ("atleast_1d", "atleast_2d", "split", "array_split", "take", "tile", "repeat", "roll", "flip", "where"),
        ("diag", "diagonal", "trace", "tril", "triu", "diff", "cumsum", "outer", "kron", "tensordot", "einsum"),
        ("inner", "copy", "zeros_like", "ones_like", "shape", "ndim", "size"),
    )
    for name in names
}
_METHODS = {"reshape", "ravel", "flatten", "transpose", "swapaxes", "squeeze", "take", "repeat", "copy"}
_METHODS |= {"diagonal", "trace", "cumsum", "tolist"}
# What tells a number's value, or is not linear.
_TELLING = (
    *("bool", "float", "int", "index", "complex", "round", "trunc", "floor", "ceil", "abs", "hash"),
    *("lt", "le", "gt", "ge", "eq", "ne", "repr", "str", "format", "reduce_ex"),
    *("rtruediv", "rpow", "mod", "rmod", "floordiv", "rfloordiv", "divmod", "rdivmod"),
)


class NotLinear(BaseException):
    """It is no Exception, so that the code which runs on symbols does not catch it."""


class SymbolicCall:
    """One run on symbols. Having `failed` outlasts even a bare `except`.

    The code may keep a symbol, in a list of its own. Once the attempt `is_over`, that acts as its value at `point`.
    """

    def __init__(self, point: list[float]) -> None:
        self.point = point
        self.failed = False
        self.is_over = False
        self._work = 0

    def fail(self) -> NoReturn:
        self.failed = True
        raise NotLinear

    def charge(self, work: int) -> None:
        self._work += work
        if self._work > _MOST_WORK:
            self.fail()


class Symbol:
    """The number `constant` + Σ slopes[i] · x[i]. It never changes."""

    __slots__ = ("attempt", "constant", "slopes")

    def __init__(self, attempt: SymbolicCall, slopes: dict[int, float], constant: float) -> None:
        self.attempt = attempt
        self.slopes = slopes
        self.constant = constant

    def reveal(self) -> float:
        if not self.attempt.is_over:
            self.attempt.fail()
        return self.constant + sum(slope * self.attempt.point[index] for index, slope in self.slopes.items())

    def __add__(self, other: Any) -> Any:
        other = _as_operand(other)
        if self.attempt.is_over:
            return self.reveal() + other
        if isinstance(other, float):
            self.attempt.charge(_WORK_A_SYMBOL)
            return Symbol(self.attempt, self.slopes, self.constant + other)
        if not isinstance(other, Symbol):
            return NotImplemented
        few, many = sorted((self.slopes, other.slopes), key=len)
        self.attempt.charge(_WORK_A_SYMBOL + len(many) + _WORK_A_COEFFICIENT * len(few))
        slopes = many.copy()
        for index, slope in few.items():
            slopes[index] = slopes.get(index, 0.0) + slope
        return Symbol(self.attempt, slopes, self.constant + other.constant)

    def __mul__(self, other: Any) -> Any:
        other = _as_operand(other)
        if self.attempt.is_over or isinstance(other, Symbol):
            return self.reveal() * other
        if not isinstance(other, float):
            return NotImplemented
        self.attempt.charge(_WORK_A_SYMBOL + _WORK_A_COEFFICIENT * len(self.slopes))
        slopes = {index: slope * other for index, slope in self.slopes.items()} if other else {}
        return Symbol(self.attempt, slopes, self.constant * other)

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> Any:
        return self * -1

    def __pos__(self) -> Any:
        return self

    def __sub__(self, other: Any) -> Any:
        return self + other * -1.0

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __truediv__(self, other: Any) -> Any:
        other = _as_operand(other)
        if isinstance(other, Symbol):
            other.attempt.fail()
        return self * (1 / other) if isinstance(other, float) else NotImplemented

    def __pow__(self, exponent: Any) -> Any:
        return self if isinstance(exponent, Real) and exponent == 1 else self.reveal() ** exponent

    def sum(self, axis: None = None, out: None = None) -> Any:
        return self

    def __getattr__(self, name: str) -> Any:
        # NumPy asks any object for these, to tell whether it is an array.
        if name == "dtype" or name.startswith("__") or not hasattr(np.float64, name):
            raise AttributeError(name)
        return getattr(np.float64(self.reveal()), name)


class Variable(Symbol):
    """A variable itself, on which nothing was computed."""

    __slots__ = ()


class Symbols(NDArrayOperatorsMixin):
    """An array of symbols and numbers. Its `entries` are NumPy's, so views and changes in place work as usual."""

    def __init__(self, attempt: SymbolicCall, entries: Any) -> None:
        self.attempt = attempt
        self.entries = entries

    def reveal(self) -> Any:
        if not self.attempt.is_over:
            self.attempt.fail()
        return self.entries.astype(float)

    def __len__(self) -> int:
        return len(self.entries)

    def __iter__(self) -> Iterator[Any]:
        return map(self._wrap, self.entries)

    def __getitem__(self, key: Any) -> Any:
        return self._wrap(self.entries[key])

    def __setitem__(self, key: Any, value: Any) -> None:
        self.entries[key] = _unwrap(value)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__") or not hasattr(np.ndarray, name):
            raise AttributeError(name)
        if name in ("shape", "ndim", "size", "T"):
            return self._wrap(getattr(self.entries, name))
        if name in _METHODS:
            return lambda *arguments, **keywords: self._call(getattr(self.entries, name), arguments, keywords)
        return getattr(self.reveal(), name)

    def astype(self, dtype: Any) -> Any:
        return self.copy() if np.dtype(dtype) == np.float64 else self.reveal().astype(dtype)

    def sum(self, axis: Any = None, *, keepdims: bool = False) -> Any:
        axes = tuple(range(self.ndim)) if axis is None else tuple(np.atleast_1d(axis))
        moved = np.moveaxis(self.entries, axes, range(-len(axes), 0))
        sums = np.empty(moved.shape[: self.ndim - len(axes)], object)
        for place in np.ndindex(sums.shape):
            sums[place] = self._combine((1.0, entry) for entry in moved[place].flat)
        return self._wrap(np.expand_dims(sums, axes) if keepdims else sums[()])

    def mean(self, axis: Any = None, *, keepdims: bool = False) -> Any:
        sums = self.sum(axis, keepdims=keepdims)
        return sums / (self.size / (sums.size if isinstance(sums, Symbols) else 1))

    def dot(self, other: Any) -> Any:
        return self._multiply(self, other, np.dot)

    def __matmul__(self, other: Any) -> Any:
        return self._multiply(self, other, np.matmul)

    def __rmatmul__(self, other: Any) -> Any:
        return self._multiply(other, self, np.matmul)

    def __rmul__(self, other: Any) -> Any:
        return self.__rmatmul__(other) if sparse.isspmatrix(other) else np.multiply(other, self)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        """Code that converts the variables themselves mostly hands them to a simulator, which must get no symbol.

        The exceptions are NumPy's and pandas' own functions, and `A.dot(x)`. What they get is symbols still.
        """
        caller = sys._getframe(1)
        module = caller.f_globals.get("__name__", "")
        if module.startswith("scipy.sparse."):
            return np.empty((), object)  # SciPy then leaves the product to `__rmatmul__`.
        is_arithmetic = module.startswith(("pandas.", "numpy.")) or "dot" in caller.f_code.co_names
        is_bare = self.size > 0 and all(isinstance(entry, Variable) for entry in self.entries.flat)
        if self.attempt.is_over or (is_bare and not is_arithmetic):
            return np.array(self.reveal(), dtype)
        return np.array(self.entries, dtype, copy=copy)

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **keywords: Any) -> Any:
        if ufunc is np.matmul and method == "__call__" and not keywords:
            return self._multiply(inputs[0], inputs[1], ufunc)
        return self._call(getattr(ufunc, method), inputs, keywords, is_allowed=ufunc in _UFUNCS)

    def __array_function__(self, function: Any, _: Any, arguments: Any, keywords: Any) -> Any:
        if function in (np.sum, np.mean) and arguments:
            return getattr(arguments[0], function.__name__)(*arguments[1:], **keywords)
        if function is np.dot and len(arguments) == 2 and not keywords:
            return self._multiply(arguments[0], arguments[1], function)
        return self._call(function, arguments, keywords, is_allowed=function in _FUNCTIONS)

    def _call(self, function: Any, arguments: Any, keywords: dict[str, Any], is_allowed: bool = True) -> Any:
        if not (is_allowed or self.attempt.is_over):
            self.attempt.fail()
        return self._wrap(function(*_unwrap(arguments), **{name: _unwrap(each) for name, each in keywords.items()}))

    def _multiply(self, left: Any, right: Any, product: Any) -> Any:
        """A vector and a matrix of numbers are multiplied by its nonzeros alone."""
        vector, matrix = (left, right) if isinstance(left, Symbols) else (right, left)
        if not sparse.issparse(matrix):
            is_numeric = type(matrix) is np.ndarray and matrix.dtype.kind in "biuf"
            if not (is_numeric and vector.ndim == 1 and matrix.ndim in (1, 2)):
                return self._call(product, (left, right), {})
        elif product is np.dot:
            self.attempt.fail()  # NumPy takes a sparse matrix for a single object.
        rows = sparse.csr_array((matrix.T if vector is left else matrix).reshape(-1, matrix.shape[-(vector is right)]))
        entries = vector.entries.T if vector is left else vector.entries
        if rows.shape[1] != len(entries):
            self.attempt.fail()
        products = np.empty((rows.shape[0], *entries.shape[1:]), object)
        for row, *column in np.ndindex(products.shape):
            part = slice(*rows.indptr[row : row + 2])
            factors = entries[rows.indices[part], *column]
            products[row, *column] = self._combine(zip(rows.data[part].astype(float).tolist(), factors, strict=True))
        products = products[0] if matrix.ndim == 1 else products.T if vector is left else products
        return self._wrap(products)

    def _combine(self, terms: Iterable[tuple[float, Any]]) -> Any:
        """Σ weight · entry, without a symbol for each partial sum."""
        if self.attempt.is_over:
            return sum(weight * float(entry) for weight, entry in terms)
        slopes: dict[int, float] = {}
        constant = 0.0
        n_coefficients = 0
        for weight, entry in terms:
            if isinstance(entry, Symbol) and entry.attempt is self.attempt:
                for index, slope in entry.slopes.items():
                    slopes[index] = slopes.get(index, 0.0) + weight * slope
                constant += weight * entry.constant
                n_coefficients += len(entry.slopes)
            else:
                constant += weight * float(entry)
        self.attempt.charge(_WORK_A_SYMBOL + _WORK_A_COEFFICIENT * n_coefficients)
        return Symbol(self.attempt, slopes, constant)

    def _wrap(self, value: Any) -> Any:
        if isinstance(value, np.ndarray) and value.dtype == object:
            return value.astype(float) if self.attempt.is_over else Symbols(self.attempt, value)
        return type(value)(map(self._wrap, value)) if type(value) in (list, tuple) else value


def _unwrap(value: Any) -> Any:
    if isinstance(value, Symbols):
        return value.reveal() if value.attempt.is_over else value.entries
    return type(value)(map(_unwrap, value)) if type(value) in (list, tuple) else value


def _as_operand(value: Any) -> Any:
    """Any real number as a float, and a symbol of an earlier attempt as its value."""
    if isinstance(value, Symbol):
        return value.reveal() if value.attempt.is_over else value
    return float(value) if isinstance(value, float | int | Real | np.bool_) else value


def _tell(name: str) -> Callable[..., Any]:
    def method(self: Symbol | Symbols, *arguments: Any) -> Any:
        value = self.reveal()
        if name == "__reduce_ex__":
            return operator.getitem, ([value], 0)
        return getattr(value, name)(*map(_as_operand, arguments))

    return method


for _name in _TELLING:
    setattr(Symbol, f"__{_name}__", _tell(f"__{_name}__"))
for _name in ("bool", "float", "int", "index", "repr", "str", "format", "reduce_ex", "contains"):
    setattr(Symbols, f"__{_name}__", _tell(f"__{_name}__"))
