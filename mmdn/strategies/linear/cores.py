"""Leaving out the whole numbers that cannot pay.

Without the demand for whole numbers, a program has a least value and a reduced cost for each column. Moving a column
off its bound adds at least that much for each unit. So a design within θ of the least value moves it at most θ over its
reduced cost. Among thousands of shifts or routes few can move at all, and HiGHS is several times quicker without the
rest.
"""

from dataclasses import dataclass

import numpy as np

from mmdn.core.arrays import Array
from mmdn.strategies.linear.highs import RawSolution
from mmdn.strategies.linear.program import LinearProgram

# The first try keeps this many whole numbers free, or this share of them. It is made if that is under half of them.
_LEAST_KEPT = 200
_SHARE_KEPT = 0.1
# Added to θ for the errors in reduced costs: a share of the value, and an amount.
_SAFE_SHARE = 1e-7
_SAFE_AMOUNT = 1e-4


def has_many_whole(program: LinearProgram) -> bool:
    return int(program.whole.sum()) > 2 * _LEAST_KEPT


@dataclass(frozen=True)
class Core:
    """From the optimal answer of the `relaxed` program."""

    program: LinearProgram
    relaxed: RawSolution

    def choose_first_limit(self) -> float:
        """The value up to which few whole numbers can move, or inf if there is none."""
        assert self.relaxed.reduced_costs is not None
        costs = np.sort(abs(self.relaxed.reduced_costs[self.program.whole]))
        reach = costs[max(_LEAST_KEPT, int(_SHARE_KEPT * len(costs)))]
        return float(self.relaxed.bound + reach) if costs[len(costs) // 2] > reach + self._margin else np.inf

    def narrow(self, limit: float) -> tuple[Array, Array]:
        """Bounds that hold every design with a value of at most `limit`."""
        program = self.program
        costs = self.relaxed.reduced_costs
        assert costs is not None
        moves = np.floor((limit - self.relaxed.bound + self._margin) / np.maximum(abs(costs), _SAFE_AMOUNT))
        can_rise = program.whole & (costs > _SAFE_AMOUNT) & np.isfinite(program.lower)
        can_fall = program.whole & (costs < -_SAFE_AMOUNT) & np.isfinite(program.upper)
        lower = program.lower.copy()
        upper = program.upper.copy()
        upper[can_rise] = np.minimum(upper[can_rise], program.lower[can_rise] + moves[can_rise])
        lower[can_fall] = np.maximum(lower[can_fall], program.upper[can_fall] - moves[can_fall])
        return lower, upper

    @property
    def _margin(self) -> float:
        return _SAFE_SHARE * abs(self.relaxed.bound) + _SAFE_AMOUNT
