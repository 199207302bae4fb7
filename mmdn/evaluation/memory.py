"""Values that are known already cost no call."""

from collections import OrderedDict
from itertools import islice

import numpy as np

from mmdn.core.arrays import Array, Mask
from mmdn.evaluation.functions import Values

# The room for what is remembered, and what Python needs for a point beside its numbers.
_MOST_BYTES = 32 * 2**20
_BYTES_A_POINT = 200


class Memory:
    """The `Values` of `source`, which sees each point once. The oldest are forgotten when room runs out."""

    def __init__(self, source: Values, n_var: int, n_functions: int) -> None:
        self.source = source
        self._shape = n_var, n_functions
        self._capacity = _MOST_BYTES // (8 * (n_var + n_functions) + _BYTES_A_POINT)
        self._known: OrderedDict[bytes, bytes] = OrderedDict()

    def values(self, x: Array) -> tuple[Array, Mask]:
        keys = [point.tobytes() for point in x]
        known = self._known
        if new := {key: row for row, key in enumerate(keys) if key not in known}:
            values, done = self.source.values(x[list(new.values())])
            known.update((key, row.tobytes()) for key, row, ran in zip(new, values, done, strict=True) if ran)
        missing = np.full(self._shape[1], np.nan).tobytes()
        answer = _rows([known.get(key, missing) for key in keys], self._shape[1]), np.array([k in known for k in keys])
        while len(known) > self._capacity:
            known.popitem(last=False)
        return answer

    def ends(self, count: int) -> tuple[Array, Array]:
        """The first `count` points and the latest `count`, in their order, and their values."""
        keys = [*islice(self._known, count), *list(islice(reversed(self._known), count))[::-1]]
        return _rows(keys, self._shape[0]), _rows([self._known[key] for key in keys], self._shape[1])


def _rows(packed: list[bytes], length: int) -> Array:
    return np.frombuffer(b"".join(packed)).reshape(-1, length).copy()
