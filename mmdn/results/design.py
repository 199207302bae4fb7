"""One design of a front, with what moving away from it would cost and what relaxing a constraint would gain."""

import os
from itertools import compress, islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from pydantic import Field

from mmdn.core.errors import hint_near_miss
from mmdn.core.points import FEASIBLE
from mmdn.core.record import Record
from mmdn.problems.kinds import find_permutations
from mmdn.problems.shapes import NamedArrays, dotted, nest
from mmdn.results.fields import ResultFields
from mmdn.results.plan import ConstraintGroup, describe_plan
from mmdn.results.plan_table import PlanTable
from mmdn.results.printing import Facts, Part, PrintedTable, as_html, as_text, number, uncertain
from mmdn.results.rates import find_rates
from mmdn.results.risk import rank, write_chance, write_failure
from mmdn.results.workbook import Sheet, write_sheets

if TYPE_CHECKING:
    from pandas import DataFrame

Method = Literal["knee", "weights", "target", "index"]

# A hint compares with each name, which takes too long beyond this many.
_MOST_COMPARED = 2000
_MOST_CAVEATS = 10
_HOW = {"knee": "the knee", "weights": "best for the weights", "target": "nearest to the target"}


class Forecast(Record):
    """How sure the models are of a predicted design."""

    f_std: list[float] = Field(description="The objectives' standard deviations.")
    outputs_std: dict[str, float]
    feasibility: float = Field(description="The probability that a run there meets all inequalities.")


class Choice(Record):
    """One row of a result, in the user's units and signs."""

    method: Method
    index: int = Field(description="The row of the result, counting from 0.")
    x: list[float]
    arrays: NamedArrays | None = Field(
        None, description="If the problem's `bounds` is a dictionary: `x` in that form, as the functions get it."
    )
    labels: dict[str, str] = Field({}, description="For each variable that is a choice, the chosen option's label.")
    orderings: dict[str, list[int]] = Field(
        {}, description="The items of each permutation in their order, under its first and last variable's names."
    )
    f: list[float]
    g: list[float] | None = Field(description="The inequalities' values. Null if there are none.")
    h: list[float] | None = Field(description="The equalities' values. Null if there are none.")
    variables: list[str]
    objectives: list[str]
    constraints: list[str] = Field([], description="The names of the inequalities, then of the equalities.")
    definitions: dict[str, float | None] = Field({}, description="For formulas: each definition's value.")
    outputs: dict[str, float] = Field({}, description="Each output's value: predicted, or as a command gave it.")
    sides: dict[str, list[float | None]] = Field({}, description="For formulas: each constraint's left and right side.")
    active: list[str] = Field(description="The constraints that the point lies on: met, with no slack.")
    violated: list[str] = Field(description="The constraints that it fails. Empty if the result is feasible.")
    tradeoffs: list[list[float | None]] = Field(
        description="Entry [i][j] is the change in objective j for one unit more of objective i along the front, "
        "with the other objectives and any discrete variables held. Null where no derivative was taken, or the slope "
        "does not hold over objective i's step."
    )
    gains: dict[str, list[float | None]] = Field(
        {},
        description="For each active constraint, entry j is the change in objective j for each unit by which it is "
        "relaxed, with the other objectives and any discrete variables held. For an equality, that is a unit more of "
        "left − right. Null where it is unknown, or does not hold over the constraint's step.",
    )
    steps: dict[str, float] = Field(
        {}, description="For each objective and active constraint, the step over which its rates were checked."
    )
    caveats: dict[str, str] = Field({}, description="For each of those, why a rate is null though a slope is known.")
    prediction: Forecast | None = Field(None, description="Not null if the design is predicted, and was not measured.")
    reliability: float | None = Field(None, description="With `scatter`: the chance that all inequalities hold.")
    failures: dict[str, float] = Field({}, description="The chance that each inequality fails, the likeliest first.")
    tightening: dict[str, float] = Field(
        {}, description="Each scattered quantity's share in what narrowing all would gain, the largest first."
    )
    tables: list[PlanTable] = Field([], description="For formulas over tables: its variables and definitions there.")
    constraint_groups: list[ConstraintGroup] = Field([], description="For each constraint over tables, how it stands.")

    def __getitem__(self, name: str) -> Any:
        """A variable, an array of them, an objective, a definition or an output by name. A choice gives its label.

        What runs over one table is a pandas Series, and over more a DataFrame with a column for each row of the last.
        """
        for table in self.tables:
            if name in table.quantities:
                return table.select(name)
        values: dict[str, Any] = {**self.outputs, **self.definitions}
        values |= zip(self.objectives, self.f, strict=True)
        values |= _arrays_by_name(self.arrays or {})
        values |= dict(zip(self.variables, self.x, strict=True)) | self.labels
        if name not in values:
            known = [*(each for table in self.tables for each in table.quantities), *islice(values, _MOST_COMPARED)]
            raise KeyError(f"The design has nothing named {name!r}.{hint_near_miss(str(name), known)}")
        return values[name]

    def to_frames(self, *, totals: bool = True) -> dict[str, "DataFrame"]:
        """For formulas over tables: the design's `tables` by name, with their labels and a last row of totals."""
        return {table.name: table.to_frame(totals=totals) for table in self.tables}

    def to_excel(self, path: str | os.PathLike[str]) -> None:
        """Write the design as a workbook: a summary, a sheet for each of its tables, and the constraints."""
        Path(path).expanduser().write_bytes(write_workbook(self))

    def __eq__(self, other: object) -> bool:
        # pydantic's own comparison cannot take arrays.
        return isinstance(other, Choice) and self.model_dump(mode="json") == other.model_dump(mode="json")

    def __repr__(self) -> str:
        return as_text(_heading(self), list_parts(self))

    __str__ = __repr__

    def _repr_html_(self) -> str:
        return as_html(_heading(self), list_parts(self))


