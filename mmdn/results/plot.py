"""Pictures of a result: a file for the service and the command line, and any of its columns on a user's axes."""

import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Literal

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from mmdn.core.arrays import Array
from mmdn.core.errors import InputError
from mmdn.results.columns import Column, column_named, objective_columns, variable_columns
from mmdn.results.drawing import Scale, draw, draw_improvements
from mmdn.results.fields import ResultFields
from mmdn.results.layers import Layer, background_layers, front_layers, mark_layers, observed_layers, scored
from mmdn.results.looks import BLUE, DRAWING, OPTION_LOOKS, STYLE, plain_label
from mmdn.results.summary import word_verdict

# Where axes keep the number of results that were drawn on them.
_DRAWN = "_mmdn_results"


def plot_front(
    result: ResultFields,
    format: Literal["svg", "png"],
    *,
    true_front: Array | None = None,
    title: str | None = None,
    chosen: int | None = None,
    shortlist: Sequence[int] = (),
    shows_start: bool = True,
) -> bytes:
    """The objectives, beside the search's own result and the true front. Safe to call from any thread.

    The rows `chosen` and `shortlist` are marked.
    """
    if format not in ("svg", "png"):
        raise InputError(f"Unknown format {format!r}. Choose svg or png.", field="format")
    shown = objective_columns(result)
    if true_front is not None and np.shape(true_front)[1:] != (len(shown),):
        message = f"Expected a true front (m, {len(shown)}), but got {np.shape(true_front)}."
        raise InputError(message, field="true_front")
    with _styled():
        figure = Figure(**_sheet(len(shown)))
        if len(shown) == 1 and not result.improvements:
            shown = _shown(result, None, None)
            true_front = None
        front = front_layers(result, shown, scored(_legend(result, None), result.metrics.delta2))
        layers = [*background_layers(result, true_front, shows_start), *observed_layers(result, shown), *front]
        layers += mark_layers(shown, chosen, shortlist)
        if len(shown) == 1:
            layers = []
            draw_improvements(figure.add_subplot(), Scale(shown[0]), result)
        else:
            draw(_axes(figure, len(shown)), [Scale(column) for column in shown], layers)
        if layers:
            figure.legend(loc="outside lower center", ncols=3, frameon=False, reverse=True, fontsize=9, markerscale=1.3)
        figure.suptitle(_title(result, title), fontsize=12)
        return _save(figure, format)


