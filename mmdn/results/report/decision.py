"""The design that a report is about, how it was chosen, and those that it was weighed against."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mmdn.core.errors import InputError
from mmdn.results.choice import choose, list_positions
from mmdn.results.columns import objective_columns, variable_columns
from mmdn.results.design import Choice, find_constraint_states
from mmdn.results.fields import ResultFields, Values
from mmdn.results.printing import Facts, PrintedTable, number
from mmdn.results.risk import write_chance

# So many designs stand side by side in one table, with so many of their variables.
_SIDE_BY_SIDE = 6
_MOST_VARIABLES = 20
MOST_SHORTLISTED = 100
_REASONS = {
    "knee": "It is the knee: the compromise beyond which a small gain costs much. On a front without such a bend, that "
    "is the most balanced design.",
    "weights": "It is best for the weights: its largest weighted shortfall from an objective's best value is least.",
    "target": "It is nearest to the target.",
    "index": "It was picked by hand.",
}


@dataclass(frozen=True)
class Decision:
    """`asked` has the arguments of `choose` that were given. There is no `design` if the result has no rows."""

    design: Choice | None
    asked: dict[str, Any]
    shortlist: list[int]
    notes: Sequence[str]


def decide(result: ResultFields, choice: Mapping[str, Any], shortlist: Any, notes: str | Sequence[str]) -> Decision:
    """`choice` has arguments of `choose`. Raises InputError as that does."""
    asked = {name: value for name, value in choice.items() if value is not None}
    if asked.get("normalize", True):
        asked.pop("normalize", None)
    listed = (
        list_positions(result, shortlist, "shortlist").tolist() if shortlist is not None and np.size(shortlist) else []
    )
    if len(listed) > MOST_SHORTLISTED:
        raise InputError(f"A report's shortlist has at most {MOST_SHORTLISTED} designs.", field="shortlist")
    remarks = [notes] if isinstance(notes, str) else notes
    if not isinstance(remarks, Sequence) or not all(isinstance(remark, str) for remark in remarks):
        raise InputError("notes must be a text, or a list of texts.", field="notes")
    if not len(result.f) and not _states_a_wish(asked):
        return Decision(None, asked, listed, remarks)
    design = choose(result, **asked, **({} if _states_a_wish(asked) else _choose_by_default(result)))
    if "rows" in asked:
        asked["rows"] = list_positions(result, asked["rows"], "rows").tolist()
    return Decision(design, asked, listed, remarks)


def _states_a_wish(asked: Mapping[str, Any]) -> bool:
    return bool(asked.keys() - {"normalize"})


def _choose_by_default(result: ResultFields) -> dict[str, Any]:
    """Only a feasible front has a knee."""
    if result.holds_given_designs:
        return {"index": 0}
    if result.feasible or not find_constraint_states(result)[1].any():
        return {}
    excesses = [np.maximum(result.g, 0)] if result.g is not None else []
    excesses += [abs(result.h)] if result.h is not None else []
    return {"index": int(np.hstack(excesses).sum(axis=1).argmin())}


def name_design(row: int) -> str:
    """As on the page, which counts from 1."""
    return f"Design {row + 1}"


def list_reasons(result: ResultFields, decision: Decision) -> Facts:
    design = decision.design
    asked = decision.asked
    facts = []
    if design and len(result.f) > 1:
        reason = _REASONS[design.method]
        if design.method == "index" and "index" not in asked:
            reason = "It is the first that was given." if result.holds_given_designs else "It misses the limits least."
        facts.append((name_design(design.index), reason))
    for field, sign in ("weights", ""), ("target", ""), ("lower", "at least "), ("upper", "at most "):
        pairs = _name_values(result, asked.get(field))
        if pairs:
            label = "Limits" if sign else field.capitalize()
            facts.append((label, "; ".join(f"{name}: {sign}{number(value)}" for name, value in pairs)))
    if "weights" in asked or "target" in asked:
        scale = "in their own units" if "normalize" in asked else "as shares of their ranges on the front"
        facts.append(("Scale", f"The objectives count {scale}."))
    if "rows" in asked:
        facts.append(("Among", f"{len(asked['rows']):,} of the {len(result.f):,} designs"))
    for note in decision.notes:
        lines = [line for line in note.splitlines() if line.strip()]
        facts += [("" if at else "Note", line) for at, line in enumerate(lines)]
    return Facts(facts)


def _name_values(result: ResultFields, values: Values | None) -> list[tuple[str, float]]:
    if values is None:
        return []
    pairs = values.items() if isinstance(values, Mapping) else zip(result.objectives, values, strict=True)
    return [(name, float(value)) for name, value in pairs if value is not None]


def compare_shortlist(result: ResultFields, decision: Decision) -> list[PrintedTable]:
    """Each table begins with the chosen design, and has the variables in which the designs differ."""
    if decision.design is None:
        return []
    chosen = decision.design.index
    others = [row for row in decision.shortlist if row != chosen]
    tables = []
    for first in range(0, len(others), _SIDE_BY_SIDE - 1):
        rows = [chosen, *others[first : first + _SIDE_BY_SIDE - 1]]
        cells = [[column.name, *map(number, column.values[rows])] for column in objective_columns(result)]
        if result.reliability:
            cells.append(["Reliability", *(write_chance(result.reliability[row]) for row in rows)])
        most = len(cells) + _MOST_VARIABLES
        for column in variable_columns(result):
            labels = column.kind.labels
            texts = [labels[int(value)] if labels else number(value, 5) for value in column.values[rows].tolist()]
            cells += [[column.name, *texts]] * (len(set(texts)) > 1)
        tables.append(PrintedTable(["", f"{name_design(chosen)}, chosen", *map(name_design, rows[1:])], cells, most))
    return tables
