"""Sentences on what the variables do. Indexed ones are summed up by their table."""

from collections.abc import Iterator

import numpy as np

from mmdn.core.arrays import Array, Index
from mmdn.problems.kinds import find_permutations
from mmdn.results.insights.front import MANY, MOST_NAMED, Front, Group, write_list, write_number
from mmdn.results.insights.records import Statement

# So many variables that trade get a sentence each, and so many groups.
_MOST_TOLD = 6
_MOST_GROUPS = 12
# A variable only rises, or only falls, if the way back is below this share of its range.
_WAY_BACK = 0.02
# On a surface, a variable goes with an objective from this correlation on.
_GOES_WITH = 0.9
# A total is told if it changes by this share of the largest.
_NOTABLE = 0.01
_COUNTED = {
    "trades": "changing along the front",
    "at_bound": "on a bound",
    "constant": "constant",
    "no_effect": "without effect near these designs",
    "": "unclear",
}


def describe_variables(front: Front, roles: Array) -> Iterator[Statement]:
    singles = front.single_variables
    traders = rank_traders(front, roles)
    yield from _describe_traders(front, traders)
    if len(front.result.x):
        yield from _describe_steady(front, singles[roles[singles] == "at_bound"], singles[roles[singles] == "constant"])
    yield from _describe_idle(front, singles[roles[singles] == "no_effect"])
    for group in front.variable_groups[:_MOST_GROUPS]:
        has_options = front.kinds[group.columns[0]].type in ("binary", "choice")
        if (roles[group.columns] != "").any() and (len(front.result.x) > 1 or not has_options):
            yield _describe_group(front, group, roles[group.columns])
    for columns in find_permutations(front.result.kinds)[:_MOST_GROUPS]:
        if front.is_curve and front.basis not in ("given", "infeasible"):
            yield _describe_ordering(front, columns)


def rank_traders(front: Front, roles: Array) -> Index:
    """The single variables that trade, first those that cross most of their scale."""
    traders = front.single_variables[roles[front.single_variables] == "trades"]
    if not len(traders):
        return traders
    shares = np.ptp(front.result.x[:, traders], axis=0) / front.scales[traders]
    return traders[np.argsort(-shares.round(2), kind="stable")]


def _state(front: Front, columns: Index, text: str) -> Statement:
    return Statement(topic="variables", text=text, names=[front.result.variables[at] for at in columns[:MOST_NAMED]])


def _list_names(front: Front, columns: Index) -> str:
    return write_list([front.result.variables[at] for at in columns[:MOST_NAMED]], len(columns))


def _write_journey(front: Front) -> str:
    first, second = front.result.objectives
    return f"from the best {first} to the best {second}"


def _describe_traders(front: Front, traders: Index) -> Iterator[Statement]:
    if len(traders) <= MANY:
        yield from (_describe_trader(front, column) for column in traders[:_MOST_TOLD])
        if len(rest := traders[_MOST_TOLD:]):
            yield _state(front, rest, f"Also part of the trade-off: {_list_names(front, rest)}.")
        return
    text = f"{len(traders):,} of the {len(front.kinds):,} variables make the trade-off."
    if front.is_curve:
        first, last = front.result.x[front.order[[0, -1]]][:, traders]
        counts = f"{(last > first).sum():,} end higher and {(last < first).sum():,} lower"
        text += f" On the way {_write_journey(front)}, {counts}."
    yield _state(front, traders, text)


def _describe_trader(front: Front, column: int) -> Statement:
    name = front.result.variables[column]
    values = front.result.x[front.order, column]
    figures = {"first": values[0], "last": values[-1]} if front.is_curve else {}
    first, last, least, most = (
        front.write_value(column, each) for each in (*values[[0, -1]], min(values), max(values))
    )
    if front.kinds[column].type in ("choice", "binary"):
        options, counts = np.unique(values, return_counts=True)
        shares = [f"{front.write_value(column, options[at])} in {counts[at]:,}" for at in np.argsort(-counts)]
        text = f"{name} is part of the trade-off: of {len(values):,} designs, it is {write_list(shares)}."
    elif front.is_curve and _is_steady(values):
        verb = "rises" if values[-1] > values[0] else "falls"
        text = f"{name} {verb} from {first} to {last}, on the way {_write_journey(front)}."
    else:
        text = f"{name} is part of the trade-off, and ranges from {least} to {most}.{_find_partner(front, column)}"
    return Statement(topic="variables", text=text, names=[name], figures=figures)


def _is_steady(values: Array) -> bool:
    rising = values * np.sign(values[-1] - values[0])
    return bool(rising.any() and (np.maximum.accumulate(rising) - rising).max() <= _WAY_BACK * np.ptp(values))


