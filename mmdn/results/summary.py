"""A result in a few lines, for a prompt, a notebook and the command line."""

from itertools import compress

import numpy as np

from mmdn.results.choice import choose, find_knee
from mmdn.results.columns import Column, objective_columns, variable_columns
from mmdn.results.design import find_constraint_states, list_parts
from mmdn.results.fields import CUT_SHORT, ResultFields
from mmdn.results.prediction import Prediction
from mmdn.results.printing import Facts, Part, PrintedTable, counted, number, uncertain
from mmdn.results.risk import write_chance

# So many designs of a longer list are shown, and so many of their variables.
_MOST_DESIGNS, _MOST_VARIABLES = 10, 8
_MOST_IMPROVEMENTS = 6
_MOST_GIVEN = 50


def headline(result: ResultFields, title: str | None = None) -> str:
    if result.holds_given_designs:
        return f"{result.name or title or 'Result'}: {counted(len(result.f), 'given design')}"
    kind = "predicted " * result.is_predicted + "infeasible " * (not result.feasible)
    points = counted(len(result.f), f"{kind}point") if len(result.f) else "no front yet"
    if len(result.objectives) == 1:
        points = f"the best {kind}design" if len(result.f) else "no design yet"
    return f"{result.name or title or 'Result'}: {points}" + f" in {result.seconds:.1f} s" * bool(len(result.f))


def brief(result: ResultFields) -> list[Part]:
    """What the objectives span, what each stage bought, and how far to rely on that."""
    if result.holds_given_designs:
        return [_list_given_designs(result), Facts(_warnings(result))]
    suggested = [] if result.suggestions is None else [("Suggestions", counted(len(result.suggestions), "design"))]
    return [
        *_answer(result),
        _stages(result),
        Facts([*_reliability(result), _standing(result), *suggested, *_warnings(result)]),
    ]


def full(result: ResultFields, *further: tuple[str, str | None], warnings: bool = True) -> list[Part]:
    """With the metrics and the cost, or for a prediction with its evidence."""
    facts: list[tuple[str, str | None]]
    if result.holds_given_designs:
        return [_list_given_designs(result), Facts(_warnings(result) if warnings else [])]
    if result.prediction:
        tables = list_evidence(result, result.prediction)
        facts = [_standing(result), ("Observed", _statuses(result.prediction))]
    else:
        tables, facts = [_stages(result)], [*_reliability(result), *_effort(result)]
    if result.strategy:
        facts.append(("Strategy", f"{result.strategy.name}. {result.strategy.reason}"))
    facts += [*further, ("Seed", str(result.seed)), *(_warnings(result) if warnings else ())]
    return [*_answer(result), *tables, Facts([(label, remark) for label, remark in facts if remark])]


def list_verdict(result: ResultFields) -> list[Part]:
    """What kind of answer this is, and what it spans."""
    if result.holds_given_designs:
        return [
            Facts([("Given", "these designs were evaluated as they are, and are no front")]),
            _list_given_designs(result, 1),
        ]
    facts = [("Designs", f"{len(result.f):,}")] * (len(result.f) > 1) + [_standing(result), *_reliability(result)]
    if result.gap:
        facts.append(("Gap", f"no design can be bettered by more than {100 * result.gap:.2g}%"))
    return [Facts(facts), _objectives(result)]


def some_designs(result: ResultFields) -> PrintedTable:
    """Rows from end to end of the front, under their positions in it."""
    order = result.f[:, 0].argsort()
    rows = order[np.linspace(0, len(order) - 1, min(len(order), _MOST_DESIGNS)).round().astype(int)]
    columns = [*variable_columns(result, _MOST_VARIABLES), *objective_columns(result)]
    cells = [[str(row), *(_cell(column, column.values[row]) for column in columns)] for row in rows]
    return PrintedTable([f"Row ({len(rows)} of {len(order):,})", *(column.name for column in columns)], cells)


