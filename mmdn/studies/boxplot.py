"""Box plots of a study's scores, one panel a problem."""

import io
import warnings
from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Literal

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import LogFormatter

from mmdn.results.looks import BLUE, DRAWING, ORANGE, STYLE, plain_label
from mmdn.studies.protocol import Pair
from mmdn.studies.table import MOEA_TITLES, StudyRow, Table, compared, scores

_ARMS = (("Hybrid", BLUE, -0.18), ("MOEA alone", ORANGE, 0.18))
_AXIS_TITLES = {"delta2": "Δ₂ (lower is better)", "hypervolume": "Hypervolume (higher is better)"}
_MOST_COLUMNS = 4
_LOGARITHMIC_BEYOND = 20


def plot_study(table: Table, pairs: Mapping[str, Sequence[Pair]], format: Literal["svg", "png"]) -> bytes:
    """`pairs` holds each problem's, by its id. Safe to call from any thread."""
    panels = [list(rows) for _, rows in groupby(table.rows, lambda row: row.problem)]
    columns = min(len(panels), _MOST_COLUMNS)
    lines = -(-len(panels) // columns)
    picture = io.BytesIO()
    with DRAWING, matplotlib.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        figure = Figure(figsize=(max(3.4 * columns, 5.5), 3 * lines + 0.8), layout="constrained")
        for number, rows in enumerate(panels, 1):
            _panel(figure.add_subplot(lines, columns, number), rows, pairs.get(rows[0].problem, []))
        figure.legend(
            handles=[Patch(facecolor=colour, alpha=0.6, label=label) for label, colour, _ in _ARMS],
            title="Boxes span the quartiles, and whiskers 10% to 90%",
            title_fontsize=9,
            loc="outside lower center",
            ncols=2,
            frameon=False,
        )
        figure.savefig(picture, format=format, dpi=150, metadata={"Date": None} if format == "svg" else None)
    return picture.getvalue()


def _panel(axes: Axes, rows: Sequence[StudyRow], pairs: Sequence[Pair]) -> None:
    shown: list[float] = []
    for place, row in enumerate(rows):
        arms = compared([pair for pair in pairs if pair.moea == row.moea])
        for runs, (_, colour, offset) in zip(arms, _ARMS, strict=True):
            if values := scores(runs):
                _box(axes, values, place + offset, colour)
                shown += values
    if not shown:
        axes.text(0.5, 0.5, "No scores", ha="center", color="#555555", transform=axes.transAxes)
        axes.set_yticks([])
    elif 0 < _LOGARITHMIC_BEYOND * min(shown) < max(shown):
        axes.set_yscale("log")
        # The default labels are mathematical text, which is switched off for the sake of users' names.
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_formatter(LogFormatter(minor_thresholds=(0, 0)))
    axes.set_xticks(range(len(rows)), [f"{MOEA_TITLES[row.moea]}\n{row.verdict or ''}" for row in rows])
    axes.set(xlim=(-0.6, len(rows) - 0.4), ylabel=_AXIS_TITLES[rows[0].metric])
    axes.set_title(plain_label(rows[0].name, width=28, lines=2), fontsize=11)
    axes.grid(axis="y")


def _box(axes: Axes, values: list[float], place: float, colour: str) -> None:
    # All in the arm's colour, since the runs of a converged method make a box of no height.
    line = {"color": colour, "linewidth": 1}
    low, q1, median, q3, high = np.quantile(values, [0.1, 0.25, 0.5, 0.75, 0.9])
    beyond = [value for value in values if not low <= value <= high]
    axes.bxp(
        [{"whislo": low, "q1": q1, "med": median, "q3": q3, "whishi": high, "fliers": beyond}],
        positions=[place],
        widths=0.3,
        patch_artist=True,
        manage_ticks=False,
        boxprops={"facecolor": (colour, 0.35), "edgecolor": colour},
        medianprops=line | {"linewidth": 2},
        whiskerprops=line,
        capprops=line,
        flierprops={"marker": ".", "markersize": 4, "markerfacecolor": colour, "markeredgewidth": 0},
    )
