"""What a run survives: the end of its budget, and numerical failures. Any other error is a bug, and ends it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from scipy.spatial import QhullError

from mmdn.evaluation.budget import Exhausted, Limit

# A matrix that cannot be factored, points that cannot be triangulated, and a number too large for its type.
NUMERICAL_FAILURES = (np.linalg.LinAlgError, QhullError, FloatingPointError, OverflowError)
_LONGEST_CAUSE = 200


@dataclass
class Attempt:
    """How a block ended. `failure` is the last numerical failure in it, even one that an inner block survived."""

    finished: bool = False
    failure: str | None = None


class Setbacks:
    """The `limit` that the run has reached, if any, and all its numerical `failures`. Nothing is ever taken back."""

    def __init__(self) -> None:
        self.limit: Limit | None = None
        self.failures: list[str] = []

    @contextmanager
    def surviving(self) -> Iterator[Attempt]:
        """A limit or a numerical failure ends the block, and the run goes on with what it has."""
        attempt = Attempt()
        n_earlier = len(self.failures)
        try:
            yield attempt
            attempt.finished = True
        except Exhausted as exhausted:
            self.limit = exhausted.limit
        except NUMERICAL_FAILURES as failure:
            self.failures.append(f"{type(failure).__name__}: {str(failure)[:_LONGEST_CAUSE]}")
        if len(self.failures) > n_earlier:
            attempt.failure = self.failures[-1]