def _list_given_designs(result: ResultFields, first: int = 0) -> PrintedTable:
    """In their order and counted from `first`, each with the constraints that it fails."""
    columns = [*variable_columns(result)[:_MOST_VARIABLES], *objective_columns(result)]
    table = [(column.name, [_cell(column, value) for value in column.values]) for column in columns]
    if result.reliability:
        table.append(("Reliability", list(map(write_chance, result.reliability))))
    if result.behind:
        table.append(("Behind the front", [f"{round(share, 4) + 0.0:.2%}" for share in result.behind]))
    if not result.feasible:
        names = [*result.inequalities, *result.equalities]
        table.append(
            ("Fails", [", ".join(list(compress(names, row))[:3]) for row in find_constraint_states(result)[1]])
        )
    rows = [[str(row + first), *(cells[row] for _, cells in table)] for row in range(len(result.x))]
    return PrintedTable(["Design" if first else "Row", *(title for title, _ in table)], rows, _MOST_GIVEN)


def _reliability(result: ResultFields) -> list[tuple[str, str]]:
    if not (result.reliability and result.risk and result.inequalities):
        return []
    ends = dict.fromkeys(map(write_chance, (min(result.reliability), max(result.reliability))))
    asked = f" ({write_chance(result.risk.target)} was asked for)" if result.risk.target else ""
    return [("Reliability", f"{' to '.join(ends)} of parts meet all limits{asked}")]


def _standing(result: ResultFields) -> tuple[str, str]:
    """A label and a remark on what kind of answer this is."""
    if result.prediction and not len(result.f):
        return "Predicted", "nothing yet: too few rows were observed"
    if not result.feasible and result.risk and not find_constraint_states(result)[1].any():
        return "Feasible", "no: these designs come nearest to the reliability"
    if not result.feasible:
        missed = ", ".join(choose(result).violated[:3]) if len(result.f) else ""
        return "Feasible", "no: these designs miss the constraints least" + f", and fail {missed}" * bool(missed)
    if result.is_predicted:
        return "Predicted", "by models of the observed rows: these designs were not measured"
    if result.complete:
        return "Complete", f"yes: {word_verdict(result)}"
    return "Settled", f"{'yes' if result.settled else 'no'}: {word_verdict(result)}"


def word_verdict(result: ResultFields) -> str:
    """Why a front is settled or not. A result of an earlier release does not say, so its fields must tell."""
    if result.verdict:
        return result.verdict
    if result.complete:
        return "every design was tried, and this is the whole front"
    if result.settled:
        return "further effort found nothing better"
    if cause := CUT_SHORT.get(result.stop_reason):
        return f"{cause}, and this is the best front so far"
    return "more rounds may find a better front" if len(result.rounds) > 1 else "no second round checked this front"


def _warnings(result: ResultFields) -> list[tuple[str, str]]:
    return [("Warning", warning) for warning in result.warnings]


def _answer(result: ResultFields) -> list[Part]:
    """The front's extent, or with one objective the design itself."""
    if len(result.objectives) > 1 or not len(result.f):
        return [_objectives(result)]
    return list_parts(choose(result))


def _improvements(result: ResultFields) -> PrintedTable:
    steps = result.improvements
    rows = np.unique(np.linspace(0, len(steps) - 1, min(len(steps), _MOST_IMPROVEMENTS)).round().astype(int))
    cells = [[f"{steps[row].evaluations:,}", number(steps[row].f, 8)] for row in rows]
    return PrintedTable(["After evaluations", f"Best {result.objectives[0]}"], cells)


def _objectives(result: ResultFields) -> PrintedTable:
    """Each objective's range, and its value at the knee if there is a front to have one."""
    if not len(result.f):
        return PrintedTable([], [])
    knee = find_knee(result)
    header = ["Value"] if len(result.f) == 1 else ["Best", "Knee", "Worst"] if result.feasible else ["Best", "Worst"]
    rows = []
    for column in objective_columns(result):
        best, worst = (int(column.values.argmin()), int(column.values.argmax()))[:: -1 if column.maximize else 1]
        at = {"Value": 0, "Best": best, "Knee": knee, "Worst": worst}
        std = np.zeros(len(result.f)) if column.std is None else column.std
        cells = [uncertain(column.values[at[title]], std[at[title]], 5) for title in header]
        rows.append([column.name[:40] + " (max)" * column.maximize, *cells])
    return PrintedTable(["Objective", *header], rows)