def plot_trends(result: ResultFields, variables: Sequence[Column], chosen: int) -> bytes:
    """As SVG, a small panel for each of `variables` against the first objective."""
    objective = objective_columns(result)[0]
    n_columns = 2 if len(variables) == 4 else min(len(variables), 3)
    n_rows = -(-len(variables) // n_columns)
    with _styled(), matplotlib.rc_context({"font.size": 8}):
        figure = Figure(figsize=(min(3.2 * n_columns, 7), 1.9 * n_rows), layout="constrained")
        for place, variable in enumerate(variables, 1):
            points = np.column_stack([objective.values, variable.values])
            layers = [Layer("", points, BLUE, size=6), Layer("", points[[chosen]], "black", "*", 110)]
            axes = figure.add_subplot(n_rows, n_columns, place)
            draw(axes, [Scale(objective), Scale(variable)], layers)
            axes.locator_params("x", nbins=4)
        return _save(figure, "svg")


@contextmanager
def _styled() -> Iterator[None]:
    with DRAWING, matplotlib.rc_context(STYLE), warnings.catch_warnings():
        # An SVG is drawn with the viewer's fonts, and in a PNG a box stands in for the letter.
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        yield


def _save(figure: Figure, format: str) -> bytes:
    picture = io.BytesIO()
    figure.savefig(picture, format=format, dpi=200, metadata={"Date": None} if format == "svg" else None)
    return picture.getvalue()


def plot_columns(
    result: ResultFields,
    x: str | None,
    y: str | None,
    *,
    color: str | None,
    log: bool | str | Sequence[str],
    label: str | None,
    ax: Any,
) -> Any:
    """`Result.plot`."""
    shown = _shown(result, x, y)
    by = None if color is None else column_named(result, color, "color")
    if ax is not None and ax.name == "3d" and len(shown) != 3:
        raise InputError("Axes in space show three objectives. Give plain axes.", field="ax")
    logarithmic = _logarithmic(result, log, shown)
    if ax is None:
        from matplotlib import pyplot

        ax = _axes(pyplot.figure(**_sheet(len(shown))), len(shown))
    if len(shown) == 1:
        draw_improvements(ax, Scale(shown[0], bool(logarithmic)), result, label or result.name)
        ax.set_title(ax.get_title() or _title(result, None), fontsize=11)
        return ax
    earlier = getattr(ax, _DRAWN, 0) if ax.has_data() else 0  # They may have been cleared.
    setattr(ax, _DRAWN, earlier + 1)
    colour = OPTION_LOOKS[earlier % len(OPTION_LOOKS)][0] if earlier or label else None
    name = _legend(result, label or result.name or (f"Result {earlier + 1}" if earlier else None))
    # The title speaks of the first result only.
    is_unsettled = result.feasible and not (result.settled or result.prediction or result.holds_given_designs)
    name += " (not settled)" * bool(earlier and is_unsettled)
    layers = [*observed_layers(result, shown), *front_layers(result, shown, name, by=by, colour=colour)]
    scales = [Scale(column, (column.name, column.role) in logarithmic) for column in shown]
    draw(ax, scales, layers, by and Scale(by, (by.name, by.role) in logarithmic))
    if len(ax.get_legend_handles_labels()[0]) > 1 or label or (layers and result.prediction):
        ax.legend(reverse=not earlier, fontsize=9)
    if not earlier and not ax.get_title():
        ax.set_title(_title(result, None), fontsize=11)
    return ax


def _shown(result: ResultFields, x: str | None, y: str | None) -> list[Column]:
    """An axis that is left out gets the first objective that the other does not show.

    A lone objective is shown by its history. Without one, it is shown against the first variable.
    """
    objectives = objective_columns(result)
    if len(objectives) == 1 and (x or y or not result.improvements):
        objectives = [*objectives, *variable_columns(result, 1)]
        if x is None and y is None:
            return objectives[::-1]
    if x is None and y is None:
        return objectives
    spare = next(column for column in objectives if column.name not in (x, y)) if None in (x, y) else objectives[0]
    return [spare if name is None else column_named(result, name, field) for field, name in (("x", x), ("y", y))]


def _logarithmic(result: ResultFields, log: bool | str | Sequence[str], shown: list[Column]) -> set[tuple[str, str]]:
    if isinstance(log, bool):
        columns = [column for column in shown if log and not column.kind.labels]
    else:
        columns = [column_named(result, name, "log") for name in ([log] if isinstance(log, str) else log)]
    for column in columns:
        if (column.values <= 0).any():
            message = f"{column.name!r} goes down to {np.nanmin(column.values):.3g}, which a log scale cannot show."
            raise InputError(f"{message} Name only the others, as in log=['mass'].", field="log")
    return {(column.name, column.role) for column in columns if len(column.values)}


def _sheet(axes: int) -> dict[str, Any]:
    return {"figsize": (min(max(7, 1.15 * axes), 30), 6 if axes == 3 else 5), "layout": "constrained"}


def _axes(figure: Figure, count: int) -> Any:
    return figure.add_subplot(projection="3d", computed_zorder=False) if count == 3 else figure.add_subplot()


def _legend(result: ResultFields, name: str | None) -> str:
    if result.holds_given_designs:
        return plain_label(name or "Given designs", width=30, lines=2)
    kinds = ["predicted, ± 1 std"] * result.is_predicted + ["infeasible"] * (not result.feasible)
    if name:
        return plain_label(name, width=30, lines=2) + "".join(f" ({kind})" for kind in kinds)
    return ", ".join(kinds).capitalize() or "Result"


def _title(result: ResultFields, title: str | None) -> str:
    remark = _remark(result)
    subject = "Pareto front" if len(result.objectives) > 1 else "Best design"
    return plain_label(result.name or title or subject, width=70, lines=2) + f"\n({remark})" * bool(remark)


def _remark(result: ResultFields) -> str:
    if result.holds_given_designs:
        return "given designs" + ", not all feasible" * (not result.feasible)
    if result.prediction and not len(result.f):
        return "no front yet: too few rows were observed"
    if not result.feasible:
        return "no point is predicted to be feasible" if result.prediction else "no feasible point was found"
    if result.is_predicted:
        return "predicted, not measured"
    remarks = ["a single point"] * (len(result.f) == 1) + ["the complete front"] * result.complete
    remarks *= len(result.objectives) > 1
    return "; ".join(remarks + [f"not settled: {word_verdict(result)}"] * (not result.settled and not result.complete))
