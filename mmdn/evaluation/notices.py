"""What a run tells its user about the functions."""

import numpy as np

from mmdn.core.arrays import Mask
from mmdn.evaluation.plain import Faults
from mmdn.evaluation.smoothness import Smoothness
from mmdn.problems.description import Description

# A message names at most this many variables or functions.
_MOST_NAMED = 10

_NO_NEWTON = "Differences mean nothing there, so the front comes from the search, without Newton steps."
_LUCKY = (
    "A point may be on the front only by a lucky draw. Use the same random numbers in every call, from a seed set "
    "inside the function, and average over enough of them."
)


def describe_nans(count: int) -> list[str]:
    return [f"{count} points gave NaN or infinity, and counted as infeasible."] if count else []


def describe_failures(description: Description, faults: Faults | None) -> list[str]:
    if faults is None or faults.first is None or faults.first_at is None:
        return []
    values = [f"{value:.8g}" for value in faults.first_at]
    for column, kind in enumerate(description.kinds or ()):
        if kind.labels:
            values[column] = kind.labels[int(faults.first_at[column])]
    place = _join([f"{name} = {value}" for name, value in zip(description.variables, values, strict=True)])
    points = "1 point" if faults.n_raised == 1 else f"{faults.n_raised} points"
    return [
        f"The functions raised an error at {points}, which counted as infeasible. "
        f"The first was at {place}:\n{faults.first.traceback}"
    ]


def describe_failed_jacobians(faults: Faults) -> list[str]:
    if faults.first is None:
        return []
    return [
        f"The Jacobians raised an error in {faults.n_raised:,} calls, so those points could not be refined. "
        f"The first was:\n{faults.first.traceback}"
    ]


def describe_smoothness(description: Description, smoothness: Smoothness | None, known_noisy: bool) -> list[str]:
    def name(which: Mask) -> str:
        return _join(np.array(description.functions)[which].tolist())

    rough = name(smoothness.rough) if smoothness else ""
    noisy = name(smoothness.noisy) if smoothness else ""
    if noisy or known_noisy:
        noise = f"The functions are noisy: a repeated call gave other values of {noisy or 'them'}. {_LUCKY}"
        return [f"{noise} {_NO_NEWTON}" if rough else noise]
    if rough:
        return [f"The functions are not smooth: steps or jitter hide the slope of {rough}. {_NO_NEWTON}"]
    return []


def _join(items: list[str]) -> str:
    shown = ", ".join(items[:_MOST_NAMED])
    return f"{shown}, …" if len(items) > _MOST_NAMED else shown
