"""What a result says of its designs' scatter, beside their reliability."""

import math

import numpy as np
from pydantic import Field

from mmdn.core.arrays import Array, Matrix
from mmdn.core.record import Record

# Below this share of the largest, a limit or a quantity is not listed.
_MATTERS = 0.01


class Risk(Record):
    """Why each row's reliability is what it is, and how well that is known."""

    target: float | None = Field(description="The reliability that the job asked for.")
    errors: list[float] = Field(description="Per row, the standard error of its `reliability`.")
    failures: Matrix = Field(description="Per row, the chance that each inequality fails.")
    quantities: list[str] = Field(description="The quantities that scatter.")
    tightening: Matrix | None = Field(
        description="Per row, each quantity's share in what is gained by narrowing all scatter by one per cent. Zeros "
        "for a row that never fails. Null if there were too many quantities, or too few evaluations."
    )
    nominal_f: Matrix | None = Field(description="With a `target`: the objectives of the front that ignores scatter.")
    samples: int = Field(description="At how many built parts the constraints were evaluated.")


def write_chance(chance: float) -> str:
    """In per cent, with two digits of what it lacks to 100: 51%, 99.87%."""
    if not 0 < chance < 1 - 1e-12:
        return f"{chance:.0%}"
    decimals = max(-math.floor(math.log10(100 * (1 - chance)) + 1e-6) + 1, 0)
    digits = f"{100 * chance:.{decimals}f}"
    return f"{digits.rstrip('0').rstrip('.') if decimals else digits}%"


def write_failure(chance: float) -> str:
    """In per cent, or if it is rare in parts per million."""
    return f"{100 * chance:.3g}%" if chance >= 1e-3 else f"{float(f'{chance * 1e6:.3g}'):g} ppm"


def rank(names: list[str], values: Array) -> dict[str, float]:
    """Those that matter beside the largest, in falling order."""
    order = np.argsort(-values, kind="stable")
    return {names[index]: float(values[index]) for index in order if values[index] > _MATTERS * values.max()}
