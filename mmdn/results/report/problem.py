"""The problem as a report states it, and the way to run it again."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from mmdn.problems.kinds import Kind, find_permutations
from mmdn.results.fields import CUT_SHORT, ResultFields
from mmdn.results.insights.front import Front, write_list
from mmdn.results.printing import Facts, Part, PrintedTable, counted, number
from mmdn.results.report.decision import Decision
from mmdn.results.report.markup import write_code, write_items, write_parts, write_text

# So many formulas of each kind are shown, each up to so many characters.
_MOST_FORMULAS = 40
_LONGEST_FORMULA = 600
# The problem's own file is enclosed up to this many characters. Its tables can make it far larger than the report.
_MOST_ENCLOSED = 300_000


def state_problem(result: ResultFields) -> list[str]:
    formulas = result.formulas or {}
    senses = ["Maximise" if maximize else "Minimise" for maximize in result.maximize]
    goals = [f"{sense} {name}" for sense, name in zip(senses, result.objectives, strict=True)]
    for at, goal in enumerate(formulas.get("objectives", ())):
        goals[at] += f" = {goal['formula']}" * (goal["formula"] != goal["name"])
    definitions = [f"{name} = {formula}" for name, formula in formulas.get("definitions", {}).items()]
    names = [*(f"{name} ≤ 0" for name in result.inequalities), *(f"{name} = 0" for name in result.equalities)]
    # Without their formulas, typed constraints still have their text as their name.
    constraints = formulas.get("constraints") or ([*result.inequalities, *result.equalities] if result.sides else names)
    scatter = [
        f"{name}: {', '.join(f'{key} {value}' for key, value in amounts.items() if value is not None)}"
        for name, amounts in formulas.get("scatter", {}).items()
    ]
    labels = result.tables.labels if result.tables else {}
    lists = {
        "Objectives": goals,
        "Options": _list_options(formulas.get("variables", [])),
        "Constraints": constraints,
        "Definitions": definitions,
        "Measured outputs": list(result.outputs or ()),
        "Scatter": scatter or (result.risk.quantities if result.risk else []),
        "Tables": [f"{name}, with {counted(len(rows), 'row')}: {write_list(rows)}" for name, rows in labels.items()],
    }
    blocks = [write_items(title, _shorten(texts)) for title, texts in lists.items()]
    return [blocks[0], *write_parts([_list_variables(result)]), *blocks[1:]]


def _shorten(texts: list[str]) -> list[str]:
    shown = [text[:_LONGEST_FORMULA] + "…" * (len(text) > _LONGEST_FORMULA) for text in texts[:_MOST_FORMULAS]]
    return shown + [f"… and {len(texts) - len(shown):,} more"] * (len(texts) > len(shown))


def _list_variables(result: ResultFields) -> Part:
    front = Front(result)
    entries = [(f"{group.name} ({len(group.columns):,} elements)", group.columns) for group in front.variable_groups]
    for places in find_permutations(result.kinds):
        entries.append((f"{result.variables[places[0]]} … {result.variables[places[-1]]}", np.array(places)))
    singles = front.single_variables
    entries += [(result.variables[column], np.array([column])) for column in singles[:_MOST_FORMULAS]]
    rows = []
    for name, columns in sorted(entries, key=lambda entry: entry[1][0]):
        kind = front.kinds[columns[0]]
        bounds = ["", ""] if kind.labels else [_write_bounds(side[columns]) for side in front.bounds]
        rows.append([name, _write_kind(kind), *bounds])
    if len(singles) > _MOST_FORMULAS:
        rows.append([f"… {len(singles) - _MOST_FORMULAS:,} more", "", "", ""])
    width = 4 if result.posed else 2
    return PrintedTable(["Variable", "Kind", "Lower", "Upper"][:width], [row[:width] for row in rows], len(rows))


def _write_kind(kind: Kind) -> str:
    if kind.labels:
        return f"choice among {write_list(kind.labels)}"
    return f"one of {write_list([number(value) for value in kind.values])}" if kind.values else kind.type


def _list_options(variables: list[dict[str, Any]]) -> list[str]:
    """Their properties, without which the formulas that use them cannot be read."""
    texts = []
    for variable in variables:
        options = variable.get("options")
        for label, properties in options.items() if isinstance(options, Mapping) else ():
            if values := ", ".join(f"{name} = {value}" for name, value in (properties or {}).items()):
                texts.append(f"{variable['name']} is {label}: {values}")
    return texts


def _write_bounds(bounds: np.ndarray) -> str:
    return " to ".join(dict.fromkeys([number(np.fmin.reduce(bounds)), number(np.fmax.reduce(bounds))]))


def tell_how_to_repeat(result: ResultFields, decision: Decision, job_id: str | None) -> list[str]:
    posed = result.posed
    versions = ", ".join(f"{name} {version}" for name, version in result.versions.items())
    facts = [
        ("Job", job_id and f"{job_id}. On its service, POST /v1/jobs/{job_id}/rerun runs it again."),
        ("Strategy", result.strategy and f"{result.strategy.name}. {result.strategy.reason}"),
        ("Effort", f"{counted(result.evaluations.f, 'evaluation')} in {result.seconds:.1f} s"),
        ("Seed", str(result.seed)),
        ("Versions", versions),
    ]
    blocks = write_parts([Facts([(label, remark) for label, remark in facts if remark])])
    if posed is None:
        return [*blocks, write_text("p", "An earlier release stored this result without its settings.")]

    enclosed = _write_json(result.formulas) if result.formulas and not result.outputs else ""
    is_enclosed = 0 < len(enclosed) <= _MOST_ENCLOSED
    source = repr(posed.builtin) if posed.builtin else "'problem.json'" if is_enclosed else "problem"
    sizes = {"n_var": len(result.variables), "n_obj": len(result.objectives)} if posed.builtin else {}
    inputs = [name for name in posed.inputs if name != "observations" or result.outputs or result.prediction]
    arguments = [source, *_write_arguments(sizes | posed.settings), *(f"{name}={name}" for name in inputs)]
    code = f"import mmdn\n\nresult = mmdn.solve({', '.join(arguments)})"
    if decision.design:
        is_by_default = decision.design.method == "index" and "index" not in decision.asked
        asked = decision.asked | {"index": decision.design.index} if is_by_default else decision.asked
        code += f"\ndesign = result.choose({', '.join(_write_arguments(asked))})"
    remarks = []
    if needed := ["problem"] * (source == "problem") + inputs:
        remarks.append(f"It needs the same {write_list(needed)}, which this file does not hold.")
    if is_enclosed:
        remarks.append("The HTML file of this report ends with problem.json: save that text under this name.")
    if result.stop_reason in CUT_SHORT.keys() - {"max_evaluations"}:
        remarks.append("The clock or a person ended this run, so another one will stop elsewhere.")
    blocks += [write_code(code), write_text("p", " ".join(remarks)) if remarks else ""]
    return [*blocks, write_code(enclosed, folded_under="problem.json") if is_enclosed else ""]


def _write_json(content: Mapping[str, Any]) -> str:
    """Letters stay readable. What cannot be seen is escaped, since the report would show a space for it."""
    text = json.dumps(content, ensure_ascii=False)
    return "".join(letter if letter.isprintable() else json.dumps(letter)[1:-1] for letter in text)


def _write_arguments(arguments: Mapping[str, Any]) -> list[str]:
    return [f"{name}={_as_plain(value)!r}" for name, value in arguments.items()]


def _as_plain(value: Any) -> Any:
    """Without NumPy's types, whose names a reader's program would not know."""
    if isinstance(value, Mapping):
        return {name: _as_plain(each) for name, each in value.items()}
    return np.asarray(value).tolist()
