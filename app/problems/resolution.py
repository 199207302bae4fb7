"""Turns a job's `problem` into what a worker needs to run it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from sqlalchemy import Connection

from app.config import Config
from app.errors import NotReady
from app.limits import check_limit, check_problem_size
from app.store import data, problems
from app.store.leases import UNFINISHED
from mmdn.core.errors import InputError
from mmdn.problems.builtin.catalog import BUILTINS, describe
from mmdn.problems.description import Description
from mmdn.problems.formulas.parameters import check_parameters, parameters_of, with_parameters
from mmdn.problems.formulas.spec import FormulaProblem
from mmdn.problems.linear.from_formulas import describe_formulas
from mmdn.problems.python import parameters as python


@dataclass(frozen=True)
class Resolved:
    """`source` is a worker's Source, and `normalize` the problem's default."""

    source: dict[str, Any]
    description: Description
    normalize: bool = True


def resolve(
    connection: Connection,
    config: Config,
    owner: str,
    problem: str | FormulaProblem,
    n_var: int | None = None,
    n_obj: int | None = None,
    parameters: Mapping[str, float] | None = None,
) -> Resolved:
    check_limit(config, "max_variables", n_var, "variables", "n_var")
    check_limit(config, "max_objectives", n_obj, "objectives", "n_obj")
    if isinstance(problem, FormulaProblem):
        resolved = _inline(config, problem)
    elif problem.startswith(f"{problems.ID_PREFIX}_"):
        resolved = _uploaded(connection, owner, problem)
    else:
        description = describe(problem, n_var, n_obj)
        source = {"kind": "builtin", "id": problem, "n_var": description.n_var, "n_obj": description.n_obj}
        resolved = Resolved(source, description, BUILTINS[problem].normalize)
    for field, asked in ("n_var", n_var), ("n_obj", n_obj):
        if asked not in (None, actual := getattr(resolved.description, field)):
            raise InputError(f"This problem always has {field} = {actual}. Leave {field} out.", field=field)
    check_problem_size(config, resolved.description, "problem")
    return with_values(resolved, parameters)


def with_values(resolved: Resolved, parameters: Mapping[str, float] | None) -> Resolved:
    """Refuses parameters that the problem lacks. Formulas' bounds follow the values; the source stays as it is."""
    if not parameters:
        return resolved
    if resolved.source["kind"] != "formulas":
        check_parameters(parameters, own_parameters(resolved.source))
        return resolved
    formulas = with_parameters(FormulaProblem.model_validate(resolved.source["spec"]), parameters)
    return replace(resolved, description=describe_formulas(formulas))


def own_parameters(source: Mapping[str, Any]) -> dict[str, float]:
    """A problem's named numbers, with the values that it gives them."""
    if source["kind"] == "formulas":
        return parameters_of(FormulaProblem.model_validate(source["spec"]))
    return python.parameters_of(source["text"]) if source["kind"] == "python" else {}


def hold_data(connection: Connection, data_id: str | None, field: str) -> None:
    """Call this in the transaction that stores work on a problem which was resolved before it."""
    if data_id and not data.hold(connection, data_id):
        raise InputError("The problem has just been deleted, and its data with it. Upload it again.", field=field)


def from_formulas(formulas: FormulaProblem) -> Resolved:
    return Resolved({"kind": "formulas", "spec": formulas.model_dump(mode="json")}, describe_formulas(formulas))


def check_formulas_size(config: Config, formulas: FormulaProblem, field: str | None) -> None:
    what = "kB of formulas, with the rows of their tables as JSON" if formulas.tables else "kB of formulas"
    check_limit(config, "max_source_kb", len(formulas.model_dump_json()) / 1024, what, field)


def _inline(config: Config, formulas: FormulaProblem) -> Resolved:
    check_formulas_size(config, formulas, "problem")
    try:
        return from_formulas(formulas)
    except InputError as error:
        raise error.under("problem") from None


def _uploaded(connection: Connection, owner: str, problem_id: str) -> Resolved:
    row = problems.find(connection, owner, problem_id)
    if row is None:
        message = f"You have no problem {problem_id[:100]!r}. It may have been deleted, or be another owner's."
        raise InputError(message, field="problem")
    if row.status in UNFINISHED:
        raise NotReady("No worker has checked the problem yet. Wait until it is ready, and try again.", field="problem")
    if row.error:
        raise InputError(f"The problem failed its check: {row.error['message']}", field="problem")
    source = {key: value for key, value in row.source.items() if key != "original"}
    return Resolved(source, Description.model_validate(row.description))