def _find_partner(front: Front, column: int) -> str:
    """The objective that a variable goes with, if any does."""
    values = front.result.x[:, column]
    if front.is_curve:
        return "" if front.is_rough else " It does not move in one direction."
    correlations = [np.corrcoef(values, each)[0, 1] if np.ptp(each) else 0 for each in front.shortfalls.T]
    best = int(np.argmax(np.abs(correlations)))
    if abs(correlations[best]) < _GOES_WITH:
        return ""
    return f" {'Lower' if correlations[best] > 0 else 'Higher'} values go with better {front.result.objectives[best]}."


def _describe_steady(front: Front, held: Index, constant: Index) -> Iterator[Statement]:
    result = front.result
    where = "in every design" if len(result.x) > 1 else "in this design"

    def list_values(columns: Index) -> str:
        values = [front.write_value(at, float(np.median(result.x[:, at]))) for at in columns[:MOST_NAMED]]
        return write_list(
            [f"{result.variables[at]} = {value}" for at, value in zip(columns, values, strict=False)], len(columns)
        )

    for side, is_on in zip(("lower", "upper"), front.on_bounds, strict=True):
        if len(columns := held[is_on[:, held].all(axis=0)]):
            yield _state(front, columns, f"On the {side} bound {where}: {list_values(columns)}.")
    is_fixed = front.bounds[0, constant] == front.bounds[1, constant]
    free = constant[~is_fixed]
    if len(result.x) > 1 and len(free):
        yield _state(front, free, f"The same in every design, so no part of the trade-off: {list_values(free)}.")
    elif result.posed and len(columns := free[~front.mark_kinds("binary", "choice")[free]]):
        yield _state(front, columns, f"Not held by a bound: {list_values(columns)}.")
    if len(columns := constant[is_fixed]):
        yield _state(front, columns, f"Fixed by the problem: {list_values(columns)}.")


def _describe_idle(front: Front, idle: Index) -> Iterator[Statement]:
    is_unused = np.isin(idle, (front.result.posed and front.result.posed.unused) or [])
    if len(columns := idle[is_unused]):
        yield _state(front, columns, f"No objective or constraint depends on {_list_names(front, columns)}.")
    if len(columns := idle[~is_unused]):
        names = _list_names(front, columns)
        text = f"A small change in {names} makes no difference to any design's objectives. A large one may matter."
        yield _state(front, columns, text)


def _describe_group(front: Front, group: Group, roles: Array) -> Statement:
    counts = {role: int((roles == role).sum()) for role in _COUNTED}
    words = _COUNTED if len(front.result.x) > 1 else _COUNTED | {"constant": "not held by a bound"}
    tally = ", ".join(f"{count:,} {words[role]}" for role, count in counts.items() if count)
    text = f"{group.name} has {len(roles):,} elements: {tally}."
    is_size = not front.kinds[group.columns[0]].labels
    if front.is_curve and group.labels and is_size and counts["trades"]:
        text += _describe_totals(front, group, roles)
    figures = {role or "unclear": float(count) for role, count in counts.items()}
    return Statement(topic="variables", text=text, names=[group.name], figures=figures)


def _describe_totals(front: Front, group: Group, roles: Array) -> str:
    """The rows of its first table that gain and lose most between the front's ends, if all of a row is understood."""
    ends = front.result.x[front.order[[0, -1]]][:, group.columns].reshape(2, len(group.labels), -1)
    first, last = ends.sum(axis=2)
    largest = max(abs(first).max(), abs(last).max())
    is_clear = ~np.isin(roles, ["", "no_effect"]).reshape(len(group.labels), -1).any(axis=1)
    changes = (last - first) * is_clear
    noun = "the total for " if ends.shape[2] > 1 else ""
    moves = []
    for verb, row, sign in ("rises", changes.argmax(), 1), ("falls", changes.argmin(), -1):
        if sign * changes[row] > _NOTABLE * largest:
            start, end = (write_number(each[row] * (abs(each[row]) > 1e-6 * largest)) for each in (first, last))
            label = group.labels[row]
            moves.append(f"{noun}{'row ' * label.isdecimal()}{label} {verb} most, from {start} to {end}")
    return f" On the way {_write_journey(front)}, {', and '.join(moves)}." if moves else ""


def _describe_ordering(front: Front, columns: list[int]) -> Statement:
    result = front.result
    name = f"{result.variables[columns[0]]} … {result.variables[columns[-1]]}"
    n_orders = len(np.unique(result.x[:, columns], axis=0))
    text = f"The ordering {name} is the same in every design."
    if n_orders > 1:
        text = f"The ordering {name} differs along the front: {len(result.x):,} designs have {n_orders:,} orders."
    return Statement(topic="variables", text=text, names=[name], figures={"orders": n_orders})