def design_at(result: ResultFields, index: int, method: Method) -> Choice:
    constraints = [*result.inequalities, *result.equalities]
    active, violated = find_constraint_states(result)
    variables = zip(result.variables, result.kinds or (), result.x[index], strict=False)
    plan = describe_plan(result, index, active[index], violated[index])
    sides = {name: [both.left[index], both.right[index]] for name, both in (result.sides or {}).items()}
    risk = result.risk
    return Choice(
        method=method,
        index=index,
        x=result.x[index].tolist(),
        arrays=nest(result.x[index], result.shapes) if result.shapes else None,
        labels={name: kind.labels[int(position)] for name, kind, position in variables if kind.labels},
        orderings={
            f"{result.variables[columns[0]]} … {result.variables[columns[-1]]}": result.x[index, columns]
            .astype(int)
            .tolist()
            for columns in find_permutations(result.kinds)
        },
        f=result.f[index].tolist(),
        g=None if result.g is None else result.g[index].tolist(),
        h=None if result.h is None else result.h[index].tolist(),
        variables=result.variables,
        objectives=result.objectives,
        constraints=constraints,
        definitions={name: values[index] for name, values in (result.definitions or {}).items()},
        outputs={name: values[index] for name, values in (result.outputs or {}).items()},
        sides=sides | plan.sides,
        active=list(compress(constraints, active[index])),
        violated=list(compress(constraints, violated[index])),
        **find_rates(result, index, active, plan.sizes)._asdict(),
        prediction=_forecast(result, index),
        reliability=result.reliability[index] if result.reliability else None,
        failures=rank(result.inequalities, risk.failures[index]) if risk else {},
        tightening=rank(risk.quantities, risk.tightening[index]) if risk and risk.tightening is not None else {},
        tables=plan.tables,
        constraint_groups=plan.constraint_groups,
    )


def _arrays_by_name(tree: dict[str, Any], outer: tuple[str, ...] = ()) -> dict[str, Any]:
    """Each array and each dictionary of them, under a name such as `layer.w`."""
    named = {}
    for key, value in tree.items():
        named[dotted((*outer, key))] = value
        if isinstance(value, dict):
            named |= _arrays_by_name(value, (*outer, key))
    return named


def find_constraint_states(result: ResultFields) -> tuple[Any, Any]:
    """Masks (m, c) of the active constraints, and of the violated ones."""
    none = np.empty((len(result.f), 0))
    excess = np.hstack([none if result.g is None else result.g, none if result.h is None else abs(result.h)])
    tolerances = FEASIBLE if result.tolerances is None else np.array(result.tolerances)
    # A stress in pascals is on its limit well before its slack is as small as the tolerance.
    slack = np.maximum(tolerances, FEASIBLE * abs(excess).max(axis=0))
    violated = excess > tolerances
    is_on_limit = excess >= -slack
    if len(result.objectives) == 1 and result.multipliers is not None:  # One row shows no constraint's size.
        is_on_limit |= result.multipliers != 0
    return ~violated & is_on_limit, violated


def _forecast(result: ResultFields, index: int) -> Forecast | None:
    if not (prediction := result.prediction) or not result.is_predicted:
        return None
    return Forecast(
        f_std=prediction.f_std[index].tolist(),
        outputs_std=dict(zip(prediction.outputs, prediction.values_std[index].tolist(), strict=True)),
        feasibility=prediction.feasibility[index],
    )


def _heading(design: Choice) -> str:
    kind = " ".join(["predicted"] * bool(design.prediction) + ["infeasible"] * bool(design.violated) + ["design"])
    if len(design.f) == 1:
        return f"The best {kind}"
    how = f", {_HOW[design.method]}" if design.method in _HOW else ""
    return f"{kind.capitalize()} in row {design.index}{how}"


