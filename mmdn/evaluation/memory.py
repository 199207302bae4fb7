"""Values that are known already cost no call."""

from collections import OrderedDict
from itertools import islice

import numpy as np

from mmdn.core.arrays import Array, Mask
from mmdn.evaluation.functions import Values

# The room for what is remembered.
_MOST_BYTES = 32 * 2**20
# What Python needs for a point beside its numbers.
_BYTES_A_POINT = 200


class Memory:
    """The `Values` of `source`, which sees each point once. The oldest are forgotten when room runs out."""

    def __init__(self, source: Values, n_var: int, n_functions: int) -> None:
        self.source = source
        self._n_var = n_var
        self._n_functions = n_functions
        self._capacity = _MOST_BYTES // (8 * (n_var + n_functions) + _BYTES_A_POINT)
        self._known: OrderedDict[bytes, bytes] = OrderedDict()

    def values(self, x: Array) -> tuple[Array, Mask]:
        keys = [point.tobytes() for point in x]
        known = self._known
        new_rows = {key: row for row, key in enumerate(keys) if key not in known}
        if new_rows:
            new_values, new_done = self.source.values(x[list(new_rows.values())])
            for key, row, is_done in zip(new_rows, new_values, new_done, strict=True):
                if is_done:
                    known[key] = row.tobytes()
        missing = np.full(self._n_functions, np.nan).tobytes()
        values = _unpack_rows([known.get(key, missing) for key in keys], self._n_functions)
        done = np.array([key in known for key in keys])
        while len(known) > self._capacity:
            known.popitem(last=False)
        return values, done

    def ends(self, count: int) -> tuple[Array, Array]:
        """The first `count` points and the latest `count`, in their order, and their values."""
        first = list(islice(self._known, count))
        latest = list(islice(reversed(self._known), count))
        keys = first + latest[::-1]
        x = _unpack_rows(keys, self._n_var)
        return x, _unpack_rows([self._known[key] for key in keys], self._n_functions)


def _unpack_rows(packed: list[bytes], length: int) -> Array:
    return np.frombuffer(b"".join(packed)).reshape(-1, length).copy()
