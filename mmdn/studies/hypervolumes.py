"""Scores for a problem with no true front. A job's own hypervolume will not do: each has its own reference point."""

from collections.abc import Sequence

import numpy as np

from mmdn.core.indicators import hypervolume
from mmdn.studies.protocol import ScoredPair

_LARGEST = float(np.finfo(float).max)


def common_reference(pairs: Sequence[ScoredPair]) -> list[float] | None:
    """The worst value of each objective on any front of the pairs, plus a tenth of its range."""
    fronts = [front for pair in pairs for front in pair.fronts.values()]
    if not fronts:
        return None
    f = np.vstack(fronts)
    with np.errstate(over="ignore"):
        extent = np.ptp(f, axis=0)
        return np.nan_to_num(f.max(axis=0) + 0.1 * np.where(extent > 0, extent, np.maximum(abs(f[0]), 1))).tolist()


def rescored(pair: ScoredPair, reference: list[float] | None) -> ScoredPair:
    """A complete pair with its hypervolumes at `reference`: itself, if it has those. Nothing feasible scores 0."""
    assert pair.hybrid and pair.alone
    if pair.reference == reference and pair.hybrid.score is not None:
        return pair
    volumes = {arm: hypervolume(front, reference) for arm, front in pair.fronts.items() if reference}
    scores = {arm: float(np.fmin(volume, _LARGEST)) for arm, volume in volumes.items()}
    return pair.model_copy(
        update={
            "hybrid": pair.hybrid.model_copy(update={"score": scores.get("hybrid", 0.0)}),
            "alone": pair.alone.model_copy(update={"score": scores.get("alone", 0.0)}),
            "reference": reference,
        }
    )
