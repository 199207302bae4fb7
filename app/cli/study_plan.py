"""What `mmdn study` is asked for, checked before any run begins, and how one pair of it is run."""

import atexit
import hashlib
import json
from argparse import Namespace
from contextlib import ExitStack
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any, NamedTuple

from pydantic import ValidationError

import mmdn
from app.cli.running.exits import Exit, RunError
from app.cli.running.local import read_tables
from app.cli.running.order import POINT_SETS, File, Formulas, Order, flag, read_order
from app.cli.running.problem import opened
from mmdn.core.arrays import Array
from mmdn.core.errors import InputError
from mmdn.core.validation import list_mistakes
from mmdn.problems.builtin.catalog import describe
from mmdn.settings import Moea, Settings
from mmdn.settings.defaults import fill_defaults
from mmdn.studies import paper
from mmdn.studies.protocol import (
    Arm,
    Design,
    ScoredPair,
    Weights,
    alone_settings,
    check_comparable,
    hybrid_settings,
    metric_for,
)
from mmdn.studies.table import Subject

# A process gets its tasks problem by problem, and keeps the present one open, so that it is compiled once.
_LOADED: dict[str, Any] = {}
_OPEN = ExitStack()
atexit.register(_OPEN.close)  # Later, Python has taken apart what closing needs.


@dataclass(frozen=True, eq=False)
class Case:
    """A problem with its settings. `key` changes with anything that changes its runs, but for MOEA and seed."""

    key: str
    subject: Subject
    problem: str | Formulas | File
    fields: dict[str, Any]
    points: dict[str, Array]
    mu: int
    hybrid: dict[str, Any]
    weights: Weights


class Task(NamedTuple):
    case: Case
    moea: Moea
    seed: int


def read_plan(arguments: Namespace) -> tuple[Design, list[Case]]:
    given = {name: value for name, value in vars(arguments).items() if value is not None}
    problems = arguments.problems or (paper.PROBLEMS if arguments.paper else [])
    if not problems:
        raise RunError(Exit.BAD_INPUT, "Name one or more problems, or give --paper.")
    if len(set(problems)) < len(problems):
        raise RunError(Exit.BAD_INPUT, f"{max(problems, key=problems.count)} is listed twice.")
    for field in POINT_SETS:
        if field in given and len(problems) > 1:
            raise RunError(Exit.BAD_INPUT, f"{flag(field)} belongs to one problem. Make a study for each.")
    if arguments.paper:
        given = paper.DESIGN.model_dump() | paper.SETTINGS | given
    design = _design(given)
    cases = []
    for problem in problems:
        order = read_order(Namespace(**given, problem=problem))
        try:
            cases.append(_case(problem, order, design))
        except InputError as error:
            raise order.blame(error) from None
    return design, cases


def _design(given: dict[str, Any]) -> Design:
    weights = {name: given[f"{name}_weight"] for name in Weights.model_fields if f"{name}_weight" in given}
    lists = {name: given[name] for name in ("moeas", "seeds") if name in given}
    try:
        return Design.model_validate(lists | {"weights": weights})
    except ValidationError as error:
        fault = list_mistakes(error, Design)[0]
        outer, _, inner = (fault.field or "").partition(".")
        field = f"{inner}_weight" if outer == "weights" else outer
        raise RunError(Exit.BAD_INPUT, f"{flag(field)}: {fault.reason}") from None


def _case(label: str, order: Order, design: Design) -> Case:
    builtin = None
    sizes = {field: order.fields.get(field) for field in ("n_var", "n_obj")}
    if isinstance(order.problem, str):
        builtin = order.problem
        described = describe(builtin, **sizes)
    elif field := next((field for field, size in sizes.items() if size is not None), None):
        raise InputError(f"It sizes a built-in problem, and {label} is none. Leave it out.", field=field)
    else:
        with opened(order.problem) as problem:
            assert not isinstance(problem, str)
            described = problem.description
    check_comparable(described)
    points = read_tables(order, described)
    metric = metric_for(builtin, described.n_obj, given_front="true_front" in points)
    settings = Settings(**{name: value for name, value in order.fields.items() if name not in sizes})
    hybrid = hybrid_settings(settings, metric)
    settings = settings.model_copy(update=hybrid)
    mu = fill_defaults(settings, described, start_rows=len(points.get("start", ()))).mu
    assert mu is not None
    for moea in design.moeas:
        fill_defaults(settings.model_copy(update={"moea": moea, "n1": max(settings.n1, 1)}), described)

    subject = Subject(problem=label, name=order.title, metric=metric, maximize=described.maximize)
    source = order.problem.file if isinstance(order.problem, Formulas) else order.problem
    identity = [
        version("mmdn"),
        source if isinstance(source, str) else source.data.hex(),
        [described.n_var, described.n_obj, settings.model_dump(), design.weights.model_dump()],
        {field: rows.tolist() for field, rows in points.items()},
    ]
    key = hashlib.sha256(json.dumps(identity).encode()).hexdigest()[:16]
    return Case(key, subject, order.problem, order.fields, points, mu, hybrid, design.weights)


def run_pair(task: Task) -> ScoredPair:
    case, pair = task.case, ScoredPair(moea=task.moea, seed=task.seed)
    pair = _with_run(pair, "hybrid", case, case.hybrid)
    if pair.hybrid is None:
        return pair
    budget = alone_settings(pair.hybrid.evaluations, case.weights, case.mu, len(case.points.get("start", ())))
    # A hybrid that only refines a start may have taken its size from that.
    return _with_run(pair, "alone", case, budget | {"mu": case.mu})


def _with_run(pair: ScoredPair, arm: Arm, case: Case, budget: dict[str, Any]) -> ScoredPair:
    fields: dict[str, Any] = case.fields | case.points | budget
    try:
        result = mmdn.solve(_problem(case), moea=pair.moea, seed=pair.seed, **fields)
    except InputError as error:
        return pair.with_failure(arm, "invalid_problem", error.message)
    except Exception as error:
        return pair.with_failure(arm, "internal", f"The run failed unexpectedly: {error!r}")
    return pair.with_run(arm, result, budget["n1"], case.subject.metric)


def _problem(case: Case) -> Any:
    if case.key not in _LOADED:
        _LOADED.clear()
        _OPEN.close()
        _LOADED[case.key] = _OPEN.enter_context(opened(case.problem))
    return _LOADED[case.key]
