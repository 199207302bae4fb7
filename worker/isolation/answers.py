"""Reading what a job process sends. Uploaded code can write anything to the channel, so nothing is taken on trust."""

import numpy as np

from mmdn.problems import kinds
from mmdn.problems.description import Description
from mmdn.problems.given import are_permutations, round_to_legal
from mmdn.problems.shapes import shapes_match
from mmdn.results.result import Progress, Result
from worker.isolation.messages import Kind
from worker.protocol import CheckTask, Failure, FormulaSource, Outcome, Task

MOST_MESSAGE_LENGTH = 2000
MOST_PROGRESS_POINTS = 300
_MOST_COUNT = 2**31 - 1
# A share that was computed as a quotient may pass 1 by this much.
_ROUNDING = 1e-9


def read_progress(body: bytes) -> Progress:
    """Raises ValueError if `body` is not a report of progress."""
    progress = Progress.model_validate_json(body)
    _require(0 <= progress.iteration <= _MOST_COUNT, "the iteration is out of range")
    _require(1 <= progress.round <= _MOST_COUNT, "the round is out of range")
    _require(progress.f is None or len(progress.f) <= MOST_PROGRESS_POINTS, "progress holds too many points")
    return progress


def read_outcome(kind: int, body: bytes, task: Task) -> Outcome:
    """Raises ValueError if `body` is not a well-formed answer to `task`."""
    if kind == Kind.FAILURE:
        return _checked_failure(Failure.model_validate_json(body))
    if isinstance(task, CheckTask):
        _require(kind == Kind.DESCRIPTION, "a description was expected")
        described = Description.model_validate_json(body)
        _require(isinstance(task.problem, FormulaSource) or not described.outputs, "only formulas have outputs")
        _require(isinstance(task.problem, FormulaSource) or not described.tables, "only formulas have tables")
        return _checked_description(described)
    _require(kind == Kind.RESULT, "a result was expected")
    result = Result.model_validate_json(body)
    if not isinstance(task.problem, FormulaSource):  # Formulas run no code of the user's.
        of_formulas = (result.definitions, result.sides, result.outputs, result.prediction, result.suggestions)
        _require(result.tables is None and result.formulas is None, "only formulas have tables")
        _require(all(field is None for field in of_formulas) and len(result.x) > 0, "it is a result of formulas")
    most_rows = task.settings.mu if task.designs is None else len(task.designs)
    return _checked_result(result, most_rows) if len(result.x) else result


def _checked_failure(failure: Failure) -> Failure:
    # The other codes are the worker's to give: `killed`, for one, would earn the job another attempt.
    _require(failure.code in ("invalid_problem", "memory_limit", "internal"), "the failure's code is not its to give")
    _require(all(0 <= (place or 0) <= _MOST_COUNT for place in (failure.line, failure.column)), "no such line")
    _require(len(failure.field or "") <= 200 and (failure.field or "").isprintable(), "no such field")
    return failure.model_copy(update={"message": _storable(failure.message)})


def _storable(message: str) -> str:
    return message[:MOST_MESSAGE_LENGTH].replace("\0", "")


def _checked_description(described: Description) -> Description:
    _check_names(described)
    _check_text(described.scatter)
    _require(len(described.bounds) == described.n_var, "the bounds do not match the variables")
    widths = [upper - lower for lower, upper in described.bounds if lower is not None and upper is not None]
    _require(all(0 <= width < np.inf for width in widths), "a bound is reversed or too wide")
    for kind, bounds in zip(_checked_kinds(described), described.bounds, strict=False):
        _require(_declared(kind, bounds) == (kind, bounds), "a kind does not match its bounds")
    if described.hint is None:
        return described
    return described.model_copy(update={"hint": _storable(described.hint)})


