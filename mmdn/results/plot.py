"""A picture of a front, beside the search's own result and the true front."""

import io
import textwrap
import threading
import warnings
from typing import Any, Literal, NamedTuple

import matplotlib
import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from mmdn.core.arrays import Array, Mask
from mmdn.core.errors import InputError
from mmdn.results.result import Result

# Okabe and Ito's blue and orange, which stay apart in colour blindness. The markers differ too, for print.
BLUE, ORANGE, GREY = "#0072B2", "#E69F00", "#B4B4B4"
# For the options of a choice: the rest of that palette, but for its yellow, which is faint on white.
_OPTION_LOOKS = ((BLUE, "o"), ("#009E73", "s"), ("#D55E00", "^"), ("#CC79A7", "D"), ("#56B4E9", "v"), ("#000000", "P"))
STYLE: dict[Any, Any] = {
    "font.size": 10,
    "text.parse_math": False,
    "text.usetex": False,
    "axes.formatter.use_mathtext": False,
    "axes.formatter.limits": (-4, 6),
    "axes.edgecolor": "#555555",
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": "#E8E8E8",
    "svg.fonttype": "none",
    "svg.hashsalt": "mmdn",
}
_MOST_BACKGROUND_POINTS = 2000
_MOST_BACKGROUND_LINES = 300

# Matplotlib's settings, and the filters on warnings, belong to the whole process.
DRAWING = threading.Lock()


class _Layer(NamedTuple):
    label: str
    f: Array
    colour: str
    marker: dict[str, Any]


def plot_front(
    result: Result, format: Literal["svg", "png"], *, true_front: Array | None = None, title: str | None = None
) -> bytes:
    """A scatter plot for two or three objectives, and parallel coordinates for more. Safe to call from any thread."""
    if format not in ("svg", "png"):
        raise InputError(f"Unknown format {format!r}. Choose svg or png.", field="format")
    count = len(result.objectives)
    if true_front is not None and np.shape(true_front)[1:] != (count,):
        raise InputError(f"Expected a true front (m, {count}), but got {np.shape(true_front)}.", field="true_front")
    picture = io.BytesIO()
    with DRAWING, matplotlib.rc_context(STYLE), warnings.catch_warnings():
        # An SVG is drawn with the viewer's fonts, and in a PNG a box stands in for the letter.
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        figure = Figure(figsize=(min(max(7, 1.15 * count), 30), 6 if count == 3 else 5), layout="constrained")
        layers = _layers(result, true_front)
        {2: _plane, 3: _space}.get(count, _parallel)(figure, result, layers)
        figure.legend(loc="outside lower center", ncols=3, frameon=False, reverse=True, fontsize=9, markerscale=1.5)
        figure.suptitle(plain_label(title or "Pareto front", width=70, lines=2) + _remark(result), fontsize=12)
        figure.savefig(picture, format=format, dpi=200, metadata={"Date": None} if format == "svg" else None)
    return picture.getvalue()


def _remark(result: Result) -> str:
    if not result.feasible:
        return "\n(no feasible point was found)"
    return "\n(the complete front)" if result.complete else ""


def _layers(result: Result, true_front: Array | None) -> list[_Layer]:
    """What to draw, from back to front."""
    size = float(np.clip(1800 / len(result.f), 4, 20)) * (1.6 if len(result.objectives) == 3 else 1)
    layers, shown = [], result.f
    if true_front is not None:
        front = _thinned(np.asarray(true_front, dtype=float))
        layers.append(_Layer("True front", front, GREY, {"marker": ".", "s": 9, "linewidths": 0}))
        shown = np.vstack([shown, front])
    if not result.complete and not np.array_equal(result.start.f, result.f):
        near = _near(result.start.f, shown)
        hidden = len(result.start.f) - len(near)
        label = _scored("Start", result.start.metrics.delta2) + f", {hidden} out of view" * bool(hidden)
        layers.append(_Layer(label, _thinned(near), ORANGE, {"marker": "x", "s": size, "linewidths": 0.8}))
    label = _scored("Result", result.metrics.delta2)
    parts = [
        _Layer(label + option, result.f[rows], colour, {"marker": marker, "s": size, "linewidths": 0})
        for (option, rows), (colour, marker) in zip(_by_option(result), _OPTION_LOOKS, strict=False)
    ]
    return [*layers, *reversed(parts)]