def list_parts(design: Choice) -> list[Part]:
    forecast = design.prediction
    objectives = zip(design.objectives, design.f, forecast.f_std if forecast else [0.0] * len(design.f), strict=True)
    is_only_orderings = sum(map(len, design.orderings.values())) == len(design.x)
    variables = [] if is_only_orderings else _list_single_variables(design)
    definitions = [(name, value) for name, value in design.definitions.items() if name not in design.objectives]
    stds = forecast.outputs_std if forecast else {}
    has_front = len(design.f) > 1
    parts: list[Part] = [
        PrintedTable(["Objective", "Value"], [[name, uncertain(value, std)] for name, value, std in objectives]),
        PrintedTable(
            ["Variable", "Value"], [[name, design.labels.get(name) or number(value)] for name, value in variables]
        ),
        Facts([("Ordering", f"{name}: {', '.join(map(str, items))}") for name, items in design.orderings.items()]),
        *(table.to_printed() for table in design.tables),
        PrintedTable(
            ["Output", "Value"], [[name, uncertain(value, stds.get(name))] for name, value in design.outputs.items()]
        ),
        PrintedTable(["Definition", "Value"], [[name, number(value)] for name, value in definitions]),
        _constraints(design),
        PrintedTable(
            ["Constraint over tables", "Elements", "Active", "Violated"],
            [[each.name, *map(number, (each.size, each.active, each.violated))] for each in design.constraint_groups],
        ),
        PrintedTable(
            ["Change for each unit of relaxing", *design.objectives, *["Holds over"] * has_front],
            [
                [name, *map(_signed, gains), *[number(design.steps.get(name))] * has_front]
                for name, gains in design.gains.items()
                if any(gains)
            ],
        ),
        _list_caveats(design),
        Facts([("Reliability", write_chance(design.reliability))] if design.reliability is not None else []),
        PrintedTable(
            ["Limit", "Fails in"], [[name, write_failure(chance)] for name, chance in design.failures.items()]
        ),
        PrintedTable(
            ["Worth tightening", "Share"], [[name, f"{share:.1%}"] for name, share in design.tightening.items()]
        ),
    ]
    if forecast:
        parts.append(Facts([("Feasible", f"with probability {forecast.feasibility:.0%}")] * bool(design.g)))
    return parts


def _signed(gain: float | None) -> str:
    return f"{gain:+.4g}" if gain else number(gain)


def _list_single_variables(design: Choice) -> list[tuple[str, float]]:
    """Those that are in none of its tables. In formulas, only an element has a bracket in its name."""
    variables = zip(design.variables, design.x, strict=True)
    return [(name, value) for name, value in variables if not (design.tables and name.endswith("]"))]


def _list_constraints(design: Choice) -> list[tuple[str, float | None, float | None, str]]:
    """Each one's name, its left and right side, and its state."""
    states = dict.fromkeys(design.active, "active") | dict.fromkeys(design.violated, "violated")
    constraints = []
    for name, value in zip(design.constraints, [*(design.g or ()), *(design.h or ())], strict=True):
        left, right = design.sides.get(name, [value, 0])
        constraints.append((name, left, right, states.get(name, "met")))
    return constraints


def _constraints(design: Choice) -> PrintedTable:
    """Those that bind come first, since a long table is cut. Of those over tables, only violated elements are told."""
    is_element = np.zeros(len(design.constraints), bool)
    for group in design.constraint_groups:
        is_element[group.first : group.first + group.size] = True
    rows = [
        [name, number(left), number(right), state]
        for (name, left, right, state), element in zip(_list_constraints(design), is_element.tolist(), strict=True)
        if state == "violated" or not element
    ]
    return PrintedTable(["Constraint", "Left", "Right", "State"], sorted(rows, key=lambda row: row[-1] == "met"))


def _list_caveats(design: Choice) -> Facts:
    remarks = [f"{name}: {design.caveats[name]}" for name in design.gains if name in design.caveats]
    if len(remarks) > _MOST_CAVEATS:
        remarks[_MOST_CAVEATS:] = [f"… and {len(remarks) - _MOST_CAVEATS:,} more, which are in `caveats`"]
    return Facts([("No price", remark) for remark in remarks])


def write_workbook(design: Choice) -> bytes:
    variables = [(name, design.labels.get(name, value)) for name, value in _list_single_variables(design)]
    groups: dict[str, list[tuple[str, Any]]] = {
        "Objective": list(zip(design.objectives, design.f, strict=True)),
        "Variable": variables,
        "Output": list(design.outputs.items()),
        "Definition": list(design.definitions.items()),
        "Reliability": [] if design.reliability is None else [("all limits", design.reliability)],
        "Chance of failing": list(design.failures.items()),
        "Worth tightening": list(design.tightening.items()),
    }
    summary = [[group, name, value] for group, pairs in groups.items() for name, value in pairs]
    sheets = [Sheet("Summary", [_heading(design), "Name", "Value"], summary)]
    sheets += [table.to_sheet() for table in design.tables]
    if design.constraints:
        sheets.append(Sheet("Constraints", ["Constraint", "Left", "Right", "State"], _list_constraints(design)))
    return write_sheets(sheets)
