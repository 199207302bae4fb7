"""Draws layers of points: in a plane, in space, or as parallel coordinates."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm, Normalize
from matplotlib.ticker import NullFormatter

from mmdn.core.arrays import Array
from mmdn.results.columns import Column
from mmdn.results.fields import ResultFields
from mmdn.results.layers import Layer
from mmdn.results.looks import DARK, plain_label

# Values that agree to this share of their size are one value. An axis fitted to them would be ticked in their noise.
_ALIKE = 1e-6
# The view around such a value, as a share of it.
_ROOM = 0.05
# A catalogue with more values than this gets an ordinary axis.
_MOST_TICKS = 12
# Where parallel coordinates keep their scales, so that a second result on the same axes is drawn to them.
_SPANS = "_mmdn_spans"
# Between a marked point and its tag. An SVG would drop ordinary spaces.
_GAP = "\N{NO-BREAK SPACE}" * 3


class Scale(NamedTuple):
    column: Column
    log: bool = False

    def title(self, *, width: int, lines: int, gap: str = " ") -> str:
        return plain_label(self.column.name, width=width, lines=lines) + f"{gap}(maximised)" * self.column.maximize


def draw(axes: Any, scales: Sequence[Scale], layers: Sequence[Layer], shade: Scale | None = None) -> None:
    """One axis for each of `scales`. `shade` is the scale of the layers' shades."""
    shaded = shade and any(layer.shades is not None for layer in layers)
    colours = _colour_bar(axes, shade) if shade and shaded else None
    if len(scales) == 2 or axes.name == "3d":
        _scatter(axes, scales, layers, colours)
    else:
        _parallel(axes, scales, layers, colours)


def draw_improvements(axes: Any, scale: Scale, result: ResultFields, label: str | None = None) -> None:
    """The best value of the one objective against the evaluations, to the end of the run."""
    evaluations = [*(step.evaluations for step in result.improvements), result.evaluations.f]
    values = [*(step.f for step in result.improvements), result.improvements[-1].f]
    axes.step(evaluations, values, ".-", where="post", label=label and plain_label(label, width=30, lines=2))
    axes.set(xscale="log", xlabel="Evaluations", ylabel=scale.title(width=40, lines=2))
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.set_yscale("log" if scale.log else "linear")
    axes.grid(True, color="#E8E8E8")
    if label:
        axes.legend(fontsize=9)


def _colour_bar(axes: Any, shade: Scale) -> ScalarMappable:
    norm = (LogNorm if shade.log else Normalize)(*_span(shade.column.values))
    colours = ScalarMappable(norm, "viridis")
    gap = 0.1 if axes.name == "3d" else 0.03
    bar = axes.figure.colorbar(colours, ax=axes, label=shade.title(width=40, lines=2), pad=gap)
    _tick(bar.ax.yaxis, shade)
    return colours


def _span(values: Array) -> tuple[float, float]:
    """The least and the greatest value, or a view around them if they are alike."""
    known = values[np.isfinite(values)]
    least, most = (float(known.min()), float(known.max())) if len(known) else (0.0, 0.0)
    room = (_ROOM * abs(most) or 1.0) * (most - least <= _ALIKE * abs(most))
    return least - room, most + room


def _tick(axis: Any, scale: Scale) -> None:
    kind = scale.column.kind
    if kind.labels:
        axis.set_ticks(range(len(kind.labels)), [plain_label(label, width=16, lines=2) for label in kind.labels])
    elif kind.values and len(kind.values) <= _MOST_TICKS and not scale.log:
        axis.set_ticks(kind.values)
    elif kind.type in ("integer", "binary", "permutation") and not scale.log:
        axis.get_major_locator().set_params(integer=True, min_n_ticks=1)