def _by_option(result: Result) -> list[tuple[str, Mask]]:
    """The rows of each option of the first choice that varies along the front, if there are looks enough. Else all."""
    for name, kind, positions in zip(result.variables, result.kinds or (), result.x.T, strict=False):
        present = np.unique(positions).astype(int)
        if kind.labels and 1 < len(present) <= len(_OPTION_LOOKS):
            texts = (plain_label(f"{name} = {kind.labels[position]}", width=24, lines=2) for position in present)
            return [(f"\n{text}", positions == position) for text, position in zip(texts, present, strict=True)]
    return [("", np.full(len(result.f), True))]


def _scored(label: str, delta2: float | None) -> str:
    return label if delta2 is None else f"{label} (Δ₂ = {delta2:.3g})"


def _thinned(f: Array) -> Array:
    # A stride would fall in step with the rows of a front that was built on a grid.
    return np.random.default_rng(0).permutation(f)[
        : _MOST_BACKGROUND_POINTS if f.shape[1] <= 3 else _MOST_BACKGROUND_LINES
    ]


def _near(f: Array, front: Array) -> Array:
    """The rows within one range of the front: a start far away would shrink it to a dot."""
    ranges = np.ptp(front, axis=0)
    margin = np.where(ranges > 0, ranges, np.inf)
    return f[((f >= front.min(axis=0) - margin) & (f <= front.max(axis=0) + margin)).all(axis=1)]


def plain_label(text: str, *, width: int, lines: int) -> str:
    visible = "".join(character if character.isprintable() else " " for character in text[:1000])
    wrapped = textwrap.wrap(visible, width)
    return "\n".join(wrapped[:lines]) + "…" * (len(wrapped) > lines)


def _axis_names(result: Result, *, width: int, lines: int, gap: str = " ") -> list[str]:
    return [
        plain_label(name, width=width, lines=lines) + f"{gap}(maximised)" * maximize
        for name, maximize in zip(result.objectives, result.maximize, strict=True)
    ]


def _plane(figure: Figure, result: Result, layers: list[_Layer]) -> None:
    axes = figure.add_subplot()
    for layer in layers:
        axes.scatter(*layer.f.T, color=layer.colour, label=layer.label, **layer.marker)
    across, up = _axis_names(result, width=40, lines=2)
    axes.set(xlabel=across, ylabel=up)
    axes.grid()


def _space(figure: Figure, result: Result, layers: list[_Layer]) -> None:
    axes: Any = figure.add_subplot(projection="3d", computed_zorder=False)
    for layer in layers:
        axes.scatter(*layer.f.T, color=layer.colour, label=layer.label, depthshade=False, **layer.marker)
    # Seen from the side of the worst values, a front lies open like a shell, whichever objectives are maximised.
    lines = (axes.xaxis, axes.yaxis, axes.zaxis)
    for axis, name, maximize in zip(lines, _axis_names(result, width=28, lines=2), result.maximize, strict=True):
        axis.set_label_text(name)
        axis.labelpad = 6 + 6 * name.count("\n")
        axis.set_inverted(maximize)
        axis.set_pane_color("white")
    axes.locator_params(nbins=5)
    # Tick labels are centred on their place, so wide ones on the upright axis need room on both sides.
    digits = max(map(len, axes.zaxis.get_major_formatter().format_ticks(axes.get_zticks())))
    axes.tick_params(axis="z", pad=1.5 * digits)
    axes.zaxis.labelpad += 3 * max(digits - 2, 0)
    axes.view_init(elev=25, azim=45)
    axes.set_box_aspect(None, zoom=0.88)


def _parallel(figure: Figure, result: Result, layers: list[_Layer]) -> None:
    axes = figure.add_subplot()
    everything = np.vstack([layer.f for layer in layers])
    least, most = everything.min(axis=0), everything.max(axis=0)
    places = np.arange(len(least))
    for layer in layers:
        heights = np.divide(layer.f - least, most - least, out=np.full(layer.f.shape, 0.5), where=most > least)
        paths = [np.column_stack([places, row]) for row in heights]
        opacity = float(np.clip(8 / np.sqrt(len(paths) + 1), 0.15, 0.9))
        axes.add_collection(LineCollection(paths, colors=layer.colour, linewidths=0.6, alpha=opacity))
        axes.plot([], [], color=layer.colour, label=layer.label)
    axes.vlines(places, 0, 1, colors="#333333", linewidths=0.9)
    for place in range(len(places)):
        axes.text(place, 1.02, f"{most[place]:.4g}", ha="center", va="bottom", fontsize=9)
        axes.text(place, -0.02, f"{least[place]:.4g}", ha="center", va="top", fontsize=9)
    axes.set_xticks(places, _axis_names(result, width=12, lines=3, gap="\n"))
    axes.set(xlim=(-0.3, len(places) - 0.7), ylim=(-0.07, 1.07), yticks=[], frame_on=False)
    axes.tick_params(length=0)
