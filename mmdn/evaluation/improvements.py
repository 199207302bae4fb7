"""The history of a run with one objective: each feasible value that beat all before it."""

import numpy as np

from mmdn.core.points import Points

# A longer history is thinned to half of this.
_MOST_KEPT = 200


class Improvements:
    """`steps` holds pairs of the evaluations so far and the objective, which is minimised."""

    def __init__(self) -> None:
        self.steps: list[tuple[int, float]] = []

    def add(self, points: Points, evaluations: int) -> None:
        least = float(points.f[points.violation == 0].min(initial=np.inf))
        if least < (self.steps[-1][1] if self.steps else np.inf):
            if len(self.steps) == _MOST_KEPT:
                self.steps = self.steps[::2]
            self.steps.append((evaluations, least))