def _scatter(axes: Any, scales: Sequence[Scale], layers: Sequence[Layer], colours: ScalarMappable | None) -> None:
    in_space = len(scales) == 3
    # A front rises if one of its two objectives is maximised. A number above and to the right would then lie on it.
    is_rising = len(scales) == 2 and scales[0].column.maximize != scales[1].column.maximize
    axes.set(**{f"{letter}scale": "log" for letter, scale in zip("xyz", scales, strict=False) if scale.log})
    for layer in layers:
        if layer.std is not None:
            bars = {f"{letter}err": std for letter, std in zip("xyz", layer.std.T, strict=False) if std.any()}
            axes.errorbar(*layer.points.T, **bars, fmt="none", ecolor=layer.colour, elinewidth=0.7, alpha=0.4, zorder=1)
        colour = layer.colour if layer.shades is None or colours is None else colours.to_rgba(layer.shades)
        look = {"marker": layer.marker, "s": layer.size, "linewidths": 0.8 * (layer.marker == "x")}
        axes.scatter(
            *layer.points.T, color=colour, label=layer.label, **look | ({"depthshade": False} if in_space else {})
        )
        for tag, point in zip(layer.tags, layer.points, strict=False):
            axes.text(*point, f"{_GAP}{tag}", fontsize=9, va="top" if is_rising else "bottom")
    for letter, scale in zip("xyz", scales, strict=False):
        axis = getattr(axes, f"{letter}axis")
        axis.set_label_text(scale.title(width=28 if in_space else 40, lines=2))
        drawn = np.array(axis.get_data_interval())
        if layers and np.isfinite(drawn).all() and np.ptp(drawn) < np.ptp(view := _span(drawn)):
            # Data of no size, rather than a fixed view, which a later result on these axes could not widen.
            axis.set_data_interval(*view)
        _tick(axis, scale)
    if in_space:
        _open_towards_the_viewer(axes, scales)
    else:
        axes.autoscale_view()
        axes.grid(True, color="#E8E8E8")
        axes.set_axisbelow(True)


def _open_towards_the_viewer(axes: Any, scales: Sequence[Scale]) -> None:
    """Seen from the side of the worst values, a front lies open like a shell, whichever objectives are maximised."""
    axes.autoscale_view()
    for letter, scale in zip("xyz", scales, strict=True):
        axis = getattr(axes, f"{letter}axis")
        axis.labelpad = 6 + 6 * axis.get_label_text().count("\n")
        axis.set_inverted(scale.column.maximize)
        axis.set_pane_color("white")
        if not scale.log:
            axes.locator_params(letter, nbins=5)
    # Tick labels are centred on their place, so wide ones on the upright axis need room on both sides.
    digits = 3 if scales[2].log else max(map(len, axes.zaxis.get_major_formatter().format_ticks(axes.get_zticks())))
    axes.tick_params(axis="z", pad=1.5 * digits)
    axes.zaxis.labelpad += 3 * max(digits - 2, 0)
    axes.view_init(elev=25, azim=45)
    axes.set_box_aspect(None, zoom=0.88)


def _parallel(axes: Any, scales: Sequence[Scale], layers: Sequence[Layer], colours: ScalarMappable | None) -> None:
    places = np.arange(len(scales))
    if len(getattr(axes, _SPANS, ())) != len(scales) or not axes.has_data():
        everything = np.vstack([np.empty((0, len(scales))), *(layer.points for layer in layers)])
        setattr(axes, _SPANS, [_span(values) for values in everything.T])
        axes.vlines(places, 0, 1, colors=DARK, linewidths=0.9)
        for place, values in enumerate(everything.T if len(everything) else ()):
            axes.text(place, 1.02, f"{values.max():.4g}", ha="center", va="bottom", fontsize=9)
            axes.text(place, -0.02, f"{values.min():.4g}", ha="center", va="top", fontsize=9)

    def heights(points: Array) -> Array:
        parts = zip(scales, getattr(axes, _SPANS), points.T, strict=True)
        norms = ((LogNorm if scale.log else Normalize)(*span)(values) for scale, span, values in parts)
        return np.column_stack([np.ma.filled(values, np.nan) for values in norms])

    for layer in (layer for layer in layers if len(layer.points)):
        paths = [np.column_stack([places, row]) for row in heights(layer.points)]
        opacity = float(np.clip(8 / np.sqrt(len(paths) + 1), 0.15, 0.9))
        colour = layer.colour if layer.shades is None or colours is None else colours.to_rgba(layer.shades)
        width = 2.2 if layer.tags else 0.6 + (len(paths) == 1)
        axes.add_collection(LineCollection(paths, colors=colour, linewidths=width, alpha=opacity))
        for tag, path in zip(layer.tags, paths, strict=False):
            axes.text(*path[-1], f"{_GAP}{tag}", fontsize=9, va="center")
        axes.plot([], [], color=layer.colour, label=layer.label)
        if layer.std is not None:
            ends = (heights(layer.points + sign * layer.std).ravel().clip(0, 1) for sign in (-1, 1))
            axes.vlines(np.tile(places, len(paths)), *ends, colors=layer.colour, linewidths=7, alpha=opacity / 10)
    least, most = axes.dataLim.intervaly
    axes.set_xticks(places, [scale.title(width=12, lines=3, gap="\n") + "\n(log)" * scale.log for scale in scales])
    axes.set(xlim=(-0.3, len(places) - 0.7), ylim=(least - 0.07, most + 0.07), yticks=[], frame_on=False)
    axes.tick_params(length=0)
