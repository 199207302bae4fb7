"""Scoring a set. Only here is the true front seen."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from mmdn.core.arrays import Array
from mmdn.core.frame import Frame
from mmdn.core.indicators import HYPERVOLUME_MARGIN, MOST_OBJECTIVES, Front, hypervolume
from mmdn.method.refined import Reference
from mmdn.problems.builtin import fronts
from mmdn.results.result import Metrics
from mmdn.strategies.outcome import Designs


@dataclass(frozen=True)
class Truth:
    """A true front, ready for distance queries."""

    frame: Frame
    front: Front
    corners: Array
    f: Array

    @classmethod
    def of(cls, f: Array, normalize: bool) -> "Truth":
        frame = Frame.of(f, normalize)
        return cls(frame, Front(frame(f)), np.array([f.min(axis=0), f.max(axis=0)]), f)

    def measure_distances(self, f: Array) -> tuple[float, float]:
        """GD2 and IGD2 of the rows of f."""
        return self.front.distances(self.frame(f))


def find_truth(given: Array | None, builtin: str | None, n_obj: int, normalize: bool) -> Truth | None:
    """The front that the user has `given`, or else that of the built-in problem, if it is known."""
    if given is not None:
        return Truth.of(given, normalize)
    return _load_builtin_truth(builtin, n_obj, normalize) if builtin else None


@dataclass(frozen=True)
class Scorer:
    """Scores all sets of one result alike. `corner` (k,) bounds the hypervolume, with all objectives minimised."""

    truth: Truth | None
    reference: Reference | None
    corner: Array
    signs: Array

    def measure_delta2(self, f: Array) -> float | None:
        return _keep_if_finite(max(self.truth.measure_distances(f))) if self.truth else None

    def score(self, designs: Designs, stationarity: float | None = None) -> Metrics:
        gd2 = igd2 = mmd2 = volume = np.nan
        if len(designs.f) and self.truth:
            gd2, igd2 = self.truth.measure_distances(designs.f)
        if len(designs.f) and self.reference:
            mmd2 = self.reference.measure(designs.f)
        if len(designs.f) and 1 < len(self.corner) <= MOST_OBJECTIVES:
            volume = hypervolume(designs.f[designs.feasible], self.corner) if designs.feasible.any() else 0.0
        return Metrics(
            delta2=_keep_if_finite(max(gd2, igd2)),
            gd2=_keep_if_finite(gd2),
            igd2=_keep_if_finite(igd2),
            mmd2=_keep_if_finite(mmd2),
            hypervolume=_keep_if_finite(volume),
            hypervolume_reference=np.nan_to_num(self.corner * self.signs).tolist(),
            stationarity=stationarity,
        )


def place_corner(f: Array) -> Array:
    """The hypervolume's reference point for a front f: a margin beyond its worst values."""
    if not len(f):
        return np.zeros(f.shape[1])
    extent = np.ptp(f, axis=0)
    return f.max(axis=0) + HYPERVOLUME_MARGIN * np.where(extent > 0, extent, np.maximum(abs(f[0]), 1))


def _keep_if_finite(figure: float) -> float | None:
    return figure if np.isfinite(figure) else None


@cache
def _load_builtin_truth(name: str, n_obj: int, normalize: bool) -> Truth | None:
    front = fronts.true_front(name, n_obj)
    return None if front is None else Truth.of(front, normalize)