def _stages(result: ResultFields) -> PrintedTable:
    """The set as each stage left it. A figure that no stage has is left out."""
    if len(result.objectives) == 1:
        return _improvements(result)
    if len(result.stages) < 2 or result.prediction or not result.feasible:
        return PrintedTable([], [])
    columns = {
        "Points": [f"{stage.points:,}" for stage in result.stages],
        "Δ2": [_figure(stage.metrics.delta2, 4) for stage in result.stages],
        "Hypervolume": [_figure(stage.metrics.hypervolume, 6) for stage in result.stages],
        "Stationarity": [_figure(stage.metrics.stationarity, 1) for stage in result.stages],
        "Evaluations and derivatives": [f"{stage.equivalent:,.0f}" for stage in result.stages],
    }
    columns = {title: cells for title, cells in columns.items() if any(cells)}
    names = [stage.name for stage in result.stages]
    return PrintedTable(["After", *columns], [list(row) for row in zip(names, *columns.values(), strict=True)])


def _figure(value: float | None, digits: int) -> str:
    return "" if value is None else f"{value:.{digits}g}"


def _effort(result: ResultFields) -> list[tuple[str, str | None]]:
    discrete = result.kinds and all(kind.discrete for kind in result.kinds)
    reason = f" ({result.stop_reason.replace('_', ' ')})" * (result.stop_reason not in CUT_SHORT)
    gains = ", ".join(f"{each.kind} {round(100 * each.gain, 2):g}%" for each in result.rounds)
    is_single = len(result.objectives) == 1
    gained = "gaining" if is_single else "adding hypervolume"
    now, before = result.metrics, result.start.metrics
    return [
        ("Δ2", _gain(now.delta2, before.delta2, digits=3)),
        ("Hypervolume", _gain(now.hypervolume, before.hypervolume, digits=6) if result.feasible else None),
        ("Newton iterations", None if discrete or is_single else f"{len(result.history)}{reason}"),
        ("Rounds", f"{len(result.rounds)}, {gained}: {gains}" if len(result.rounds) > 1 else None),
        _standing(result),
        ("Evaluations", _count_evaluations(result)),
    ]


def _count_evaluations(result: ResultFields) -> str:
    """First the figure that `max_evaluations` limits."""
    calls = result.evaluations.f
    equivalent = round(result.evaluations.equivalent)
    return f"{calls:,}" + (f" ({equivalent:,} with the derivatives' cost)" if equivalent > calls else "")


def _gain(value: float | None, before: float | None, *, digits: int) -> str | None:
    if value is None:
        return None
    return f"{value:.{digits}g}" + ("" if before in (None, value) else f" ({before:.{digits}g} after the search)")


def _statuses(prediction: Prediction) -> str:
    statuses = prediction.observed.status
    counts = ", ".join(f"{statuses.count(status):,} {status}" for status in dict.fromkeys(statuses))
    return counted(len(statuses), "row") + f": {counts}" * bool(counts)


def list_evidence(result: ResultFields, prediction: Prediction) -> list[PrintedTable]:
    models = [
        [each.output, f"{each.rows:,}", number(each.error, 3), _share(each.explained), "yes" if each.trusted else "no"]
        for each in prediction.models
    ]
    variables = variable_columns(result, _MOST_VARIABLES)
    best = {row: prediction.observed.name_row(row).removeprefix("row ") for row in prediction.observed.best}
    observed = [(column, column.observed) for column in (*variables, *objective_columns(result))]
    suggestions = result.x[:0] if result.suggestions is None else result.suggestions
    suggested = {row: str(row + 1) for row in range(len(suggestions))}
    return [
        PrintedTable(["Model", "Rows", "Error when left out", "Explained", "Trusted"], models),
        _designs("Best observed row", best, [(column, seen) for column, seen in observed if seen is not None]),
        _designs("Suggestion", suggested, list(zip(variables, suggestions.T, strict=False))),
    ]


def _designs(title: str, rows: dict[int, str], columns: list[tuple[Column, np.ndarray]]) -> PrintedTable:
    """`rows` has a name for each position."""
    cells = [[name, *(_cell(column, values[row]) for column, values in columns)] for row, name in rows.items()]
    return PrintedTable([title, *(column.name[:20] for column, _ in columns)], cells, _MOST_DESIGNS)


def _cell(column: Column, value: float) -> str:
    return column.kind.labels[int(value)] if column.kind.labels else number(value, 5)


def _share(value: float | None) -> str:
    return number(None) if value is None else f"{max(value, 0):.1%}"
