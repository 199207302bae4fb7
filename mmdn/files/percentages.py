"""Cells such as 45%, which are read alike from text and from a workbook that shows them so."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from mmdn.files.numbers import Cell

_IN_PER_CENT = re.compile(r"[%％]|(?<![^\W_])(?:per ?cent(?:age)?|pct|prozent)(?![^\W_])", re.IGNORECASE)
# A variable that may reach this is not a share of 1.
_TOO_LARGE_FOR_A_SHARE = 5


class Scaled(NamedTuple):
    """A column's values, and a sentence on how its percentages were read, if it has any."""

    values: list[float]
    notice: str | None = None


def has_per_cent_sign(text: str) -> bool:
    return text.endswith(("%", "％"))


def says_per_cent(title: str) -> bool:
    return bool(_IN_PER_CENT.search(title))


def scale_percentages(
    cells: Sequence[Cell], shown: list[float], title: str, upper: float | None = None, was_per_cent: bool = False
) -> Scaled:
    """45% is 0.45, as in a formula, unless the column is in per cent by its `title`, `upper` bound or other numbers.

    `shown` are the cells' numbers without the sign. `was_per_cent` says that earlier tables had it in per cent.
    """
    signed = [has_per_cent_sign(cell.text) for cell in cells]
    if not any(signed):
        return Scaled(shown)
    first = signed.index(True)
    reading = f"In the column {cells[first].column!r}, {cells[first].text} is read as"
    plain = [abs(value) for value, has_sign in zip(shown, signed, strict=True) if not has_sign]
    if says_per_cent(title):
        return Scaled(shown, f"{reading} {shown[first]:.15g}, since its title is in per cent.")
    if was_per_cent:
        return Scaled(shown, f"{reading} {shown[first]:.15g}, since the earlier runs are in per cent.")
    if upper is not None and upper >= _TOO_LARGE_FOR_A_SHARE and max(shown) <= upper:
        return Scaled(shown, f"{reading} {shown[first]:.15g}, since its upper bound is {upper:.15g}.")
    if plain and min(plain) > 1:
        return Scaled(shown, f"{reading} {shown[first]:.15g}, like its numbers that have no sign.")
    shares = [
        float(f"{value / 100:.15g}") if has_sign else value for value, has_sign in zip(shown, signed, strict=True)
    ]
    return Scaled(shares, f"{reading} {shares[first]:.15g}. For {shown[first]:.15g}, end its title with [%].")