def _checked_result(result: Result, mu: int | None) -> Result:
    _check_names(result)
    rows, n, k = len(result.x), len(result.variables), len(result.objectives)
    _require(mu is None or rows <= mu, "there are more than mu points")
    shapes = {
        "x": (result.x, (rows, n)),
        "f": (result.f, (rows, k)),
        "g": (result.g, (rows, len(result.inequalities))),
        "h": (result.h, (rows, len(result.equalities))),
        "normals": (result.normals, (rows, 0 if result.normals is None else k)),
        "start.x": (result.start.x, (len(result.start.x), n)),
        "start.f": (result.start.f, (len(result.start.x), k)),
    }
    if result.multipliers is not None:
        shapes["multipliers"] = (result.multipliers, (rows, len(result.inequalities + result.equalities)))
    if risk := result.risk:
        shapes["risk.failures"] = (risk.failures, (rows, len(result.inequalities)))
        shapes["risk.tightening"] = (risk.tightening, (rows, 0 if risk.tightening is None else len(risk.quantities)))
        _require(risk.nominal_f is None or risk.nominal_f.shape[1] == k, "risk.nominal_f has the wrong shape")
        _require(result.reliability is not None and len(risk.errors) == rows, "a reliability is missing")
        _check_text(risk.quantities)
    _require(
        all(len(each) == rows for each in (result.reliability, result.behind) if each is not None), "a row is missing"
    )
    _require(all(0 <= chance <= 1 for chance in result.reliability or ()), "a reliability is no chance")
    _require(result.name is None, "the name is the job's to give")
    for name, (matrix, shape) in shapes.items():
        _require(shape == ((rows, 0) if matrix is None else matrix.shape), f"{name} has the wrong shape")
    for kind, columns in _group_columns(_checked_kinds(result)):
        values = np.r_[result.x[:, columns], result.start.x[:, columns]].ravel()
        legal = np.array_equal(values, round_to_legal(values, kind))
        _require(
            legal and (kind.type != "binary" or bool(np.isin(values, (0, 1)).all())),
            "x holds a value that is not of its kind",
        )
        _require(kind.type != "log" or values.min() > 0, "a logarithmic variable is not above 0")
    for columns in kinds.find_permutations(result.kinds):
        _require(bool(are_permutations(result.x[:, columns]).all()), "x holds an ordering that is none")
    for metrics in (result.metrics, result.start.metrics):
        _require(len(metrics.hypervolume_reference) == k, "the hypervolume's reference point has the wrong length")
    if result.tolerances is not None:
        _require(len(result.tolerances) == len(result.inequalities + result.equalities), "a tolerance is missing")
        _require(min(result.tolerances, default=0) >= 0, "a tolerance is negative")
    for each in result.rounds:
        _require(0 <= each.round <= _MOST_COUNT and 0 <= each.gain <= 1 + _ROUNDING, "a round is out of range")
    searches = [each.kind for each in result.rounds]
    _check_text([*result.warnings, *result.phases, *result.versions, *result.versions.values(), *searches])
    return result


def _checked_kinds(named: Description | Result) -> list[kinds.Kind]:
    _require(named.kinds is None or len(named.kinds) == len(named.variables), "the kinds do not match the variables")
    for kind, _ in _group_columns(named.kinds or []):
        listed = kind.type in ("catalogue", "choice")
        plain = kinds.Kind(type=kind.type, group=kind.group or 0 if kind.type == "permutation" else None)
        _require(kind == (_declared(kind, (None, None))[0] if listed else plain), "no such kind")
    return named.kinds or []


def _group_columns(each: list[kinds.Kind]) -> list[tuple[kinds.Kind, list[int]]]:
    """Each distinct kind, and the variables that are of it."""
    groups: dict[tuple[object, ...], tuple[kinds.Kind, list[int]]] = {}
    for column, kind in enumerate(each):
        key = (
            kind.type,
            kind.group,
            kind.values is None or tuple(kind.values),
            kind.labels is None or tuple(kind.labels),
        )
        groups.setdefault(key, (kind, []))[1].append(column)
    return list(groups.values())


def _declared(kind: kinds.Kind, bounds: kinds.Bounds) -> tuple[kinds.Kind, kinds.Bounds]:
    """What declaring such a variable gives. The InputError of a bad declaration is a ValueError."""
    match kind.type:
        case "choice":
            return kinds.choice("x", kind.labels or [], "kinds")
        case "catalogue":
            return kinds.catalogue("x", kind.values or [], bounds, "kinds")
        case "log":
            return kinds.logarithmic("x", bounds, "kinds")
        case "integer" | "binary":
            return kinds.integer("x", bounds, "kinds")
    return kind, bounds


def _check_names(named: Description | Result) -> None:
    _require(len(named.variables) >= 1 and len(named.objectives) >= 1, "variables or objectives are missing")
    _require(len(named.maximize) == len(named.objectives), "maximize does not match the objectives")
    _require(shapes_match(named.shapes, named.variables), "the shapes do not match the variables")
    _check_text([*named.variables, *named.objectives, *named.inequalities, *named.equalities])


def _check_text(texts: list[str]) -> None:
    _require(not any("\0" in text for text in texts), "text holds a null character")  # Postgres cannot store it


def _require(holds: bool, fault: str) -> None:
    if not holds:
        raise ValueError(fault)
