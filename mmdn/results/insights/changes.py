"""Where the front changes its nature: a limit begins to bind, a bound is reached, or a choice switches.

A change lies between two neighbouring designs, and is told as that interval. What flickers is left out.
"""

from collections.abc import Iterator

import numpy as np

from mmdn.core.arrays import Array, Index, Mask
from mmdn.results.insights.front import MANY, MOST_NAMED, Front, measure_runs, write_list, write_number
from mmdn.results.insights.records import Statement

# So many changes are told. A limit or a choice with more switches than this is taken to flicker.
_MOST_TOLD = 10
_MOST_SWITCHES = 3
# Beyond so many, changes in single limits are too many to be worth a look.
_MOST_EXAMINED = 200


def describe_changes(front: Front, roles: Array) -> list[Statement]:
    """In their order along a front of two objectives."""
    if not front.is_curve:
        return []
    traders = front.single_variables[roles[front.single_variables] == "trades"]
    traders = traders if len(traders) <= MANY else traders[:0]
    changes = list(_find_switches(front, traders))
    if not front.is_rough:  # Rough designs touch limits and bounds by chance.
        changes += [*_find_limits(front), *_find_bounds(front, traders)]
    return [statement for _, statement in sorted(changes[:_MOST_TOLD], key=lambda change: change[0])]


def describe_binding(front: Front) -> Iterator[Statement]:
    """Which limits bind everywhere, or nowhere. With a reliability, designs keep a margin from those that bind."""
    result = front.result
    if result.risk and result.risk.target:
        return
    counts = front.active.sum(axis=0)
    n_rows = len(result.f)
    singles = front.single_limits
    everywhere, nowhere = ("in every design", "in any design") if n_rows > 1 else ("in this design",) * 2
    leads = [(f"At the limit {everywhere}", counts == n_rows)]
    if _can_tell_slack(front):
        leads.append((f"Not reached {nowhere}", counts == 0))
    for lead, is_meant in leads:
        if names := [result.inequalities[at] for at in singles[is_meant[singles]]]:
            yield Statement(topic="limits", text=f"{lead}: {write_list(names)}.", names=names[:MOST_NAMED])
    partial = singles[(counts[singles] > 1) & (counts[singles] < n_rows)]
    if len(partial) and not front.is_curve:
        names = [result.inequalities[at] for at in partial]
        shares = [f"{name} (in {count:,} of {n_rows:,})" for name, count in zip(names, counts[partial], strict=True)]
        text = f"At the limit in some designs: {write_list(shares)}."
        yield Statement(topic="limits", text=text, names=names[:MOST_NAMED])
    for group in front.limit_groups[:_MOST_TOLD]:
        by_design = front.active[:, group.columns].sum(axis=1)
        least, most = int(by_design.min()), int(by_design.max())
        amount = f"{least:,}" if least == most else f"{least:,} to {most:,}"
        text = f"{group.name} is at its limit in {amount} of its {len(group.columns):,} elements"
        text += "." if least == most else ", depending on the design."
        yield Statement(topic="limits", text=text, names=[group.name], figures={"least": least, "most": most})


def describe_ends(front: Front) -> Iterator[Statement]:
    """The limits that only an end of the front lies on. They are often what ends it."""
    if not (front.is_curve and _can_tell_slack(front)):
        return
    lone = front.single_limits[front.active[:, front.single_limits].sum(axis=0) == 1]
    for objective, row in enumerate(front.order[[0, -1]]):
        if names := [front.result.inequalities[at] for at in lone[front.active[row, lone]]]:
            text = f"At the limit only in the design with the best {front.result.objectives[objective]}: "
            yield Statement(topic="limits", text=f"{text}{write_list(names)}.", names=names[:MOST_NAMED])


def _can_tell_slack(front: Front) -> bool:
    """Rough designs stop short of a limit that binds, and so do discrete values."""
    return front.basis in ("proved", "settled") and bool(front.mark_kinds("continuous", "log").all())


def _list_switches(front: Front, states: Mask | Array, least_run: int) -> Index:
    """The places in `order` at which a new state begins."""
    runs = measure_runs(states[front.order].tolist())
    if len(runs) > _MOST_SWITCHES + 1 or min(runs) < least_run:
        return np.zeros(0, int)
    return np.cumsum(runs[:-1], dtype=int)


def _list_holds(front: Front, is_held: Mask) -> Index:
    """One design alone may merely touch a limit, or have stopped short of it. A proved one has not stopped short."""
    places = _list_switches(front, is_held, 1)
    if front.basis == "proved" and len(places) == 1 and is_held.sum() > 1:
        return places
    return _list_switches(front, is_held, 2)


def _state(front: Front, place: int, name: str, event: str) -> tuple[int, Statement]:
    rows = front.order[place - 1 : place + 1]
    objective = front.result.objectives[0]
    before, after = (front.write_objective(0, row) for row in rows)
    verb = "falls" if front.result.maximize[0] else "rises"
    text = f"As {objective} {verb} from {before} to {after}, {event}."
    figures = dict(zip(("before", "after"), front.result.f[rows, 0].tolist(), strict=True))
    return place, Statement(topic="changes", text=text, names=[name], figures=figures)


def _find_switches(front: Front, traders: Index) -> Iterator[tuple[int, Statement]]:
    for column in traders[~front.mark_kinds("continuous", "log")[traders]]:
        name = front.result.variables[column]
        values = front.result.x[:, column]
        for place in _list_switches(front, values, 1):
            old, new = (front.write_value(column, value) for value in values[front.order[place - 1 : place + 1]])
            yield _state(front, place, name, f"{name} switches from {old} to {new}")


def _find_limits(front: Front) -> Iterator[tuple[int, Statement]]:
    for at in front.single_limits[:_MOST_EXAMINED]:
        name = front.result.inequalities[at]
        for place in _list_holds(front, front.active[:, at]):
            event = "begins to bind" if front.active[front.order[place], at] else "stops binding"
            yield _state(front, place, name, f"the limit {name} {event}")
    for group in front.limit_groups:
        is_held = np.any(front.active[:, group.columns], axis=1)
        for place in _list_holds(front, is_held):
            which, event = ("first", "begins to bind") if is_held[front.order[place]] else ("last", "stops binding")
            yield _state(front, place, group.name, f"the {which} element of {group.name} {event}")


def _find_bounds(front: Front, traders: Index) -> Iterator[tuple[int, Statement]]:
    for column in traders[front.mark_kinds("continuous", "log")[traders]]:
        name = front.result.variables[column]
        for side, bounds, is_on in zip(("lower", "upper"), front.bounds, front.on_bounds, strict=True):
            for place in _list_holds(front, is_on[:, column]):
                verb = "reaches" if is_on[front.order[place], column] else "leaves"
                yield _state(front, place, name, f"{name} {verb} its {side} bound of {write_number(bounds[column])}")
