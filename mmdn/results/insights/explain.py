"""Gathers the insights that a result's kind allows, and words them as that kind."""

from mmdn.core.arrays import Array
from mmdn.results.fields import ResultFields
from mmdn.results.insights.changes import describe_binding, describe_changes, describe_ends
from mmdn.results.insights.costs import describe_prices, describe_returns
from mmdn.results.insights.failures import describe_scatter, describe_violations
from mmdn.results.insights.front import Front
from mmdn.results.insights.records import Basis, Insights, Statement, VariableRole
from mmdn.results.insights.roles import ENOUGH_ROWS, assign_roles, has_doubtful_models
from mmdn.results.insights.variables import describe_variables

_CAUTIONS: dict[Basis, str] = {
    "proved": "These findings come from designs that are proved optimal. Other designs may be just as good.",
    "settled": "These findings come from a settled result.",
    "unsettled": "The result has not settled. These findings describe the best designs so far, and may change.",
    "predicted": "These findings are predicted by models of the observed rows, and were not measured.",
    "infeasible": "No feasible design was found. These findings describe the least violating ones.",
    "given": "These designs were given, and are no front, so they show little of the model.",
    "empty": "There is no design yet.",
}
# A sentence may be quoted alone, so each says what it rests on.
_MARKS: dict[Basis, str] = {"unsettled": "So far: ", "predicted": "Predicted: ", "infeasible": "Infeasible: "}


def explain(result: ResultFields) -> Insights:
    front = Front(result)
    roles = assign_roles(front)
    mark = _MARKS["predicted"] * (result.is_predicted and front.basis == "infeasible") + _MARKS.get(front.basis, "")
    statements = [each.model_copy(update={"text": mark + each.text}) for each in _list_statements(front, roles)]
    unknown = [None] * len(roles)
    least, most = (result.x.min(axis=0).tolist(), result.x.max(axis=0).tolist()) if len(result.x) else (unknown,) * 2
    variables = [
        VariableRole(name=name, role=role or None, least=low, most=high)
        for name, role, low, high in zip(result.variables, roles.tolist(), least, most, strict=True)
    ]
    return Insights(basis=front.basis, caution=_write_caution(front), statements=statements, variables=variables)


def _list_statements(front: Front, roles: Array) -> list[Statement]:
    if front.basis == "empty" or has_doubtful_models(front):
        return []
    variables = describe_variables(front, roles)
    if front.basis in ("given", "infeasible"):
        return [*describe_violations(front), *variables]
    return [
        *variables,
        *describe_changes(front, roles),
        *describe_binding(front),
        *describe_ends(front),
        *describe_prices(front),
        *describe_returns(front),
        *describe_scatter(front),
    ]


def _write_caution(front: Front) -> str:
    if front.basis != "empty" and has_doubtful_models(front):
        return "A model of the observed rows cannot be trusted, so nothing is concluded from its predictions."
    posed = front.result.posed
    caution = _CAUTIONS[front.basis]
    if posed is None:
        return f"{caution} An earlier release stored it without the problem's bounds, so less can be said."
    if len(front.result.f) in range(2, ENOUGH_ROWS) and posed.settings.get("mu") == len(front.result.f):
        caution += f" Fewer than {ENOUGH_ROWS} designs show little of what the variables do, so raise mu."
    return caution + " They hold for the region that was asked for." * ("region" in posed.settings)
