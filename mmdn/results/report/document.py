"""The report's sections, in the order in which someone who was not there needs them."""

from collections.abc import Mapping, Sequence
from typing import Any

from mmdn.results.columns import variable_columns
from mmdn.results.design import list_parts
from mmdn.results.fields import ResultFields
from mmdn.results.insights.explain import explain
from mmdn.results.insights.front import MANY, Front
from mmdn.results.insights.records import TITLES
from mmdn.results.insights.roles import assign_roles
from mmdn.results.insights.variables import rank_traders
from mmdn.results.plot import plot_front, plot_trends
from mmdn.results.printing import PrintedTable, number
from mmdn.results.report.decision import Decision, compare_shortlist, decide, list_reasons
from mmdn.results.report.markup import write_document, write_figure, write_items, write_parts, write_section, write_text
from mmdn.results.report.problem import state_problem, tell_how_to_repeat
from mmdn.results.summary import list_evidence, list_verdict

_MOST_TRENDS = 6
# What formulas without a name are called.
_UNNAMED = "formulas"


def write_report(
    result: ResultFields,
    choice: Mapping[str, Any] | None = None,
    *,
    shortlist: Any = None,
    notes: str | Sequence[str] = (),
    title: str | None = None,
    job_id: str | None = None,
) -> str:
    """`choice` has arguments of `choose`. `title` stands in for a name that the result lacks. Raises InputError."""
    decision = decide(result, choice or {}, shortlist, notes)
    title = result.name or title or _find_title(result)
    warnings = [write_text("p", f"Warning: {warning}", "warning") for warning in result.warnings]
    sections = {
        "Verdict": [*write_parts(list_verdict(result)), *warnings, _draw_front(result, decision)],
        _name_choice(result): _present_design(result, decision),
        "Shortlist": write_parts(compare_shortlist(result, decision)),
        "Insights": _present_insights(result, decision),
        "Evidence": write_parts(list_evidence(result, result.prediction)) if result.prediction else [],
        "The problem": state_problem(result),
        "How to reproduce it": tell_how_to_repeat(result, decision, job_id),
    }
    return write_document(title, [write_section(heading, blocks) for heading, blocks in sections.items()])


def _find_title(result: ResultFields) -> str:
    if result.posed and result.posed.builtin:
        return result.posed.builtin.upper()
    name = (result.formulas or {}).get("name", _UNNAMED)
    return ", ".join(result.objectives[:4]) if name == _UNNAMED else name


def _name_choice(result: ResultFields) -> str:
    if not (result.feasible or result.holds_given_designs):
        return "The design, which is infeasible"
    which = "best" if len(result.objectives) == 1 and not result.holds_given_designs else "chosen"
    return f"The {which} design" + ", as predicted" * result.is_predicted


def _draw_front(result: ResultFields, decision: Decision) -> str:
    """A lone design has no front, though one objective has its history."""
    if decision.design is None or (len(result.f) == 1 and not (result.improvements or result.prediction)):
        return ""
    unnamed = result.model_copy(update={"name": None})  # The report's own title has the name.
    marks: dict[str, Any] = {"chosen": decision.design.index, "shortlist": decision.shortlist}
    title = "Designs" if result.holds_given_designs or not result.feasible else None
    return write_figure(plot_front(unnamed, "svg", title=title, shows_start=False, **marks))


def _present_design(result: ResultFields, decision: Decision) -> list[str]:
    design = decision.design
    if design is None:
        return write_parts([list_reasons(result, decision)])
    rates = [
        [name, *("" if i == j else number(rate, 4) for j, rate in enumerate(row)), number(design.steps.get(name))]
        for i, (name, row) in enumerate(zip(design.objectives, design.tradeoffs, strict=True))
        if sum(rate is not None for rate in row) > 1
    ]
    tradeoffs = PrintedTable(["Change for each unit more of", *design.objectives, "Holds over"], rates)
    return write_parts([list_reasons(result, decision), *list_parts(design), tradeoffs])


def _present_insights(result: ResultFields, decision: Decision) -> list[str]:
    if decision.design is None:
        return []
    insights = explain(result)
    lists = [
        write_items(title, [each.text for each in insights.statements if each.topic == topic])
        for topic, title in TITLES.items()
    ]
    front = Front(result)
    ranked = rank_traders(front, assign_roles(front)).tolist()
    traders = ranked[:_MOST_TRENDS] if front.is_curve and len(ranked) <= MANY else []
    columns = variable_columns(result, max(traders, default=0) + 1)
    trends = traders and write_figure(plot_trends(result, [columns[at] for at in traders], decision.design.index))
    return [write_text("p", insights.caution), lists[0], trends or "", *lists[1:]]
