"""What a run tells its user about the functions."""

import numpy as np

from mmdn.core.arrays import Mask
from mmdn.evaluation.plain import Plain
from mmdn.evaluation.smoothness import Smoothness
from mmdn.problems.description import Description

# A message names at most this many variables or functions.
_MOST_NAMED = 10

_NO_NEWTON = "Differences mean nothing there, so the front comes from the search, without Newton steps."
_LUCKY = (
    "A point may be on the front only by a lucky draw. Use the same random numbers in every call, from a seed set "
    "inside the function, and average over enough of them."
)


def on_nans(count: int) -> list[str]:
    return [f"{count} points gave NaN or infinity, and counted as infeasible."] if count else []


def on_failures(problem: Description, plain: Plain) -> list[str]:
    if plain.failure is None or plain.failed_at is None:
        return []
    values = [f"{value:.8g}" for value in plain.failed_at]
    for column, kind in enumerate(problem.kinds or ()):
        if kind.labels:
            values[column] = kind.labels[int(plain.failed_at[column])]
    place = _listed([f"{name} = {value}" for name, value in zip(problem.variables, values, strict=True)])
    points = "1 point" if plain.n_failed == 1 else f"{plain.n_failed} points"
    return [
        f"The functions raised an error at {points}, which counted as infeasible. "
        f"The first was at {place}:\n{plain.failure.traceback}"
    ]


def on_smoothness(problem: Description, probed: Smoothness | None, known_noisy: bool) -> list[str]:
    def names(which: Mask) -> str:
        return _listed(np.array([*problem.objectives, *problem.inequalities, *problem.equalities])[which].tolist())

    rough = probed is not None and probed.rough.any()
    if known_noisy or (probed and probed.noisy.any()):
        what = names(probed.noisy) if probed and probed.noisy.any() else "them"
        noise = f"The functions are noisy: a repeated call gave other values of {what}. {_LUCKY}"
        return [f"{noise} {_NO_NEWTON}" if rough else noise]
    if probed and rough:
        return [f"The functions are not smooth: steps or jitter hide the slope of {names(probed.rough)}. {_NO_NEWTON}"]
    return []


def _listed(items: list[str]) -> str:
    return ", ".join(items[:_MOST_NAMED]) + ", …" * (len(items) > _MOST_NAMED)
