"""What a picture of a result shows: sets of points, each with its look and its entry in the legend."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mmdn.core.arrays import Array, Mask
from mmdn.results.columns import Column, variable_columns
from mmdn.results.fields import ResultFields
from mmdn.results.looks import BLUE, DARK, GREY, OPTION_LOOKS, ORANGE, RED, plain_label

_MOST_BACKGROUND_POINTS = 2000
_MOST_BACKGROUND_LINES = 300


class Layer(NamedTuple):
    """`points` and `std` have one column an axis. `shades` holds the values that colour the points, if any do.

    Points with `tags` stand out, and have those written beside them.
    """

    label: str
    points: Array
    colour: str
    marker: str = "o"
    size: float = 20
    std: Array | None = None
    shades: Array | None = None
    tags: Sequence[str] = ()


def front_layers(
    result: ResultFields, shown: Sequence[Column], label: str, *, by: Column | None = None, colour: str | None = None
) -> list[Layer]:
    """The result's own rows, from back to front. Without `by` or `colour`, a choice that varies colours them."""
    points = np.column_stack([column.values for column in shown])
    if not len(points):
        return []
    std = np.column_stack([np.zeros(len(points)) if column.std is None else column.std for column in shown])
    size = 60 if len(points) == 1 else _size(result, shown)
    look = (colour or BLUE, "o") if result.feasible or result.holds_given_designs else (colour or RED, "X")
    whole = Layer(label, points, *look, size, std if std.any() else None)
    choices = [by] if by else variable_columns(result) if result.feasible and not colour else []
    options = next(filter(None, (_options(column, 1 if by else 2) for column in choices)), None)
    if not options:
        return [whole._replace(shades=by.values if by else None)]
    parts = [
        Layer(f"{label}\n{option}", points[rows], *look, size, None if whole.std is None else std[rows])
        for (option, rows), look in zip(options, OPTION_LOOKS, strict=False)
    ]
    return parts[::-1]


def mark_layers(shown: Sequence[Column], chosen: int | None, shortlist: Sequence[int]) -> list[Layer]:
    """Each marked design has its number, which counts from 1 as on the page."""
    points = np.column_stack([column.values for column in shown])
    others = [row for row in shortlist if row != chosen]
    marks = [("Shortlist", others, DARK, "s", 50), ("Chosen", [] if chosen is None else [chosen], "black", "*", 240)]
    return [
        Layer(label, points[rows], colour, marker, size, tags=[str(row + 1) for row in rows])
        for label, rows, colour, marker, size in marks
        if rows
    ]


def observed_layers(result: ResultFields, shown: Sequence[Column]) -> list[Layer]:
    """A prediction's evidence, if it was observed on every axis."""
    seen = [column.observed for column in shown if column.observed is not None]
    if not result.prediction or len(seen) < len(shown):
        return []
    points, observed = np.column_stack(seen), result.prediction.observed
    best = np.isin(np.arange(len(points)), observed.best)
    ruled_out = np.isin(observed.status, ["infeasible", "outside", "failed"])
    known = np.isfinite(points).all(axis=1) & ~np.isin(observed.status, ["waiting"])
    groups = (
        Layer("Observed, ruled out", points[known & ruled_out], GREY, "x", 16),
        Layer("Observed", points[known & ~ruled_out & ~best], DARK, ".", 24),
        Layer("Best observed", points[known & best], ORANGE, "D", 24),
    )
    return [layer for layer in groups if len(layer.points)]


def background_layers(result: ResultFields, true_front: Array | None, shows_start: bool = True) -> list[Layer]:
    """The true front, and the search's own result or the front that ignores scatter, in the objectives."""
    layers, shown = [], result.f
    if true_front is not None:
        front = _thinned(np.asarray(true_front, dtype=float))
        layers.append(Layer("Front" if result.holds_given_designs else "True front", front, GREY, ".", 9))
        shown = np.vstack([shown, front])
    if result.risk and result.risk.nominal_f is not None and len(result.objectives) > 1:
        return [*layers, Layer("Nominal front", _thinned(result.risk.nominal_f), DARK, ".", 14)]
    refined = result.feasible and len(result.f) > 1 and not (result.complete or result.prediction)
    if shows_start and refined and not np.array_equal(result.start.f, result.f):
        near = _near(result.start.f, shown)
        hidden = len(result.start.f) - len(near)
        label = scored("Start", result.start.metrics.delta2) + f", {hidden} out of view" * bool(hidden)
        layers.append(Layer(label, _thinned(near), ORANGE, "x", _size(result, result.objectives)))
    return layers


def scored(label: str, delta2: float | None) -> str:
    return label if delta2 is None else f"{label} (Δ₂ = {delta2:.3g})"


def _size(result: ResultFields, axes: Sequence[object]) -> float:
    return float(np.clip(1800 / len(result.f), 4, 20)) * (1.6 if len(axes) == 3 else 1)


def _options(column: Column, least: int) -> list[tuple[str, Mask]]:
    """The rows of each option of a choice, if there are looks enough."""
    labels, present = column.kind.labels, np.unique(column.values)
    if not labels or not least <= len(present) <= len(OPTION_LOOKS):
        return []
    texts = (plain_label(f"{column.name} = {labels[int(position)]}", width=24, lines=2) for position in present)
    return [(text, column.values == position) for text, position in zip(texts, present, strict=True)]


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
